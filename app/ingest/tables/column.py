"""A column under a header, and what it was taken to hold."""

from dataclasses import dataclass
from typing import Literal, SupportsInt

from app.ingest.questions import Place
from app.ingest.tables.fields import Claim
from app.ingest.tables.headers import Header

Holds = Literal["numbers", "flags", "text", "dates"]


@dataclass(eq=False)
class Column:
    header: Header
    number: int
    claim: Claim
    """For a column that Brink does not know, the field is its header."""
    holds: Holds
    is_known: bool = True

    @property
    def field(self) -> str:
        return self.claim.field

    @property
    def title(self) -> str:
        return self.header.names[self.number]

    @property
    def label(self) -> str:
        """The header, with its cell in the row of units."""
        return f"{self.title} {self.header.units[self.number]}"

    @property
    def key(self) -> str:
        """What the options call it."""
        return self.header.key(self.number)

    @property
    def sample(self) -> list[str]:
        return self.header.cells(self.number)

    def locate(self, row: SupportsInt | None = None) -> str:
        """The column, or its cell in a row counted from the table's first."""
        number = None if row is None else self.header.first_row + int(row)
        return self.header.sheet.locate(number, self.number, self.title)

    def place(self) -> Place:
        return self.header.place(self.number)

    def cell(self, row: SupportsInt) -> str:
        return self.header.sheet.cell(self.header.first_row + int(row), self.number)
