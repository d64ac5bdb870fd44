"""A run of any kind as flat tables, each named by its path in the answer."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, Literal, NamedTuple

from app.reports.run import Row, Run, leaves

CONTEXT = ("parameters", "warnings", "failures", "run")
"""The tables that every run has."""

_MAIN = ("results", "reverse", "regressions.coefficients", "regressions")
"""The main table is the first of these that has rows."""
_MOST_ABREAST = 30
"""A longer list of figures takes a table of its own, and not a column for each."""
_NOTICE = ("code", "message", "firm", "sector", "period", "firms")
_NOT_IDENTITY = ("progress", "error")


class FlatTable(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Row]

    def cells(self) -> Iterator[list[Any]]:
        """A list of names, such as a model's regressors, becomes one cell."""
        for row in self.rows:
            values = map(row.get, self.columns)
            yield [", ".join(map(str, value)) if type(value) is list else value for value in values]


def tables_of(run: Run) -> dict[str, FlatTable]:
    """The main table first, then the others in the answer's order, then the `CONTEXT`."""
    found: dict[str, FlatTable] = {}
    identity = {name: value for name, value in run.header.items() if name not in _NOT_IDENTITY}
    for name, value in run.result.items():
        if name in CONTEXT or value is None:
            continue
        if isinstance(value, list):
            found |= _unnest(name, _as_rows(value), inherit=True)
        elif isinstance(value, dict):
            found |= _unnest(name, [value], inherit=False)
        else:
            identity.setdefault(name, value)
    if run.is_synthetic:
        identity["note"] = "The data is synthetic: no firm in it exists."
    main = min((name for name in _MAIN if name in found), key=lambda name: not found[name].rows, default=None)
    return dict(sorted(found.items(), key=lambda table: table[0] != main)) | {
        "parameters": _pairs(run.parameters),
        "warnings": _notices(run.rows("warnings")),
        "failures": _notices(run.rows("failures")),
        "run": _pairs(identity),
    }


def _unnest(name: str, rows: list[Row], *, inherit: bool) -> dict[str, FlatTable]:
    """Rows that hold rows give a second table. With `inherit`, each of those starts with its parent's own values."""
    own = [column for column in _columns(rows) if _shape(rows, column) in ("plain", "names")]
    while spread := {column for column in _columns(rows) if _shape(rows, column) in ("object", "figures")}:
        rows = [_spread(row, spread) for row in rows]
    columns = _columns(rows)
    nested = [column for column in columns if _shape(rows, column) == "rows"]
    tables = {name: FlatTable([column for column in columns if column not in nested], rows)}
    for column in nested:
        children = [
            {key: row.get(key) for key in own if inherit} | child
            for row in rows
            for child in _as_rows(row.get(column) or [])
        ]
        tables |= _unnest(f"{name}.{column}", children, inherit=inherit)
    return tables


def _columns(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(column for shape in dict.fromkeys(map(tuple, rows)) for column in shape))


def _shape(rows: list[Row], column: str) -> Literal["plain", "names", "figures", "object", "rows"]:
    """What a column holds, judged by its first cell with something in it."""
    filled = (cell for row in rows if (cell := row.get(column)) is not None and cell != [])
    first = next(filled, None)
    if not isinstance(first, list):
        return "object" if isinstance(first, dict) else "plain"
    if isinstance(first[0], str):
        return "names"
    is_long = any(len(cell) > _MOST_ABREAST for cell in chain([first], filled))
    return "rows" if is_long or isinstance(first[0], dict) else "figures"


def _spread(row: Row, columns: set[str]) -> Row:
    """A column for each item of those cells: `grades.bbb` for an object's, `cumulative_pd_1` onwards for a list's."""
    flat: Row = {}
    for column, cell in row.items():
        if column not in columns:
            flat[column] = cell
        elif isinstance(cell, dict):
            flat |= {f"{column}.{key}": item for key, item in cell.items()}
        elif cell:
            flat |= {f"{column}_{position}": item for position, item in enumerate(cell, start=1)}
    return flat


def _as_rows(items: list[Any]) -> list[Row]:
    """Bare values, such as the names of the firms that left, take a row each."""
    if not items or isinstance(items[0], dict):
        return items
    return [{"position": position, "value": item} for position, item in enumerate(items, start=1)]


def _pairs(document: Row) -> FlatTable:
    return FlatTable(("name", "value"), [{"name": name, "value": value} for name, value in leaves(document)])


def _notices(notices: list[Row]) -> FlatTable:
    """A warning that stands for many firms gets a row for each: a cell could not hold them all."""
    return FlatTable(_NOTICE, [row | {"firms": firm} for row in notices for firm in row.get("firms") or [None]])
