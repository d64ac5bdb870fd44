"""Each firm's sector and full name."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from app.arrays import to_date
from app.ingest.cells.numbers import is_missing
from app.ingest.findings import Findings, listed, quote
from app.ingest.layouts.layout import Column
from app.ingest.layouts.scan import Coded
from app.ingest.meaning.firms import LONGEST_NAME, NO_FIRM, Firms, first_of_each, fold, tidy
from app.ingest.meaning.table import UNDATED, Table
from app.panel import UNCLASSIFIED

_NOW = 1 << 20
"""The day of a label that has no date."""


class _Said(NamedTuple):
    day: int
    """The last on which it is said; or the first, if the table says nothing else of the firm."""
    text: str
    place: Callable[[], str]


def sectors_of(tables: Sequence[Table], firms: Firms, findings: Findings) -> list[str]:
    said: dict[int, list[_Said]] = defaultdict(list)
    for table in tables:
        layout = table.layout
        for firm, sector in zip(firms.owners(layout.sectors).tolist(), layout.sectors.values(), strict=True):
            if firm != NO_FIRM and not is_missing(sector):
                said[firm].append(_Said(_NOW, tidy(sector), partial(layout.sheet.locate, layout.header_row)))
        for firm, sector_said in _said_in(table, table.sectors, layout.sector, firms):
            said[firm].append(sector_said)
    spellings: dict[str, set[str]] = defaultdict(set)
    for one in (one for of_firm in said.values() for one in of_firm):
        spellings[fold(one.text)].add(one.text)
        if len(one.text) > LONGEST_NAME:
            findings.refuse("invalid_sector", one.place(), f"The name is longer than {LONGEST_NAME} characters.")
    if varied := [names for names in spellings.values() if len(names) > 1]:
        findings.warn("names_merged", f"{listed(sorted(varied[0]))} were taken for one sector.")
    latest = {firm: _latest_sector(firms.names[firm], of_firm, findings) for firm, of_firm in said.items()}
    return [min(spellings[fold(latest[f])]) if f in latest else UNCLASSIFIED for f in range(len(firms.names))]


def _latest_sector(name: str, said: list[_Said], findings: Findings) -> str:
    latest = max(said, key=lambda one: one.day)
    other = max((one for one in said if fold(one.text) != fold(latest.text)), key=lambda one: one.day, default=None)
    if other and other.day == latest.day:
        message = f"{quote(name)} is in {quote(other.text)} here, and in {quote(latest.text)} at {latest.place()}. "
        findings.refuse("conflicting_duplicate", other.place(), message + "A firm has one sector at a time.")
    elif other:
        message = (
            f"{quote(name)} is in {quote(other.text)} on {to_date(other.day)}, and later in {quote(latest.text)}. "
        )
        findings.warn("sector_changed", message + "The latest sector is used for all dates.", [name])
    return latest.text


def full_names_of(tables: Sequence[Table], firms: Firms) -> list[str | None]:
    """The latest name of each firm, if it says more than its ticker."""
    said: dict[int, list[_Said]] = defaultdict(list)
    for table in tables:
        for firm, name in _said_in(table, table.names, table.layout.name, firms):
            said[firm].append(name)
        if registrant := table.layout.sheet.registrant:
            owner = firms.owners(table.firms.texts[:1] if table.firms else [table.firm])[0]
            said[int(owner)].append(_Said(_NOW, tidy(registrant), table.layout.sheet.locate))
    latest = [
        max(one[:2] for one in said[firm])[1][:LONGEST_NAME] if firm in said else None
        for firm in range(len(firms.names))
    ]
    return [None if full == name else full for name, full in zip(firms.names, latest, strict=True)]


def _said_in(table: Table, cells: Coded | None, column: Column | None, firms: Firms) -> Iterator[tuple[int, _Said]]:
    """Each text that the table has for each firm."""
    if cells is None or column is None:
        return
    owners = firms.owners(table.firms.texts if table.firms else [table.firm])
    codes = table.firms.codes if table.firms else np.zeros(len(table.days), np.int32)
    is_written = np.array([not is_missing(text) for text in cells.texts])
    wanted = table.is_data if is_written.all() else table.is_data & is_written[cells.codes]
    rows = first_of_each(codes, cells.codes, wanted)
    days = table.days[rows]
    if len(np.unique(owners[codes[rows]])) < len(rows):
        pairs = codes.astype(np.int64) * len(cells.texts) + cells.codes
        order = np.argsort(pairs[rows])
        np.maximum.at(days, order[np.searchsorted(pairs[rows][order], pairs[wanted])], table.days[wanted])
    for row, day in zip(rows.tolist(), days.tolist(), strict=True):
        if (firm := int(owners[codes[row]])) != NO_FIRM:
            yield (
                firm,
                _Said(
                    _NOW if day == UNDATED else day, tidy(cells.text(row)), partial(table.layout.locate, column, row)
                ),
            )
