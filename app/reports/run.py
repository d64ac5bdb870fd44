"""A stored run, as plain JSON.

Reports never read it through today's schemas: a run outlives them. What an older answer lacks is absent, not an error.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

Row = dict[Any, Any]

SYNTHETIC_DATASET = "example"


class Run(NamedTuple):
    header: Row
    """What `GET /runs/{id}` says of it, less the two bodies."""
    result: Row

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
