"""Finding the columns that say which day and which firm a row is about."""

from app.ingest.cells.dates import are_years, date_form, is_date
from app.ingest.cells.further import PERMANENT, identifier_kind
from app.ingest.cells.units import words
from app.ingest.cells.vocabulary import GIVEN, QUANTITIES, Meaning
from app.ingest.findings import Findings
from app.ingest.layouts.headers import KEY_COLUMNS
from app.ingest.layouts.layout import RANK_OF_UNNAMED_DATES, Column, Layout, choose, named_columns

_DATE_PARTS = {
    **dict.fromkeys(("quarter", "qtr", "fqtr", "fiscalquarter", "quartal"), "quarter"),
    **dict.fromkeys(("month", "monat"), "month"),
    **dict.fromkeys(("day", "tag"), "day"),
}


def find_date_column(layout: Layout, findings: Findings) -> Column | None:
    if layout.sheet.is_statement:
        return Column(0, layout.main[0], Meaning("date"))
    named, unnamed = [], []
    for number in layout.span[:KEY_COLUMNS]:
        header, cells = layout.main[number], layout.cells(number)[:10]
        found = layout.glossary.meaning(header, number)
        forms = [date_form(cell) for cell in cells]
        if found and found.role == "date":
            if found.is_plain_date or any(forms):
                named.append(Column(number, header, found))
        elif cells and not (found and found.rank == GIVEN) and 2 * sum(map(is_date, cells)) >= len(cells):
            unnamed.append(Column(number, header, Meaning("date", RANK_OF_UNNAMED_DATES)))
    if not named and not unnamed:
        unnamed = _numbers_that_are_dates(layout)
    candidates = [*named, *unnamed]
    return (
        min(candidates, key=lambda column: column.meaning.rank, default=None)
        and choose(layout, candidates, findings)[0]
    )


def _numbers_that_are_dates(layout: Layout) -> list[Column]:
    """Under an unknown header, 20071231 is a date, and 39447 is one in the first column of a wide table."""
    filled = [number for number in layout.span[:KEY_COLUMNS] if layout.cells(number)]
    known = {number for number in filled if layout.glossary.meaning(layout.main[number], number)}
    for number in filled:
        forms = {date_form(cell) for cell in layout.cells(number)[:3]}
        leads = number == filled[0] and not (number in known and len(known) > 1)
        in_a_row = forms == {"serial"} or are_years(layout.cells(number)[:3])
        if (forms == {"compact"} and (leads or number not in known)) or (in_a_row and leads):
            return [Column(number, layout.main[number], Meaning("date"))]
    return []


def find_date_parts(layout: Layout) -> list[Column]:
    """The columns that complete a year: its quarter, or its month and perhaps its day."""
    if (
        not layout.date
        or layout.sheet.is_statement
        or {date_form(cell) for cell in layout.cells(layout.date.number)[:3]} != {"year"}
    ):
        return []
    parts = {}
    for number in layout.span[:KEY_COLUMNS]:
        header, cells = layout.main[number], layout.cells(number)
        part = _DATE_PARTS.get("".join(words(header)))
        if header.lower() == "period" and cells and cells[0][0] in "Qq":
            part = "quarter"
        given = layout.glossary.meaning(header, number)
        if part and cells and not (given and given.rank == GIVEN):
            parts[part] = Column(number, header, Meaning("date", name=part))
    return [parts[part] for part in (("month", "day") if "month" in parts else ("quarter",)) if part in parts]


def find_firm_column(layout: Layout) -> Column | None:
    taken = layout.date.number if layout.date else None
    others = {taken, layout.variable.number if layout.variable else None}
    columns = [column for column in named_columns(layout) if column.number not in others]
    has_values = any(column.meaning.role in (*QUANTITIES, "value", "sector") for column in columns)
    has_values |= any(identifier_kind(column.header) in PERMANENT and len(column.header) > 4 for column in columns)
    # In a wide table, ID or CODE is a ticker.
    firms = [c for c in columns if c.meaning.role == "firm" and (has_values or layout.holds_text(c.number))]
    if layout.sheet.is_statement:  # `Securities` is an item
        return next((column for column in firms if layout.holds_text(column.number)), None)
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
