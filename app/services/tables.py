"""Rows as columns, whether they were written in a request or uploaded, and the faults of single rows."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from app.arrays import Bools, Floats, to_date, to_day
from app.errors import Fault, InvalidInput, LimitExceeded
from app.services.notices import SHOWN_PER_CODE, Notices
from app.table import BLANK, Labels, Table

_MOST_KEYS = 100
_BOUNDS = {
    "minimum": (np.less, "at least"),
    "exclusiveMinimum": (np.less_equal, "above"),
    "maximum": (np.greater, "at most"),
    "exclusiveMaximum": (np.greater_equal, "below"),
}
"""For each keyword of JSON Schema, the comparison that breaks it and how to say it."""


def table_of(rows: Sequence[BaseModel]) -> Table:
    """Rows of one type, each with an `id`, in the order given. A dict of numbers gives a column a key."""
    numbers: dict[str, Floats] = {}
    texts: dict[str, Labels] = {}
    days = None
    for name in _fields_in_use(rows):
        cells = list(map(attrgetter(name), rows))
        match cells[0] if cells[0] is not None else next((cell for cell in cells if cell is not None), None):
            case float() | int():
                numbers[name] = np.array(cells, float)
            case str():
                texts[name] = Labels.of(cells)
            case datetime.date() if name == "date":
                days = np.fromiter(map(to_day, cells), np.int32, len(cells))
            case dict():
                for key in _keys_of(cells, name):
                    numbers.setdefault(key, np.array([(cell or {}).get(key) for cell in cells], float))
    return Table(texts.pop("id"), days, numbers, texts)


def _keys_of(cells: Sequence[Mapping[str, Any] | None], field: str) -> list[str]:
    """Each becomes a column as long as the table, however few rows have it."""
    keys = sorted({key for cell in cells for key in cell or ()})
    if len(keys) > _MOST_KEYS:
        message = f"The rows' `{field}` have {len(keys):,} different names, and the limit is {_MOST_KEYS}."
        raise LimitExceeded.at("firms", f"{message} Give a figure the same name in every row.")
    return keys


def _fields_in_use(rows: Sequence[BaseModel]) -> list[str]:
    """A field that no row was given has its default throughout, so the first row speaks for all."""
    given = set().union(*map(attrgetter("model_fields_set"), rows))
    return [name for name, value in vars(rows[0]).items() if value is not None or name in given]


class RowFault(NamedTuple):
    row: int
    column: str
    code: str
    message: str


class RowFaults:
    """The first fault of each row of a table. `listed_in` is the request's field, if the rows were written there."""

    def __init__(self, table: Table, listed_in: str | None = None) -> None:
        self._table, self._listed_in = table, listed_in
        self._found: list[tuple[Bools, str, str, Callable[[int], str]]] = []
        self.sound: Bools = np.ones(len(table), bool)
        """The rows with no fault so far."""

    def add(self, faulty: Bools, column: str, message: str | Callable[[int], str], code: str = "invalid_value") -> None:
        """`message` may be a function of the row. It is called only for the rows that are shown."""
        if (first := faulty & self.sound).any():
            self._found.append((first, column, code, message if callable(message) else lambda _: message))
            self.sound = self.sound & ~first

    def check_fields(self, row_type: type[BaseModel], *, required: bool = True) -> None:
        """Hold each column to what the field of its name would accept: its presence, bounds and choices."""
        rules, needed = _rules(row_type)
        for name, rule in rules.items():
            if name in self._table.numbers:
                self._check_numbers(name, rule)
            elif name in self._table.texts and "enum" in rule:
                self._check_choices(name, rule["enum"])
            if required and name in needed:
                blank = np.isnan(self._table.number(name)) & (self._table.text(name).codes == BLANK)
                self.add(blank, name, f"`{name}` is missing.", "missing_value")

    def __iter__(self) -> Iterator[RowFault]:
        for rows, column, code, describe in self._found:
            for row in np.flatnonzero(rows).tolist():
                yield RowFault(row, column, code, describe(row))

    def name_of(self, row: int) -> str:
        return self._table.ids.names[int(self._table.ids.codes[row])]

    def refuse_any(self) -> None:
        """If a row is faulty, refuse the request, naming the first few."""
        if self.sound.all():
            return
        shown = [fault for fault, _ in zip(self, range(2 * SHOWN_PER_CODE), strict=False)]
        faults = [Fault(self._location(fault), f"{self._label(fault.row)}: {fault.message}") for fault in shown]
        count = f"{np.count_nonzero(~self.sound):,} of {len(self.sound):,} rows cannot be used."
        advice = "Correct them, or set `skip_invalid` to leave them out."
        raise InvalidInput(f"{faults[0].message} {count} {advice}", faults)

    def settle(self, skip_invalid: bool, notices: Notices) -> Bools:
        """The sound rows. The others are refused, or with `skip_invalid` are listed as failures."""
        if not skip_invalid:
            self.refuse_any()
        self.list_failures(notices)
        return self.sound

    def list_failures(self, notices: Notices) -> None:
        days = self._table.days
        for row, _, code, message in self:
            period = None if days is None else to_date(days[row]).isoformat()
            notices.fail(code, message, firm=self.name_of(row), period=period)

    def _check_numbers(self, name: str, rule: Mapping[str, Any]) -> None:
        values = self._table.numbers[name]

        def must_be(expected: str) -> Callable[[int], str]:
            return lambda row: f"`{name}` is {values[row]:,.9g}, and must be {expected}."

        self.add(
            np.isinf(values), name, f"`{name}` could not be read as a number. The upload's warnings name the cell."
        )
        if rule.get("type") == "boolean":
            self.add((values != 0) & (values != 1) & ~np.isnan(values), name, must_be("1 for yes or 0 for no"))
        for keyword, (breaks, words) in _BOUNDS.items():
            if keyword in rule:
                self.add(breaks(values, rule[keyword]), name, must_be(f"{words} {rule[keyword]:,g}"))

    def _check_choices(self, name: str, choices: Sequence[str]) -> None:
        names, codes = self._table.texts[name]
        unknown = np.array([*(text not in choices for text in names), False])[codes]
        self.add(unknown, name, lambda row: f"`{name}` is {names[codes[row]]!r}, not one of {', '.join(choices)}.")

    def _label(self, row: int) -> str:
        days = self._table.days
        return self.name_of(row) if days is None else f"{self.name_of(row)} on {to_date(days[row])}"

    def _location(self, fault: RowFault) -> str:
        return f"{self._listed_in}[{fault.row}].{fault.column}" if self._listed_in else "dataset_id"


@cache
def _rules(row_type: type[BaseModel]) -> tuple[dict[str, dict[str, Any]], frozenset[str]]:
    """The JSON Schema of each field but `id` and `date`, without the choice of null; and those that are required."""
    schema = row_type.model_json_schema()
    fields = {name: rule for name, rule in schema["properties"].items() if name not in ("id", "date")}
    return {name: rule.get("anyOf", [rule])[0] for name, rule in fields.items()}, frozenset(schema.get("required", ()))
