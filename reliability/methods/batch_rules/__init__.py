"""Batch rules: the points to evaluate next, all at once."""
