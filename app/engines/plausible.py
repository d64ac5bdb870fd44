"""The bounds within which a firm's figures raise no doubt."""

from app.engines.compiled import kernel
from app.engines.distance import cushion_of

HIGHEST_RATE, HIGHEST_DRIFT = 0.25, 1.0
HIGHEST_EQUITY_VOLATILITY, HIGHEST_ASSET_VOLATILITY = 3.0, 2.0
CALMEST_EQUITY = 0.07
"""No share in the real panels had a year so calm, and few have a daily volatility so high."""
LOPSIDED = 100
"""Equity between a tenth of the debt and ten times it passes this bound if one of them is out by a thousand."""
MOST_BORROWED = 1.05
"""Short- and long-term debt are part of total liabilities. Rounding and restatements explain this multiple."""
_CLEAR_OF_ZERO = 1e-9


@kernel()
def is_plain(
    assets: float,
    volatility: float,
    equity: float,
    equity_volatility: float,
    debt: float,
    rate: float,
    drift: float,
    horizon: float,
) -> bool:
    """Whether a snapshot was fitted, has a finite and positive distance, and is within all the bounds."""
    return (
        min(volatility, horizon) > _CLEAR_OF_ZERO
        and volatility <= HIGHEST_ASSET_VOLATILITY
        and CALMEST_EQUITY <= equity_volatility <= HIGHEST_EQUITY_VOLATILITY
        and abs(rate) <= HIGHEST_RATE
        and abs(drift) <= HIGHEST_DRIFT
        and 0 < debt <= LOPSIDED * equity
        and equity <= LOPSIDED * debt
        and cushion_of(assets, debt, volatility, drift, horizon) > _CLEAR_OF_ZERO
    )
