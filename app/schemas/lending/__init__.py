"""What ratings, calibrations and backtests share: a book of borrowers, a default model, and a scale of grades."""
