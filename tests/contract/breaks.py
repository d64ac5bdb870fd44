"""The changes between two OpenAPI documents that would break a client written against the older one.

Whatever a client could send must still be accepted and mean the same, and whatever it may now receive must have been
possible before. Clients are expected to ignore new fields in answers, and to handle any error status.
"""

import math

_PROSE = {"title", "description", "summary", "example", "examples", "deprecated"}
_FLOORS = ("minLength", "minItems", "minProperties")
_CEILINGS = ("maxLength", "maxItems", "maxProperties")
_PARTS = {"items": "[]", "additionalProperties": ".*", "propertyNames": " (its keys)"}
_UNDERSTOOD = {
    *("type", "enum", "const", "default", "properties", "required", "patternProperties"),
    *("minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum"),
    *(*_PROSE, *_FLOORS, *_CEILINGS, *_PARTS),
}


def breaks(old, new):
    """One line a break, each starting with the route and the place in it."""
    before, after = _operations(old), _operations(new)
    found = []
    for route, operation in before.items():
        changes = _operation(operation, after[route]) if route in after else ["the route is gone"]
        found += [f"{route}: {change}" for change in changes]
    return found


def _operations(document):
    """Every operation, standing alone: its references replaced by what they name."""

    def inlined(node):
        if isinstance(node, list):
            return [inlined(item) for item in node]
        if not isinstance(node, dict):
            return node
        target = {}
        if "$ref" in node:
            target = document
            for step in node["$ref"].split("/")[1:]:
                target = target[step]
            target = inlined(target)
        return target | {key: inlined(value) for key, value in node.items() if key != "$ref"}

    def ways_in(operation):
        schemes = document.get("components", {}).get("securitySchemes", {})
        return [
            [{key: value for key, value in schemes[name].items() if key not in _PROSE} for name in way]
            for way in operation.get("security", document.get("security")) or [{}]
        ]

    return {
        f"{method.upper()} {path}": inlined(operation) | {"security": ways_in(operation)}
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }


def _operation(old, new):
    if old.get("operationId") != new.get("operationId"):
        yield "its operationId, which names a generated client's method, has changed"
    if any(way not in new["security"] for way in old["security"]):
        yield "a way of authenticating is gone"
    for place in ("path", "query", "header", "cookie"):
        yield from _schema(_parameters(old, place), _parameters(new, place), place, sent=True)

    old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
    if new_body.get("required") and not old_body.get("required"):
        yield "body is now required"
    yield from _content(old_body, new_body, "body", sent=True)

    for status in sorted(old["responses"].keys() | new["responses"].keys()):
        before, after = old["responses"].get(status), new["responses"].get(status)
        if before and after:
            yield from _content(before, after, status, sent=False)
            yield from _schema(_headers(before), _headers(after), f"{status} header", sent=False)
        elif status < "400":
            yield f"{status} is {'gone' if before else 'a new kind of success'}"


def _parameters(operation, place):
    parameters = [parameter for parameter in operation.get("parameters", []) if parameter["in"] == place]
    return _as_object({each["name"].lower() if place == "header" else each["name"]: each for each in parameters})


def _headers(response):
    return _as_object({name.lower(): header for name, header in response.get("headers", {}).items()})


def _as_object(parameters):
    return {
        "properties": {name: parameter["schema"] for name, parameter in parameters.items()},
        "required": [name for name, parameter in parameters.items() if parameter.get("required")],
    }


def _content(old, new, where, sent):
    for media_type, before in old.get("content", {}).items():
        if (after := new.get("content", {}).get(media_type)) is None:
            yield f"{where} as {media_type} is gone"
        else:
            yield from _schema(before.get("schema", {}), after.get("schema", {}), where, sent)


def _schema(old, new, where, sent):
    """`sent` says that the client writes this value. If not, it reads it."""
    if sent and isinstance(old, dict) and isinstance(new, dict):
        default = _default(old)
        if default is not None and default != _default(new):
            yield f"{where} no longer defaults to {default!r}"

    written, allowed = (old, new) if sent else (new, old)
    for form in _forms(written):
        pairs = [(form, other) if sent else (other, form) for other in _forms(allowed) if _has_type_of(other, form)]
        if pairs:
            yield from min((list(_form(*pair, where, sent)) for pair in pairs), key=len)
        else:
            yield f"{where} {'can no longer' if sent else 'can now'} be {form.get('type', 'just anything')}"


def _default(schema):
    """It stands beside the alternatives, or in the one that it belongs to."""
    return next((form["default"] for form in _forms(schema) if "default" in form), None)


def _forms(schema):
    """The alternatives that a schema allows, each of one type at most."""
    if isinstance(schema, bool):
        return [{}] if schema else []
    if isinstance(schema.get("type"), list):
        return [schema | {"type": name} for name in schema["type"]]
    if "anyOf" in schema:
        shared = {key: value for key, value in schema.items() if key != "anyOf"}
        return [shared | form for option in schema["anyOf"] for form in _forms(option)]
    return [schema]


def _has_type_of(allowed, written):
    kind = written.get("type")
    return allowed.get("type", kind) == kind or (allowed["type"], kind) == ("number", "integer")


def _form(old, new, where, sent):
    written, allowed = (old, new) if sent else (new, old)
    for rule in _rules_not_kept(written, allowed):
        yield f"{where} has a {'stricter' if sent else 'looser'} {rule}"

    for name, before in old.get("properties", {}).items():
        if name in new.get("properties", {}):
            yield from _schema(before, new["properties"][name], f"{where}.{name}", sent)
        else:
            yield f"{where}.{name} is gone"
    for name in allowed.get("required", []):
        if name not in written.get("required", []) and (sent or name in new.get("properties", {})):
            yield f"{where}.{name} {'is now required' if sent else 'can now be missing'}"

    for keyword, suffix in _PARTS.items():
        if keyword in allowed and (sent or allowed[keyword] is not False):
            yield from _schema(old.get(keyword, True), new.get(keyword, True), where + suffix, sent)
    for pattern in allowed.get("patternProperties", {}):
        before, after = (form.get("patternProperties", {}).get(pattern, True) for form in (old, new))
        yield from _schema(before, after, f"{where}.*", sent)


def _rules_not_kept(written, allowed):
    """The rules of `allowed` that some value of `written` may fail."""
    values, choices = _choices(written), _choices(allowed)
    if choices is not None and (values is None or any(value not in choices for value in values)):
        yield "list of values"
    if _floor(written, "minimum", "exclusiveMinimum", 1) < _floor(allowed, "minimum", "exclusiveMinimum", 1):
        yield "minimum"
    if _floor(written, "maximum", "exclusiveMaximum", -1) < _floor(allowed, "maximum", "exclusiveMaximum", -1):
        yield "maximum"
    yield from (key for key in _FLOORS if written.get(key, 0) < allowed.get(key, 0))
    yield from (key for key in _CEILINGS if written.get(key, math.inf) > allowed.get(key, math.inf))
    # A pattern, a format, or a keyword that this module does not know: any change may be a break.
    yield from (key for key in allowed if key not in _UNDERSTOOD and written.get(key) != allowed[key])


def _choices(form):
    return [form["const"]] if "const" in form else form.get("enum")


def _floor(form, closed, open_, sign):
    """A bound that sorts higher the stricter it is. With `sign` -1, an upper bound."""
    bounds = [(sign * form[key], key == open_) for key in (closed, open_) if key in form]
    return max(bounds, default=(-math.inf, False))
