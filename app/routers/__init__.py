"""HTTP only: a few lines a route."""
