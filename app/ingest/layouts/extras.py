"""The columns that a table has besides its keys and main quantities: names, identifiers and further figures."""

from collections import defaultdict

from app.ingest.cells.further import BOOK_VALUES, identifier_kind
from app.ingest.cells.numbers import is_number
from app.ingest.cells.units import Unit, is_unit, split_unit
from app.ingest.cells.vocabulary import DEBTS, GIVEN, Meaning
from app.ingest.layouts.layout import Column, Layout, is_header_row

_NEEDED_BY = {"split": "price", "quote_unit": "price", **dict.fromkeys(BOOK_VALUES, "total_liabilities")}


def find_extras(layout: Layout) -> None:
    """In a table with a column a quantity."""
    taken = {column.number for column in layout.columns}
    free = [number for number in layout.span if layout.main[number] and number not in taken]
    rivals: dict[str, list[Column]] = defaultdict(list)
    for number in free:
        if found := layout.glossary.further(layout.main[number], number):
            column = Column(number, layout.main[number], found._replace(unit=found.unit | _unit_beside(layout, number)))
            rivals[found.role + (found.name if found.role == "factor" else "")].append(column)
    names = [column for column in rivals.pop("name", []) if layout.holds_text(column.number)]
    layout.name = min(names, key=_rank, default=None)
    has_debts = any(column.meaning.role in DEBTS for column in layout.quantities)
    if (layout.date or has_debts) and not layout.variable:
        layout.further = _further_figures(layout, list(rivals.values()))
    if layout.firm and layout.firm.meaning.rank != GIVEN:
        for number in (layout.firm.number, *free):
            header = layout.main[number]
            if (kind := identifier_kind(header)) and not layout.glossary.given(header, number):
                column = layout.firm if number == layout.firm.number else Column(number, header, Meaning("firm"))
                layout.identifiers.setdefault(kind, column)


def _rank(column: Column) -> float:
    return column.meaning.rank


def _unit_beside(layout: Layout, number: int) -> Unit:
    near = [row[number] for row in (*layout.above[-1:], *layout.below) if is_header_row(layout, row)]
    return next((split_unit(cell)[1] for cell in near if cell and is_unit(cell)), Unit())


def _further_figures(layout: Layout, rivals: list[list[Column]]) -> list[Column]:
    """Only those that will be of use are read."""
    roles = {column.meaning.role for column in layout.quantities}
    chosen = []
    for columns in rivals:
        figured = [
            column for column in columns if column.meaning.role == "split" or not layout.holds_text(column.number)
        ]
        figured = [column for column in figured if layout.holds_figures(column.number)] or figured
        if figured and _NEEDED_BY.get(figured[0].meaning.role) in (None, *roles):
            chosen.append(min(figured, key=_rank))
    is_suspect = any(column.meaning.role == "total_assets" and _equals_liabilities(layout, column) for column in chosen)
    return [column for column in chosen if is_suspect or column.meaning.role not in BOOK_VALUES]


def _equals_liabilities(layout: Layout, assets: Column) -> bool:
    liabilities = [column.number for column in layout.quantities if column.meaning.role == "total_liabilities"]
    return any(is_number(row[n]) and row[n] == row[assets.number] for row in layout.sample for n in liabilities)
