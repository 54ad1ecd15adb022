"""Filters at a word length: structures, and rounded coefficients."""
