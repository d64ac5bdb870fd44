"""A lender's requests and answers: ratings, calibrations, backtests and credit losses, and what they share."""
