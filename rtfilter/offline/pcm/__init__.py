"""Compiled conversion between float64 and the integer samples of files."""
