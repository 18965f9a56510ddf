"""How the structure fails, read off a surrogate: design points, importance and sensitivities."""
