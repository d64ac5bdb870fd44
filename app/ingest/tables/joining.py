"""The tables of several sheets as one: those with columns in common one under another, the others side by side."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.arrays import to_date
from app.ingest.findings import Findings, listed, quote
from app.table import BLANK, Labels, Table, stacked


class Piece(NamedTuple):
    place: str
    table: Table
    named_day: int | None = None
    """The date that is the name of its sheet or file."""


def join(pieces: Sequence[Piece], findings: Findings) -> Table:
    groups: list[list[Piece]] = []
    for piece in pieces:
        own = piece.table.numbers.keys()
        alike = (
            group for group in groups if own & group[0].table.numbers.keys() or not (own or group[0].table.numbers)
        )
        if group := next(alike, None):
            _check_alike(group[0], piece, findings)
            group.append(piece)
        else:
            groups.append([piece])
    findings.stop_at_faults()
    wholes = [Piece(group[0].place, stacked(_dated_by_name(group, findings))) for group in groups]
    whole, *others = sorted(wholes, key=lambda piece: _precedence(piece.table))
    for other in others:
        whole = Piece(whole.place, _beside(whole, other, findings))
    findings.stop_at_faults()
    return whole.table


def _precedence(table: Table) -> tuple[bool, ...]:
    """The first in this order gives the rows: loans before their borrowers, and dated rows before a list of firms."""
    return "firm" not in table.texts, table.days is None, not table.numbers


def _lists_borrowers(table: Table, of: Table) -> bool:
    is_keyed_by_firm = "firm" in of.texts and "firm" not in table.texts
    return is_keyed_by_firm and not set(of.texts["firm"].names).isdisjoint(table.ids.names)


def _dated_by_name(group: Sequence[Piece], findings: Findings) -> list[Table]:
    """Sheets such as `2022` and `2023`, with the same firms and no dates of their own."""
    tables = [piece.table for piece in group]
    days = [piece.named_day for piece in group if piece.named_day is not None and piece.table.days is None]
    if len(group) == 1 or len(set(days)) < len(group) or set(tables[0].ids.names).isdisjoint(tables[1].ids.names):
        return tables
    message = f"The rows were dated by the names of their sheets or files, so {group[0].place} is {to_date(days[0])}."
    findings.warn("date_assumed", f"{message} The option `as_of` of each can say otherwise.")
    return [replace(table, days=np.full(len(table), day, np.int32)) for table, day in zip(tables, days, strict=True)]


def _check_alike(first: Piece, other: Piece, findings: Findings) -> None:
    if _lists_borrowers(first.table, other.table) or _lists_borrowers(other.table, first.table):
        shared = listed(sorted(first.table.numbers.keys() & other.table.numbers.keys()))
        message = f"Of this sheet and {first.place}, one has loans and one their borrowers, and both have {shared}. "
        advice = "Leave that out of one with the option `columns`, or choose sheets with `sheet`."
        findings.refuse("ambiguous_column", other.place, message + advice)
    elif (first.table.days is None) != (other.table.days is None):
        message = f"Only one of this sheet and {first.place} has dates, and they have columns in common. Date both, "
        findings.refuse("missing_date", other.place, message + "or choose one with the option `sheet`.")
    elif differing := sorted(first.table.numbers.keys() ^ other.table.numbers.keys()):
        message = f"The rows of {other.place} were put under those of {first.place}, but only one of them has "
        findings.warn("columns_differ", f"{message}{listed(differing)}.")


def _beside(main: Piece, other: Piece, findings: Findings) -> Table:
    """The rows of `main`, each with the cells that `other` has for its id or borrower, and date if it has dates."""
    ours, theirs = main.table, other.table
    if theirs.days is not None and ours.days is None:
        message = f"This sheet has dates, and {main.place} has none. Date that with the option `as_of`."
        findings.refuse("missing_date", other.place, message)
        return ours
    our_ids = ours.texts["firm"] if _lists_borrowers(theirs, of=ours) else ours.ids
    our_days = None if theirs.days is None else ours.days
    both = stacked([Table(our_ids, our_days, {}, {}), Table(theirs.ids, theirs.days, {}, {})]).keys
    our_keys, their_keys = both[: len(ours)], both[len(ours) :]
    order = np.argsort(their_keys, kind="stable")
    if len(repeats := order[1:][np.diff(their_keys[order]) == 0]):
        dated = "" if theirs.days is None else f" on {to_date(theirs.days[repeats[0]])}"
        message = f"{quote(theirs.ids.texts[repeats[0]])}{dated} is on several rows, so this sheet cannot be joined to "
        findings.refuse("conflicting_duplicate", other.place, f"{message}{main.place}. Keep one of them.")
    rows = order[np.searchsorted(their_keys, our_keys, sorter=order).clip(max=len(order) - 1)]
    found = their_keys[rows] == our_keys
    if not found.any():
        message = f"No row has the id{'' if theirs.days is None else ' and date'} of a row of {main.place}. Write them "
        advice = "alike, or upload the two apart. The option `sheet` chooses a workbook's sheets."
        findings.refuse("unrelated_tables", other.place, message + advice)
    elif spare := theirs.ids.take(~np.isin(their_keys, our_keys)).names:
        message = f"{other.place} has rows of {listed(spare)} that {main.place} lacks. They were left out."
        findings.warn("firm_left_out", message, spare[:1000])
    numbers = {name: np.where(found, column[rows], np.nan) for name, column in theirs.numbers.items()}
    texts = {
        name: Labels(names, np.where(found, codes[rows], BLANK).astype(np.int32))
        for name, (names, codes) in theirs.texts.items()
    }
    return Table(ours.ids, ours.days, numbers | dict(ours.numbers), texts | dict(ours.texts))
