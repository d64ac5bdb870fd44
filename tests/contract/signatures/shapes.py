"""The document in the brief form that `brink.shapes` reads."""

import json

from tests.contract.signatures import schemas
from tests.contract.signatures.schemas import forms, name_of

# A run's result stays JSON: `Client.wait` gives it as an answer.
UNTYPED = {("RunDetail", "result")}


def shapes_json(document):
    """A line for each operation and object, so that a change shows in a diff."""
    operations = {
        name: {
            "method": operation["method"],
            "path": operation["path"],
            "query": {name: _shape(schema) for name, schema in schemas.query_of(operation).items()},
            "request": _shape(schemas.request_of(operation)),
            "answer": _shape(schemas.answer_of(operation)),
            "is_calculation": schemas.is_calculation(operation),
        }
        for name, operation in schemas.operations(document).items()
    }
    objects = {
        name: {field: _shape(each) for field, each in schema["properties"].items() if (name, field) not in UNTYPED}
        for name, schema in schemas.objects(document).items()
        if "properties" in schema
    }
    return f'{{"operations": {_by_lines(operations)},\n"objects": {_by_lines(objects)}}}\n'


def _by_lines(members):
    return "{\n" + ",\n".join(f" {json.dumps(name)}: {json.dumps(each)}" for name, each in members.items()) + "\n}"


def _shape(schema):
    every = forms(schema)
    choices = [form for form in every if form.get("type") != "null"]
    names = [name for form in choices if (name := name_of(form))]
    # Where a list or an object is one of the choices, it is the one that needs a shape.
    for form in choices:
        if form.get("type") == "array":
            return [_shape(form.get("items", {}))]
    if names:
        return names[0] if len(names) == 1 else {"either": names}
    for form in choices:
        if form.get("type") == "object":
            return {"values": _shape(schemas.values_of(form))}

    kinds = sorted({_kind(form) for form in choices})
    if kinds == ["date", "number"]:
        return "date or number"
    if kinds == ["integer", "string"]:  # An id, which may be sent as a number.
        return "string"
    if len(kinds) != 1:
        return "any"
    return f"{kinds[0]}?" if kinds[0] in ("integer", "boolean") and len(every) > len(choices) else kinds[0]


def _kind(form):
    return form["format"] if form.get("format") in ("date", "date-time") else form.get("type", "any")
