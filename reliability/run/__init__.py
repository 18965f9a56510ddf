"""A run: its state, the loop and its five steps, its result, and ask and tell."""
