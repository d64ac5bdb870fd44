"""Tables of interest rates whose headers do not say so."""

import re

from app.ingest.cells.dates import are_years
from app.ingest.cells.further import is_market_factor
from app.ingest.cells.units import Unit, words
from app.ingest.cells.vocabulary import GIVEN, QUANTITIES, STAND_IN, Meaning, without_generic_words
from app.ingest.layouts.layout import Column, Layout, named_columns

_OF_YIELDS = re.compile(
    r"(bond|bill|treasury|gilt|bund|government|year|month) yields?\b|yield curve|treasury (par |bill )?rates"
    r"|^(irx|fvx|tnx|tyx)\b(?! [a-z]{1,2}\b)"  # TNX.TO is a share
)
_NOT_RISK_FREE = re.compile(r"\b(corporate|high|etf|fund|spread|dividend|real|inflation)\b")
_TENOR = re.compile(r"(\d+) ?(mo|m|months?|yr|y|years?)")
_YIELD = Meaning("risk_free_rate", STAND_IN, Unit(0.01, None, True), "yield")


def find_rate(layout: Layout) -> list[Column] | None:
    """In a table with dates and no firm column: its rate, if rates are all that it holds. None for any other table."""
    columns = named_columns(layout)
    figures = [column for column in columns if column.meaning.role in QUANTITIES]
    if layout.glossary.options.quantity or any(column.meaning.rank == GIVEN for column in figures):
        return None
    if any(map(is_market_factor, layout.main)) and {column.meaning.role for column in figures} == {"risk_free_rate"}:
        # Fama and French's monthly file ends with the same factors by year.
        return [] if layout.earlier_titles is not None and are_years(layout.cells(0)[:2]) else figures
    titles = [" ".join(filter(None, row)) for row in layout.above]
    sheet = layout.sheet.name or ""
    # A workbook's name does not speak for prices on a sheet with a name of its own, which may be a firm's.
    stems = [] if figures and without_generic_words(sheet) else layout.sheet.stems
    captions = [" ".join(words(text)) for text in (*titles, sheet, *stems)]
    if not any(_OF_YIELDS.search(text) and not _NOT_RISK_FREE.search(text) for text in captions):
        return None
    if any(column.meaning.role not in ("price", "adjusted_price") for column in figures):
        return None
    quoted = sorted(figures, key=lambda column: (column.meaning.role != "price", column.meaning.rank))
    number = quoted[0].number if quoted else _nearest_to_a_year(layout)
    return None if number is None else [Column(number, layout.main[number], _YIELD)]


def _nearest_to_a_year(layout: Layout) -> int | None:
    tenors = {n: _TENOR.fullmatch(" ".join(words(layout.main[n]))) for n in layout.span if layout.cells(n)}
    months = {number: int(tenor[1]) * (12 if tenor[2][0] == "y" else 1) for number, tenor in tenors.items() if tenor}
    return min(months, key=lambda number: abs(months[number] - 12), default=None)
