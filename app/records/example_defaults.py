"""The `example-defaults` table: synthetic borrowers, whose defaults are drawn from a known hazard. None exists."""

import datetime

import numpy as np
from scipy.special import expit

from app.arrays import Floats, to_day
from app.engines.pricing import implied_equity
from app.engines.streams import stream
from app.table import Labels, Table

_FIRMS = 600
_SECTORS = ("Consumer Goods", "Energy", "Health Care", "Industrials", "Real Estate", "Technology")
_YEARS = {
    # The rate at the year's end, and that year's shock to all firms' log assets.
    2012: (0.010, 0.00),
    2013: (0.012, 0.08),
    2014: (0.015, 0.02),
    2015: (0.018, -0.10),
    2016: (0.015, -0.06),
    2017: (0.020, 0.09),
    2018: (0.028, 0.00),
    2019: (0.022, -0.14),
    2020: (0.005, 0.05),
    2021: (0.008, 0.10),
}
_LEAVING = 0.03
"""The share of firms that leave in a year for another reason than default."""
_LEAST_EQUITY = 0.01
"""As a share of the default point. A firm with less is delisted."""


def planted_pd(dd: Floats, profitability: Floats) -> Floats:
    """The chance of default within a year, from which `defaulted` is drawn."""
    return np.asarray(expit(-1.2 - 0.75 * dd.clip(-1, 7) - 6 * profitability))


def example_table() -> Table:
    """Six hundred firms at the end of each year from 2012 to 2021, until they default or leave."""
    draw = stream(0, "example-defaults")
    assets = np.exp(draw.normal(7, 1, _FIRMS))
    volatility = np.exp(draw.normal(np.log(0.22), 0.3, _FIRMS))
    usual_leverage, usual_return = draw.uniform(0.15, 0.65, _FIRMS), draw.normal(0.03, 0.03, _FIRMS)
    default_point, is_there = assets * usual_leverage, np.ones(_FIRMS, bool)

    years = []
    for year, (rate, shock) in _YEARS.items():
        luck = draw.normal(size=_FIRMS)
        assets = assets * np.exp(shock + volatility * luck)
        default_point = default_point + 0.3 * (usual_leverage * assets - default_point)
        equity, equity_volatility = implied_equity(
            assets, volatility, default_point, np.full(_FIRMS, rate), np.ones(_FIRMS)
        )
        is_there &= equity > _LEAST_EQUITY * default_point
        dd = (np.log(assets / default_point) + rate - volatility**2 / 2) / volatility
        profitability = usual_return + 0.02 * luck + draw.normal(0, 0.03, _FIRMS)
        defaulted = draw.random(_FIRMS) < planted_pd(dd, profitability)
        # With the default weight of a half, the two debts add up to the default point.
        money = {"equity_value": equity, "short_term_debt": 0.6 * default_point, "long_term_debt": 0.8 * default_point}
        money["total_liabilities"] = 1.5 * default_point
        money["net_income"] = profitability * (equity + money["total_liabilities"])
        money["exposure"] = 0.05 * default_point
        columns = {name: column.round(3) for name, column in money.items()} | {
            "equity_volatility": equity_volatility.round(4),
            "risk_free_rate": np.full(_FIRMS, rate),
            "defaulted": defaulted.astype(float),
            "firm": np.arange(_FIRMS),
            "day": np.full(_FIRMS, to_day(datetime.date(year, 12, 31))),
        }
        years.append({name: column[is_there] for name, column in columns.items()})
        is_there &= ~defaulted & (draw.random(_FIRMS) >= _LEAVING)

    numbers = {name: np.concatenate([columns[name] for columns in years]) for name in years[0]}
    firms, days = numbers.pop("firm").tolist(), numbers.pop("day").astype(np.int32)
    sectors = Labels.of([_SECTORS[firm % len(_SECTORS)] for firm in firms])
    ids = Labels.of([f"SYN-{firm + 1:03}" for firm in firms])
    return Table(ids, days, numbers, {"sector": sectors}).in_stored_order()
