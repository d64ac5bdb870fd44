"""The `data` object of a request, as a panel."""

import datetime
from collections.abc import Iterable, Sequence

import numpy as np

from app.arrays import Days, Floats, to_day
from app.panel import NET_INCOME, UNCLASSIFIED, Panel
from app.schemas.data import Accounts, HistoryData


def panel_from_data(data: HistoryData) -> Panel:
    firms = sorted(data.firms, key=lambda firm: firm.id)
    days = [as_days(firm.dates) for firm in firms]
    orders = [np.argsort(firm_days) for firm_days in days]
    prices = [firm.adjusted_price or [None] * len(firm.dates) for firm in firms]
    adjusted_price = np.concatenate([np.array(p, float)[order] for p, order in zip(prices, orders, strict=True)])
    sheets = [sheet for firm in firms for sheet in sorted(firm.balance_sheets, key=lambda sheet: sheet.date)]
    rates = sorted(zip(data.rates.dates, data.rates.values, strict=True)) if data.rates else []
    return Panel(
        firms=tuple(firm.id for firm in firms),
        sectors=tuple(firm.sector or UNCLASSIFIED for firm in firms),
        price_offsets=np.cumsum([0, *(len(firm.dates) for firm in firms)], dtype=np.int64),
        days=np.concatenate([firm_days[order] for firm_days, order in zip(days, orders, strict=True)]),
        market_cap=np.concatenate([np.array(f.market_cap)[order] for f, order in zip(firms, orders, strict=True)]),
        adjusted_price=np.empty(0) if np.isnan(adjusted_price).all() else adjusted_price,
        sheet_offsets=np.cumsum([0, *(len(firm.balance_sheets) for firm in firms)], dtype=np.int64),
        sheet_days=as_days(sheet.date for sheet in sheets),
        default_point=np.array([sheet.default_point for sheet in sheets], float),
        short_term_debt=np.array([sheet.short_term_debt for sheet in sheets], float),
        long_term_debt=np.array([sheet.long_term_debt for sheet in sheets], float),
        total_liabilities=np.array([sheet.total_liabilities for sheet in sheets], float),
        rate_days=as_days(date for date, _ in rates),
        rates=np.array([rate for _, rate in rates], float),
        names=tuple(firm.name for firm in firms) if any(firm.name for firm in firms) else (),
        factors=factors_of(sheets),
    )


def factors_of(accounts: Sequence[Accounts]) -> dict[str, Floats]:
    """A column for net income and for each factor, if any of the accounts gives it."""
    names = sorted({name for one in accounts for name in one.factors or ()})
    columns = {name: np.array([(one.factors or {}).get(name) for one in accounts], float) for name in names}
    if any(one.net_income is not None for one in accounts):
        columns[NET_INCOME] = np.array([one.net_income for one in accounts], float)
    return columns


def as_days(dates: Iterable[datetime.date]) -> Days:
    return np.fromiter(map(to_day, dates), np.int32)
