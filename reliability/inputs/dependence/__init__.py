"""How variables go together: correlation, copulas and random fields."""
