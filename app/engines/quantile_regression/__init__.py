"""Exact quantile regression: `simplex` is the compiled search, `solver` drives it, `inference` resamples it."""

from app.engines.quantile_regression.solver import Fit, Problem, Unsolved, check_loss, fit

__all__ = ["Fit", "Problem", "Unsolved", "check_loss", "fit"]
