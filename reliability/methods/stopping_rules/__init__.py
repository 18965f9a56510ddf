"""Stopping rules: whether an estimate is good enough."""
