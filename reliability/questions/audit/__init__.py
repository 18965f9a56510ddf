"""Is a result right? A check on the real g that does not take the surrogate's word."""
