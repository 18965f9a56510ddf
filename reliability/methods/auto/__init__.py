"""The parts that only the default method uses. ``constants`` holds their main settings."""
