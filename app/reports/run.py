"""A stored run, as plain JSON.

Reports never read it through today's schemas: a run outlives them. What an older answer lacks is absent, not an error.
"""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

Row = dict[Any, Any]

SYNTHETIC_DATASET = "example"


class Source(NamedTuple):
    """What a run's data says of itself, and its answer does not."""

    dataset: str | None = None
    """The dataset's name, if it has one."""
    files: Sequence[str] = ()
    currency: str | None = None
    names: Mapping[str, str] = MappingProxyType({})
    """Firms' names, by their ids."""


class Run(NamedTuple):
    header: Row
    """What `GET /runs/{id}` says of it, less the two bodies."""
    result: Row
    source: Source = Source()

    @property
    def kind(self) -> str:
        return str(self.header["kind"])

    @property
    def parameters(self) -> Row:
        return self.result.get("parameters") or {}

    @property
    def is_synthetic(self) -> bool:
        return self.header.get("dataset_id") == SYNTHETIC_DATASET

    def rows(self, table: str) -> list[Row]:
        return self.result.get(table) or []

    def firm_column(self, table: str) -> str:
        """The column of a table that holds firms' ids, if any does."""
        ranks_firms = self.kind == "rankings" and self.parameters.get("level") == "firm"
        return "name" if ranks_firms and table in ("results", "movements") else "firm"

    def named(self) -> "Run":
        """The same run, in whose tables a firm that has a name reads `Lehman Brothers (LEH)`."""
        labels = {firm: f"{name} ({firm})" for firm, name in self.source.names.items() if name != firm}
        if not labels:
            return self
        tables = {table: _labelled(rows, self.firm_column(table), labels) for table, rows in self.result.items()}
        return self._replace(result=tables)


def _labelled(rows: Any, column: str, labels: Mapping[str, str]) -> Any:
    if not isinstance(rows, list) or not rows or not isinstance(rows[0], dict):
        return rows
    return [row | {column: labels[row[column]]} if row.get(column) in labels else row for row in rows]


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each plain value in a JSON document, under its path, such as `periods[0].start`."""
    if value and isinstance(value, dict):
        for name, item in value.items():
            yield from leaves(item, f"{path}.{name}" if path else name)
    elif value and isinstance(value, list):
        for index, item in enumerate(value):
            yield from leaves(item, f"{path}[{index}]")
    elif path:
        yield path, None if isinstance(value, dict | list) else value
