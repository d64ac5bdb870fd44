"""What the API's fields hold, in brief. It gives a table without rows its columns, and a column of nulls its type.

A shape is the name of a JSON type or format (`number`, `date`, `any`) or of an object (`FirmDd`); `[shape]` for a
list; `{"values": shape}` for a mapping; or `{"either": [name, ...]}` for a choice of objects. `integer?` and
`boolean?` may be null. Shapes are hints only: a newer server may send more than they know of.
"""

import json
from functools import cache
from importlib import resources
from typing import Any, NamedTuple, TypeGuard

Shape = str | list[Any] | dict[str, Any]

ANY = "any"


class Operation(NamedTuple):
    method: str
    path: str
    query: dict[str, Shape]
    request: Shape
    answer: Shape
    is_calculation: bool


@cache
def operations() -> dict[str, Operation]:
    """By `operationId`, which for a calculation is the `kind` of its runs."""
    return {name: Operation(**operation) for name, operation in _document()["operations"].items()}


def fields(shape: Shape) -> dict[str, Shape]:
    """Those of an object, or of any of a choice of objects. Other shapes have none."""
    if isinstance(shape, str):
        found: dict[str, Shape] = _document()["objects"].get(shape, {})
        return found
    choices = shape.get("either", ()) if isinstance(shape, dict) else ()
    return {name: field for choice in choices for name, field in fields(choice).items()}


def of_items(shape: Shape) -> Shape:
    item: Shape = shape[0] if isinstance(shape, list) else ANY
    return item


def of_member(shape: Shape, name: str) -> Shape:
    """The shape of an object's field, or of a mapping's value."""
    member: Shape = shape["values"] if is_mapping(shape) else fields(shape).get(name, ANY)
    return member


def is_mapping(shape: Shape) -> TypeGuard[dict[str, Any]]:
    return isinstance(shape, dict) and "values" in shape


def chosen(shape: Shape, document: dict[str, Any]) -> Shape:
    """Of a choice of objects, the one whose fields are nearest to the document's."""
    if isinstance(shape, dict) and "either" in shape:
        nearest: str = min(shape["either"], key=lambda name: len(fields(name).keys() ^ document.keys()))
        return nearest
    return shape


@cache
def _document() -> Any:
    return json.loads(resources.files("brink.generated").joinpath("shapes.json").read_bytes())
