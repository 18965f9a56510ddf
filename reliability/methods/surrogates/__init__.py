"""Cheap stand-ins for g, each with a mean and a standard deviation."""
