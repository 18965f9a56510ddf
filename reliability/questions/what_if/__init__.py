"""What would Pf be after a change? A new run that starts from the calls of its parent."""
