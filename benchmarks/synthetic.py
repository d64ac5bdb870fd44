"""Synthetic panels of any size, made by the model from known asset returns."""

import numpy as np

from app.arrays import Floats
from app.engines.pricing import implied_equity
from app.panel import Panel

RATE = 0.03
_QUARTER = 63


def firms_from_returns(returns: Floats, volatility: Floats, debt: Floats) -> tuple[Panel, Floats]:
    """A panel in ten sectors, and each firm's last asset value. Assets start at 1; `returns` is (firms, days - 1).

    `debt` is one figure a firm, or one a firm and quarter.
    """
    firms, count = len(returns), returns.shape[1] + 1
    days = np.busday_offset("2000-01-03", np.arange(count)).astype(np.int32)
    sheets = np.broadcast_to(debt.reshape(firms, -1), (firms, len(days[::_QUARTER])))
    assets = np.exp(np.column_stack([np.zeros(firms), returns.cumsum(axis=1)]))
    daily_debt = sheets.repeat(_QUARTER, axis=1)[:, :count]
    equity, _ = implied_equity(assets, volatility[:, None], daily_debt, np.array(RATE), np.array(1.0))
    none = np.full(sheets.size, np.nan)
    panel = Panel(
        firms=tuple(f"F{firm:06}" for firm in range(firms)),
        sectors=tuple(f"S{firm % 10}" for firm in range(firms)),
        price_offsets=np.arange(firms + 1) * count,
        days=np.tile(days, firms),
        market_cap=equity.ravel(),
        adjusted_price=np.empty(0),
        sheet_offsets=np.arange(firms + 1) * sheets.shape[1],
        sheet_days=np.tile(days[::_QUARTER], firms),
        default_point=sheets.ravel(),
        short_term_debt=none,
        long_term_debt=none,
        total_liabilities=none,
        rate_days=days,
        rates=np.full(count, RATE),
    )
    return panel, assets[:, -1]


def market(firms: int, days: int) -> Panel:
    """Firms with one common factor, whose debt is reset each quarter to between 20% and 90% of their assets."""
    generator = np.random.default_rng(0)
    leverage = generator.uniform(0.2, 0.9, firms)
    volatility = 0.35 * (1.05 - leverage) * generator.uniform(0.7, 1.3, firms)
    shocks = 0.6 * generator.standard_normal(days - 1) + 0.8 * generator.standard_normal((firms, days - 1))
    returns = volatility[:, None] * shocks / np.sqrt(252)
    at_quarters = np.exp(np.column_stack([np.zeros(firms), returns.cumsum(axis=1)])[:, ::_QUARTER])
    return firms_from_returns(returns, volatility, leverage[:, None] * at_quarters)[0]
