"""The chapters of ratings, calibrations and backtests."""
