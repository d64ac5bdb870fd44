"""Requests that get past validation: a route's own examples, with a few values moved to the edge of what is allowed.

A request drawn from the schema alone seldom reaches an engine: it must name one input, and a dataset that exists.
"""

import copy
import math

_NUMBERS = [0, 5e-324, 1e-300, 1e-12, 0.01, 0.3, 0.5, 0.999999, 1, 7, 1e6, 1e15, 1e100, 1e308]
_INTEGERS = [0, 1, 2, 3, 20, 250, 10_000, 2**31, 2**63, 10**400]
_DATES = ["0001-01-01", "1969-12-31", "2000-01-03", "2008-02-29", "2008-09-15", "2009-12-31", "9999-12-31"]
_TEXTS = ["all", "total", "pd", "rr", "intercept", "SYN-BANK-1", "<script>", "=1+1", "$x^$", " ", "銀行 🏦", "x" * 200]


def vary(example, schema, components, random):
    body = copy.deepcopy(example)
    for _ in range(random.choice([1, 1, 2, 3])):
        slots = list(_slots(body, schema, components, ()))
        # A field first, so that a long series is not chosen more often than an option.
        field = random.choice(sorted({field for field, *_ in slots}))
        places = [place for name, *place in slots if name == field]
        parent, key, values = random.choice(places)
        value = random.choice(values)
        is_series = isinstance(parent, list) and isinstance(value, int | float)
        for each in range(len(parent)) if is_series and random.random() < 0.3 else [key]:
            parent[each] = copy.deepcopy(value)
    return body


def _slots(node, schema, components, field):
    """(field, parent, key, edge values) for every value in the node, and for every field that it leaves out."""
    for form in _forms(schema, components):
        if isinstance(node, list) and form.get("type") == "array":
            children = [(index, "[]", form.get("items", {})) for index in range(len(node))]
        elif isinstance(node, dict) and form.get("type") == "object":
            children = [(name, name, child) for name, child in form.get("properties", {}).items()]
            for child in [form.get("additionalProperties"), *form.get("patternProperties", {}).values()]:
                children += [(name, name, child) for name in node if isinstance(child, dict)]
        else:
            continue
        for key, name, child in children:
            present = node[key] if isinstance(node, list) else node.get(key)
            values = _edges(child, components)
            if isinstance(present, list):
                values = [*values, present[:1], present[::-1]]
            if values and name != "dataset_id":
                yield (*field, name), node, key, values
            yield from _slots(present, child, components, (*field, name))


def _forms(schema, components):
    if "$ref" in schema:
        return [components[schema["$ref"].rpartition("/")[2]]]
    return [form for option in schema.get("anyOf", ()) for form in _forms(option, components)] or [schema]


def _edges(schema, components):
    values = []
    for form in _forms(schema, components):
        kind = form.get("type")
        if "enum" in form or "const" in form:
            values += form.get("enum") or [form["const"]]
        elif kind in ("number", "integer"):
            values += _numbers(form)
        elif kind == "string":
            values += _DATES if form.get("format") == "date" else _TEXTS
        elif kind == "boolean":
            values += [False, True]
        elif kind == "array":
            values += [[item] for item in _edges(form.get("items", {}), components)]
    return values


def _numbers(form):
    low = form.get("minimum", math.nextafter(form.get("exclusiveMinimum", -math.inf), math.inf))
    high = form.get("maximum", math.nextafter(form.get("exclusiveMaximum", math.inf), -math.inf))
    if form["type"] == "integer":
        bounds = [int(form[key]) for key in ("minimum", "maximum") if key in form]
        return bounds + [value for value in _INTEGERS if low <= value <= form.get("maximum", value)]
    return [low, high] + [value for size in _NUMBERS for value in (size, -size) if low < value < high]
