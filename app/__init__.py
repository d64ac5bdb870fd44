"""Brink: how close borrowers and sectors are to default, in ordinary times and in the tail."""

__version__ = "0.1.0"
