"""What a comparison leaves to look at: its report, and its parent run in MLflow."""
