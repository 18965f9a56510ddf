"""What every input file shares: the reader of YAML and JSON, and the types of its fields."""
