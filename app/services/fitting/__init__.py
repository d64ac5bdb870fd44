"""Fitting histories: who is in the sample, how the work is cut up, the fit itself, and the checks around it."""

from app.services.fitting.fitter import Batch, Fitting, Tap

__all__ = ["Batch", "Fitting", "Tap"]
