"""Filtering audio files, as streams."""
