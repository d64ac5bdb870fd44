"""Finding a table's header among titles, notes and blank rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeVar

from app.ingest.cells.dates import is_date
from app.ingest.cells.numbers import is_missing, is_number
from app.ingest.cells.units import Unit, is_unit, split_unit, unit_in_title, words
from app.ingest.findings import Findings
from app.ingest.formats.sheet import Sheet, Transposed, column_letters
from app.ingest.tables.fields import Claim, claim_of, field_of
from app.schemas.datasets import TableOptions

Row = list[str]
V = TypeVar("V")

GIVEN = -1
"""The rank of a claim that the options make."""
IGNORE = "ignore"
_WINDOW = 100
"""Rows in which the header is looked for."""
_SAMPLE = 200
_MOST_COLUMNS = 2_000


@dataclass
class Header:
    sheet: Sheet
    options: TableOptions
    findings: Findings
    row: int
    first_row: int
    """The first under the header and its row of units."""
    names: Row
    units: list[Unit]
    """From a row of units above or below the names."""
    titles: dict[int, str]
    """By row."""
    sample: list[Row]

    @property
    def captions(self) -> list[str]:
        """What is said about the table, from the nearest source to the farthest."""
        return [" ; ".join(self.titles.values()), self.sheet.name or "", PurePath(self.sheet.file).stem]

    def cells(self, column: int) -> list[str]:
        """The sample's cells that are not missing."""
        return [row[column] for row in self.sample if not is_missing(row[column])]

    def option(self, option: str, column: int, *fields: str) -> V | None:
        """A column's entry in an option such as `multipliers`: under its letter, its header or its field."""
        entries: dict[str, V] = getattr(self.options, option)
        return _entry(entries, option, [f"column {column_letters(column)}", self.names[column], *fields], self.findings)

    def claim(self, column: int) -> Claim | None:
        found = _claim(self.names[column], column, self.options, self.findings)
        return found and found._replace(unit=found.unit | self.units[column])


def find_header(sheet: Sheet, options: TableOptions, findings: Findings) -> Header | None:
    """The row that names most fields, and has figures under it. A sheet with a column a borrower is turned."""
    rows = _padded(sheet.rows(0, _WINDOW + _SAMPLE))
    filled = [index for index, row in enumerate(rows) if any(row)]
    scores = {
        index: _score(rows[index], [rows[other] for other in filled[position + 1 : position + 5]], options, findings)
        for position, index in enumerate(filled)
        if index < _WINDOW and _is_words(rows[index])
    }
    best = max(scores.values(), default=0)
    if len(rows) < _WINDOW and not isinstance(sheet, Transposed):
        down = [index for index in filled if _claim(rows[index][0], 0, options, findings) and any(rows[index][1:])]
        if len({claim_of(rows[index][0]) for index in down}) > max(best, 2):
            top = next(index for index in filled if any(rows[index][1:]))
            return find_header(Transposed(sheet, top, len(rows)), options, findings)
    if not best:
        return None
    main = next(index for index, score in scores.items() if score == best)
    names, above = rows[main], [index for index in filled if index < main]
    units = [Unit()] * len(names)
    first_row = main + 1
    if first_row < len(rows) and _is_units(rows[first_row]):
        units, first_row = [split_unit(cell)[1] for cell in rows[first_row]], first_row + 1
    elif above and _is_units(rows[above[-1]]) and not rows[above[-1]][0]:
        units = [split_unit(cell)[1] for cell in rows[above.pop()]]
    if main - 1 in above and not rows[main - 1][0]:  # `Market` above `cap`
        names = [
            f"{top} {name}" if top and claim_of(f"{top} {name}") else name
            for top, name in zip(rows[main - 1], names, strict=True)
        ]
    sample = [row for row in rows[first_row:] if any(row)]
    if sample and sheet.delimiter and not names[-1] and _lacks_a_corner(sheet, main, first_row, sample):
        names = ["", *names[:-1]]
    titles = {index: " ".join(filter(None, rows[index])) for index in above}
    return Header(sheet, options, findings, main, first_row, names, units, titles, sample)


def _padded(rows: list[Row]) -> list[Row]:
    width = min(max(map(len, rows), default=1), _MOST_COLUMNS)
    return [(row + [""] * (width - len(row)))[:width] for row in rows]


def _is_words(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and 4 * sum(is_number(cell) or is_date(cell) for cell in cells) < len(cells)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell and cell.lower() not in ("years", "days", "-")]
    return bool(cells) and all(is_unit(cell) and not is_number(cell) and words(cell) for cell in cells)


def _score(row: Row, below: list[Row], options: TableOptions, findings: Findings) -> float:
    known = {claim.field for number, cell in enumerate(row) if (claim := _claim(cell, number, options, findings))}
    figures = [sum(map(is_number, other)) for other in below]
    if not any(figures):
        return len(known) if len(known) > 1 and below else 0
    return len(known) + 0.5 * bool(figures[0]) + 0.25


def _lacks_a_corner(sheet: Sheet, main: int, first_row: int, sample: list[Row]) -> bool:
    """R writes row names with no header above them, so that each header stands a column too far left."""
    return sheet.length(main) + 1 == sheet.length(first_row) == len(sample[0]) and all(row[-1] for row in sample)


def _claim(header: str, column: int, options: TableOptions, findings: Findings) -> Claim | None:
    known = claim_of(header) if header else None
    keys = [f"column {column_letters(column)}", header]
    given = [_entry(getattr(options, option), option, keys, findings) for option in ("columns", "further_columns")]
    if role := next(filter(None, given), None):
        return (known or Claim("", unit=split_unit(header)[1] | unit_in_title(header)))._replace(
            field=field_of(role), rank=GIVEN
        )
    return known


def _entry(entries: dict[str, V], option: str, names: list[str], findings: Findings) -> V | None:
    if not entries:
        return None
    keyed = {_key(name): value for name, value in entries.items()}
    found = list(_present(names, keyed))
    findings.seen.update((option, key) for key in found)
    return keyed[found[0]] if found else None


def _present(names: list[str], keyed: dict[str, V]) -> Iterator[str]:
    return (key for key in map(_key, names) if key in keyed)


def _key(header: str) -> str:
    return "".join(words(header)) or header
