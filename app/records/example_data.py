"""The `example` dataset: synthetic firms, made by the model itself from a fixed seed. None of them exists."""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats
from app.engines.pricing import implied_equity
from app.engines.returns import TRADING_DAYS
from app.engines.streams import stream
from app.panel import Panel


class _Sector(NamedTuple):
    name: str
    code: str
    leverage: float
    """The default point over assets that a firm steers towards."""
    volatility: float
    """Of assets, in calm years."""
    crisis: float
    """How many times that the volatility is at the height of the crisis."""


_SECTORS = (
    _Sector("Banks", "BANK", 0.86, 0.025, 2.6),
    _Sector("Consumer Goods", "CONS", 0.27, 0.15, 1.5),
    _Sector("Energy", "ENRG", 0.25, 0.22, 1.9),
    _Sector("Health Care", "HLTH", 0.18, 0.19, 1.3),
    _Sector("Industrials", "INDU", 0.36, 0.17, 2.0),
    _Sector("Insurance", "INSU", 0.76, 0.05, 2.3),
    _Sector("Real Estate", "REAL", 0.50, 0.10, 3.0),
    _Sector("Technology", "TECH", 0.14, 0.32, 1.3),
    _Sector("Telecommunications", "TELE", 0.40, 0.16, 1.4),
    _Sector("Utilities", "UTIL", 0.48, 0.09, 1.6),
)
_FIRMS_PER_SECTOR = 5
_QUARTER = 65
_STRESS = {2000.0: 0.0, 2007.0: 0.0, 2007.7: 0.45, 2008.6: 0.55, 2008.8: 1.0, 2009.3: 0.8, 2010.0: 0.3}
_MARKET_TREND = {2000.0: 0.2, 2007.0: 0.4, 2007.7: -0.5, 2008.8: -1.2, 2009.2: -0.6, 2009.4: 0.6, 2010.0: 0.4}
"""Annual drift of assets, in units of their calm volatility."""
_RATES = {2000.0: 0.055, 2001.0: 0.05, 2003.0: 0.012, 2004.5: 0.015, 2006.5: 0.05, 2007.6: 0.047, 2009.0: 0.003}


def example_panel() -> Panel:
    """Fifty firms in ten sectors on the weekdays of 2000 to 2009, with fat tails, and a crisis from 2007."""
    dates = np.arange("2000-01-03", "2010-01-01", dtype="datetime64[D]")
    days = dates[np.is_busday(dates)].astype(np.int32)
    years = 1970 + days / 365.25
    stress, trend, rates = (
        np.interp(years, list(path), list(path.values())) for path in (_STRESS, _MARKET_TREND, _RATES)
    )
    rates, market = rates.round(4), _shocks("market", len(days))

    firms, sectors, equity, debt = [], [], [], []
    for sector in _SECTORS:
        common = 0.6 * market + 0.4 * _shocks(sector.code, len(days))
        for number in range(1, _FIRMS_PER_SECTOR + 1):
            name = f"SYN-{sector.code}-{number}"
            size, temper, gearing = np.exp(stream(0, "example", name, "character").normal(0, [0.8, 0.15, 0.1]))
            calm = sector.volatility * temper
            volatility = calm * (1 + (sector.crisis - 1) * stress)
            shocks = common + np.sqrt(1 - 0.6**2 - 0.4**2) * _shocks(name, len(days))
            returns = calm * trend / TRADING_DAYS + volatility * shocks / np.sqrt(TRADING_DAYS)
            assets, default_point = _manage(10_000 * size, returns, 1 - (1 - sector.leverage) ** gearing)
            prices, _ = implied_equity(assets, volatility, default_point, rates, np.ones(len(days)))
            firms.append(name)
            sectors.append(sector.name)
            equity.append(prices.round(2))
            debt.append(default_point[::_QUARTER])

    # With the default weight of a half, these two add up to the default point.
    short_term, long_term = (0.6 * np.concatenate(debt)).round(2), (0.8 * np.concatenate(debt)).round(2)
    return Panel(
        firms=tuple(firms),
        sectors=tuple(sectors),
        price_offsets=np.arange(len(firms) + 1) * len(days),
        days=np.tile(days, len(firms)),
        market_cap=np.concatenate(equity),
        adjusted_price=np.empty(0),
        sheet_offsets=np.arange(len(firms) + 1) * len(debt[0]),
        sheet_days=np.tile(days[::_QUARTER], len(firms)),
        default_point=np.full_like(short_term, np.nan),
        short_term_debt=short_term,
        long_term_debt=long_term,
        total_liabilities=np.full_like(short_term, np.nan),
        rate_days=days,
        rates=rates,
    )


def _shocks(name: str, days: int) -> Floats:
    """Student's t with 5 degrees of freedom, scaled to a variance of 1 and cut off at 6."""
    return np.asarray(stream(0, "example", name).standard_t(5, days) * np.sqrt(3 / 5)).clip(-6, 6)


def _manage(assets: float, returns: Floats, leverage: float) -> tuple[Floats, Floats]:
    """Daily assets and default point. Each quarter the firm borrows or repays part of the way to its usual leverage.

    New debt buys assets, and so leaves equity nearly as it was.
    """
    daily_assets, daily_debt, debt = [], [], assets * leverage
    for quarter in np.split(returns, range(_QUARTER, len(returns), _QUARTER)):
        borrowed = 0.3 * (leverage * assets - debt) / (1 - leverage)
        assets, debt = assets + borrowed, debt + borrowed
        daily_assets.append(assets * np.exp(np.cumsum(quarter)))
        daily_debt.append(np.full(len(quarter), debt))
        assets = daily_assets[-1][-1]
    return np.concatenate(daily_assets), np.concatenate(daily_debt)
