"""A JSON body, as a validated model or as an error that names each field at fault."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import SchemaValidator

from app.errors import Fault, InvalidInput, LimitExceeded

Model = TypeVar("Model", bound=BaseModel)

MAX_FAULTS = 20
_LARGE_BYTES = 1_000_000

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_MESSAGES = {"extra_forbidden": "Unknown field.", "missing": "This field is required."}


def without_bom(body: bytes) -> bytes:
    return body.removeprefix(codecs.BOM_UTF8)


def parse_json(model: type[Model], body: bytes, max_depth: int) -> Model:
    """It holds the GIL throughout, for about a second a 10 MB."""
    body = without_bom(body)
    if body.count(b"[") + body.count(b"{") > max_depth and _depth(body) > max_depth:
        message = f"The JSON is nested more than {max_depth} deep (BRINK_MAX_JSON_DEPTH). Follow the route's schema."
        raise LimitExceeded.at("body", message)
    try:
        parsed: Model = (
            _failing_fast(model) if len(body) > _LARGE_BYTES else model.__pydantic_validator__
        ).validate_json(body)
    except ValidationError as error:
        raise invalid(error.errors(include_url=False, include_context=False, include_input=False)) from None
    try:
        _key_checker.decode(body.decode())
    except _RepeatedKey:
        path = next(_repeated_keys(json.loads(body, object_pairs_hook=tuple), ()))
        raise InvalidInput.at(location(path), "This field is given more than once.") from None
    return parsed


def invalid(errors: Sequence[Mapping[str, Any]]) -> InvalidInput:
    """Pydantic's errors as ours. No value is echoed: it may be huge, secret, or impossible in JSON."""
    faults = [Fault(location(e["loc"]), _MESSAGES.get(e["type"], e["msg"])) for e in errors[:MAX_FAULTS]]
    message = f"{faults[0].location}: {faults[0].message}"
    if len(errors) > 1:
        message += f" ({len(errors):,} errors in all; `errors` lists {len(faults)}.)"
    return InvalidInput(message, faults, "invalid_json" if errors[0]["type"] == "json_invalid" else None)


def location(path: Iterable[str | int]) -> str:
    """`("firms", 0, "id")` as `firms[0].id`."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:200]}" for step in path)
    return "".join(steps).removeprefix(".") or "body"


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


def _depth(body: bytes) -> int:
    """Found without parsing: drop escapes, then all but brackets and quotes, then whatever is quoted."""
    skeleton = body.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    brackets = re.sub(rb'"[^"]*"?', b"", skeleton.replace(b'""', b""))
    return int(np.frombuffer(brackets.translate(_DEPTH_STEPS), np.int8).cumsum(dtype=np.int32).max(initial=0))


class _RepeatedKey(Exception):
    pass


def _check_keys(pairs: list[tuple[str, Any]]) -> None:
    if len(dict(pairs)) < len(pairs):
        raise _RepeatedKey


# Parsers differ on which of two equal keys wins, so an auditor could read another request than was computed.
_key_checker = json.JSONDecoder(object_pairs_hook=_check_keys, parse_float=len, parse_int=len)


def _repeated_keys(value: Any, path: tuple[str | int, ...]) -> Iterator[tuple[str | int, ...]]:
    """Walk JSON whose objects are tuples of pairs."""
    seen = set()
    for key, item in value if isinstance(value, tuple) else enumerate(value):
        if key in seen:
            yield (*path, key)
        seen.add(key)
        if isinstance(item, tuple | list):
            yield from _repeated_keys(item, (*path, key))
