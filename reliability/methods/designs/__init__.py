"""Initial designs: the points to evaluate before anything is known."""
