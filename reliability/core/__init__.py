"""What every method shares: the roles of its parts, statuses, geometry and tensors."""
