"""A form's fields: from what a person types to a request's values, and back."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal, DecimalException
from itertools import zip_longest
from typing import Any, ClassVar, Self

from app.errors import BrinkError, Fault, InvalidInput
from app.reports import formats as f
from app.ui.visits import Entries

_STEPS = re.compile(r"(?P<name>\w+)(?:\[(?P<row>\d+)\])?(?:\.(?P<column>\w+))?")
_LARGEST = Decimal("1e15")


@dataclass(frozen=True)
class Field:
    """`name` is that of the request's field, so that the API's errors find their way back here."""

    control: ClassVar[str] = "text"

    name: str
    label: str
    _: KW_ONLY
    hint: str = ""
    default: Any = None
    """As a request would have it."""
    required: bool = False

    def read(self, entries: Entries) -> Any:
        return self.value_of(entries.get(self.name, ""), self.name)

    def value_of(self, text: str, location: str) -> Any:
        """None for a field that was left empty."""
        if not (text := text.strip()):
            if self.required:
                raise InvalidInput.at(location, "Fill this in.")
            return None
        try:
            return self.parse(text)
        except ValueError as error:
            raise InvalidInput.at(location, str(error)) from None

    def parse(self, text: str) -> Any:
        return text

    def text_of(self, value: Any) -> str:
        return "" if value is None else str(value)

    def entries_of(self, value: Any) -> list[tuple[str, str]]:
        return [(self.name, self.text_of(value))]


class Text(Field):
    pass


class Date(Field):
    control = "date"

    def parse(self, text: str) -> datetime.date:
        try:
            return datetime.date.fromisoformat(text)
        except ValueError:
            raise ValueError("Give a date, such as 2024-12-31.") from None


@dataclass(frozen=True, kw_only=True)
class Number(Field):
    """Its bounds are as typed. The API has its own, but would state them in decimals and not in percent."""

    control = "number"
    unit: ClassVar[str] = ""
    per: ClassVar[int] = 1

    above: float | None = None
    below: float | None = None

    def parse(self, text: str) -> float:
        try:
            number = Decimal(text.replace(f.MINUS, "-").removesuffix(self.unit))
            is_sound = number.is_finite() and abs(number) < _LARGEST
        except DecimalException:
            is_sound = False
        if not is_sound:
            raise ValueError("Give a number, such as 2.5.")
        if self.above is not None and number <= self.above:
            raise ValueError(f"Give more than {f.exact(self.above)}{self.unit}.")
        if self.below is not None and number >= self.below:
            raise ValueError(f"Give less than {f.exact(self.below)}{self.unit}.")
        return float(number / self.per)

    def text_of(self, value: Any) -> str:
        return f"{(Decimal(str(value)) * self.per).normalize():f}" if isinstance(value, int | float) else ""


class Percent(Number):
    unit, per = "%", 100


@dataclass(frozen=True, kw_only=True)
class Select(Field):
    control = "select"
    choices: Mapping[str, str]
    """Labels, by value."""


class Checks(Select):
    control = "checks"

    def read(self, entries: Entries) -> list[str] | None:
        if self.required and not entries.getlist(self.name):
            raise InvalidInput.at(self.name, "Tick at least one.")
        return entries.getlist(self.name) or None

    def entries_of(self, value: Any) -> list[tuple[str, str]]:
        return [(self.name, item["name"] if isinstance(item, dict) else item) for item in value or ()]


class DatesByFirm(Field):
    """A line a firm: its id, then a date. Two columns pasted from a spreadsheet will do."""

    control = "lines"

    def parse(self, text: str) -> list[dict[str, Any]]:
        found = []
        for number, line in enumerate(text.splitlines(), 1):
            if match := re.fullmatch(r"(.{1,200}?)[\s,;]{1,20}(\d{4}-\d\d-\d\d)", line.strip()):
                found.append({"firm": match[1], "date": match[2]})
            elif line.strip():
                raise ValueError(f"Line {number} is not an id and a date, such as: ACME, 2008-09-15")
        return found

    def text_of(self, value: Any) -> str:
        pairs = value.items() if isinstance(value, dict) else ((each["firm"], each["date"]) for each in value or ())
        return "\n".join(f"{firm}, {date}" for firm, date in pairs)


@dataclass(frozen=True, kw_only=True)
class Rows(Field):
    """A list of objects, as a small table. A row that is left empty is no row."""

    control = "rows"
    columns: Sequence[Field]

    def typed(self, entries: Entries) -> list[tuple[str, ...]]:
        cells = (entries.getlist(f"{self.name}.{column.name}") for column in self.columns)
        return [row for row in zip_longest(*cells, fillvalue="") if any(map(str.strip, row))]

    def read(self, entries: Entries) -> list[dict[str, Any]] | None:
        rows = [
            {
                column.name: column.value_of(text, f"{self.name}[{number}].{column.name}")
                for column, text in zip(self.columns, row, strict=True)
            }
            for number, row in enumerate(self.typed(entries))
        ]
        return rows or None

    def entries_of(self, value: Any) -> list[tuple[str, str]]:
        return [(f"{self.name}.{c.name}", c.text_of(row.get(c.name))) for row in value or () for c in self.columns]


def read_fields(fields: Iterable[Field], entries: Entries) -> dict[str, Any]:
    """Every field's fault is reported at once."""
    values, faults = {}, list[Fault]()
    for each in fields:
        try:
            values[each.name] = each.read(entries)
        except InvalidInput as error:
            faults += error.faults
    if faults:
        raise InvalidInput(faults[0].message, faults)
    return values


@dataclass
class Problems:
    """An error's faults, each beside the field that it is about."""

    by_field: dict[str, str] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.by_field or self.others)

    @classmethod
    def of(cls, error: BrinkError, fields: Iterable[Field]) -> Self:
        problems, by_name = cls(), {each.name: each for each in fields}
        for location, message in error.faults or [Fault("", error.message)]:
            steps = _STEPS.match(location)
            own = steps and (by_name.get(steps["name"]) or by_name.get(steps["column"]))
            if not steps or not own or own.name in problems.by_field:
                problems.others.append(message)
            elif isinstance(own, Rows) and steps["row"]:
                labels = [column.label for column in own.columns if column.name == steps["column"]]
                problems.by_field[own.name] = ", ".join([f"Row {int(steps['row']) + 1}", *labels]) + f": {message}"
            else:
                problems.by_field[own.name] = message
        return problems
