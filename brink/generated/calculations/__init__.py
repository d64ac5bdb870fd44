# Written by `python -m tests.contract client`. Do not edit.
"""A module for each calculation's method."""
