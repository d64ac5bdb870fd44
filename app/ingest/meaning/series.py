"""The figures of one quantity in one table, and what the table says of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Bools, Floats
from app.errors import Fault
from app.ingest.cells.units import Unit, split_unit, unit_in_title
from app.ingest.cells.vocabulary import DEBTS, Known
from app.ingest.layouts.layout import Column, Layout
from app.ingest.layouts.scan import Coded
from app.ingest.questions import Place

SCALED = ("market_cap", "shares", *DEBTS)
"""The quantities that may be in thousands or millions."""


@dataclass
class Series:
    """Like columns of a table."""

    layout: Layout
    columns: list[Column]
    values: Floats
    """By column and row. NaN where there is no figure."""
    percent: Bools | None
    """The cells that were written as percentages, and are fractions already."""
    currencies: Coded | None = None
    """Each row's currency, if a column gives it."""
    abbreviated: Bools | None = None
    """The cells such as 1.2B, which are in single units whatever their column is in."""
    unit: str | None = None
    """As the file states it."""
    multiplier: float = 1.0

    @property
    def role(self) -> Known:
        return self.columns[0].meaning.role

    @property
    def given_multiplier(self) -> float | None:
        """From the options."""
        column, glossary = self.columns[0], self.layout.glossary
        for_table = glossary.money_multiplier() if self.role in (*SCALED, "net_income") else None
        return glossary.multiplier(column.header, column.number, self.role) or for_table

    @property
    def stated_unit(self) -> Unit:
        """The unit in the header, or else in the nearest title that gives one fit for the quantity."""
        unit = self.columns[0].meaning.unit
        if self.role == "risk_free_rate" and (own := split_unit(self.columns[0].header)[1]).fraction:
            unit |= own  # a header that is no name for a rate, such as `Euribor (%)`, still gives its unit
        for distance, texts in enumerate(self.layout.captions):
            titled = unit_in_title(" ; ".join(texts), of_a_rate=self.role == "risk_free_rate")
            unit |= titled if distance == 0 else titled._replace(currency=None)  # NOK.csv is about Nokia
        return unit

    def locate(self, cell: int | None = None) -> str:
        """The first column, or a cell by its place in `values.flat`."""
        column, row = (0, None) if cell is None else divmod(int(cell), self.values.shape[1])
        return self.layout.locate(self.columns[column], row)

    def place(self, cell: int | None = None, samples: Sequence[str] = ()) -> Place:
        """The same, to ask about."""
        column, row = (0, None) if cell is None else divmod(int(cell), self.values.shape[1])
        shown = samples or ([] if cell is None else [f"{self.values.flat[cell]:.10g}"])
        return self.layout.place(self.columns[column], row, shown)

    def text(self, cell: int) -> str:
        """As it is written. The file must still be open."""
        column, row = divmod(int(cell), self.values.shape[1])
        return self.layout.sheet.cell(self.layout.first_row + row, self.columns[column].number)

    @property
    def option_key(self) -> str:
        """By what an option names these columns and no others."""
        header = self.columns[0].header
        return header if len(self.columns) == 1 and 0 < len(header) <= 200 else self.role

    def faults(self, cells: Bools, message: str) -> Iterator[Fault]:
        for cell in map(int, np.flatnonzero(cells)):
            yield Fault(self.locate(cell), f"{self.values.flat[cell] / self.multiplier:.10g} {message}")
