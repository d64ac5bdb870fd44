"""A sheet's cells as a table: ids and dates for rows that have none, and the fields that follow from others."""

import re

import numpy as np

from app.arrays import Bools, Days, Floats, to_date, to_day
from app.ingest.cells.dates import NO_DAY, is_date, parse_dates
from app.ingest.findings import quote
from app.ingest.tables.cells import Cells, Dated
from app.ingest.tables.currencies import with_currencies
from app.ingest.tables.headers import Header
from app.ingest.tables.terms import DAYS_A_YEAR
from app.table import Labels, Table

_AS_OF = re.compile(r"(?i)\b(?:as (?:of|at)|reporting date|cut-?off(?: date)?|stand|stichtag|per)\b[: ]*([^;()]+)")


def as_table(cells: Cells, is_data: Bools) -> Table:
    numbers = {field: figured.values for field, figured in cells.figures.items()}
    days = _days(cells)
    if all(name in numbers and cells.figures[name].column.is_known for name in ("price", "shares")):
        with np.errstate(invalid="ignore", over="ignore"):
            numbers["equity_value"] = numbers.pop("price") * np.maximum(numbers.pop("shares"), 0)
    if (due := cells.dates.get("maturity")) and (since := _counted_from(due, days)) is not None:
        numbers["maturity"] = np.where(due.days == NO_DAY, np.nan, (due.days - since.astype(float)) / DAYS_A_YEAR)
        numbers["maturity"][due.unread] = np.inf
    if failed := cells.dates.get("default_date"):
        if days is None or "defaulted" in numbers:
            reason = "A date of default is used only for dated rows that have no `defaulted`."
            cells.header.findings.ignore(failed.column.locate(), reason)
        else:
            numbers["defaulted"] = _outcomes(failed, days, is_data)
    texts = with_currencies(cells)
    ids = texts.pop("id") if "id" in texts else _stand_in_ids(cells)
    table = Table(ids, days, numbers, texts)
    return table if is_data.all() else table.take(is_data)


def _days(cells: Cells) -> Days | None:
    if dated := cells.dates.get("date"):
        return dated.days
    as_of = cells.header.options.as_of
    return None if as_of is None else np.full(cells.height, to_day(as_of), np.int32)


def day_in(text: str, header: Header) -> int | None:
    """The day that the whole text is, if that is beyond doubt."""
    dates = parse_dates([text], header.options.date_order, None, False)
    return None if dates.doubt or dates.days[0] == NO_DAY else int(dates.days[0])


def _counted_from(due: Dated, days: Days | None) -> Days | None:
    """Maturity dates count from the rows' own, or else from that of a title such as `As of 31 Dec 2023`."""
    header, place = due.column.header, due.column.locate()
    if days is not None:
        return days
    advice = 'Give that day in the options, such as {"as_of": "2024-12-31"}, or in a column `date`.'
    said = [phrase.split() for phrase in _AS_OF.findall(header.captions[0])]
    texts = (" ".join(phrase[:length]).rstrip(",.") for phrase in said for length in (3, 1))
    if len(found := {day for text in texts if is_date(text) and (day := day_in(text, header)) is not None}) == 1:
        message = f"{place}: maturities were counted from {to_date(min(found))}, the date in the title. "
        header.findings.warn("date_assumed", message + "The option `as_of` can give another.")
        return np.array([*found], np.int32)
    question = "These are dates, and nothing says from which day the maturities count."
    choices = {"Leave the column out": {"columns": {due.column.key: "ignore"}}}
    header.findings.ask("missing_date", due.column.place(), question, choices, advice)
    return None


def _outcomes(failed: Dated, days: Days, is_data: Bools) -> Floats:
    """1 for a default within a year after the row. A row from the default on has no outcome."""
    has_failed = failed.days != NO_DAY
    dates, months = days.astype("datetime64[D]"), days.astype("datetime64[D]").astype("datetime64[M]")
    a_year_on = (months + 12) + (dates - months)
    outcomes: Floats = (has_failed & (failed.days <= a_year_on.astype(np.int64))).astype(float)
    outcomes[too_late := has_failed & (failed.days <= days)] = np.nan
    outcomes[failed.unread] = np.inf
    message = f"{failed.column.locate()} gave `defaulted`: 1 where it falls within a year after the row's date. "
    if late := np.count_nonzero(too_late & is_data):
        message += f"Rows dated on or after it have no outcome: {late:,}. "
    failed.column.header.findings.warn("column_assumed", message + "A row without one counts as no default.")
    return outcomes


def _stand_in_ids(cells: Cells) -> Labels:
    header, findings = cells.header, cells.header.findings
    if header.options.firm:
        return Labels((header.options.firm,), np.zeros(cells.height, np.int32))
    message = f"{header.sheet.locate()} names no firm or loan, so each row is one, and its id is the row's number. "
    example = quote(header.key(0)).replace("'", '"')
    findings.warn("rows_numbered", f'{message}The option `columns` can name one, such as {{{example}: "firm"}}.')
    place = "" if findings.sheets == 1 else f"{header.sheet.locate()[:150]}, "
    first, stop = header.first_row + 1, header.first_row + 1 + cells.height
    names = tuple(f"{place}row {row:0{len(str(stop))}}" for row in range(first, stop))
    return Labels(names, np.arange(cells.height, dtype=np.int32))
