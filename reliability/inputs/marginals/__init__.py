"""The distribution of one variable: its family, and its parameters as stated or fitted."""
