"""Initial designs, learning functions, batch rules and stopping rules."""
