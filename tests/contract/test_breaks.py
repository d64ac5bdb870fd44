"""The check catches each kind of break, and lets harmless changes through."""

import copy
import itertools

import jsonschema_rs
import pytest

from tests.contract import documents
from tests.contract.breaks import breaks

GONE = object()
NUMBER, TEXT, NULL = {"type": "number"}, {"type": "string"}, {"type": "null"}


def json_of(name):
    return {"application/json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}


OLD = {
    "paths": {
        "/dd": {
            "post": {
                "operationId": "dd",
                "security": [{"key": []}, {}],
                "parameters": [
                    {"in": "query", "name": "limit", "schema": {"type": "integer", "maximum": 500, "default": 50}},
                    {"in": "header", "name": "Prefer", "schema": TEXT},
                ],
                "requestBody": {"content": json_of("Request")},
                "responses": {
                    "200": {"content": json_of("Answer"), "headers": {"Location": {"schema": TEXT}}},
                    "422": {"content": json_of("Problem")},
                },
            }
        }
    },
    "components": {
        "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        "schemas": {
            "Request": {
                "type": "object",
                "additionalProperties": False,
                "required": ["firms"],
                "properties": {
                    "firms": {"type": "array", "items": {"$ref": "#/components/schemas/Firm"}},
                    "method": {"type": "string", "enum": ["iterative", "mle"], "default": "iterative"},
                    "drift": {"anyOf": [{"type": "number", "minimum": 0, "maximum": 1}, NULL]},
                    "values": {"type": "object", "patternProperties": {"^.+$": NUMBER}},
                },
            },
            "Firm": {"type": "object", "properties": {"title": {"type": "string", "maxLength": 200}}},
            "Answer": {
                "type": "object",
                "required": ["dd"],
                "properties": {"dd": NUMBER, "n": {"type": "integer"}, "status": {"enum": ["queued", "done"]}},
            },
            "Problem": {"type": "object", "properties": {"code": TEXT}},
        },
    },
}
ROUTE = ("paths", "/dd", "post")
REQUEST, FIRM, ANSWER, PROBLEM = (("components", "schemas", name) for name in ("Request", "Firm", "Answer", "Problem"))
ASKED, TITLE, ANSWERED = (*REQUEST, "properties"), (*FIRM, "properties", "title"), (*ANSWER, "properties")
DRIFT = (*ASKED, "drift", "anyOf", 0)

BREAKS = {
    "the route is gone": (ROUTE, GONE),
    "its operationId, which names a generated client's method, has changed": ((*ROUTE, "operationId"), "distance"),
    "a way of authenticating is gone": ((*ROUTE, "security", 1), GONE),
    "query.limit is gone": ((*ROUTE, "parameters", 0, "in"), "cookie"),
    "query.limit is now required": ((*ROUTE, "parameters", 0, "required"), True),
    "query.limit has a stricter maximum": ((*ROUTE, "parameters", 0, "schema", "maximum"), 100),
    "query.limit no longer defaults to 50": ((*ROUTE, "parameters", 0, "schema", "default"), GONE),
    "header.prefer is gone": ((*ROUTE, "parameters", 1), GONE),
    "body is now required": ((*ROUTE, "requestBody", "required"), True),
    "body as application/json is gone": ((*ROUTE, "requestBody"), GONE),
    "body.method is gone": ((*ASKED, "method"), GONE),
    "body.method is now required": ((*REQUEST, "required"), ["firms", "method"]),
    "body.method has a stricter list of values": ((*ASKED, "method", "enum"), ["iterative", "naive"]),
    "body.method no longer defaults to 'iterative'": ((*ASKED, "method", "default"), "mle"),
    "body.drift can no longer be null": ((*ASKED, "drift", "anyOf", 1), GONE),
    "body.drift can no longer be number": ((*DRIFT, "type"), "integer"),
    "body.drift has a stricter minimum": ((*DRIFT, "exclusiveMinimum"), 0),
    "body.drift has a stricter maximum": ((*DRIFT, "exclusiveMaximum"), 1),
    "body.drift has a stricter multipleOf": ((*DRIFT, "multipleOf"), 0.01),
    "body.firms has a stricter minItems": ((*ASKED, "firms", "minItems"), 1),
    "body.firms[].title is gone": (TITLE, GONE),
    "body.firms[].title has a stricter maxLength": ((*TITLE, "maxLength"), 20),
    "body.firms[].title has a stricter pattern": ((*TITLE, "pattern"), "^[A-Z]+$"),
    "body.firms[].* can no longer be just anything": ((*FIRM, "additionalProperties"), False),
    "body.values.* can no longer be number": ((*ASKED, "values", "patternProperties", "^.+$"), TEXT),
    "200 is gone": ((*ROUTE, "responses", "200"), GONE),
    "201 is a new kind of success": ((*ROUTE, "responses", "201"), {"description": "Stored."}),
    "200 as application/json is gone": ((*ROUTE, "responses", "200", "content"), {"text/csv": {}}),
    "200 header.location is gone": ((*ROUTE, "responses", "200", "headers"), GONE),
    "200.dd is gone": ((*ANSWERED, "dd"), GONE),
    "200.dd can now be missing": ((*ANSWER, "required"), []),
    "200.dd can now be null": ((*ANSWERED, "dd"), {"anyOf": [NUMBER, NULL]}),
    "200.dd can now be string": ((*ANSWERED, "dd"), {"type": ["number", "string"]}),
    "200.n can now be number": ((*ANSWERED, "n"), NUMBER),
    "200.status has a looser list of values": ((*ANSWERED, "status", "enum"), ["queued", "done", "paused"]),
    "422.code is gone": ((*PROBLEM, "properties", "code"), GONE),
}
HARMLESS = {
    "a new route": (("paths", "/cdd"), OLD["paths"]["/dd"]),
    "a new option": ((*ASKED, "horizon"), NUMBER),
    "a new choice": ((*ASKED, "method", "enum"), ["iterative", "mle", "naive"]),
    "a wider range": ((*DRIFT, "minimum"), -1),
    "a field made optional": ((*REQUEST, "required"), []),
    "a header in another case": ((*ROUTE, "parameters", 1, "name"), "prefer"),
    "a schema written in place": ((*ASKED, "firms", "items"), OLD["components"]["schemas"]["Firm"]),
    "other wording": ((*TITLE, "description"), "The firm's name."),
    "a new field in the answer": ((*ANSWERED, "pd"), NUMBER),
    "a narrower answer": ((*ANSWERED, "status"), {"const": "done"}),
    "a new error": ((*ROUTE, "responses", "429"), {"content": json_of("Problem")}),
}


def changed(document, place, value):
    node = document = copy.deepcopy(document)
    for step in place[:-1]:
        node[step] = copy.copy(node[step])
        node = node[step]
    if value is GONE:
        del node[place[-1]]
    else:
        node[place[-1]] = value
    return document


@pytest.mark.parametrize("message", BREAKS)
def test_a_break_is_named(message):
    assert breaks(OLD, changed(OLD, *BREAKS[message])) == [f"POST /dd: {message}"]


@pytest.mark.parametrize("change", HARMLESS)
def test_a_harmless_change_passes(change):
    assert breaks(OLD, changed(OLD, *HARMLESS[change])) == []


def test_a_changed_security_scheme_is_a_break():
    new = changed(OLD, ("components", "securitySchemes", "key", "scheme"), "basic")
    assert breaks(OLD, new) == ["POST /dd: a way of authenticating is gone"]


def test_a_break_in_the_real_document_is_found_on_every_route_that_it_reaches():
    old = documents.read(documents.COMMITTED)
    found = breaks(old, changed(old, ("components", "schemas", "Period", "properties", "end"), GONE))
    assert {f"POST {path}: body.periods[].end is gone" for path in ("/dd", "/cdd", "/qmc/betas")} <= set(found)


def test_whatever_a_validator_shows_to_break_is_reported():
    simple = [{}, NUMBER, TEXT, NULL, {"type": "integer"}, {"enum": [0, "a"]}, {"const": 0}, {"not": NULL}]
    simple += [NUMBER | {key: 0} for key in ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")]
    simple += [TEXT | {"minLength": 1}, TEXT | {"maxLength": 1}, {"anyOf": [NUMBER, NULL]}, {"oneOf": [TEXT, NULL]}]
    schemas = simple + [{"type": "array", "items": item} for item in simple]
    values = [None, -1, 0, 0.5, 1, "", "a", "ab"]
    values += [[value] for value in values]
    valid = [{repr(value) for value in values if jsonschema_rs.is_valid(schema, value)} for schema in schemas]

    for place, sent in ((*ASKED, "drift"), True), ((*ANSWERED, "dd"), False):
        versions = [changed(OLD, place, schema) for schema in schemas]
        for old, new in itertools.product(range(len(schemas)), repeat=2):
            found = breaks(versions[old], versions[new])
            if valid[old] - valid[new] if sent else valid[new] - valid[old]:
                assert found, (schemas[old], schemas[new], sent)
            assert old != new or not found
