"""Methods that work on g itself, with no surrogate, for checking cheap models."""
