"""Shapley's division of a change among its causes."""

from math import comb

import numpy as np

from app.arrays import Floats


def shapley_shares(values: Floats) -> Floats:
    """Each cause's effect, averaged over every order in which the causes could come. Shape (causes, firms).

    `values[s]` is each firm's outcome when just the causes whose bits are set in s have happened. The shares add up to
    `values[-1] - values[0]`, and a cause that never changes the outcome gets exactly 0.
    """
    causes = len(values).bit_length() - 1
    shares = np.zeros((causes, values.shape[1]))
    for cause in range(causes):
        for others in range(len(values)):
            if not others >> cause & 1:
                weight = 1 / (causes * comb(causes - 1, others.bit_count()))
                shares[cause] += weight * (values[others | 1 << cause] - values[others])
    return shares
