"""Learning functions: the worth of a call at a point."""
