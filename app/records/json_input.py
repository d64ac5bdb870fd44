"""A JSON body, as a validated model or as an error that names each field at fault.

To refuse a body must cost no more than to accept one of its size, however it is made.
"""

import codecs
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, reduce
from operator import getitem
from typing import Any, TypeVar

import jiter
import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import SchemaValidator

from app.errors import Fault, InvalidInput, LimitExceeded

Model = TypeVar("Model", bound=BaseModel)
Screen = Callable[[dict[str, Any]], None]
"""It may refuse a document before validation, which takes many times the document's memory."""
Path = tuple[str | int, ...]

MAX_FAULTS = 20

_FEW_VALUES = 10_000
"""Up to here every fault is collected, at a kilobyte each. Beyond, a list is left at its first."""
_FEW_BYTES = 1_000_000
_START_BYTES = 64_000
_SPARE_CONTAINERS, _BYTES_A_CONTAINER = 500_000, 20
"""The shortest row that any route takes has more bytes. An empty object has 3, and takes 70 in memory."""
_SPARE_VALUES, _BYTES_A_VALUE = 3_000_000, 5
"""Likewise for a history, with its dates. A digit and its comma have 2, and take 50 in memory."""
_MOST_FIELDS = 2_000_000

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}:'))
_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_MESSAGES = {
    "extra_forbidden": "Unknown field.",
    "missing": "This field is required.",
    "model_type": "Input should be an object",
    "dict_type": "Input should be an object",
    "list_type": "Input should be a valid array",
    "date_type": 'Input should be a date in quotes, such as "2007-01-31"',
}


def without_bom(body: bytes) -> bytes:
    return body.removeprefix(codecs.BOM_UTF8)


def parse_json(model: type[Model], body: bytes, max_depth: int, screen: Screen | None = None) -> Model:
    """It holds the GIL throughout, for up to a second a 10 MB."""
    if len(body) > _FEW_BYTES:
        _check_start(model, body)
    document = read_json(body, max_depth)
    if screen and isinstance(document, dict):
        screen(document)
    return validated(model, document, is_large=body.count(b",") > _FEW_VALUES)


def validated(model: type[Model], document: Any, *, is_large: bool = False) -> Model:
    """In a large document, only the first fault of each list is looked for."""
    validator = _failing_fast(model) if is_large else model.__pydantic_validator__
    try:
        parsed: Model = validator.validate_python(document)
    except ValidationError as error:
        errors = error.errors(include_url=False, include_context=False, include_input=False)
        shown = 2 * MAX_FAULTS
        raise invalid([*_one_for_each_union(errors[:shown], document), *errors[shown:]]) from None
    return parsed


def read_json(body: bytes, max_depth: int) -> Any:
    """The body as lists and dicts, not yet validated."""
    body = without_bom(body)
    if len(body) > _FEW_BYTES or body.count(b"[") + body.count(b"{") > max_depth:
        _check_shape(body, max_depth)
    try:
        # Parsers differ on which of two equal keys wins, so an auditor could read another request than was computed.
        return jiter.from_json(body, catch_duplicate_keys=True)
    except ValueError as error:
        cause = str(error)
    if not cause.startswith("Detected duplicate key"):
        raise InvalidInput.at("body", f"Invalid JSON: {cause}{_undeclared(body)}", "invalid_json")
    if path := _repeated_key(body):
        raise InvalidInput.at(location(path), "This field is given more than once.")
    key, _, place = cause.removeprefix("Detected duplicate key ").rpartition(" at ")
    raise InvalidInput.at("body", f"The field {key[:200]} is given more than once, at {place}.")


def invalid(errors: Sequence[Mapping[str, Any]]) -> InvalidInput:
    """Pydantic's errors as ours. No value is echoed: it may be huge, secret, or impossible in JSON."""
    faults = [Fault(location(e["loc"]), _MESSAGES.get(e["type"], e["msg"])) for e in errors[:MAX_FAULTS]]
    message = f"{faults[0].location}: {faults[0].message}"
    if len(errors) > 1:
        message += f" (At least {len(errors):,} errors; `errors` lists {len(faults)}.)"
    return InvalidInput(message, faults, "invalid_json" if errors[0]["type"] == "json_invalid" else None)


def location(path: Iterable[str | int]) -> str:
    """`("firms", 0, "id")` as `firms[0].id`."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:200]}" for step in path)
    return "".join(steps).removeprefix(".") or "body"


def _one_for_each_union(errors: Sequence[Mapping[str, Any]], document: Any) -> list[Mapping[str, Any]]:
    """Where a field may have several forms, Pydantic reports how the value fails each of them.

    If it has the shape of one, only the faults within count. Otherwise they become one fault, which lists the forms.
    """
    paths = [_path_in(document, error) for error in errors]
    kept: dict[object, Mapping[str, Any]] = {}
    for number, (error, path) in enumerate(zip(errors, paths, strict=True)):
        if path[-1:] == error["loc"][-1:]:
            kept[number] = {**error, "loc": path}
        elif not any(len(other) > len(path) and other[: len(path)] == path for other in paths):
            message = _MESSAGES.get(error["type"], error["msg"])
            if path in kept:
                message = f"{kept[path]['msg']}, or {message.removeprefix('Input should be ')}"
            kept[path] = {"type": "union", "loc": path, "msg": message}
    return list(kept.values())


def _path_in(document: Any, error: Mapping[str, Any]) -> Path:
    """An error's path, less the steps that name a member of a union, such as `constrained-str`."""
    path: Path = ()
    for number, step in enumerate(error["loc"], start=1):
        may_be_absent = error["type"] in ("missing", "invalid_value") and number == len(error["loc"])
        if may_be_absent or step == "[key]" or _is_in(document, (*path, step)):
            path += (step,)
    return path


@cache
def _failing_fast(model: type[BaseModel]) -> SchemaValidator:
    """A validator that leaves each list at its first fault. Millions of faults would take gigabytes to collect."""

    def marked(schema: Any) -> Any:
        if isinstance(schema, list):
            return [marked(item) for item in schema]
        if not isinstance(schema, dict):
            return schema
        copy = {name: value if name == "default" else marked(value) for name, value in schema.items()}
        return copy | {"fail_fast": True} if schema.get("type") in ("list", "dict") else copy

    return SchemaValidator(marked(model.__pydantic_core_schema__), _use_prebuilt=False)


def _undeclared(body: bytes) -> str:
    """Advice, if the body is packed or in another encoding and no header has said so."""
    if body.startswith(b"\x1f\x8b"):
        return ". It looks packed: send the header `Content-Encoding: gzip`."
    if b"\0" in body[:4] or body.decode(errors="ignore").encode() != body:
        return ". It is not UTF-8: name its charset, as in `Content-Type: application/json; charset=windows-1252`."
    return ""


def _check_start(model: type[BaseModel], body: bytes) -> None:
    """Refuse a large body by an unknown field near its start. No other fault is certain before the rest is read."""
    try:
        start = jiter.from_json(without_bom(body[:_START_BYTES]), partial_mode=True)
    except ValueError:
        return
    try:
        _failing_fast(model).validate_python(start)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_context=False, include_input=False)
        if unknown := [f for f in faults if f["type"] == "extra_forbidden" and _is_in(start, f["loc"])]:
            raise invalid(unknown) from None


def _is_in(document: Any, path: Iterable[str | int]) -> bool:
    """Not so the path of a fault under a union, which names the member that was tried. Another may yet fit."""
    try:
        reduce(getitem, path, document)
    except (LookupError, TypeError):
        return False
    return True


def _check_shape(body: bytes, max_depth: int) -> None:
    """Refuse, without parsing it, a body that has the shape of no request."""
    advice = "Follow the route's schema."
    if (values := body.count(b",")) > _SPARE_VALUES + len(body) // _BYTES_A_VALUE:
        raise LimitExceeded.at("body", f"The JSON has {values:,} values, nearly empty. {advice}")
    skeleton = _skeleton(body)
    if skeleton.count(b":") > _MOST_FIELDS and b":" * _MOST_FIELDS in skeleton:
        raise LimitExceeded.at("body", f"An object has {_MOST_FIELDS:,} fields or more. {advice}")
    containers = skeleton.count(b"[") + skeleton.count(b"{")
    most = _SPARE_CONTAINERS + len(body) // _BYTES_A_CONTAINER
    steps = np.frombuffer(skeleton.translate(_DEPTH_STEPS, b":"), np.int8)[: 2 * most]
    if steps.cumsum(dtype=np.int32).max(initial=0) > max_depth:
        raise LimitExceeded.at(
            "body", f"The JSON is nested more than {max_depth} deep (BRINK_MAX_JSON_DEPTH). {advice}"
        )
    if containers > most:
        raise LimitExceeded.at("body", f"The JSON has {containers:,} objects and arrays, nearly empty. {advice}")


def _skeleton(body: bytes) -> bytes:
    """The brackets and colons: drop escapes, then all else but quotes, then whatever is quoted."""
    marks = body.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    codes = np.frombuffer(marks.replace(b'""', b""), np.uint8)
    is_quote = codes == ord('"')
    return bytes(codes[~(np.logical_xor.accumulate(is_quote) | is_quote)])


def _repeated_key(body: bytes) -> Path | None:
    """The path to the first key that is given twice, if the body is small enough to parse again, and parses."""

    def walk(value: Any, path: Path) -> Iterator[Path]:
        seen = set()
        for key, item in value if isinstance(value, tuple) else enumerate(value):
            if key in seen:
                yield (*path, key)
            seen.add(key)
            if isinstance(item, tuple | list):
                yield from walk(item, (*path, key))

    try:
        return next(walk(json.loads(body, object_pairs_hook=tuple), ())) if len(body) <= 5 * _FEW_BYTES else None
    except ValueError:
        return None
