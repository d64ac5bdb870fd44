"""From arrays to the flat rows of an answer. A row's type says which columns it takes."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import TypeAdapter

from app.arrays import Ints
from app.engines.distance import Measures, Settled
from app.engines.histories import DEFAULT_POINT_SOURCES
from app.schemas.common import Output
from app.services.fitting.fits import Fits

Row = TypeVar("Row", bound=Output)

_DATES = frozenset({"as_of", "date", "peak_date", "lowest_dd_date", "until"})
_DAY = np.dtype("datetime64[D]")
_LABELS = frozenset({"level", "firm", "sector"})


def rows(row_type: type[Row], count: int, /, **columns: Any) -> list[Row]:
    """Each column is an array or list of `count` values, or one value for all. Dates are day numbers.

    Where a field may be null, NaN and infinity become null; the caller gives the reason.
    """
    adapter, nullable = _describe(row_type)
    lists = [_as_list(name, values, count, nullable[name]) for name, values in columns.items()]
    cells = (dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True))
    with _uncollected():
        built: list[Row] = adapter.validate_python(cells)
    return built


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some, again and again as they grow, takes longer than making them."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def fit_rows(
    row_type: type[Row], fits: Fits, cells: tuple[Ints, Ints], measures: Measures | None = None, /, **columns: Any
) -> list[Row]:
    """One row a cell. Columns not given come from its labels, and from `measures`, which default to its own.

    A column that has a default keeps it.
    """
    subjects, windows = cells
    if not len(subjects):
        return []
    chosen = Settled(*measures or _at(fits.measures, cells))
    for name in _describe(row_type)[1]:
        if name in columns:
            continue
        if name in _LABELS:
            columns[name] = fits.labels[name][subjects].tolist()
        elif name == "period":
            columns[name] = [fits.windows[window].name for window in windows.tolist()]
        elif name == "default_point_source":
            sources = chosen.default_point_source.ravel().tolist()
            columns[name] = [DEFAULT_POINT_SOURCES[int(source)] for source in sources]
        elif name in _required(row_type):
            columns[name] = getattr(chosen, name)
    return rows(row_type, len(subjects), **columns)


def _at(measures: Measures, cells: tuple[Ints, Ints]) -> Measures:
    """Where the cells are all that there are, in order, nothing need be picked out."""
    count = len(cells[0])
    if measures.asset_value.shape == (count, 1) and cells[0].tobytes() == np.arange(count).tobytes():
        return measures
    return measures.at(cells)


def _as_list(name: str, values: Any, count: int, nullable: bool) -> list[Any]:
    if not isinstance(values, np.ndarray):
        return values if isinstance(values, list) else [values] * count
    if name in _DATES:
        values = values.astype(_DAY)
    listed: list[Any] = values.ravel().tolist()
    if nullable and values.dtype.kind == "f" and not math.isfinite(sum(listed)):
        return [value if math.isfinite(value) else None for value in listed]
    return listed


@cache
def _describe(row_type: type[Output]) -> tuple[TypeAdapter[Any], dict[str, bool]]:
    """A validator for a list of rows; and for each field, whether it may be null."""
    nullable = {name: type(None) in get_args(field.annotation) for name, field in row_type.model_fields.items()}
    return TypeAdapter(list[row_type]), nullable  # type: ignore[valid-type]


@cache
def _required(row_type: type[Output]) -> frozenset[str]:
    return frozenset(name for name, field in row_type.model_fields.items() if field.is_required())
