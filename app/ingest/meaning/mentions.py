"""The ways in which a table refers to firms: by a label such as a ticker, by identifiers, or by both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from app.ingest.cells.further import CHANGEABLE, ISSUE, OF_A_SECURITY, PERMANENT, plain_identifier
from app.ingest.cells.numbers import is_missing
from app.ingest.layouts.scan import Coded
from app.ingest.meaning.firms import fold, tidy
from app.ingest.meaning.table import Table

LABEL = "label"
Token = tuple[str, str]
"""A kind of identifier, or `LABEL`, and a value in the form in which it is compared."""


@dataclass(eq=False)
class Mention:
    """The rows of one table that have the same label and identifiers."""

    label: str
    identifiers: tuple[tuple[str, str], ...]
    """Each kind, with its value as written."""
    first: int
    last: int
    is_priced: bool
    """Whether the table has prices or market caps."""
    rank: float
    """That of the label's header: a ticker comes before a company's name."""
    label_is_identifier: bool = False

    def __post_init__(self) -> None:
        self._plain = {kind: plain_identifier(kind, value) for kind, value in self.identifiers}
        is_identifier = self.label_is_identifier and any(map(str.isdigit, self.label))  # or a ticker in its place
        self._plain[LABEL] = "" if is_identifier else fold(self.label)
        self.anchor: Token = next(iter(self.tokens([*PERMANENT, LABEL, *CHANGEABLE])), (LABEL, fold(self.label)))
        """The surest thing that it says of its firm."""

    def tokens(self, kinds: Sequence[str]) -> list[Token]:
        return [(kind, self._plain[kind]) for kind in kinds if self._plain.get(kind)]

    @property
    def security(self) -> Token:
        return next(iter(self.tokens([*OF_A_SECURITY, ISSUE, LABEL])), self.anchor)

    @property
    def written_identifier(self) -> str:
        return dict(self.identifiers).get(self.anchor[0], self.label)


class Mentions(NamedTuple):
    mentions: list[Mention]
    codes: NDArray[np.int32] | None
    """Which of them each row is. None in a table with a column a firm."""


def mentions_in(table: Table) -> Mentions:
    is_priced = any(series.role in ("market_cap", "price", "adjusted_price") for series in table.series)
    if table.layout.kind == "wide":
        return Mentions(_of_columns(table, is_priced), None)
    labels = table.firms or Coded([table.firm or ""], np.zeros(len(table.days), np.int32))
    codes = _combinations([labels, *table.identifiers.values()])
    count, data = int(codes.max()) + 1, np.flatnonzero(table.is_data)
    rows, (firsts, lasts) = np.full(count, -1), np.repeat(np.array([[1 << 30], [-(1 << 30)]], np.int32), count, 1)
    rows[codes[data]] = data
    np.minimum.at(firsts, codes[data], table.days[data])
    np.maximum.at(lasts, codes[data], table.days[data])
    rank = table.layout.firm.meaning.rank if table.layout.firm else 2
    is_identifier = any(cells is labels for cells in table.identifiers.values())

    def mention(row: int, first: int, last: int) -> Mention:
        if row < 0:
            return Mention("", (), 0, 0, False, rank)
        identifiers = tuple((kind, tidy(cells.text(row))) for kind, cells in table.identifiers.items())
        label = tidy(labels.text(row))
        is_blank = is_missing(label) and not label.isalpha()  # NA is a ticker
        return Mention("" if is_blank else label, identifiers, first, last, is_priced, rank, is_identifier)

    return Mentions(list(map(mention, rows.tolist(), firsts.tolist(), lasts.tolist())), codes)


def _of_columns(table: Table, is_priced: bool) -> list[Mention]:
    return [
        Mention(column.firm, (), int(days.min()), int(days.max()), is_priced, 2)
        for series in table.series
        for column, values in zip(series.columns, series.values, strict=True)
        if column.firm and len(days := table.days[~np.isnan(values)])
    ]


def _combinations(columns: list[Coded]) -> NDArray[np.int32]:
    """A code for each combination of texts that occurs."""
    codes = columns[0].codes
    for column in columns[1:]:
        if column is not columns[0]:
            codes = pa.array(codes.astype(np.int64) * len(column.texts) + column.codes).dictionary_encode()
            codes = codes.indices.to_numpy()
    return codes
