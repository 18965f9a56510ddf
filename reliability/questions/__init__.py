"""What a run can be asked: one folder for each question, and `register`, which lists them."""
