"""The default model: a logistic hazard for each year ahead, in a sum of monotone, piecewise linear terms."""
