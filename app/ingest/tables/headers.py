"""Finding a table's header among titles, notes and blank rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import TypeVar

from app.ingest.cells.dates import is_date
from app.ingest.cells.numbers import is_missing, is_number
from app.ingest.cells.units import is_unit, split_unit, unit_in_title, words
from app.ingest.findings import Findings
from app.ingest.formats.sheet import Sheet, Transposed, column_letters
from app.ingest.questions import Place
from app.ingest.tables import terms
from app.ingest.tables.fields import KNOWN, Claim, claim_of, field_of
from app.schemas.datasets import TableOptions

Row = list[str]
V = TypeVar("V")

GIVEN = -1
"""The rank of a claim that the options make."""
IGNORE, FACTOR = "ignore", "factor"
_WINDOW = 100
"""Rows in which the header is looked for."""
_SAMPLE = 200
_MOST_COLUMNS = 2_000
_LONGEST_KEY = 200
_OTHER_UNITS = frozenset({*terms.UNITS, "-", "x", "ratio"})


@dataclass
class Header:
    sheet: Sheet
    options: TableOptions
    findings: Findings
    row: int
    first_row: int
    """The first under the header and its row of units."""
    names: Row
    units: Row
    """From a row of units above or below the names."""
    titles: dict[int, str]
    """By row."""
    sample: list[Row]

    @property
    def captions(self) -> list[str]:
        """What is said about the table, from the nearest source to the farthest."""
        return [" ; ".join(self.titles.values()), self.sheet.name or "", self.sheet.stems[0]]

    def cells(self, column: int) -> list[str]:
        """The sample's cells that are not missing."""
        return self._filled[column]

    @cached_property
    def _filled(self) -> list[list[str]]:
        return [[row[n] for row in self.sample if not is_missing(row[n])] for n in range(len(self.names))]

    def mostly(self, column: int, holds: Callable[[str], bool]) -> bool:
        cells = self.cells(column)
        return 2 * sum(map(holds, cells)) > len(cells)

    def key(self, column: int) -> str:
        """What the options call a column: its header, if that is its own."""
        name = self.names[column]
        is_own = 0 < len(name) <= _LONGEST_KEY and [*map(_key, self.names)].count(_key(name)) == 1
        return name if is_own else f"column {column_letters(column)}"

    def place(self, column: int) -> Place:
        return self.sheet.place(None, column, self.names[column], self.cells(column))

    def option(self, option: str, column: int, *fields: str) -> V | None:
        """A column's entry in an option such as `multipliers`: under its letter, its header or its field."""
        entries: dict[str, V] = getattr(self.options, option)
        return _entry(entries, option, [f"column {column_letters(column)}", self.names[column], *fields], self.findings)

    def claim(self, column: int) -> Claim | None:
        found = _claim(self.names[column], column, self.options, self.findings)
        return found and found._replace(unit=found.unit | split_unit(self.units[column])[1])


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
    units = [""] * len(names)
    first_row = main + 1
    if first_row < len(rows) and _is_units(rows[first_row]):
        units, first_row = rows[first_row], first_row + 1
    elif above and _is_units(rows[above[-1]]) and not rows[above[-1]][0]:
        units = rows[above.pop()]
    if main - 1 in above and not rows[main - 1][0]:
        names = _under_groups(rows[main - 1], names)
    sample = [row for row in rows[first_row:] if any(row)]
    if sample and sheet.delimiter and not names[-1] and _lacks_a_corner(sheet, main, first_row, sample):
        names = ["", *names[:-1]]
    titles = {index: " ".join(filter(None, rows[index])) for index in above}
    return Header(sheet, options, findings, main, first_row, names, units, titles, sample)


def _under_groups(groups: Row, names: Row) -> Row:
    """`Market` above `cap` is one header. So is `Long term` under a merged cell `Debt`."""

    def joined(group: str, name: str, is_above: bool) -> str:
        readings = (f"{group} {name}", f"{name} {group}") if group and name and (is_above or not claim_of(name)) else ()
        return next(filter(claim_of, readings), name)

    merged: Iterator[str] = accumulate(groups, lambda left, cell: cell or left)
    return [joined(group, name, bool(cell)) for group, cell, name in zip(merged, groups, names, strict=True)]


def _padded(rows: list[Row]) -> list[Row]:
    width = min(max(map(len, rows), default=1), _MOST_COLUMNS)
    return [(row + [""] * (width - len(row)))[:width] for row in rows]


def _is_words(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and 4 * sum(is_number(cell) or is_date(cell) for cell in cells) < len(cells)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell and cell.lower().strip("()[]") not in _OTHER_UNITS]
    has_a_unit = bool(cells) or (not row[0] and any(map(terms.time_unit_of, row)))
    return has_a_unit and all(is_unit(cell) and not is_number(cell) and words(cell) for cell in cells)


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
    roles: dict[str, str] = {**options.columns, **options.further_columns}
    role = _entry(roles | dict.fromkeys(options.factors or (), FACTOR), "columns", keys, findings)
    if role is None or (role == FACTOR and header in KNOWN):
        return known
    unit = known.unit if known else split_unit(header)[1] | unit_in_title(header)
    field = field_of(role)
    return known._replace(rank=GIVEN) if known and known.field == field else Claim(field, GIVEN, unit)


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
