"""Formulas: their parser, what they compute, and bounds on that."""
