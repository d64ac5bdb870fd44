"""Ratings, and the parts of them that other calculations use: models, scales, and books of borrowers."""
