"""Studies and comparisons on a schedule: the file, its deployments, and their runs."""
