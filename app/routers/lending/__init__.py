"""The routes from a PD to a lending decision."""
