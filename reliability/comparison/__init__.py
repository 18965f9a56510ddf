"""Studies x methods x seeds: the file that asks for them, their runs, and the table."""
