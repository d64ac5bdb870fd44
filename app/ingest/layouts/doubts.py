"""Telling the user of columns that were read on a guess, or not read at all."""

import re
from collections.abc import Sequence

from app.ingest.cells.further import BOOK_VALUES
from app.ingest.cells.numbers import is_number
from app.ingest.cells.signs import doubt_of_forecasts
from app.ingest.cells.units import is_unit, split_unit, words
from app.ingest.cells.vocabulary import GIVEN
from app.ingest.findings import Findings, Spare, listed, quote
from app.ingest.formats.sheet import column_letters
from app.ingest.layouts.layout import Column, Layout

_A_DEBT = re.compile(r"\b(debt|borrowings?|notes payable|loans payable|commercial paper|overdrafts?|deposits|dd1q?)\b")
_OTHER_STATEMENT = re.compile(r"\b(income|cash ?flows?|ratios)\b")
_MOST_SPARE = 60
_VAGUE = ("equity", "value", "values", "amount", "wert", "total")
_NOT_A_PART = re.compile(r"\b(net|total|ratio|to|equity|ebitda|cost|change|growth|issu\w+|repay\w+|rating)\b")


def warn_of_loose_columns(layout: Layout, columns: Sequence[Column], findings: Findings) -> None:
    named = layout.named_quantity.role if layout.named_quantity else None
    loose = {column.meaning.role: column for column in reversed(columns) if column.meaning.is_loose}
    for role, column in loose.items():
        if column.meaning.is_stand_in:
            message = f"{layout.locate(column)} was read as a risk-free rate in percent. A government's yield for one "
            findings.warn("column_assumed", f"{message}year suits the model best, and is used instead if it is given.")
        elif not role == named == "risk_free_rate":
            title = column.meaning.title
            what = f"{layout.sheet.locate()}: {quote(title)}" if title else layout.locate(column)
            message = f"{what} was read as {role}, which it may not quite be."
            findings.warn("column_assumed", f"{message} The options can confirm it, or say otherwise.")


def warn_of_other_debts(layout: Layout, read: Sequence[Column], unread: Sequence[str], findings: Findings) -> None:
    """A default point made of short- and long-term debt is too low if a third column holds part of the debt."""
    roles = {column.meaning.role for column in read if not column.meaning.is_loose}
    if {"short_term_debt", "long_term_debt"} <= roles and "default_point" not in roles:
        names = {header: " ".join(words(header)) for header in unread if not layout.glossary.meaning(header)}
        if debts := [header for header, name in names.items() if _A_DEBT.search(name) and not _NOT_A_PART.search(name)]:
            message = f"{layout.sheet.locate()}: {listed(debts)} did not count towards the default point. "
            findings.warn("debt_not_used", message + "Add it to the short- or long-term debt, unless they include it.")


def report_unread_columns(layout: Layout, findings: Findings) -> None:
    note_spare_columns(layout, findings)
    used = [column for column in layout.further if column.meaning.role not in BOOK_VALUES]
    read = {column.number for column in (*layout.columns, *used)}
    unread = [number for number in layout.span if number not in read and (layout.main[number] or layout.cells(number))]
    for number in unread:
        if doubt := doubt_of_forecasts(layout.cells(number)):
            findings.warn("forecasts_read", f"{layout.sheet.locate(None, number, layout.main[number])} {doubt}")
        scales = {split_unit(cell)[1].scale for cell in layout.cells(number)[:5] if is_unit(cell) and len(cell) > 2}
        if any(scale and scale > 1 for scale in scales) and layout.holds_text(number):
            message = f"{layout.sheet.locate(None, number, layout.main[number])} seems to hold units, which are read "
            findings.warn(
                "unit_not_applied", message + "only from headers and titles. If they differ, give `multipliers`."
            )
    warn_of_other_debts(
        layout, layout.quantities, [layout.main[n] for n in unread if not layout.holds_text(n)], findings
    )
    advice = "The option `columns` can say what a column holds."
    if len(unread) > 5:
        headers = listed([layout.main[number] or f"column {column_letters(number)}" for number in unread], 30)
        findings.ignore(layout.sheet.locate(), f"{len(unread):,} columns that Brink does not use: {headers}. {advice}")
        return
    for number in unread:
        reason = f"Not a column that Brink uses. {advice}" if layout.main[number] else "The column has no header."
        findings.ignore(layout.sheet.locate(None, number, layout.main[number]), reason)


def report_unused_table(layout: Layout, findings: Findings) -> None:
    note_spare_columns(layout, findings)
    place = layout.sheet.locate(layout.header_row)
    headers = listed([layout.main[number] for number in layout.span if layout.main[number]], 10)
    reason = f"A table with no date or no quantity that Brink uses. Its headers are {headers}. "
    if _may_have_a_column_a_firm(layout):
        reason += 'If it has a column a firm, say what it holds, such as {"quantity": "market_cap"}. If one column is '
        reason += 'the risk-free rate or another quantity, name it: {"columns": {"its header": "risk_free_rate"}}.'
        findings.warn("table_ignored", f"{place}: {reason}")
    else:
        reason += "The option `columns` can say what they hold."
    findings.ignore(place, reason)


def note_spare_columns(layout: Layout, findings: Findings) -> None:
    """Figures that were not read, and that could be what the upload turns out to lack."""
    read = {column.number for column in (*layout.columns, *layout.further) if column.meaning.role not in BOOK_VALUES}
    columns = {}
    for number in [number for number in layout.span if number not in read][:_MOST_SPARE]:
        header, cells = layout.main[number], layout.cells(number)[:10]
        known = layout.glossary.meaning(header, number)
        is_open = known is None or (known.rank != GIVEN and known.name in _VAGUE)
        figures = [cell for cell in cells if is_number(cell)]
        if is_open and header and figures and not any(re.search(r"^[-(]|%", cell) for cell in figures):
            columns[header if len(header) <= 200 else layout.sheet.name_of(number)] = figures[0]
    if columns:
        place = layout.sheet.place(layout.header_row, samples=[f"{name}: {cell}" for name, cell in columns.items()])
        findings.spare.append(Spare(place, list(columns), not layout.quantities and _may_have_a_column_a_firm(layout)))


def _may_have_a_column_a_firm(layout: Layout) -> bool:
    name = " ".join(words(layout.sheet.name or layout.sheet.stems[0]))
    is_statement = layout.sheet.is_statement or _OTHER_STATEMENT.search(name) is not None
    return layout.date is not None and not layout.firm and not is_statement
