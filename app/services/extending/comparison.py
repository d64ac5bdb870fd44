"""Rows that were sent, beside those that a dataset has."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from app.arrays import Bools, Floats, Ints
from app.differences.panels import FIRMS, MARKET, NO_FIRM, RATES, SHEETS, Histories, market_of, sheets_of
from app.differences.splice import places_among_keys, places_in_histories
from app.differences.tables import ROWS, common_keys
from app.panel import UNCLASSIFIED, Panel
from app.table import BLANK, Labels, Table, positions_in

_NONE = -1


class Comparison(NamedTuple):
    """The three tables have a row for each that was sent."""

    sent: Table
    stored: Table
    """What the dataset has under the same id and date. Blank for a row that is new."""
    is_new: Bools
    nearest: Mapping[str, Floats]
    """The figures of the id's last stored row before any that was sent; or else those of `stored`."""
    is_stored_twice: Bools | bool = False
    """A table may repeat an id and date. `stored` has the last such row."""

    @property
    def merged(self) -> Table:
        """A cell that was left blank stays as it is stored."""
        sent, stored = self.sent, self.stored
        numbers = {
            name: np.where(np.isnan(sent.number(name)), stored.number(name), sent.number(name))
            for name in {*sent.numbers, *stored.numbers}
        }
        texts = {name: _overlaid(stored.text(name), sent.text(name)) for name in {*sent.texts, *stored.texts}}
        return Table(sent.ids, sent.days, numbers, texts)

    def differing(self) -> dict[str, Bools]:
        """For each column that was sent, the cells that say something else than is stored."""
        sent, stored = self.sent, self.stored
        numbers = {name: ~np.isnan(new) & (new != stored.number(name)) for name, new in sent.numbers.items()}
        texts = {
            name: (new.codes != BLANK) & (new.texts != stored.text(name).texts) for name, new in sent.texts.items()
        }
        return numbers | texts

    def rows_to_store(self) -> Table:
        return self.merged.take(np.logical_or.reduce([self.is_new | self.is_stored_twice, *self.differing().values()]))


def compare(data: Panel | Table, parts: Mapping[str, Table]) -> dict[str, Comparison]:
    """`parts` are as those of a `Difference`, but for their blanks."""
    if isinstance(data, Table):
        return {ROWS: _with_table(data, parts[ROWS])} if parts.get(ROWS) else {}
    histories = {MARKET: market_of(data), SHEETS: sheets_of(data)}
    found = {}
    for part in (part for part in (FIRMS, MARKET, SHEETS, RATES) if parts.get(part)):
        if part == FIRMS:
            found[part] = _with_firms(data, parts[part])
        elif part == RATES:
            rates = Histories(np.array([0, len(data.rates)]), data.rate_days, {"risk_free_rate": data.rates})
            found[part] = _with_histories((NO_FIRM,), rates, parts[part])
        else:
            found[part] = _with_histories(data.firms, histories[part], parts[part])
    return found


def _with_histories(firms: tuple[str, ...], histories: Histories, sent: Table) -> Comparison:
    assert sent.days is not None
    owners = positions_in(firms, sent.ids.names)[sent.ids.codes]
    known = np.flatnonzero(owners != _NONE)
    places = places_in_histories(histories.offsets, histories.days, owners[known], sent.days[known])
    rows, before = np.full((2, len(sent)), _NONE)
    rows[known] = np.where(places.replaces, places.rows, _NONE)
    before[known] = np.where(places.rows > histories.offsets[owners[known]], places.rows - 1, _NONE)
    stored = Table(sent.ids, sent.days, _figures_at(histories.columns, rows), {})
    return Comparison(sent, stored, rows == _NONE, _figures_at(histories.columns, _nearest(sent, rows, before)))


def _with_firms(panel: Panel, sent: Table) -> Comparison:
    rows = positions_in(panel.firms, sent.ids.names)
    columns = {"sector": panel.sectors, "name": panel.names or (None,) * len(panel.firms)}
    texts = {name: np.array([*column, None], object)[rows] for name, column in columns.items()}
    texts["sector"][rows == _NONE] = UNCLASSIFIED
    stored = Table(sent.ids, None, {}, {name: Labels.of(column.tolist()) for name, column in texts.items()})
    return Comparison(sent, stored, rows == _NONE, {})


def _with_table(table: Table, sent: Table) -> Comparison:
    if not table:
        return Comparison(sent, Table(sent.ids, sent.days, {}, {}), np.ones(len(sent), bool), {})
    keys, sent_keys = common_keys(table, sent)
    places = places_among_keys(keys, sent_keys)
    is_stored_twice = np.searchsorted(keys, sent_keys) < places.rows
    rows = np.where(places.replaces, places.rows, _NONE)
    before = places.rows - 1
    before[table.ids.codes[before] != positions_in(table.ids.names, sent.ids.names)[sent.ids.codes]] = _NONE
    texts = {
        name: Labels(names, np.where(rows == _NONE, BLANK, codes[rows])).without_unused_names()
        for name, (names, codes) in table.texts.items()
    }
    stored = Table(sent.ids, sent.days, _figures_at(table.numbers, rows), texts)
    return Comparison(
        sent, stored, rows == _NONE, _figures_at(table.numbers, _nearest(sent, rows, before)), is_stored_twice
    )


def _nearest(sent: Table, stored_rows: Ints, rows_before: Ints) -> Ints:
    """The rows that are being replaced may be the ones at fault, so they come second."""
    before_all = rows_before[np.searchsorted(sent.ids.codes, np.arange(len(sent.ids.names)))][sent.ids.codes]
    return np.where(before_all == _NONE, stored_rows, before_all)


def _figures_at(columns: Mapping[str, Floats], rows: Ints) -> dict[str, Floats]:
    return {name: np.where(rows == _NONE, np.nan, column[rows]) for name, column in columns.items() if len(column)}


def _overlaid(under: Labels, over: Labels) -> Labels:
    return Labels.of(np.where(over.codes == BLANK, under.texts, over.texts).tolist())
