"""Telling what an extension changes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from app.arrays import Bools, Floats, to_date
from app.differences.panels import FIRMS, MARKET, RATES, SHEETS
from app.differences.tables import ROWS
from app.panel import Panel
from app.schemas.common import Notice
from app.schemas.datasets import MOST_CHANGES_LISTED, ChangedFigure, DatasetChanges
from app.services.extending.comparison import Comparison
from app.table import BLANK, Table, positions_in

_LARGE_MOVE = 1.25


def changes_of(before: Panel | Table, compared: Mapping[str, Comparison], removed: Sequence[str]) -> DatasetChanges:
    """`before` is already without the firms that were `removed`."""

    def added(part: str) -> int:
        return int(np.count_nonzero(compared[part].is_new)) if part in compared else 0

    changed = [
        (comparison, field, cells & ~comparison.is_new)
        for comparison in compared.values()
        for field, cells in sorted(comparison.differing().items())
    ]
    figures = [figure for column in changed for figure in _largest_changes(*column)]
    figures.sort(key=lambda sized: -sized[0])
    known = before.ids.names if isinstance(before, Table) else before.firms
    sent = [name for part in (FIRMS, ROWS) if part in compared for name in compared[part].sent.ids.names]
    return DatasetChanges(
        observations_added=added(MARKET) + added(ROWS),
        balance_sheets_added=added(SHEETS),
        rates_added=added(RATES),
        firms_added=[sent[at] for at in np.flatnonzero(positions_in(known, sent) < 0)],
        firms_removed=list(removed),
        figures_changed=sum(np.count_nonzero(cells) for _, _, cells in changed),
        figures=[figure for _, figure in figures[:MOST_CHANGES_LISTED]],
    )


def _largest_changes(comparison: Comparison, field: str, cells: Bools) -> Iterator[tuple[float, ChangedFigure]]:
    """Each with its size: the move as a share of the larger figure, and 1 where there are not two figures."""
    sent, stored, rows = comparison.sent, comparison.stored, np.flatnonzero(cells)
    if not len(rows):
        return
    old: Any
    new: Any
    if field in sent.texts:
        old, new, sizes = stored.text(field).texts[rows], sent.texts[field].texts[rows], np.ones(len(rows))
    else:
        old, new = stored.number(field)[rows], sent.numbers[field][rows]
        with np.errstate(invalid="ignore"):
            sizes = np.nan_to_num(np.abs(new - old) / np.maximum(np.abs(old), np.abs(new)), nan=1)
        old, new = _or_none(old), _or_none(new)
    for at in np.argsort(-sizes, kind="stable")[:MOST_CHANGES_LISTED].tolist():
        firm = sent.ids.names[sent.ids.codes[rows[at]]] or None
        date = None if sent.days is None else to_date(sent.days[rows[at]])
        yield sizes[at], ChangedFigure(firm=firm, date=date, field=field, old=old[at], new=new[at])


def _or_none(figures: Floats) -> Any:
    cells = figures.astype(object)
    cells[~np.isfinite(figures)] = None
    return cells


def warn_of_changes(changes: DatasetChanges, compared: Mapping[str, Comparison]) -> Iterator[Notice]:
    """The past was rewritten, or a figure that the sender may have meant to replace still stands."""
    if rewritten := next((each for each in changes.figures if each.date and each.old is not None), None):
        whose = f" of {rewritten.firm}" if rewritten.firm else ""
        old, new = (f"{v:,.9g}" if isinstance(v, float) else repr(v) for v in (rewritten.old, rewritten.new))
        message = f"The {rewritten.field}{whose} on {rewritten.date} was {old}, and is now {new}. "
        message += f"Figures changed: {changes.figures_changed:,}. `changes` lists them."
        yield Notice(code="figures_changed", message=message, firm=rewritten.firm)
    if ROWS in compared:
        yield from _blanks_over_figures(compared[ROWS])
        yield from _kept_volatilities(compared[ROWS])
    for part in compared.keys() & {SHEETS, ROWS}:
        yield from _outranked_debts(compared[part])


def _blanks_over_figures(comparison: Comparison) -> Iterator[Notice]:
    sent, stored = comparison.sent, comparison.stored
    blanks = {name: np.isnan(new) & ~np.isnan(stored.number(name)) for name, new in sent.numbers.items()}
    blanks |= {name: (new.codes == BLANK) & (stored.text(name).codes != BLANK) for name, new in sent.texts.items()}
    if columns := sorted(name for name, cells in blanks.items() if cells.any()):
        message = f"Blank cells of {', '.join(columns)} left the stored figures as they were. To clear one, `remove` "
        yield _about(sent, np.logical_or.reduce(list(blanks.values())), "blanks_kept", message + "its id as you send.")


def _kept_volatilities(comparison: Comparison) -> Iterator[Notice]:
    """At one equity volatility, less equity is solved as calmer assets, and the DD tends to 1 over that volatility."""
    sent, stored = comparison.sent, comparison.stored
    new, old = sent.number("equity_value"), stored.number("equity_value")
    is_kept = np.isfinite(stored.number("equity_volatility")) & ~comparison.differing().get(
        "equity_volatility", np.zeros(len(sent), bool)
    )
    if (rows := is_kept & ((new > _LARGE_MOVE * old) | (old > _LARGE_MOVE * new))).any():
        message = f"The equity of {sent.ids.take(rows).names[0]} moved by a factor of over {_LARGE_MOVE}, "
        message += "and its volatility is as it was. "
        advice = "The PD then shows little of the move. Send a new `equity_volatility` too."
        yield _about(sent, rows, "volatility_kept", message + advice)


def _outranked_debts(comparison: Comparison) -> Iterator[Notice]:
    sent, differing = comparison.sent, comparison.differing()
    keeps_own = np.isnan(sent.number("default_point")) & ~np.isnan(comparison.stored.number("default_point"))
    corrected = differing.get("short_term_debt", False) | differing.get("long_term_debt", False)
    if (rows := keeps_own & (corrected | differing.get("total_liabilities", False))).any():
        message = "Debts were changed beside a stored `default_point`, which still decides. Send a new one too."
        yield _about(sent, rows, "default_point_kept", message)


def _about(sent: Table, rows: Bools, code: str, message: str) -> Notice:
    first, *others = sent.ids.take(rows).names[:MOST_CHANGES_LISTED]
    return Notice(code=code, message=f"{message} Rows: {np.count_nonzero(rows):,}.", firm=first, firms=others or None)
