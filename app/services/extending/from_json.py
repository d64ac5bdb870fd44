"""An addition that was written as JSON, as rows."""

from collections.abc import Sequence

import numpy as np

from app.differences.difference import last_of_each
from app.differences.panels import DEBTS, FIRMS, MARKET, NO_FIRM, RATES, SHEETS
from app.differences.tables import ROWS
from app.schemas.additions import FirmAddition, HistoryAddition, TableData
from app.services.inline_data import as_days, factors_of
from app.services.tables import table_of
from app.table import Labels, Table


def parts_of(addition: HistoryAddition | TableData) -> dict[str, Table]:
    """As those of a `Difference`, but for their blanks."""
    if isinstance(addition, TableData):
        return {ROWS: table_of(addition.rows).in_stored_order()} if addition.rows else {}
    firms = addition.firms
    texts = {name: Labels.of([getattr(firm, name) for firm in firms]) for name in ("sector", "name")}
    parts = {
        FIRMS: Table(Labels.of([firm.id for firm in firms]), None, {}, texts),
        MARKET: _market_rows(firms),
        SHEETS: _sheet_rows(firms),
    }
    if rates := addition.rates:
        figures = {"risk_free_rate": np.array(rates.values, float)}
        parts[RATES] = Table(Labels.of([NO_FIRM] * len(rates.dates)), as_days(rates.dates), figures, {})
    return {part: last_of_each(rows) for part, rows in parts.items()}


def _market_rows(firms: Sequence[FirmAddition]) -> Table:
    figures = {
        name: np.array([value for firm in firms for value in getattr(firm, name) or [None] * len(firm.dates)], float)
        for name in ("market_cap", "adjusted_price")
    }
    ids = Labels.of([firm.id for firm in firms for _ in firm.dates])
    rows = Table(ids, as_days(date for firm in firms for date in firm.dates), figures, {})
    return rows.take(~np.isnan(figures["market_cap"]) | ~np.isnan(figures["adjusted_price"]))


def _sheet_rows(firms: Sequence[FirmAddition]) -> Table:
    sheets = [sheet for firm in firms for sheet in firm.balance_sheets]
    debts = {name: np.array([getattr(sheet, name) for sheet in sheets], float) for name in DEBTS}
    ids = Labels.of([firm.id for firm in firms for _ in firm.balance_sheets])
    return Table(ids, as_days(sheet.date for sheet in sheets), debts | factors_of(sheets), {})
