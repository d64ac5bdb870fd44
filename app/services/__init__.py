"""Calculations and nothing else: from a request and its inputs, through the engines, to a result."""
