"""What each column of a table holds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from pathlib import PurePath
from typing import Literal, NamedTuple

from app.ingest.dates import date_form, is_date
from app.ingest.findings import Findings, listed, quote
from app.ingest.headers import KEY_COLUMNS, Row
from app.ingest.numbers import is_missing, is_number
from app.ingest.options import Glossary
from app.ingest.sheet import Sheet, column_letters
from app.ingest.units import Unit, is_unit, split_unit
from app.ingest.vocabulary import (
    CURRENCY_HEADERS,
    GIVEN,
    QUANTITIES,
    Meaning,
    names_something_else,
    quantity_in_title,
    without_generic_words,
)

_RANK_OF_UNNAMED_DATES = 2.5
"""A column that holds dates under an unknown header comes before one headed `Time` or `Year`."""


class Column(NamedTuple):
    number: int
    header: str
    meaning: Meaning
    firm: str | None = None
    """In a wide table."""


@dataclass
class Layout:
    """A table's header, with a sample of its rows, and what has been made of them."""

    sheet: Sheet
    glossary: Glossary
    span: range
    """The sheet's columns that belong to this table."""
    header_row: int
    first_row: int
    above: list[Row]
    main: Row
    below: list[Row]
    """The header's rows under `main`."""
    sample: list[Row]
    earlier_titles: list[str] | None
    """The titles of the table before this one on the sheet, if there is one."""

    titles: list[str] = field(default_factory=list)
    date: Column | None = None
    firm: Column | None = None
    sector: Column | None = None
    currency: Column | None = None
    quantities: list[Column] = field(default_factory=list)
    sectors: dict[str, str] = field(default_factory=dict)
    """In a wide table: each firm's sector, from a header row."""

    @property
    def kind(self) -> Literal["long", "wide", "one_firm", "rates"]:
        if all(column.meaning.role == "risk_free_rate" for column in self.quantities) and not self.sector:
            return "rates"
        return "long" if self.firm else "wide" if any(column.firm for column in self.quantities) else "one_firm"

    @property
    def columns(self) -> list[Column]:
        return [*filter(None, (self.date, self.firm, self.sector)), *self.quantities]

    @property
    def captions(self) -> list[list[str]]:
        """What is said about the table, from the nearest source to the farthest."""
        return [self.titles or self.earlier_titles or [], [self.sheet.name or ""], [PurePath(self.sheet.file).stem]]

    @cached_property
    def named_quantity(self) -> Meaning | None:
        """What the options, a title, the sheet's name or the file's say that the table holds."""
        if self.glossary.options.quantity:
            return Meaning(self.glossary.options.quantity, GIVEN)
        titles, [sheet], [file] = self.captions
        # A sheet's name speaks for its first table, and a file's for the sheets that have no name of their own.
        sources = [" ; ".join(titles)]
        if self.earlier_titles is None or titles == self.earlier_titles:
            sources += [sheet] if without_generic_words(sheet) else [sheet, file]
        return next(filter(None, map(quantity_in_title, takewhile(_may_be_a_quantity, sources))), None)

    def cells(self, column: int) -> list[str]:
        """The sample's cells that are not empty."""
        return [row[column] for row in self.sample if row[column]]

    def holds_text(self, column: int) -> bool:
        cells = [cell for cell in self.cells(column) if not is_missing(cell)]
        return bool(cells) and not any(map(is_number, cells))

    def locate(self, column: Column, row: int | None = None) -> str:
        """A column, or its cell in a row counted from the table's first."""
        return self.sheet.locate(None if row is None else self.first_row + int(row), column.number, column.header)


def _may_be_a_quantity(caption: str) -> bool:
    return not names_something_else(caption)


def find_date_column(layout: Layout, findings: Findings) -> Column | None:
    named, unnamed = [], []
    for number in layout.span[:KEY_COLUMNS]:
        header, cells = layout.main[number], layout.cells(number)[:10]
        found = layout.glossary.meaning(header, number)
        forms = [date_form(cell) for cell in cells]
        if found and found.role == "date":
            if found.is_plain_date or any(forms):
                named.append(Column(number, header, found))
        elif cells and not (found and found.rank == GIVEN) and 2 * sum(map(is_date, cells)) >= len(cells):
            unnamed.append(Column(number, header, Meaning("date", _RANK_OF_UNNAMED_DATES)))
    if not named and not unnamed:
        unnamed = _numbers_that_are_dates(layout)
    candidates = [*named, *unnamed]
    return (
        min(candidates, key=lambda column: column.meaning.rank, default=None)
        and _choose(layout, candidates, findings)[0]
    )


def _numbers_that_are_dates(layout: Layout) -> list[Column]:
    """Under an unknown header, 20071231 is a date, and 39447 is one in the first column of a wide table."""
    filled = [number for number in layout.span[:KEY_COLUMNS] if layout.cells(number)]
    known = {number for number in filled if layout.glossary.meaning(layout.main[number], number)}
    for number in filled:
        forms = {date_form(cell) for cell in layout.cells(number)[:3]}
        leads = number == filled[0] and not (number in known and len(known) > 1)
        if (forms == {"compact"} and (leads or number not in known)) or (forms == {"serial"} and leads):
            return [Column(number, layout.main[number], Meaning("date"))]
    return []


def find_firm_column(layout: Layout) -> Column | None:
    taken = layout.date.number if layout.date else None
    columns = [column for column in named_columns(layout) if column.number != taken]
    has_values = any(column.meaning.role in (*QUANTITIES, "value", "sector") for column in columns)
    # In a wide table, ID or CODE is a ticker.
    firms = [c for c in columns if c.meaning.role == "firm" and (has_values or layout.holds_text(c.number))]
    firms = [column for column in firms if not _counts_rows(layout, column)]
    if not firms and has_values:  # pandas leaves an index without a name
        keys = layout.span[: 1 if taken is None else taken - layout.span.start + 2]
        firms = [
            Column(n, "", Meaning("firm")) for n in keys if n != taken and not layout.main[n] and layout.holds_text(n)
        ]
    return min(firms, key=lambda column: (not layout.cells(column.number), column.meaning.rank), default=None)


def _counts_rows(layout: Layout, column: Column) -> bool:
    """Whether a column headed `id` only numbers the dates of one firm."""
    ids, dates = layout.cells(column.number), layout.cells(layout.date.number) if layout.date else []
    if column.meaning.name != "id" or not 1 < len(dates) == len(set(dates)) or not all(map(str.isdecimal, ids)):
        return False
    return len(set(ids)) == len(dates)


def named_columns(layout: Layout) -> list[Column]:
    """The columns whose header is known, with the unit written above or below it."""
    columns = []
    near = [row for row in (*layout.above[-1:], *layout.below) if is_header_row(layout, row)]
    for number in layout.span:
        header, others = layout.main[number], [row[number] for row in near if row[number]]
        notes = [cell for cell in others if not is_unit(cell)]
        # A header may be broken over two rows: `Market` above `cap`.
        wordings = [*(f"{note} {header}" for note in notes), header, *(f"{header} {note}" for note in notes), *notes]
        for wording in wordings:
            if found := layout.glossary.meaning(wording.strip(), number):
                unit = next((split_unit(cell)[1] for cell in others if is_unit(cell)), Unit())
                columns.append(Column(number, wording.strip(), found._replace(unit=found.unit | unit)))
                break
    return columns


def is_header_row(layout: Layout, row: Row) -> bool:
    """A title starts in the table's first column. A further row of the header does not, or fills it."""
    first = next((number for number in layout.span if layout.main[number]), layout.span.start)
    return any(row[number] for number in layout.span) and (
        not any(row[layout.span.start : first + 1]) or row in layout.below
    )


def read_long(layout: Layout, findings: Findings) -> None:
    """A table with a column a quantity, for many firms or for one."""
    titles = [row for row in layout.above if row is not layout.above[-1] or not _holds_units(layout, row)]
    layout.titles = texts_of(titles, layout.span)
    keys = {column.number for column in (layout.date, layout.firm) if column}
    columns = [column for column in named_columns(layout) if column.number not in keys]
    sectors = [column for column in columns if column.meaning.role == "sector"]
    layout.currency = next((column for column in columns if column.meaning.name in CURRENCY_HEADERS), None)
    layout.sector = min(sectors, key=lambda column: column.meaning.rank, default=None)
    if layout.named_quantity and not any(column.meaning.role in QUANTITIES for column in columns):
        columns = [
            column._replace(meaning=layout.named_quantity._replace(unit=column.meaning.unit))
            for column in columns
            if column.meaning.role == "value"
        ]
    layout.quantities = choose_quantities(layout, columns, findings)


def _holds_units(layout: Layout, row: Row) -> bool:
    return is_header_row(layout, row) and all(is_unit(row[number]) for number in layout.span)


def texts_of(rows: Iterable[Row], span: range) -> list[str]:
    return [text for row in rows if (text := " ".join(filter(None, row[span.start : span.stop])))]


def choose_quantities(layout: Layout, columns: Iterable[Column], findings: Findings) -> list[Column]:
    rivals: dict[tuple[str | None, str], list[Column]] = defaultdict(list)
    for column in columns:
        if column.meaning.role in QUANTITIES:
            rivals[column.firm, column.meaning.role].append(column)
    return [column for group in rivals.values() for column in _choose(layout, group, findings)]


def _choose(layout: Layout, rivals: Sequence[Column], findings: Findings) -> list[Column]:
    """The column with the best claim to a role. Copies of it are read too, so that any difference shows."""
    if len(rivals) == 1:
        return list(rivals)
    rivals = [column for column in rivals if layout.cells(column.number)] or rivals
    best = min(rivals, key=lambda column: column.meaning.rank)
    chosen = [column for column in rivals if column.meaning.rank == best.meaning.rank]
    others = [column for column in rivals if layout.cells(column.number) != layout.cells(best.number)]
    role = best.meaning.role
    if tied := [column for column in others if column in chosen]:
        name = tied[0].header if tied[0].header != best.header else f"column {column_letters(tied[0].number)}"
        message = f"This column and column {column_letters(best.number)} ({best.header[:60]}) could both be {role}. "
        message += f'Say which to leave out, such as {{"columns": {{"{name[:60]}": "ignore"}}}}.'
        findings.refuse("ambiguous_column", layout.locate(tied[0]), message)
        return [best]
    others = [column for column in others if role != "date" or column.meaning.rank <= _RANK_OF_UNNAMED_DATES]
    if others and best.meaning.rank != GIVEN:
        passed_over = listed([column.header for column in others])
        message = f"{layout.sheet.locate()}: {quote(best.header)} was read as {role}, and not {passed_over}."
        findings.warn("column_chosen", f"{message} The option `columns` can choose otherwise.")
    return chosen


def report_unread_columns(layout: Layout, findings: Findings) -> None:
    read = {column.number for column in layout.columns}
    unread = [number for number in layout.span if number not in read and (layout.main[number] or layout.cells(number))]
    for number in unread:
        scales = {split_unit(cell)[1].scale for cell in layout.cells(number)[:5] if is_unit(cell) and len(cell) > 2}
        if any(scale and scale > 1 for scale in scales) and layout.holds_text(number):
            message = f"{layout.sheet.locate(None, number, layout.main[number])} seems to hold units, which are read "
            findings.warn(
                "unit_not_applied", message + "only from headers and titles. If they differ, give `multipliers`."
            )
    advice = "The option `columns` can say what a column holds."
    if len(unread) > 5:
        headers = listed([layout.main[number] or f"column {column_letters(number)}" for number in unread], 30)
        findings.ignore(layout.sheet.locate(), f"{len(unread):,} columns that Brink does not use: {headers}. {advice}")
        return
    for number in unread:
        reason = f"Not a column that Brink uses. {advice}" if layout.main[number] else "The column has no header."
        findings.ignore(layout.sheet.locate(None, number, layout.main[number]), reason)
