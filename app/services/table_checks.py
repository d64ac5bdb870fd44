"""What looks wrong in a table, before any calculation is asked of it."""

import datetime
from collections.abc import Iterator

import numpy as np

from app.arrays import Bools, to_date, to_day
from app.engines.plausible import MOST_BORROWED
from app.schemas.common import Notice
from app.schemas.lending.books import Obligor
from app.schemas.lending.loans import Loan
from app.services.notices import SHOWN_PER_CODE
from app.services.tables import RowFaults
from app.table import Table

_MOST_NAMED = 1_000
_FAR_APART = 100


def table_warnings(table: Table) -> list[Notice]:
    checks = _repeated_rows, _similar_ids, _future_rows, _faulty_rows, _debts_above_liabilities, _units_apart
    return [notice for check in checks for notice in check(table)]


def _about(table: Table, rows: Bools, code: str, message: str) -> Iterator[Notice]:
    """One warning for all the rows, which leads with the first."""
    if rows.any():
        row = int(rows.argmax())
        first, *others = table.ids.take(rows).names[:_MOST_NAMED]
        dated = "" if table.days is None else f" on {to_date(table.days[row])}"
        text = f"{table.ids.names[table.ids.codes[row]]}{dated}: {message} Rows like it: {np.count_nonzero(rows):,}."
        yield Notice(code=code, message=text, firm=first, firms=others or None)


def _repeated_rows(table: Table) -> Iterator[Notice]:
    repeats = np.diff(table.keys, prepend=np.iinfo(np.int64).min // 2) == 0
    return _about(table, repeats, "duplicate_rows", "The row is there more than once, which a calculation will refuse.")


def _similar_ids(table: Table) -> Iterator[Notice]:
    names = table.ids.names
    if len(set(map(str.casefold, names))) < len(names):
        first_of: dict[str, str] = {}
        twin = next(name for name in names if first_of.setdefault(name.casefold(), name) != name)
        message = f"{first_of[twin.casefold()]!r} and {twin!r} were read as different firms. "
        yield Notice(code="similar_names", message=message + "If they are one, write the name alike.", firm=twin)


def _future_rows(table: Table) -> Iterator[Notice]:
    if table.days is not None:
        tomorrow = to_day(datetime.datetime.now(datetime.UTC).date()) + 1
        yield from _about(table, table.days > tomorrow, "future_dates", "The date is in the future.")


def _faulty_rows(table: Table) -> Iterator[Notice]:
    faults, has = RowFaults(table), table.numbers.keys()
    for row_type in Obligor, Loan:
        faults.check_fields(row_type, required=False)
    for name in sorted(has & {"equity_value", "equity_volatility"} if "equity_volatility" in has else ()):
        faults.add(np.isnan(table.numbers[name]) & np.isnan(table.number("asset_value")), name, f"`{name}` is missing.")
    shown = [fault for fault, _ in zip(faults, range(SHOWN_PER_CODE), strict=False)]
    if shown:
        first, *others = table.ids.take(~faults.sound).names[:_MOST_NAMED]
        causes = " ".join(f"{faults.name_of(fault.row)}: {fault.message}" for fault in shown[:3])
        message = f"{np.count_nonzero(~faults.sound):,} of {len(table):,} rows have a figure that is missing or out of "
        message += f"range. {causes} A calculation that needs it will refuse, unless `skip_invalid` is set."
        yield Notice(code="invalid_rows", message=message, firm=first, firms=others or None)


def _debts_above_liabilities(table: Table) -> Iterator[Notice]:
    debts = table.number("short_term_debt") + table.number("long_term_debt")
    message = "Short- and long-term debt add up to more than the total liabilities. Check the columns and their units."
    return _about(
        table,
        np.isfinite(debts) & (debts > MOST_BORROWED * table.number("total_liabilities")),
        "debts_exceed_liabilities",
        message,
    )


def _units_apart(table: Table) -> Iterator[Notice]:
    borrowings = table.number("short_term_debt") + table.number("long_term_debt")
    debts = np.fmax(np.fmax(table.number("default_point"), table.number("total_liabilities")), borrowings)
    equity = table.number("equity_value")
    both = np.isfinite(equity) & np.isfinite(debts) & (equity > 0) & (debts > 0)
    if both.any() and abs(gap := np.median(np.log10(equity[both]) - np.log10(debts[both]))) > np.log10(_FAR_APART):
        message = f"In the median row, equity is over {_FAR_APART} times {'above' if gap > 0 else 'below'} the debts. "
        yield Notice(code="unit_mismatch", message=message + "If their units differ, give them in the option `units`.")
