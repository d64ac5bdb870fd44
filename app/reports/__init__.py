"""A stored result as HTML, CSV or xlsx."""
