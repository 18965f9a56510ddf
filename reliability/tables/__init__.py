"""Calls of g as CSV: the one reader for `data` and `tell`, and the table that `ask` writes."""
