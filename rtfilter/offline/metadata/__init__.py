"""Carrying tags, covers and chunks from one file to another."""
