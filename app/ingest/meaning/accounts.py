"""What accounts give besides debts: net income, the user's own factors, and the totals that check the liabilities."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.arrays import Floats, Ints
from app.ingest.cells.further import KEPT
from app.ingest.cells.units import words
from app.ingest.cells.vocabulary import GIVEN
from app.ingest.findings import Findings, quote
from app.ingest.meaning.merge import NOTHING, Dated, Merger, days_of, firms_of
from app.ingest.meaning.series import Series
from app.ingest.meaning.table import UNDATED, Table
from app.panel import NET_INCOME

_YEAR = 366
_PARTS_OF_A_YEAR = {4: (80, 105), 2: (170, 195)}
"""The least and the most days from one quarter's end to the next, and from one half's."""
PART_INCOMES = {4: "quarterly_income", 2: "half_yearly_income"}
_ANNUAL_FIELDS = ("ni", "wc01751", "wc01651", "profitfortheyear", "jahresuberschuss")
_ANNUAL = re.compile(r"\b(ttm|ltm|trailing)\b")
_QUARTERLY = re.compile(r"\bquarter(ly)?\b")


def take_equity_out_of_liabilities(table: Table, findings: Findings) -> None:
    """Some statements, as in India, give the whole of that side of the balance sheet as `Total liabilities`."""
    book = {series.role: series.values[0] for series in table.further}
    for series in (one for one in table.series if one.role == "total_liabilities" and "total_assets" in book):
        liabilities = series.values[0]
        equity = book.get("book_equity", book.get("share_capital", np.nan) + book.get("reserves", np.nan))
        equity = np.broadcast_to(equity, liabilities.shape)
        is_whole = np.isclose(liabilities, book["total_assets"], rtol=1e-4) & (liabilities > 0)
        is_whole &= ~(np.abs(equity) <= 1e-3 * liabilities)
        mended = is_whole & (equity < liabilities)
        liabilities[mended] -= equity[mended]
        for rows, outcome in (mended, "Equity was taken out."), (is_whole & ~mended, "If so, subtract it."):
            if rows.any():
                message = f"{series.locate(int(rows.argmax()))}: the liabilities equal total assets, so they seem to "
                count = f"Balance sheets like it: {int(rows.sum()):,}."
                findings.warn("liabilities_include_equity", f"{message}include equity. {outcome} {count}")


def further_figures(
    tables: Sequence[Table], merger: Merger, findings: Findings, usual_parts: int | None = None
) -> tuple[dict[str, Dated], dict[str, Dated]]:
    """Net income and the factors, by name; and the `PART_INCOMES` that were added up.

    Where tables differ, a stated year comes before a sum of quarters. A lone income is one of `usual_parts` of a year.
    """
    sources: dict[str, list[Dated]] = defaultdict(list)
    found = [(s, merger.merge_leniently([(table, s)])) for table in tables for s in table.further if s.role in KEPT]
    shown = {_parts_of_a_year(figures, series, 0) for series, figures in found if series.role == NET_INCOME} - {0}
    usual_parts = usual_parts or (shown.pop() if len(shown) == 1 else 1)
    periods: dict[int, Dated] = {}
    for series, figures in found:
        if series.role != NET_INCOME:
            sources[series.columns[0].meaning.name].append(figures)
        elif (parts := _parts_of_a_year(figures, series, usual_parts)) == 1:
            sources[NET_INCOME].append(figures)
        else:
            _warn_of_sum(parts, series, findings)
            periods[parts] = periods.get(parts, NOTHING).plus(figures).once()
    sources[NET_INCOME] += [yearly(figures, parts) for parts, figures in periods.items()]
    factors = {name: NOTHING.plus(*parts).once() for name, parts in sorted(sources.items()) if parts}
    return factors, {PART_INCOMES[parts]: figures for parts, figures in periods.items()}


def on_balance_sheets(figures: Dated, sheets: Ints) -> Floats:
    """For each balance sheet, the figure of its date, or else the latest of the year before that no sheet has."""
    values = figures.at(sheets).copy()
    spare = figures.where(~np.isin(figures.keys, sheets))
    if len(spare.keys):
        following = np.minimum(np.searchsorted(sheets, spare.keys), len(sheets) - 1)
        ages = sheets[following] - spare.keys
        is_own = firms_of(sheets[following]) == firms_of(spare.keys)
        is_recent = (ages < _YEAR) | (days_of(spare.keys) == UNDATED)
        is_free = is_own & (ages > 0) & is_recent & np.isnan(values[following])
        values[following[is_free]] = spare.values[is_free]
    return values


def _parts_of_a_year(figures: Dated, series: Series, if_lone: int) -> int:
    """How many of these net incomes make a year's. Brink's own header, `net_income`, is always a year's."""
    column = series.columns[0]
    captions = " ".join(word for texts in series.layout.captions for text in texts for word in words(text))
    if column.meaning.name == "niq":
        return 4
    if column.meaning.rank in (GIVEN, 0) or column.header == NET_INCOME or column.meaning.name in _ANNUAL_FIELDS:
        return 1
    if _ANNUAL.search(captions):
        return 1
    gaps = np.diff(figures.keys)[np.diff(firms_of(figures.keys)) == 0]
    if not len(gaps):
        return 4 if _QUARTERLY.search(captions) else if_lone
    return next((parts for parts, (least, most) in _PARTS_OF_A_YEAR.items() if least <= np.median(gaps) <= most), 1)


def _warn_of_sum(parts: int, series: Series, findings: Findings) -> None:
    header = series.columns[0].header
    message = f"{series.locate()}: {quote(header)} was taken for {'a quarter' if parts == 4 else 'half a year'}, and "
    advice = f'If each is a year\'s already, give {{"columns": {{"{header[:60]}": "net_income"}}}}.'
    findings.warn("income_summed", f"{message}the last {parts} were added up, where there are so many. {advice}")


def yearly(figures: Dated, parts: int) -> Dated:
    """The sum of each year's worth of periods that follow each other."""
    least, most = _PARTS_OF_A_YEAR[parts]
    if len(figures.keys) < parts:
        return NOTHING
    gaps = np.diff(sliding_window_view(figures.keys, parts))
    years = Dated(figures.keys[parts - 1 :], sliding_window_view(figures.values, parts).sum(axis=1))
    return years.where((gaps.min(axis=1) >= least) & (gaps.max(axis=1) <= most))
