"""Open a run, and drive its loop: in batches on the run's own workers, or by ask and tell."""
