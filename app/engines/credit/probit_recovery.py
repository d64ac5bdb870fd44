"""Recovery that falls in bad years: RR = N(a + k M) in the market factor M, or N(a + b N^-1(default rate)) in the data.

In a one-factor model N^-1(default rate) is linear in M, so the two are one curve, with k = -b sd(N^-1(default rate)).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, ndtr, ndtri, ndtri_exp

from app.arrays import Floats

# The tanh-sinh rule for a mean over a uniform variable, which does not mind that N^-1 is infinite at both ends.
_STEPS = np.linspace(-3, 3, 37)
_LOGITS = np.pi * np.sinh(_STEPS)
_LOG_NODES = log_expit(_LOGITS)
_WEIGHTS = np.cosh(_STEPS) * expit(_LOGITS) * expit(-_LOGITS)
_WEIGHTS /= _WEIGHTS.sum()

_AT_ONCE = 1 << 13
_FURTHEST = 37.0
"""A PD beyond this many standard deviations is 0 or 1 to the last bit."""
_LEAST_SHARE = 1e-12
"""An LGD within this of 0 or 1 is taken to be the same in every market."""


def intercept(u: Floats, lgd: Floats, sensitivity: float, correlation: float) -> Floats:
    """The `a` at which a loan with PD = N(u) loses `lgd` on average over its defaults, most of which fall in bad years.

    The borrower defaults if its asset return X = sqrt(c) M + sqrt(1 - c) e is below u. Given X, M is normal, so

        E[1 - RR | X] = N(-(a + k sqrt(c) X) / s),      s = sqrt(1 + k^2 (1 - c))

    and `a` makes the mean of that over X < u equal to `lgd`.
    """
    scale = math.sqrt(1 + sensitivity**2 * (1 - correlation))
    slope = sensitivity * math.sqrt(correlation) / scale
    level: Floats = ndtri(lgd)
    if slope != 0:
        varying = np.flatnonzero(np.minimum(lgd, 1 - lgd) > _LEAST_SHARE)
        pairs, pair_of = np.unique(np.clip(u[varying], -_FURTHEST, _FURTHEST) + 1j * lgd[varying], return_inverse=True)
        parts = np.array_split(pairs, 1 + len(pairs) // _AT_ONCE)
        level[varying] = np.concatenate([_level(part.real, part.imag, slope) for part in parts])[pair_of]
    return -scale * level


def _level(u: Floats, lgd: Floats, slope: float) -> Floats:
    """The t for which E[N(t - slope X) | X < u] = lgd. N^-1 of that mean is nearly linear in t, which suits Newton."""
    # Shape (loans, nodes). Where the loss is over a half, the recovery is solved for instead: it has more digits.
    side = np.where(lgd > 0.5, -1.0, 1.0)
    shifts = -slope * side[:, None] * ndtri_exp(log_ndtr(u)[:, None] + _LOG_NODES)
    target = side * ndtri(lgd)
    level = target - (shifts * _WEIGHTS).sum(axis=1)
    for _ in range(30):
        points = level[:, None] + shifts
        reached = ndtri((ndtr(points) * _WEIGHTS).sum(axis=1))
        derivative = (np.exp((reached[:, None] ** 2 - points**2) / 2) * _WEIGHTS).sum(axis=1)
        step = (target - reached) / derivative
        level += step
        if np.abs(step).max(initial=0) < 1e-9:
            break
    return np.asarray(side * level)


class ProbitFit(NamedTuple):
    a: float
    b: float
    b_standard_error: float
    rmse: float
    r_squared: float
    """Of recovery itself, not of its probit: so it can be set beside the structural curve's."""
    spread: float
    """The standard deviation of N^-1(default rate)."""

    @property
    def recovery_sensitivity(self) -> float:
        return -self.b * self.spread

    @property
    def correlation(self) -> float:
        """The c at which a large book's default rate varies this much: spread = sqrt(c / (1 - c))."""
        return self.spread**2 / (1 + self.spread**2)

    def recovery_rate(self, pd: Floats) -> Floats:
        return np.asarray(ndtr(self.a + self.b * ndtri(pd)))


def fit_probit(pd: Floats, rr: Floats) -> ProbitFit:
    """Least squares of N^-1(rr) on N^-1(pd), for three or more pairs that vary, all strictly between 0 and 1."""
    x, y = ndtri(pd), ndtri(rr)
    centred = x - x.mean()
    squares = (centred**2).sum()
    b = (centred * y).sum() / squares
    a = y.mean() - b * x.mean()
    error = math.sqrt(((y - a - b * x) ** 2).sum() / (len(x) - 2) / squares)
    mean_square = ((rr - ndtr(a + b * x)) ** 2).mean()
    return ProbitFit(a, b, error, math.sqrt(mean_square), 1 - mean_square / rr.var(), x.std(ddof=1))
