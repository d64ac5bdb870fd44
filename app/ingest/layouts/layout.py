"""What each column of a table holds."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import Literal, NamedTuple

from app.ingest.cells.numbers import is_missing, is_number
from app.ingest.cells.titles import is_filing_title, names_something_else, quantity_in_title
from app.ingest.cells.units import Unit, is_unit, scales_in_title, split_unit, words
from app.ingest.cells.vocabulary import (
    CLASS_VALUES,
    COMPANY_VALUES,
    GIVEN,
    QUANTITIES,
    Meaning,
    could_be_a_ticker,
    without_generic_words,
)
from app.ingest.findings import Findings, listed, quote
from app.ingest.formats.sheet import Sheet
from app.ingest.layouts.headers import KEY_COLUMNS, Row
from app.ingest.layouts.options import Glossary
from app.ingest.questions import Place

RANK_OF_UNNAMED_DATES = 2.5
"""A column that holds dates under an unknown header comes before one headed `Time` or `Year`."""
_VARIABLE_HEADERS = ("variable", "field", "item", "lineitem", "metric", "measure", "indicator", "attribute", "datatype")
_CURRENCY_HEADER = re.compile(r"\b(currency|reportedcurrency|ccy|crncy|wahrung|curcd[dq]?)\b")
_OF_EQUITY = re.compile(r"price|quot|trading|listing|market|mcap|curcdd")
_OF_DEBTS = re.compile(r"debt|liabilit|report|financial|balance|fund|account|statement|curcdq?$")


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
    date_parts: list[Column] = field(default_factory=list)
    """If `date` is only the year: the quarter, or the month and perhaps the day."""
    firm: Column | None = None
    sector: Column | None = None
    variable: Column | None = None
    """Names the quantity that each row's value is."""
    currencies: dict[str, Column] = field(default_factory=dict)
    """Under `equity_currency` and `debt_currency`. One column may be both."""
    name: Column | None = None
    """The firms' full names."""
    identifiers: dict[str, Column] = field(default_factory=dict)
    """By kind, such as `permno`. `firm` may be one of them."""
    quantities: list[Column] = field(default_factory=list)
    further: list[Column] = field(default_factory=list)
    """Figures such as net income or splits. A fault in them never refuses a file."""
    sectors: dict[str, str] = field(default_factory=dict)
    """In a wide table: each firm's sector, from a header row."""

    @property
    def kind(self) -> Literal["long", "wide", "one_firm", "rates"]:
        if {column.meaning.role for column in self.quantities} == {"risk_free_rate"} and not self.sector:
            return "rates"
        return "long" if self.firm else "wide" if any(column.firm for column in self.quantities) else "one_firm"

    @property
    def keys(self) -> dict[str, Column]:
        """The columns that are read as text."""
        keys = {"date": self.date, "firm": self.firm, "sector": self.sector, "variable": self.variable}
        keys |= {kind: column for kind, column in self.identifiers.items() if column is not self.firm}
        return {name: column for name, column in (keys | {"name": self.name}).items() if column} | self.currencies

    @property
    def columns(self) -> list[Column]:
        return [*self.keys.values(), *self.date_parts, *self.quantities]

    @property
    def captions(self) -> list[list[str]]:
        """What is said about the table, from the nearest source to the farthest."""
        return [
            [*(self.titles or self.earlier_titles or []), *self._corners],
            [self.sheet.name or ""],
            self.sheet.stems,
        ]

    @property
    def _corners(self) -> list[str]:
        """The cell above the dates or the firms often states the unit of the whole table."""
        headers = [column.header for column in (self.date, self.firm) if column]
        return [header for header in headers if any(scale > 1 for scale in scales_in_title(header))]

    @cached_property
    def named_quantity(self) -> Meaning | None:
        """What the options, a title, the sheet's name or the file's say that the table holds."""
        if self.glossary.options.quantity:
            return Meaning(self.glossary.options.quantity, GIVEN)
        titles, [sheet], stems = self.captions
        # A sheet's name speaks for its first table, and a file's for the sheets that have no name of their own.
        sources = [" ; ".join(titles)]
        if self.earlier_titles is None or titles == [*self.earlier_titles, *self._corners]:
            sources += [sheet] if without_generic_words(sheet) else [sheet, *stems]
        return next(filter(None, map(quantity_in_title, takewhile(_may_be_a_quantity, sources))), None)

    def cells(self, column: int) -> list[str]:
        """The sample's cells that are not empty."""
        return [row[column] for row in self.sample if row[column]]

    def holds_text(self, column: int) -> bool:
        cells = [cell for cell in self.cells(column) if not is_missing(cell)]
        return bool(cells) and not any(map(is_number, cells))

    def holds_figures(self, column: int) -> bool:
        return not all(map(is_missing, self.cells(column)))

    def locate(self, column: Column, row: int | None = None) -> str:
        """A column, or its cell in a row counted from the table's first."""
        return self.sheet.locate(None if row is None else self.first_row + int(row), column.number, column.header)

    def place(self, column: Column, row: int | None = None, samples: Sequence[str] = ()) -> Place:
        """The same, to ask about. The column's first cells follow any `samples`."""
        number = None if row is None else self.first_row + int(row)
        return self.sheet.place(number, column.number, column.header, [*samples, *self.cells(column.number)])


def _may_be_a_quantity(caption: str) -> bool:
    return not names_something_else(caption)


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
    layout.currencies = _find_currencies(layout)
    keys = {column.number for column in layout.keys.values()}
    columns = [column for column in named_columns(layout) if column.number not in keys]
    if layout.sheet.is_statement:
        columns = _items_with_figures(layout, columns)
    sectors = [column for column in columns if column.meaning.role == "sector"]
    layout.sector = min(sectors, key=lambda column: column.meaning.rank, default=None)
    if layout.variable:
        layout.quantities = [column for column in columns if column.meaning.role == "value"][:1]
        return
    if layout.named_quantity and not any(column.meaning.role in QUANTITIES for column in columns):
        columns = [
            column._replace(meaning=layout.named_quantity._replace(unit=column.meaning.unit))
            for column in columns
            if column.meaning.role == "value"
        ]
    layout.quantities = choose_quantities(layout, columns, findings)


def _items_with_figures(layout: Layout, columns: list[Column]) -> list[Column]:
    """Not the headings of sections, nor the flows and changes that a statement of cash flows names like balances."""
    captions = " ".join(word for texts in layout.captions[:2] for text in texts for word in words(text))
    captions = captions or " ".join(words(layout.sheet.stems[0]))
    if re.search("cash ?flow", captions) and "balance" not in captions:
        columns = [column for column in columns if column.meaning.rank == GIVEN]
    return [
        column
        for column in columns
        if (layout.holds_text if column.meaning.role == "sector" else layout.holds_figures)(column.number)
    ]


def _find_currencies(layout: Layout) -> dict[str, Column]:
    """A column headed `Currency` speaks for whatever has none of its own, such as `Reporting currency`."""
    headers = {number: " ".join(words(layout.main[number])) for number in layout.span[: 10 * KEY_COLUMNS]}
    found = {}
    for number, header in headers.items():
        given = layout.glossary.given(layout.main[number], number)
        if given == "currency":
            header = header if _OF_EQUITY.search(header) or _OF_DEBTS.search(header) else "currency"
        if given == "currency" or (not given and _CURRENCY_HEADER.search(header) and layout.holds_text(number)):
            found[header] = Column(number, layout.main[number], Meaning("other"))
    plain = [
        column for header, column in found.items() if _CURRENCY_HEADER.fullmatch(header) and "report" not in header
    ]
    sides = {"equity_currency": _OF_EQUITY, "debt_currency": _OF_DEBTS}
    own = {side: [c for header, c in found.items() if cue.search(header)] + plain for side, cue in sides.items()}
    return {side: columns[0] for side, columns in own.items() if columns}


def find_variable_column(layout: Layout) -> Column | None:
    """In a table with one column of values, the column that says what each is."""
    roles = {column.meaning.role for column in named_columns(layout)}
    if "value" not in roles or roles & set(QUANTITIES):
        return None
    for number in layout.span[:KEY_COLUMNS]:
        if "".join(words(layout.main[number])) not in _VARIABLE_HEADERS:
            continue
        known = [(cell, found) for cell in layout.cells(number) if (found := layout.glossary.meaning(cell))]
        if any(not could_be_a_ticker(cell, found) for cell, found in known) or not layout.named_quantity:
            return Column(number, layout.main[number], Meaning("other"))
    return None


def _holds_units(layout: Layout, row: Row) -> bool:
    return is_header_row(layout, row) and all(is_unit(row[number]) for number in layout.span)


def texts_of(rows: Iterable[Row], span: range) -> list[str]:
    return [text for row in rows if (text := " ".join(filter(None, row[span.start : span.stop])))]


def choose_quantities(layout: Layout, columns: Iterable[Column], findings: Findings) -> list[Column]:
    rivals: dict[tuple[str | None, str], list[Column]] = defaultdict(list)
    for column in columns:
        if column.meaning.role in QUANTITIES:
            rivals[column.firm, column.meaning.role].append(column)
    return [column for group in rivals.values() for column in choose(layout, group, findings)]


def choose(layout: Layout, rivals: Sequence[Column], findings: Findings) -> list[Column]:
    """The column with the best claim to a role. Copies of it are read too, so that any difference shows."""
    if len(rivals) == 1:
        return list(rivals)
    rivals = [column for column in rivals if layout.cells(column.number)] or rivals
    best = min(rivals, key=lambda column: column.meaning.rank)
    chosen = [column for column in rivals if column.meaning.rank == best.meaning.rank]
    others = [column for column in rivals if layout.cells(column.number) != layout.cells(best.number)]
    role = best.meaning.role
    if tied := [column for column in others if column in chosen]:
        if any(map(is_filing_title, layout.captions[0])):
            return _first_in_filing(layout, best, findings)
        _ask_which(layout, chosen, tied[0], findings)
        return [best]
    others = [column for column in others if role != "date" or column.meaning.rank <= RANK_OF_UNNAMED_DATES]
    if best.meaning.name in COMPANY_VALUES:  # a firm with one class of shares may have only MV
        chosen += [column for column in rivals if column.meaning.name in CLASS_VALUES]
    warn_of_choice(layout, best, [column for column in others if column not in chosen], findings)
    return chosen


def _first_in_filing(layout: Layout, first: Column, findings: Findings) -> list[Column]:
    """A filing gives the group's figure first, and then those of parts. Each class of shares has a count of its own."""
    place = layout.locate(first)
    if first.meaning.role == "shares":
        findings.ignore(place, "There are several counts of shares, perhaps one for each class, so none was used.")
        return []
    findings.warn("column_chosen", f"{place}: the first {quote(first.header)} was read, and not those below it.")
    return [first]


def _ask_which(layout: Layout, rivals: list[Column], other: Column, findings: Findings) -> None:
    best, name_of = rivals[0], layout.sheet.name_of
    headers = ["".join(words(cell)) for cell in layout.main]

    def name(column: Column) -> str:
        is_unique = column.header == layout.main[column.number] and headers.count(headers[column.number]) == 1
        return column.header if is_unique and 0 < len(column.header) <= 200 else name_of(column.number)

    choices = {
        f"{name_of(kept.number).capitalize()} ({kept.header[:60]})": {
            "columns": {name(column): "ignore" for column in rivals if column is not kept}
        }
        for kept in rivals[:20]
    }
    message = f"This and {name_of(best.number)} ({best.header[:60]}) could both be {best.meaning.role}."
    advice = f'Say which to leave out, such as {{"columns": {{"{name(other)[:60]}": "ignore"}}}}.'
    findings.ask("ambiguous_column", layout.place(other), message, choices, advice)


def warn_of_choice(layout: Layout, best: Column, others: Sequence[Column], findings: Findings) -> None:
    if others and best.meaning.rank != GIVEN:
        passed_over = listed([column.header for column in others])
        message = f"{layout.sheet.locate()}: {quote(best.header)} was read as {best.meaning.role}, and not "
        findings.warn("column_chosen", f"{message}{passed_over}. The option `columns` can choose otherwise.")
