"""Calibrations: fitting a default model, testing it out of sample, and setting its level."""
