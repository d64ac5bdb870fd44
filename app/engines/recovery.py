"""Recovery in default under Merton's model, as a function of the default probability (Schaefer and Koivusalo).

With `u = N^-1(PD) = -DD` and `B = s sqrt((1 - c) T)`, the expected V/F of a firm that defaults is

    RR = exp(-B u + B^2/2) N(u - B) / N(u) = R(B - u) / R(-u),      R(x) = N(-x) / n(x), Mills's ratio.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, log_ndtr, ndtri

from app.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SECANT = 1e-5


def recovery_rate(u: ArrayLike, b: ArrayLike, bankruptcy_cost: float = 0.0) -> Floats:
    """Expected share of the debt that is recovered in default. It tends to `1 - bankruptcy_cost` as PD tends to 0."""
    rate: Floats = (1 - bankruptcy_cost) * np.exp(log_recovery(u, b))
    return rate


def loss_given_default(u: ArrayLike, b: ArrayLike, bankruptcy_cost: float = 0.0) -> Floats:
    """`1 - recovery_rate`, to full relative precision even where the recovery rounds to 1."""
    loss: Floats = bankruptcy_cost - (1 - bankruptcy_cost) * np.expm1(log_recovery(u, b))
    return loss


def log_recovery(u: ArrayLike, b: ArrayLike) -> Floats:
    """ln RR for any u, infinite ones included, and b >= 0. The arguments broadcast."""
    u, b = np.broadcast_arrays(np.asarray(u, float), np.asarray(b, float))
    result = np.where(u == -np.inf, 0.0, np.where(u == np.inf, -np.inf, np.nan))
    finite = np.isfinite(u)
    # Where the two ratios are close, their logs would cancel: integrate the slope of ln R between them instead.
    close = finite & (b < 0.01 * np.maximum(1, -u))
    low, high = finite & ~close & (u < b), finite & ~close & (u >= b)

    half, start = b[close] / 2, -u[close]
    slopes = (weight * _mean_excess(start + half * (1 + node)) for node, weight in zip(_NODES, _WEIGHTS, strict=True))
    result[close] = -half * sum(slopes)
    result[low] = _log_mills(b[low] - u[low]) - _log_mills(-u[low])
    result[high] = b[high] * (b[high] / 2 - u[high]) + log_ndtr(u[high] - b[high]) - log_ndtr(u[high])
    return result


class CurveFit(NamedTuple):
    b: float
    b_standard_error: float
    rmse: float
    r_squared: float


def fit_curve(
    pd: Floats, rr: Floats, bankruptcy_cost: float = 0.0, block_length: int = 1, *, steady: bool = True
) -> CurveFit | None:
    """The B that minimises the squared gaps in recovery, for 0 < pd < 1. None if it is not between 1e-8 and 100.

    Its standard error is the sandwich estimate, with the scores summed over moving blocks of rows. `steady` is False
    only in the replay of a run from before `Correction.STEADY_ROUNDING`.
    """
    from scipy.optimize import minimize_scalar

    u = ndtri(pd)

    def gaps(log_b: float) -> Floats:
        return loss_given_default(u, np.exp(log_b), bankruptcy_cost) - (1 - rr)

    def squares(log_b: float) -> float:
        return float((gaps(log_b) ** 2).sum())

    def gap_slopes(log_b: float) -> Floats:
        return (gaps(log_b + 1e-4) - gaps(log_b - 1e-4)) / 2e-4

    grid = np.linspace(np.log(1e-8), np.log(100), 24)
    best = int(np.argmin([squares(log_b) for log_b in grid]))
    if best in (0, len(grid) - 1):
        return None
    log_b = minimize_scalar(squares, bounds=(grid[best - 1], grid[best + 1]), options={"xatol": 1e-10}).x
    if steady:
        # A minimum is flat, so the search finds only half its digits. A secant step on the derivative finds the rest.
        here, beside = (float((gap_slopes(at) * gaps(at)).sum()) for at in (log_b, log_b + _SECANT))
        if abs(here) < beside - here:
            log_b -= _SECANT * here / (beside - here)
    slopes = gap_slopes(log_b)
    scores = slopes * gaps(log_b)
    running = np.cumsum(np.concatenate([scores, scores[:block_length]]))
    blocks = running[block_length:] - running[:-block_length]
    b, relative_error = float(np.exp(log_b)), np.sqrt((blocks**2).sum() / block_length) / (slopes**2).sum()
    mean_square = squares(log_b) / len(pd)
    return CurveFit(b, b * float(relative_error), mean_square**0.5, 1 - mean_square / float(rr.var()))


def _log_mills(x: Floats) -> Floats:
    """ln R(x), less a constant."""
    result = np.log(erfcx(x / np.sqrt(2)))
    overflowed = x < -30
    result[overflowed] = x[overflowed] ** 2 / 2 + np.log(2)
    return np.asarray(result)


def _mean_excess(x: Floats) -> Floats:
    """`1/R(x) - x = -d ln R / dx`. Far out that difference cancels, and Laplace's continued fraction takes over."""
    result = np.sqrt(2 / np.pi) / erfcx(x / np.sqrt(2)) - x
    far = x > 30
    tail = x[far]
    fraction = np.zeros_like(tail)
    for k in range(8, 0, -1):
        fraction = k / (tail + fraction)
    result[far] = fraction
    return np.asarray(result)
