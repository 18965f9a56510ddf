"""What the flows do with their Prefect flow run, beside running tasks in it."""
