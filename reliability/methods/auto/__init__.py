"""The parts that only the default method uses. ``constants`` holds all that is tuned."""
