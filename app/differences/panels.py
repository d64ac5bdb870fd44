"""A panel, and a difference to it. It has four parts: `FIRMS`, `MARKET`, `SHEETS` and `RATES`."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from app.arrays import Bools, Days, Floats, Ints
from app.differences.difference import Difference, among
from app.differences.splice import Splice, is_blank, places_among_keys, places_in_histories
from app.panel import UNCLASSIFIED, Panel
from app.table import Table, merged_names, positions_in

FIRMS = "firms"
"""Undated rows with a `sector`, and perhaps a `name`. Every new firm has one."""
MARKET = "market"
SHEETS = "sheets"
RATES = "rates"
"""Rows with a `risk_free_rate`, whose id is `NO_FIRM`."""
NO_FIRM = ""

DEBTS = ("default_point", "short_term_debt", "long_term_debt", "total_liabilities")


class Histories(NamedTuple):
    """A panel's market rows, or its balance sheets. Firm i owns rows `offsets[i]:offsets[i + 1]`."""

    offsets: Ints
    days: Days
    columns: Mapping[str, Floats]

    def column(self, name: str) -> Floats:
        return self.columns[name] if name in self.columns else np.full(len(self.days), np.nan)

    def of_firms(self, kept: Bools) -> "Histories":
        counts = np.diff(self.offsets)
        rows = np.repeat(kept, counts)
        return Histories(_offsets(counts[kept]), self.days[rows], {n: c[rows] for n, c in self.columns.items()})

    def among_more_firms(self, positions: Ints, firms: int) -> "Histories":
        """The others have no rows."""
        counts = np.zeros(firms, np.int64)
        counts[positions] = np.diff(self.offsets)
        return self._replace(offsets=_offsets(counts))

    def with_rows(self, firms: tuple[str, ...], rows: Table | None) -> "Histories":
        if not rows or rows.days is None:
            return self
        owners = positions_in(firms, rows.ids.names)[rows.ids.codes]
        places = places_in_histories(self.offsets, self.days, owners, rows.days)
        splice = Splice(len(self.days), places)
        return Histories(
            self.offsets + _offsets(np.bincount(owners[~places.replaces], minlength=len(firms))),
            splice(self.days, rows.days),
            {name: splice(self.column(name), rows.number(name)) for name in {*self.columns, *rows.numbers}},
        )


def market_of(panel: Panel) -> Histories:
    adjusted = {"adjusted_price": panel.adjusted_price} if len(panel.adjusted_price) else {}
    return Histories(panel.price_offsets, panel.days, {"market_cap": panel.market_cap, **adjusted})


def sheets_of(panel: Panel) -> Histories:
    debts = {name: getattr(panel, name) for name in DEBTS}
    return Histories(panel.sheet_offsets, panel.sheet_days, {**debts, **panel.factors})


def applied(panel: Panel, difference: Difference) -> Panel:
    if difference.removed:
        panel = _of_firms(panel, ~among(panel.firms, difference.removed))
    if firms := difference.rows.get(FIRMS):
        panel = _with_firms(panel, firms)
    if rates := difference.rows.get(RATES):
        panel = _with_rates(panel, rates)
    market = market_of(panel).with_rows(panel.firms, difference.rows.get(MARKET))
    sheets = sheets_of(panel).with_rows(panel.firms, difference.rows.get(SHEETS))
    return _with_histories(panel, market, sheets)


def _of_firms(panel: Panel, kept: Bools) -> Panel:
    firms, sectors = (tuple(compress(each, kept.tolist())) for each in (panel.firms, panel.sectors))
    names = tuple(compress(panel.names, kept.tolist()))
    panel = replace(panel, firms=firms, sectors=sectors, names=names if any(names) else ())
    return _with_histories(panel, market_of(panel).of_firms(kept), sheets_of(panel).of_firms(kept))


def _with_firms(panel: Panel, rows: Table) -> Panel:
    firms, (old, new) = merged_names([panel.firms, rows.ids.names])
    sectors, names = np.full(len(firms), UNCLASSIFIED, object), np.full(len(firms), None, object)
    sectors[old], names[old] = panel.sectors, panel.names or None
    sectors[new], names[new] = rows.text("sector").texts, rows.text("name").texts
    market, sheets = (part(panel).among_more_firms(old, len(firms)) for part in (market_of, sheets_of))
    panel = replace(panel, firms=firms, sectors=tuple(sectors), names=tuple(names) if any(names) else ())
    return _with_histories(panel, market, sheets)


def _with_rates(panel: Panel, rows: Table) -> Panel:
    assert rows.days is not None
    splice = Splice(len(panel.rates), places_among_keys(panel.rate_days, rows.days))
    rates = splice(panel.rates, rows.number("risk_free_rate"))
    return replace(panel, rate_days=splice(panel.rate_days, rows.days), rates=rates)


def _with_histories(panel: Panel, market: Histories, sheets: Histories) -> Panel:
    adjusted = market.columns.get("adjusted_price", np.empty(0))
    return replace(
        panel,
        price_offsets=market.offsets,
        days=market.days,
        market_cap=market.columns["market_cap"],
        adjusted_price=np.empty(0) if is_blank(adjusted) else adjusted,
        sheet_offsets=sheets.offsets,
        sheet_days=sheets.days,
        default_point=sheets.columns["default_point"],
        short_term_debt=sheets.columns["short_term_debt"],
        long_term_debt=sheets.columns["long_term_debt"],
        total_liabilities=sheets.columns["total_liabilities"],
        factors={name: column for name, column in sheets.columns.items() if name not in DEBTS and not is_blank(column)},
    )


def _offsets(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)], dtype=np.int64)
