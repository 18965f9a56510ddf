"""The numerics of an audit: where to call the model, what the calls show, and a formula's Pf."""
