"""What calibrations and backtests share: points with their outcomes, and the tests of PDs against them."""
