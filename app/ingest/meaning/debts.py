"""Debt figures as balance sheets, each of which gives a default point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Bools, Floats, Ints, to_date
from app.ingest.findings import Findings, quote
from app.ingest.meaning.merge import Dated, days_of, firms_of, offsets_of
from app.ingest.meaning.table import UNDATED

_NEXT_TRADING_DAY = 5
_QUARTER, _YEAR = 100, 400


class Sheets(NamedTuple):
    keys: Ints
    figures: dict[str, Floats]
    """Only the kinds of debt that were given."""

    def where(self, wanted: Bools) -> "Sheets":
        if wanted.all():
            return self
        return Sheets(self.keys[wanted], {role: values[wanted] for role, values in self.figures.items()})

    def has(self, role: str) -> Bools:
        return ~np.isnan(self.figures[role]) if role in self.figures else np.zeros(len(self.keys), bool)

    def of_firms_with(self, rows: Bools) -> Bools:
        """All the rows of the firms that have one of these."""
        return np.isin(firms_of(self.keys), np.unique(firms_of(self.keys[rows])))


def balance_sheets(debts: dict[str, Dated], caps: Dated, names: Sequence[str], findings: Findings) -> Sheets:
    given = {role: dated for role, dated in debts.items() if len(dated.keys)}
    keys = next((dated.keys for dated in given.values()), caps.keys[:0])
    for dated in given.values():
        keys = keys if np.array_equal(keys, dated.keys) else np.union1d(keys, dated.keys)
    sheets = Sheets(keys, {role: dated.at(keys) for role, dated in given.items()})

    def warn(code: str, keys: Ints, message: str) -> None:
        if len(keys):
            [day] = days_of(keys[:1])
            first = quote(names[firms_of(keys[:1])[0]]) + ("" if day == UNDATED else f" on {to_date(day)}")
            firms = [names[firm] for firm in np.unique(firms_of(keys))]
            findings.warn(code, f"{message} Cases: {len(keys):,}, the first being {first}.", firms)

    blanks = _zeros_for_blanks(sheets, caps, len(names))
    message = "Debts of 0 between reporting days, or after a firm's last market cap, were read as missing."
    warn("zeros_read_as_missing", sheets.keys[blanks], message)
    sheets = sheets.where(~blanks)

    short, long, stated = sheets.has("short_term_debt"), sheets.has("long_term_debt"), sheets.has("default_point")
    halves = (short != long) & ~stated
    if halves.any():
        unusable = halves & (~sheets.has("total_liabilities") | _bridged(sheets.keys, short & long))
        message = "Balance sheets with only one of short- and long-term debt were left out. Write 0 for no debt."
        warn("incomplete_balance_sheet", sheets.keys[unusable], message)
        message = "Only one of short- and long-term debt is given, so total liabilities are the default point."
        warn("incomplete_balance_sheet", sheets.keys[halves & ~unusable], message)
        pair = {r: np.where(halves, np.nan, v) for r, v in sheets.figures.items() if r.endswith("_term_debt")}
        sheets = Sheets(sheets.keys, sheets.figures | pair).where(~unusable)

    firsts = offsets_of(sheets.keys, len(names))  # what has no date comes first
    if (days_of(sheets.keys[firsts[firsts < len(sheets.keys)]]) == UNDATED).any():
        undated = days_of(sheets.keys) == UNDATED
        sheets = sheets.where(~(undated & sheets.of_firms_with(~undated)))
        offsets, undated = offsets_of(caps.keys, len(names)), days_of(sheets.keys) == UNDATED
        undated &= np.diff(offsets)[firms_of(sheets.keys)] > 0
        message = "Debts that have no date were applied to the firm's whole history."
        warn("undated_debt", sheets.keys[undated], message)
        keys = sheets.keys.copy()
        keys[undated] = caps.keys[offsets[firms_of(keys[undated])]]
        sheets = sheets._replace(keys=keys)
    return sheets


def _bridged(keys: Ints, is_whole: Bools) -> Bools:
    """The sheets for which a whole one stands in, since going over to total liabilities makes the default point jump.

    It does so for a year if another whole one follows, and otherwise for a quarter.
    """
    wholes = np.concatenate([[-1], keys[is_whole], [np.iinfo(np.int64).max]])
    following = np.searchsorted(wholes, keys)
    before, after = wholes[following - 1], wholes[following]
    has_before, has_after = (firms_of(other) == firms_of(keys) for other in (before, after))
    bridged: Bools = np.where(has_before, keys - before, after - keys) <= np.where(has_after, _YEAR, _QUARTER)
    return bridged


def _zeros_for_blanks(sheets: Sheets, caps: Dated, firms: int) -> Bools:
    """Rows of zeros that stand for empty cells: nobody owes money on reporting days alone."""
    zero = np.ones(len(sheets.keys), bool)
    for values in sheets.figures.values():
        zero &= ~(values > 0)
    if not zero.any() or not len(caps.keys):
        return np.zeros(len(zero), bool)
    soon = np.diff(sheets.keys) <= _NEXT_TRADING_DAY
    ends = np.append(soon & ~zero[:-1] & zero[1:], False)
    lasts = np.append(soon & ~zero[:-1] & ~zero[1:], False)
    starts = np.append(False, soon & zero[:-1] & ~zero[1:])
    spiky = sheets.of_firms_with(ends | starts) & ~sheets.of_firms_with(lasts)
    last_caps = caps.keys[offsets_of(caps.keys, firms)[firms_of(sheets.keys) + 1] - 1]
    delisted = (sheets.keys > last_caps) & (firms_of(last_caps) == firms_of(sheets.keys))
    # A firm that files on after its last market cap may truly be free of debt, but not of all liabilities.
    zero &= spiky | (delisted & sheets.has("total_liabilities") & sheets.of_firms_with(~zero))
    return zero
