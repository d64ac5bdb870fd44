"""What other stacks send by default, read as it is meant. Every `Input` gets this from the types of its fields.

Nothing here guesses: each spelling has one meaning, and whatever has none is left for the strict validation to refuse.
"""

import datetime
import re
import sys
from collections.abc import Callable
from functools import cache, lru_cache, partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import to_json

IDS = frozenset({"id", "firm", "firm_ids"})
"""Fields that name a firm or a loan. Many systems number them."""
SELECTIONS = frozenset({"firm_ids", "exposures"})
"""Fields that narrow a book. Were an empty one taken as not given, a request for no firms would get them all."""

MOST_UNKNOWN_FIELDS = 20
_LONGEST_KEY = 200
_EXACT_IN_A_FLOAT = 2**53

_TIMESTAMP = re.compile(r"(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d[\d:.]*)(?:[Zz]|[+-]\d\d(?::?\d\d)?)?(?:\[[\w/+-]+\])?")
_MIDNIGHT = re.compile(r"00:00(?::00(?:\.0+)?)?")
_STARTS_AS_A_DATE = re.compile(r"\d{4}-\d\d-\d\d($|[Tt ]\d\d:)")

Reader = Callable[[Any], Any]


class Unreadable(Exception):
    def __init__(self, message: str, *path: str | int) -> None:
        self.message, self.path = message, path

    def under(self, step: str | int) -> "Unreadable":
        return Unreadable(self.message, step, *self.path)


class _Field(NamedTuple):
    is_optional: bool
    empty_is_absent: bool
    read: Reader | None


def as_meant(model: type[BaseModel], sent: dict[str, Any]) -> dict[str, Any]:
    """The fields of one object, spelt as its model has them. Of its unknown fields, only the first few are kept."""
    fields, meant, unknown = _fields(model), {}, 0
    for name, value in sent.items():
        if name not in fields:
            unknown += 1
            if unknown <= MOST_UNKNOWN_FIELDS:
                meant[name] = value
            continue
        is_optional, empty_is_absent, read = fields[name]
        if (is_optional and value is None) or (empty_is_absent and value in ([], {})):
            continue
        try:
            meant[name] = read(value) if read else value
        except Unreadable as error:
            raise error.under(name) from None
    return meant


def document(model: type[BaseModel], properties: dict[str, Any]) -> None:
    """Widen the JSON Schema of a model's fields to what `as_meant` takes. A field's own form stays first in `anyOf`."""
    for name, field in _fields(model).items():
        if (schema := properties.get(name)) is None:
            continue
        if field.is_optional:
            _allow(schema, "null")
        if isinstance(schema.get("default"), dict):
            # openapi-python-client drops a schema in which a choice of types has an object as its default.
            schema["anyOf"][0]["default"] = schema.pop("default")
        for form in schema.get("anyOf", [schema]):
            if field.empty_is_absent:
                for floor in ("minItems", "minProperties"):
                    if form.get(floor) == 1:
                        del form[floor]
            if name in IDS and form.get("items", {}).get("type") == "string":
                _allow(form["items"], "integer")
        if name in IDS and _has_type(schema, "string"):
            _allow(schema, "integer")


def _allow(schema: dict[str, Any], kind: str) -> None:
    if _has_type(schema, kind):
        return
    if "anyOf" not in schema:
        rules = [keyword for keyword in schema if keyword not in ("title", "description", "default", "examples")]
        schema["anyOf"] = [{keyword: schema.pop(keyword) for keyword in rules}]
    schema["anyOf"].append({"type": kind})


def _has_type(schema: dict[str, Any], kind: str) -> bool:
    return any(form.get("type") == kind for form in schema.get("anyOf", [schema]))


@cache
def _fields(model: type[BaseModel]) -> dict[str, _Field]:
    return {field.alias or name: _field(name, field) for name, field in model.model_fields.items()}


def _field(name: str, field: FieldInfo) -> _Field:
    is_optional = not field.is_required()
    is_collection = any(get_origin(form) in (list, dict) for form in _forms(field.annotation))
    # Where a field may be empty and its default is not, empty is a choice of its own.
    has_no_use_for_empty = field.default is None or any(getattr(rule, "min_length", 0) for rule in field.metadata)
    empty_is_absent = is_optional and is_collection and has_no_use_for_empty and name not in SELECTIONS
    return _Field(is_optional, empty_is_absent, _reader(field.annotation, name in IDS))


def _forms(annotation: Any) -> list[Any]:
    """The types that an annotation allows, but for None, without their constraints."""
    if get_origin(annotation) is Annotated:
        return _forms(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [form for member in get_args(annotation) for form in _forms(member)]
    return [] if annotation is NoneType else [annotation]


def _reader(annotation: Any, is_id: bool) -> Reader | None:
    """What turns a value of JSON into one of this type. None where it is one already."""
    forms = _forms(annotation)
    readers = [read for form in forms if (read := _reader_of_form(form, is_id, is_alone=len(forms) == 1))]
    return partial(_in_turn, readers) if len(readers) > 1 else next(iter(readers), None)


def _reader_of_form(form: Any, is_id: bool, is_alone: bool) -> Reader | None:
    origin, arguments = get_origin(form), get_args(form)
    if origin is list:
        read = _reader(arguments[0], is_id)
        return partial(_items, read) if read else None
    if origin is dict:
        return partial(_values, _reader(arguments[1], False))
    if form is int or (origin is Literal and int in map(type, arguments)):
        return _whole_number
    if form is str:
        return as_id if is_id else None
    if form is datetime.date:
        return _date if is_alone else _date_if_one
    if form in (float, bool, Any) or origin is Literal or (isinstance(form, type) and issubclass(form, BaseModel)):
        return None
    return partial(_as_from_json, TypeAdapter(form)) if is_alone else None


def _in_turn(readers: list[Reader], value: Any) -> Any:
    for read in readers:
        value = read(value)
    return value


def _items(read: Reader, value: Any) -> Any:
    if not isinstance(value, list):
        return value
    items: list[Any] = []
    try:
        for item in value:
            items.append(read(item))
    except Unreadable as error:
        raise error.under(len(items)) from None
    return items


def _values(read: Reader | None, value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    for key in value:
        # Pydantic would refuse it too, but only after copying the key into each fault that lies below it.
        if isinstance(key, str) and len(key) > _LONGEST_KEY:
            raise Unreadable(f"A name has at most {_LONGEST_KEY} characters.", key)
    if read is None:
        return value
    try:
        return dict(zip(value, _items(read, list(value.values())), strict=True))
    except Unreadable as error:
        raise Unreadable(error.message, list(value)[int(error.path[0])], *error.path[1:]) from None


def _whole_number(value: Any) -> Any:
    """Beyond 2^53 a float may have lost digits, and with them the number that was meant."""
    return int(value) if type(value) is float and value.is_integer() and abs(value) < _EXACT_IN_A_FLOAT else value


def as_id(value: Any) -> Any:
    number = _whole_number(value)
    return sys.intern(str(number)) if type(number) is int else value


def _date(value: Any) -> Any:
    return _date_in(value) if type(value) is str else value


def _date_if_one(value: Any) -> Any:
    return _date_in(value) if type(value) is str and _STARTS_AS_A_DATE.match(value) else value


_DATE = TypeAdapter(datetime.date)


@lru_cache(2**15)
def _date_in(text: str) -> Any:
    """Midnight is the date as written, in whatever zone. The firms of a book share their dates, hence the cache."""
    if len(text) > _LONGEST_KEY:
        raise Unreadable("Input should be a valid date in the format YYYY-MM-DD")
    if timestamp := _TIMESTAMP.fullmatch(text):
        text, time = timestamp.groups()
        if not _MIDNIGHT.fullmatch(time):
            raise Unreadable(
                "This has a time of day, so its date depends on the time zone: a local midnight that was converted "
                "to UTC can fall on the day before. Give the date alone, as 2007-01-31, or its midnight."
            )
    return _as_from_json(_DATE, text)


def _as_from_json(adapter: TypeAdapter[Any], value: Any) -> Any:
    """For a type that JSON has no word for, such as a date or a tuple."""
    try:
        return value if value is None else adapter.validate_json(to_json(value), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        raise Unreadable(first["msg"], *first["loc"]) from None
