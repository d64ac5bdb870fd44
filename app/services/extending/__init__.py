"""Adding to a dataset: what was sent, what it changes, and what looks wrong where old and new meet."""
