"""Whether PDs are of the right size. Arrays have one entry a group of n obligors, of whom d defaulted, with PD p.

The p-values are one-sided: each is small where there were more defaults than the PD allows.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betaincinv, chdtrc, ndtr, ndtri

from app.arrays import Bools, Floats

LEAST_PROBABILITY = 1e-15
"""The log loss holds a PD this far from 0 and 1, so that one sure and wrong PD costs much, and not everything."""

_GRID = np.linspace(-8, 8, 401)
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()


def brier(pd: Floats, defaulted: Bools, counts: Floats | None = None) -> float:
    return float(np.average((pd - defaulted) ** 2, weights=counts))


def log_loss(pd: Floats, defaulted: Bools, counts: Floats | None = None) -> float:
    chance_of_outcome = np.maximum(np.where(defaulted, pd, 1 - pd), LEAST_PROBABILITY)
    return float(np.average(-np.log(chance_of_outcome), weights=counts))


def binomial_p(n: Floats, d: Floats, p: Floats) -> Floats:
    """The chance of d or more defaults, if they are independent."""
    return np.where(d > 0, betainc(np.maximum(d, 1), n - d + 1, p), 1.0)


def jeffreys_p(n: Floats, d: Floats, p: Floats) -> Floats:
    """The chance that the true PD is p or less, under Jeffreys' prior: Beta(d + 1/2, n - d + 1/2)."""
    value: Floats = betainc(d + 0.5, n - d + 0.5, p)
    return value


def z_scores(n: Floats, d: Floats, p: Floats) -> Floats:
    """(d - n p) / sqrt(n p (1 - p)). Where a PD of 0 or 1 came true it is 0, and where it did not, infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(d == n * p, 0.0, (d - n * p) / np.sqrt(n * p * (1 - p)))


def z_test_p(n: Floats, d: Floats, p: Floats) -> Floats:
    value: Floats = ndtr(-z_scores(n, d, p))
    return value


def hosmer_lemeshow(n: Floats, d: Floats, p: Floats) -> tuple[float, float]:
    """The statistic and its p-value, which is two-sided. PDs were not fitted here, so each group is a degree."""
    with np.errstate(over="ignore"):
        statistic = float(np.sum(z_scores(n, d, p) ** 2))
    return statistic, float(chdtrc(len(n), statistic))


def observed_rate_interval(n: Floats, d: Floats, level: float) -> tuple[Floats, Floats]:
    """Jeffreys' interval for the true default rate."""
    lower, upper = (betaincinv(d + 0.5, n - d + 0.5, share) for share in (0.5 - level / 2, 0.5 + level / 2))
    return np.where(d > 0, lower, 0.0), np.where(d < n, upper, 1.0)


def correlated_binomial_p(n: float, d: float, p: float, correlation: float) -> float:
    """The chance of d or more defaults in one year, if the obligors' assets share one normal factor."""
    if d == 0:
        return 1.0
    if correlation == 0:
        return float(betainc(d, n - d + 1, p))
    return _chance_under(float(ndtri(p)), _own_shock_of_rank(d, n), correlation)


def most_prudent_pds(n: Floats, d: Floats, confidences: Floats, correlation: float) -> Floats:
    """Pluto and Tasche's upper bounds, of shape (grades, confidences). Grades run from the safest to the riskiest.

    A grade is pooled with all riskier ones. Its bound is the PD at which more defaults than were seen in that pool
    have the chance `confidence`.
    """
    pooled_n, pooled_d = np.cumsum(n[::-1])[::-1], np.cumsum(d[::-1])[::-1]
    bounds = np.ones((len(n), len(confidences)))
    for grade in np.flatnonzero(pooled_d < pooled_n):
        obligors, one_more = pooled_n[grade], pooled_d[grade] + 1
        if correlation == 0:
            bounds[grade] = betaincinv(one_more, obligors - one_more + 1, confidences)
        else:
            shocks = _own_shock_of_rank(one_more, obligors)
            bounds[grade] = [ndtr(_threshold(confidence, shocks, correlation)) for confidence in confidences]
    return bounds


def stability_index(before: Floats, after: Floats) -> float:
    """The sum of (a - b) ln(a / b) over the grades' shares. A grade that is empty on one side counts half a firm."""
    used = (before > 0) | (after > 0)
    b, a = (np.maximum(counts[used], 0.5) / counts.sum() for counts in (before, after))
    return float(np.sum((a - b) * np.log(a / b)))


def _own_shock_of_rank(rank: float, n: float) -> Floats:
    """The `rank`-th lowest of n standard normal shocks, at its quantiles N(`_GRID`). N of it has a beta law."""
    lower_half = ndtri(betaincinv(rank, n - rank + 1, ndtr(_GRID)))
    upper_half = -ndtri(betaincinv(n - rank + 1, rank, ndtr(-_GRID)))
    shocks: Floats = np.where(_GRID <= 0, lower_half, upper_half)
    return shocks


def _chance_under(threshold: float, own_shocks: Floats, correlation: float) -> float:
    """The chance that sqrt(c) M + sqrt(1 - c) e is under the threshold, with M standard normal and e as given.

    If e is the k-th lowest own shock, that is the chance of k or more defaults. Integrating over e, and not over M,
    keeps the integrand smooth however many obligors there are.
    """
    given_shock = ndtr((threshold - np.sqrt(1 - correlation) * own_shocks) / np.sqrt(correlation))
    return min(float(_WEIGHTS @ given_shock), 1.0)


def _threshold(chance: float, own_shocks: Floats, correlation: float) -> float:
    return float(brentq(lambda at: _chance_under(at, own_shocks, correlation) - chance, -20, 20, xtol=1e-13))
