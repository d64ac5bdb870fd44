"""A run of any kind as flat tables, each named by its path in the answer."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from app.reports.run import Row, Run, leaves

CONTEXT = ("parameters", "warnings", "failures", "run")
"""The tables that every run has."""

_MAIN = ("results", "reverse", "regressions.coefficients", "regressions")
"""The main table is the first of these that has rows."""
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
            found |= _unnest(name, value, inherit=True)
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
    """Rows that hold rows give a second table. With `inherit`, each of those starts with its parent's values."""
    columns = list(dict.fromkeys(column for shape in dict.fromkeys(map(tuple, rows)) for column in shape))
    nested = [column for column in columns if _holds_rows(rows, column)]
    plain = [column for column in columns if column not in nested]
    tables = {name: FlatTable(plain, rows)}
    for column in nested:
        children = [
            {key: row.get(key) for key in plain if inherit} | child for row in rows for child in row.get(column) or ()
        ]
        tables |= _unnest(f"{name}.{column}", children, inherit=inherit)
    return tables


def _holds_rows(rows: list[Row], column: str) -> bool:
    first = next((value for row in rows if (value := row.get(column)) not in (None, [])), None)
    return isinstance(first, list) and isinstance(first[0], dict)


def _pairs(document: Row) -> FlatTable:
    return FlatTable(("name", "value"), [{"name": name, "value": value} for name, value in leaves(document)])


def _notices(notices: list[Row]) -> FlatTable:
    """A warning that stands for many firms gets a row for each: a cell could not hold them all."""
    return FlatTable(_NOTICE, [row | {"firms": firm} for row in notices for firm in row.get("firms") or [None]])
