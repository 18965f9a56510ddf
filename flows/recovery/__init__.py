"""What becomes of a run that breaks off, or whose server does."""
