"""What a run keeps on disk. Each format carries a version."""
