"""Evaluations from outside a run: tables in and out, prior evaluations and reuse."""
