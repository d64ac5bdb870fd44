"""The last stage: the tables' figures in one unit, given to their firms, and joined into one dataset."""
