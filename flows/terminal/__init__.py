"""What is printed for a person or a program, by a command or a scheduled run."""
