"""Asset value and volatility from one day's market cap and equity volatility. The notation is that of `pricing`."""

import math

import numpy as np

from app.arrays import Floats
from app.engines.compiled import kernel, reads, real
from app.engines.pricing import EXACT, invert, next_volatility, normal_cdf

_LEAST_WIDTH = 1e-10
"""x is known to about 1e-16, so under this w the distance x/w would have fewer than six digits."""
_SAFE_START = 1e-5
"""A search that starts under this w may take its first step on rounding noise."""


@kernel()
def _solve(e: float, equity_width: float) -> tuple[float, float]:
    """(x, w) that satisfy the price equation and w exp(x) N(d1) = e * equity_width, by Newton's method in ln w."""
    ceiling = math.log1p(e)
    least = equity_width * e / (1 + e)
    low, high, x = least / 2, 2 * equity_width, ceiling
    w = max(least, min(equity_width, _SAFE_START))
    for _ in range(200):
        if w < _LEAST_WIDTH:
            break
        x, hazard = invert(e, ceiling, w, x, EXACT)
        d1 = x / w + w / 2
        shortfall = math.log(equity_width * e / (w * math.exp(x) * normal_cdf(d1)))
        step = shortfall / (1 - hazard * (hazard + d1))
        if abs(step) < 1e-7:
            return x - hazard * w * step, w * math.exp(step)
        if math.isnan(step):
            break
        low, high = (w, high) if shortfall > 0 else (low, w)
        previous, w = w, next_volatility(w, step, low, high)
        x -= hazard * (w - previous)
    return math.nan, math.nan


@kernel(reads(real), reads(real), reads(real), reads(real), reads(real))
def solve_two_equations(
    equity: Floats, equity_volatility: Floats, debt: Floats, rate: Floats, horizon: Floats
) -> tuple[Floats, Floats]:
    """V and s from the price equation and `equity_volatility E = s V N(d1)`; NaN where there is no solution.

    All arrays have shape (firms,). With no debt, the assets are the equity.
    """
    assets, volatility = np.empty(len(equity)), np.empty(len(equity))
    for i in range(len(equity)):
        if debt[i] == 0:
            assets[i], volatility[i] = equity[i], equity_volatility[i]
            continue
        strike, root_horizon = debt[i] * math.exp(-rate[i] * horizon[i]), math.sqrt(horizon[i])
        x, w = _solve(equity[i] / strike, equity_volatility[i] * root_horizon)
        assets[i], volatility[i] = strike * math.exp(x), w / root_horizon
    return assets, volatility
