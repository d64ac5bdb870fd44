"""An answer's rows as DataFrames, whose columns and types do not depend on what happens to be in them."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from brink import shapes
from brink.shapes import Shape

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Row = dict[str, Any]

_DTYPES = {
    "number": "float64",
    "integer": "int64",
    "integer?": "Int64",
    "boolean": "bool",
    "boolean?": "boolean",
    "string": "str",
}
_WITH_NULLS = {"int64": "Int64", "bool": "boolean"}


def holds_rows(value: Any, shape: Shape) -> bool:
    """Whether it is a list of objects. The shape decides for an empty list, and the value for an unknown field."""
    if not isinstance(value, list):
        return False
    return isinstance(value[0], dict) if value else _is_row(shapes.of_items(shape))


def to_frame(rows: list[Row], shape: Shape) -> "DataFrame":
    """`shape` is that of a row. Lists and objects inside a row stay in their cells."""
    return _frame(rows, _column_shapes(rows, shape))


def tables_in(document: Row, shape: Shape, prefix: str = "") -> "Iterator[tuple[str, Callable[[], DataFrame]]]":
    """Every table under its path, such as `dependence.slopes`, with the function that makes it."""
    for name, value in document.items():
        member = shapes.of_member(shape, name)
        if holds_rows(value, member):
            yield from _with_inner_tables(f"{prefix}{name}", value, _column_shapes(value, shapes.of_items(member)))
        elif isinstance(value, dict) and shapes.fields(member):
            yield from tables_in(value, member, f"{prefix}{name}.")


def _with_inner_tables(
    path: str, rows: list[Row], columns: dict[str, Shape]
) -> "Iterator[tuple[str, Callable[[], DataFrame]]]":
    yield path, partial(_frame, rows, columns)
    for name, shape in columns.items():
        if _is_row(shapes.of_items(shape)):
            yield f"{path}.{name}", partial(_inner_table, rows, columns, name)


def _inner_table(rows: list[Row], columns: dict[str, Shape], name: str) -> "DataFrame":
    """The rows inside a column's cells, each led by the plain values of the row that it came from, as in an export."""
    plain = {column: shape for column, shape in columns.items() if isinstance(shape, str) and not _is_row(shape)}
    inner = [{column: row.get(column) for column in plain} | child for row in rows for child in row.get(name) or ()]
    own = _column_shapes([child for row in rows for child in row.get(name) or ()], shapes.of_items(columns[name]))
    return _frame(inner, plain | own)


def _is_row(shape: Shape) -> bool:
    return shapes.is_mapping(shape) or bool(shapes.fields(shape))


def _column_shapes(rows: list[Row], shape: Shape) -> dict[str, Shape]:
    names = dict.fromkeys(chain.from_iterable(dict.fromkeys(map(tuple, rows)))) if rows else shapes.fields(shape)
    return {name: shapes.of_member(shape, name) for name in names}


def _frame(rows: list[Row], columns: dict[str, Shape]) -> "DataFrame":
    import pandas

    return pandas.DataFrame({name: _column([row.get(name) for row in rows], shape) for name, shape in columns.items()})


def _column(cells: list[Any], shape: Shape) -> "Series":
    import pandas

    if shape == "date or number":
        shape = "date" if any(isinstance(cell, str) for cell in cells) else "number"
    if shape in ("date", "date-time"):
        moments = pandas.to_datetime(pandas.Series(cells, dtype=object), format="ISO8601", utc=shape == "date-time")
        return moments.dt.as_unit("us")
    if shape == shapes.ANY:
        return pandas.Series(cells)
    dtype = _DTYPES.get(shape, "object") if isinstance(shape, str) else "object"
    # A run that an earlier release stored may lack a value that today's answers always have.
    return pandas.Series(cells, dtype=_WITH_NULLS[dtype] if dtype in _WITH_NULLS and None in cells else dtype)
