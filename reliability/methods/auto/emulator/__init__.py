"""What `auto` learns from its calls: Gaussian processes of the responses, or of g."""
