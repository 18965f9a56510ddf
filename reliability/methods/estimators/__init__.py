"""Ways to integrate Pf on a surrogate."""
