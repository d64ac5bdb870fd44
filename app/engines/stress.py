"""Fitted firms under other conditions. The market cap is taken as given, and the asset value is solved again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from app.arrays import Floats
from app.engines.distance import Measures
from app.engines.pricing import implied_asset_value, implied_equity

_LOG_STEPS = np.geomspace(0.1, 35, 24)
"""How far a search goes from today's market cap, in logs: in the end, a factor of 1e15."""
_HALVINGS = 44


class Shocks(NamedTuple):
    """One entry a firm. The first three are relative changes; the last is added."""

    equity_change: Floats
    volatility_change: Floats
    debt_change: Floats
    rate_change: Floats


def shocked(base: Measures, shocks: Shocks, *, drift_is_rate: np.ndarray | bool, naive: bool) -> Measures:
    """With `naive`, V = E + F. Where no asset value gives the equity, it is NaN."""
    equity, debt = base.equity_value * (1 + shocks.equity_change), base.default_point * (1 + shocks.debt_change)
    volatility, rate = base.asset_volatility * (1 + shocks.volatility_change), base.risk_free_rate + shocks.rate_change
    return base._replace(
        asset_value=equity + debt if naive else implied_asset_value(equity, volatility, debt, rate, base.horizon),
        asset_volatility=volatility,
        tail_volatility=base.tail_volatility * (1 + shocks.volatility_change),
        drift=np.where(drift_is_rate, rate, base.drift),
        equity_value=equity,
        default_point=debt,
        risk_free_rate=rate,
    )


def equity_at(target_pd: float, base: Measures, *, naive: bool) -> Floats:
    """The market cap at which PD is the target, from ln(V/F) = -N^-1(PD) s sqrt(T) - (mu - s^2/2) T. NaN if none is."""
    s, horizon, debt = base.asset_volatility, base.horizon, base.default_point
    with np.errstate(all="ignore"):
        assets = debt * np.exp(-ndtri(target_pd) * s * np.sqrt(horizon) - (base.drift - s**2 / 2) * horizon)
        equity = assets - debt if naive else implied_equity(assets, s, debt, base.risk_free_rate, horizon)[0]
    return np.where((debt > 0) & (equity >= 0), equity, np.nan)


def with_equity(base: Measures, equity: Floats, *, naive: bool) -> Measures:
    """The same firms at another market cap, and nothing else changed."""
    terms = base.asset_volatility, base.default_point, base.risk_free_rate, base.horizon
    assets = equity + base.default_point if naive else implied_asset_value(equity, *terms)
    return base._replace(asset_value=assets, equity_value=equity)


def equity_where(pd_at: Callable[[Floats], Floats], target_pd: float, equity: Floats) -> Floats:
    """The nearest market cap at which `pd_at` crosses the target, for any model of PD. NaN if none is found.

    A firm short of the target is searched downwards, and one past it upwards: in growing steps, and then by halves.
    """
    is_past = pd_at(equity) >= target_pd

    def moved(distance: Floats | float) -> Floats:
        return equity * np.exp(np.where(is_past, distance, -distance))

    def has_crossed(distance: Floats | float) -> np.ndarray:
        pd = pd_at(moved(distance))
        return np.where(is_past, pd < target_pd, pd >= target_pd)

    near, far = np.zeros_like(equity), np.full_like(equity, np.inf)
    for step in _LOG_STEPS.tolist():
        far[np.isinf(far) & has_crossed(step)] = step
        near[np.isinf(far)] = step
    is_found = np.isfinite(far)
    far[~is_found] = near[~is_found]
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        crossed = has_crossed(middle)
        near, far = np.where(crossed, near, middle), np.where(crossed, middle, far)
    return np.where(is_found, moved(far), np.nan)
