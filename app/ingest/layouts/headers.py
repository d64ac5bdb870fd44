"""Finding where a table's header is, among titles, notes and blank rows."""

from itertools import dropwhile, pairwise, takewhile
from typing import NamedTuple

from app.ingest.cells.dates import are_years, date_form, day_of_any_year, is_date
from app.ingest.cells.further import identifier_kind
from app.ingest.cells.numbers import is_missing, is_number
from app.ingest.cells.units import is_unit
from app.ingest.cells.vocabulary import QUANTITIES, Meaning, could_be_a_ticker
from app.ingest.layouts.options import Glossary

Row = list[str]

KEY_COLUMNS = 40
"""A table's dates and firms are looked for in this many columns."""
_LOOK_AHEAD = 8
_MOST_ITEMS = 1000


class Head(NamedTuple):
    main: int
    """The row that names the columns."""
    data: int
    """The first row under the header."""


def find_head(rows: list[Row], glossary: Glossary) -> Head | None:
    """The first header in the rows: one that is known by its names, or else the row above the first dated figures."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    for position, index in enumerate(filled):
        below = [rows[other] for other in filled[position + 1 : position + 1 + _LOOK_AHEAD]]
        if _is_main(rows[index], below, glossary):
            return Head(index, _end_of_header(rows, index, glossary))
        above = next((other for other in reversed(filled[:position]) if any(rows[other][1:])), None)
        if _starts_data(rows[index], below, above is not None, glossary):
            return None if above is None else Head(above, index)
    return None


def find_dates_across(rows: list[Row], glossary: Glossary) -> int | None:
    """The header of a table that has a column a date, if the rows start with one."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    for position, index in enumerate(filled):
        row, below = rows[index], [rows[other] for other in filled[position + 1 :]]
        if any(map(day_of_any_year, row)) and below and are_years([below[0][c] for c in dated_columns(below[0])]):
            continue  # `December 31` above the years is not December 2031
        if (dated := dated_columns(row)) and dated[0] > 0 and below and _heads_dates(row, dated, below, glossary):
            return index
        if holds_data(row):
            break
    return None


def dated_columns(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row) if date_form(cell) in ("date", "utc", "period", "year")]


def figure_columns(header: Row, dated: list[int], below: list[Row]) -> list[int]:
    """Where each date's figures are. Copied from a page, a date may stand above a column of currency signs."""

    def is_beside(column: int) -> bool:
        is_free = column + 1 < len(header) and not header[column + 1]
        return is_free and {row[column] for row in below[:_MOST_ITEMS]} - {""} in ({"$"}, {"€"}, {"£"})

    return [column + is_beside(column) for column in dated]


def item_column(header: Row, below: list[Row], glossary: Glossary) -> int | None:
    """In a table with a column a date: the column that names a statement's items, if any does."""

    def is_item(cell: str) -> bool:
        found = glossary.meaning(cell)
        found = found if found and found.role in QUANTITIES else glossary.further(cell)
        return found is not None and found.role != "name" and not could_be_a_ticker(cell, found)

    first_date = dated_columns(header)[0]
    figured = [row for row in below[:_MOST_ITEMS] if any(map(is_number, row[first_date : first_date + KEY_COLUMNS]))]
    counts = [len({row[column] for row in figured if is_item(row[column])}) for column in range(first_date)]
    return counts.index(max(counts)) if any(counts) else None


def _heads_dates(row: Row, dated: list[int], below: list[Row], glossary: Glossary) -> bool:
    """Under the dates come figures, perhaps after the headings of sections or rows of currencies."""
    others = [row[column] for column in set(range(dated[0], len(row))) - set(dated) if row[column]]
    if any(map(is_number, others)) or _is_main(row, below[:1], glossary):
        return False
    body = list(takewhile(lambda other: not any(map(is_date, other[:KEY_COLUMNS])), below))
    if not body and date_form(row[dated[0]]) == "date":  # `Filing date` may follow, but `Period ending` leads a year
        rest = list(dropwhile(lambda other: dated_columns(other) == dated, below[:3])) + below[3:]
        body = list(takewhile(lambda other: not any(map(is_date, other[:KEY_COLUMNS])), rest))
        if len(below) == len(rest) or not (label := glossary.meaning(row[0])) or not label.is_plain_date:
            return False
    figured = figure_columns(row, dated, body)
    lead = list(takewhile(lambda other: not any(is_number(other[column]) for column in figured), body))
    if len(lead) == len(body) or any(names_columns(other, glossary) or dated_columns(other) for other in lead):
        return False
    is_statement = item_column(row, body, glossary) is not None
    is_regular = len(dated) > 1 and len(others) < len(dated) and not any(any(other[dated[0] :]) for other in lead)
    return is_regular or is_statement


def holds_data(row: Row) -> bool:
    return any(map(is_date, row[:KEY_COLUMNS])) and any(map(is_number, row))


def names_columns(row: Row, glossary: Glossary) -> bool:
    """Whether the row is a header by its names alone: a key, and something to go with it."""
    known = _meanings(row, glossary)
    has_key = any(found.is_plain_date or found.role == "firm" for found in known.values())
    return _lists_firms(row, known, glossary) or (
        has_key
        and any(
            found.role == "sector" or (found.role in QUANTITIES and not could_be_a_ticker(row[column], found))
            for column, found in known.items()
        )
    )


def _lists_firms(row: Row, known: dict[int, Meaning], glossary: Glossary) -> bool:
    """Whether the header is that of firms beside their names or identifiers."""
    keys = {column for column, found in known.items() if found.role == "firm"}
    if not keys or any(is_number(cell) for cell in row[:KEY_COLUMNS]):
        return False
    further = {column: glossary.further(cell, column) for column, cell in enumerate(row[:KEY_COLUMNS]) if cell}
    beside = {
        column for column, found in further.items() if (found and found.role == "name") or identifier_kind(row[column])
    }
    is_pair = sum(map(bool, row)) == 2  # among more, CIK or LEI may be a ticker in a wide table's header
    names = {
        row[column].lower() for column in keys | beside if len(row[column]) > 3 or is_pair or row[column].islower()
    }
    return bool(beside) and len(names) > 1


def starts_another_table(row: Row, glossary: Glossary) -> bool:
    cells = row[:KEY_COLUMNS]
    if any(map(is_date, cells)):
        return False
    return names_columns(row, glossary) or any(found.is_plain_date for found in _meanings(cells, glossary).values())


def side_by_side(main: Row, glossary: Glossary) -> list[range]:
    """The columns of each table under one header row. A table begins where a key column comes round again."""
    starts = [0]
    keys: dict[str, str] = {}
    after_gap, has_values = None, False
    for column, cell in enumerate(main):
        found = glossary.meaning(cell, column) if cell else None
        if not cell:
            after_gap = column + 1 if has_values else None
        elif found and (found.is_plain_date or (found.role == "firm" and not could_be_a_ticker(cell, found))):
            if has_values and found.role in keys and (after_gap is not None or keys[found.role] == found.name):
                starts.append(after_gap or column)
                keys, after_gap, has_values = {}, None, False
            keys.setdefault(found.role, found.name)
        else:
            after_gap, has_values = None, True
    return [range(start, stop) for start, stop in pairwise([*starts, len(main)])]


def _meanings(row: Row, glossary: Glossary) -> dict[int, Meaning]:
    cells = enumerate(row[: 10 * KEY_COLUMNS])
    return {column: found for column, cell in cells if cell and (found := glossary.meaning(cell, column))}


def _has_dates(rows: list[Row], column: int, bare_numbers: bool) -> bool:
    return any(is_date(row[column], bare_numbers) for row in rows)


def _is_main(row: Row, below: list[Row], glossary: Glossary) -> bool:
    if any(map(is_date, row[:KEY_COLUMNS])):
        return False
    known = _meanings(row, glossary)
    if any(found.role == "date" and _has_dates(below, column, True) for column, found in known.items()):
        # `Period,Daily` is a note if a better header comes before the dates do.
        between = takewhile(lambda other: not any(is_date(cell, True) for cell in other[:KEY_COLUMNS]), below)
        return names_columns(row, glossary) or not any(starts_another_table(other, glossary) for other in between)
    # `Ticker` above the dates is the label of one of several header rows.
    is_label = any(found.role == "firm" and _has_dates(below[:4], column, False) for column, found in known.items())
    is_label = is_label and not any(found.role == "sector" for found in known.values())
    return names_columns(row, glossary) and not is_label


def _starts_data(row: Row, below: list[Row], has_header: bool, glossary: Glossary) -> bool:
    first = next(column for column, cell in enumerate(row) if cell)
    dates = [column for column, cell in enumerate(row[:KEY_COLUMNS]) if is_date(cell)]
    leading = [other[first] for other in [row, *below[:1]]]
    if not dates and (are_years(leading) or all(date_form(cell) in ("serial", "compact") for cell in leading)):
        dates = [first]
    figures = (cell for column, cell in enumerate(row) if cell and column not in dates)
    if not dates or not any(is_number(cell) or is_missing(cell) for cell in figures):
        return False
    if _has_dates(below[:1], dates[0], True) or (has_header and dates[0] == first):
        return True
    # A lone date above a header is a note on when the file was made.
    return not any(names_columns(other, glossary) for other in below)


def _end_of_header(rows: list[Row], main: int, glossary: Glossary) -> int:
    """Under the names there may be rows of units, codes or sectors. They have no date, nor figures unlabelled."""
    date = next((column for column, found in _meanings(rows[main], glossary).items() if found.role == "date"), None)
    end = main + 1
    while date is not None and end < min(len(rows), main + _LOOK_AHEAD):
        row = rows[end]
        if any(map(str.isdigit, row[date])) or names_columns(row, glossary):
            break
        if any(is_number(cell) and not is_unit(cell) for cell in row) and not glossary.meaning(row[date]):
            break
        end += 1
    return end
