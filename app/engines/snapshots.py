"""Asset value and volatility from one day's market cap and equity volatility. The notation is that of `pricing`."""

import math

import numpy as np

from app.arrays import Floats
from app.engines.compiled import kernel, reads, real
from app.engines.distance import Measures
from app.engines.histories import default_point
from app.engines.normal import normal_cdf
from app.engines.plausible import MOST_BORROWED, is_plain
from app.engines.pricing import EXACT, invert, next_volatility, price_equity

_OWN = ("asset_value", "asset_volatility", "equity_value", "equity_volatility", "risk_free_rate", "horizon", "drift")
FIGURES = (*_OWN, "default_point", "short_term_debt", "long_term_debt", "total_liabilities")
_COMPLETED = tuple(map(Measures._fields.index, (*_OWN, "default_point", "default_point_source", "total_liabilities")))
_MEASURES = len(Measures._fields)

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


@kernel()
def _implied_assets(
    equity: float, equity_volatility: float, debt: float, rate: float, horizon: float
) -> tuple[float, float]:
    if debt == 0:
        return equity, equity_volatility
    strike, root_horizon = debt * math.exp(-rate * horizon), math.sqrt(horizon)
    x, w = _solve(equity / strike, equity_volatility * root_horizon)
    return strike * math.exp(x), w / root_horizon


@kernel(reads(real), reads(real), reads(real), reads(real), reads(real))
def solve_two_equations(
    equity: Floats, equity_volatility: Floats, debt: Floats, rate: Floats, horizon: Floats
) -> tuple[Floats, Floats]:
    """V and s from the price equation and `equity_volatility E = s V N(d1)`; NaN where there is no solution.

    All arrays have shape (firms,). With no debt, the assets are the equity.
    """
    assets, volatility = np.empty(len(equity)), np.empty(len(equity))
    for i in range(len(equity)):
        assets[i], volatility[i] = _implied_assets(equity[i], equity_volatility[i], debt[i], rate[i], horizon[i])
    return assets, volatility


@kernel()
def _given_or(figure: float, default: float) -> float:
    return default if math.isnan(figure) else figure


@kernel(reads(real, 2), real, real, real, real)
def measure_snapshots(
    figures: Floats, long_term_weight: float, common_rate: float, common_horizon: float, common_drift: float
) -> tuple[Floats, bool]:
    """Complete snapshots from their `FIGURES`, which have shape (firms, 11) and are NaN where not given.

    The assets follow from the equity, or else the equity from the assets; with no debt figure or rate, neither does.
    The result has shape (measures, firms, 1). With it comes whether all of them are plain, so that no check is due.
    """
    out, all_plain = np.empty((_MEASURES, len(figures), 1)), True
    out.fill(math.nan)
    for i in range(len(figures)):
        assets, volatility, equity, equity_volatility, rate, horizon, drift, given, short, long, total = figures[i]
        debt, source = default_point(given, short, long, total, long_term_weight)
        rate, horizon = _given_or(rate, common_rate), _given_or(horizon, common_horizon)
        drift = _given_or(_given_or(drift, common_drift), rate)
        if not math.isnan(equity + equity_volatility + debt + rate):
            assets, volatility = _implied_assets(equity, equity_volatility, debt, rate, horizon)
        elif not math.isnan(assets + volatility + debt + rate):
            equity, equity_volatility = price_equity(assets, volatility, debt, rate, horizon)
        completed = assets, volatility, equity, equity_volatility, rate, horizon, drift, debt, float(source), total
        for at in range(len(_COMPLETED)):
            out[_COMPLETED[at], i, 0] = completed[at]
        all_plain &= is_plain(assets, volatility, equity, equity_volatility, debt, rate, drift, horizon)
        all_plain &= not short + long > MOST_BORROWED * total
    return out, all_plain
