"""Fitted firms under other conditions. The market cap is taken as given, and the asset value is solved again."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from app.arrays import Floats
from app.engines.distance import Measures
from app.engines.pricing import implied_asset_value, implied_equity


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
