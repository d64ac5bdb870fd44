"""Python's, NumPy's and pandas' values as the JSON that the API reads.

The API is strict, and pandas is loose with types: one empty cell turns a column of whole numbers into floats. So a
value is converted to what its field takes wherever that loses nothing. Everything else is left for the API to refuse.
"""

import datetime
import decimal
import difflib
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from brink import shapes
from brink.answers import Record
from brink.errors import InvalidInput
from brink.shapes import Shape

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_LARGEST_EXACT = 2**53
_NAMES_OF_ID = ("firm", "loan")
"""What answers call the `id` of a request."""


def is_frame(value: object) -> bool:
    return _is_a(value, "pandas", "DataFrame")


def is_series(value: object) -> bool:
    return _is_a(value, "pandas", "Series")


def encode(value: Any, shape: Shape, where: str = "") -> Any:
    """A NaN outside an array or a frame stays one, and is refused: as null it would stand for the default."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int | float):
        return _number(value, shape)
    if isinstance(value, datetime.date):
        return _date(value, shape)
    if isinstance(value, decimal.Decimal):
        return _number(float(value), shape)
    if isinstance(value, Record):
        return _id_of(value, where)
    if isinstance(value, Mapping):
        return _object(value.items(), shape, where)
    if _is_a(value, "numpy", "generic"):
        return encode(_python_scalar(value), shape, where)
    if is_frame(value):
        return _frame(value, shape, where)
    if is_series(value) and not isinstance(shape, list):
        return _object(zip(value.index, _cells(value), strict=True), shape, where)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return _list(value, shapes.of_items(shape), where)
    raise InvalidInput.at(where, f"Give a number, text, a date or a table, not the type {type(value).__name__}.")


def _is_a(value: object, library: str, name: str) -> bool:
    """Without importing the library: if it has not been imported, the value is not one of its own."""
    return library in sys.modules and isinstance(value, getattr(sys.modules[library], name))


def _number(number: float, shape: Shape) -> Any:
    if shape == "number" or isinstance(number, bool):
        return number
    if isinstance(number, float) and not (number.is_integer() and abs(number) < _LARGEST_EXACT):
        return number
    if shape in ("integer", "integer?"):
        return int(number)
    if shape in ("boolean", "boolean?") and number in (0, 1):
        return bool(number)
    return str(int(number)) if shape == "string" else number


def _date(moment: datetime.date, shape: Shape) -> str:
    """A timestamp keeps the date as written, as it does in a file."""
    if isinstance(moment, datetime.datetime) and shape != "date-time":
        return moment.isoformat().partition("T")[0]
    return moment.isoformat()


def _python_scalar(scalar: Any) -> Any:
    if scalar.dtype.kind == "M":
        return scalar.astype("datetime64[us]").item() or "NaT"
    return float(scalar) if scalar.dtype.kind == "f" else scalar.item()


def _id_of(record: Record, where: str) -> str:
    found: str | None = record.json.get("run_id") or record.json.get("id")
    if found is None:
        raise InvalidInput.at(where, "This is not a stored run or dataset. A dry run stores nothing.")
    return found


def _object(items: Iterable[tuple[Any, Any]], shape: Shape, where: str) -> dict[str, Any]:
    encoded = {}
    for key, item in items:
        name = str(encode(key, "string", where))
        place = f"{where}.{name}" if where else name
        if name in encoded:
            raise InvalidInput.at(place, "This is given more than once.")
        encoded[name] = encode(item, shapes.of_member(shape, name), place)
    return encoded


def _list(items: Any, shape: Shape, where: str) -> list[Any]:
    if any(_is_a(items, *kind) for kind in (("pandas", "Series"), ("pandas", "Index"), ("numpy", "ndarray"))):
        items = _cells(items) if items.ndim == 1 else list(items)
    return [encode(item, shape, f"{where}[{index}]") for index, item in enumerate(items)]


def _cells(array: Any) -> list[Any]:
    """Python's own values, with None for each kind of missing one."""
    import pandas

    column = pandas.Series(array)
    return [None if missing else cell for cell, missing in zip(column.tolist(), column.isna().tolist(), strict=True)]


def _frame(frame: "DataFrame", shape: Shape, where: str) -> Any:
    if repeated := [header for header, count in Counter(map(str, frame.columns)).items() if count > 1]:
        raise InvalidInput.at(where, f"The frame has more than one column {repeated[0]!r}.")
    if shapes.is_mapping(shape):
        return _object(frame.items(), shape, where)
    return _rows(frame, shapes.of_items(shape), where)


def _rows(frame: "DataFrame", shape: Shape, where: str) -> list[dict[str, Any]]:
    """An object a row, without its empty cells. A column such as `factors.cover` goes inside `factors`."""
    fields = shapes.fields(shape)
    columns = _columns(frame, fields)
    _refuse_unknown(columns, fields, where)
    rows: list[dict[str, Any]] = [{} for _ in range(len(frame))]
    for header, column in sorted(columns.items()):
        field, _, key = header.partition(".")
        cell_shape = shapes.of_member(shapes.of_member(shape, field), key) if key else shapes.of_member(shape, field)
        place = f"{where}.{header}"
        for row, cell in zip(rows, _cells(column), strict=True):
            if cell is not None:
                within = row.setdefault(field, {}) if key else row
                within[key or field] = encode(cell, cell_shape, place)
    return rows


def _columns(frame: "DataFrame", fields: Mapping[str, Shape]) -> "dict[str, Series]":
    """The frame's columns, and its index where that says something that they do not."""
    columns = {str(header): column for header, column in frame.items()}
    index = frame.index
    for level, name in enumerate(index.names):
        if name is not None and (name in fields or index.nlevels > 1):
            columns.setdefault(str(name), index.get_level_values(level))
    if "id" in fields and "id" not in columns:
        only_counts_rows = index.name is None and index.dtype.kind in "iu"
        if alias := next((name for name in _NAMES_OF_ID if name in columns and name not in fields), None):
            columns["id"] = columns.pop(alias)
        elif index.nlevels == 1 and not only_counts_rows:
            columns["id"] = index
    return columns


def _refuse_unknown(headers: Iterable[str], fields: Mapping[str, Shape], where: str) -> None:
    """Once for the frame, where the API would refuse every row. Passing over a column could change a number."""
    unknown = [header for header in headers if header.partition(".")[0] not in fields]
    if fields and unknown:
        named = ", ".join(f"{header!r}{suggestion(header, fields)}" for header in unknown)
        raise InvalidInput.at(
            where,
            f"These columns are not fields: {named}. Rename or drop them, or `upload` the frame to have it read like "
            f"a spreadsheet. The fields are {', '.join(fields)}.",
        )


def suggestion(name: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name.lower(), list(known), 1, 0.75)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""
