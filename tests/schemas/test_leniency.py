"""What Jackson and .NET write by default means what it would if written by hand, on every route."""

import datetime
import json
from typing import Literal

import jsonschema_rs
import pytest
from pydantic import BaseModel, Field

from app.errors import InvalidInput
from app.records.json_input import parse_json
from app.schemas.common import Input
from app.schemas.dd import DdRequest
from app.services.catalogue import CALCULATIONS
from tests.routers.test_examples import CALCULATIONS as EXAMPLES
from tests.routers.test_examples import DOCUMENT
from tests.support.records import one_firm, problem


def parsed(model, request):
    return parse_json(model, json.dumps(request).encode(), 32)


def refusal(model, request):
    with pytest.raises(InvalidInput) as caught:
        parsed(model, request)
    return caught.value.faults[0]


def as_serialised(value):
    """A parsed request as an object mapper would write it: every field, timestamps, and doubles."""
    if isinstance(value, BaseModel):
        given = value.model_fields_set
        fields = type(value).model_fields.items()
        return {f.alias or name: as_serialised(getattr(value, name)) if name in given else None for name, f in fields}
    if isinstance(value, dict):
        return {key: as_serialised(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_serialised(item) for item in value]
    if isinstance(value, datetime.date):
        return f"{value}T00:00:00.000Z"
    return float(value) if type(value) is int else value


@pytest.mark.parametrize("path", EXAMPLES)
def test_every_example_means_the_same_from_an_object_mapper(path):
    operation = DOCUMENT["paths"][path]["post"]
    model = CALCULATIONS[operation["operationId"]].request_type
    schema = operation["requestBody"]["content"]["application/json"]["schema"] | {"components": DOCUMENT["components"]}
    for example in EXAMPLES[path].values():
        plain = parsed(model, example["value"])
        sent = as_serialised(plain)
        assert None in sent.values()
        assert parsed(model, sent).model_dump_json(exclude_unset=True) == plain.model_dump_json(exclude_unset=True)
        jsonschema_rs.validate(schema, sent, validate_formats=False)


def test_the_answer_is_the_same(sqlite_client):
    period = {"name": "gfc", "start": "2007-01-01", "end": "2009-12-31"}
    plain = {"dataset_id": "example", "firm_ids": ["SYN-BANK-1"], "periods": [period], "min_observations": 30}
    sent = as_serialised(parsed(DdRequest, plain)) | {"horizons": []}
    first, second = (sqlite_client.post("/dd", json=body).json() for body in (plain, sent))
    assert (first["results"], first["parameters"]) == (second["results"], second["parameters"])

    numbered = sqlite_client.post("/dd", json=one_firm(4711, periods=[], horizons=[])).json()
    assert (numbered["results"][0]["firm"], numbered["term_structure"]) == ("4711", None)
    nobody = problem(sqlite_client.post("/dd", json=plain | {"firm_ids": []}), 422)
    assert nobody["errors"][0]["location"] == "firm_ids"


class Future(Input):
    """Shapes that a route may yet take."""

    id: str = "none"
    firm_ids: list[str] | None = Field(None, min_length=1)
    day: datetime.date | None = None
    since: datetime.date | str | None = None
    days: dict[str, list[datetime.date]] | None = None
    count: int = 7
    stage: Literal[1, 2, 3] = 1
    span: tuple[float, float] | None = None
    amount: float = 1.0


@pytest.mark.parametrize(
    ("field", "sent", "meant"),
    [
        *(
            ("day", f"2007-01-01{time}", datetime.date(2007, 1, 1))
            for time in ("", "T00:00", "T00:00:00", " 00:00:00.0", "T00:00:00.0000000+01:00", "T00:00:00.000-0500")
        ),
        ("day", "2007-01-01T00:00+01:00[Europe/Paris]", datetime.date(2007, 1, 1)),
        ("since", "2007-01-01T00:00:00Z", datetime.date(2007, 1, 1)),
        ("since", "latest", "latest"),
        ("days", {"a": ["2007-01-01T00:00:00"]}, {"a": [datetime.date(2007, 1, 1)]}),
        ("id", 12345678901234567890123, "12345678901234567890123"),
        ("id", 4711.0, "4711"),
        ("firm_ids", [7, "007"], ["7", "007"]),
        ("count", 3e1, 30),
        ("count", None, 7),
        ("stage", 2.0, 2),
        ("span", [1, 2], (1.0, 2.0)),
        ("amount", 3, 3.0),
    ],
)
def test_spellings_with_one_meaning(field, sent, meant):
    value = getattr(parsed(Future, {field: sent}), field)
    assert (value, type(value)) == (meant, type(meant))


@pytest.mark.parametrize(
    ("sent", "location", "words"),
    [
        ({"day": "2006-12-31T23:00:00Z"}, "day", "time zone"),
        ({"days": {"a": ["2007-01-01", "2007-01-02T00:00:00.001"]}}, "days.a[1]", "time of day"),
        ({"day": "2007-02-30T00:00:00"}, "day", "valid date"),
        ({"day": 1167609600000}, "day", "in quotes"),
        ({"id": 47.11}, "id", "string"),
        ({"id": True}, "id", "string"),
        ({"id": 2.0**53}, "id", "string"),
        ({"count": 30.5}, "count", "integer"),
        ({"count": "30"}, "count", "integer"),
        ({"amount": 10**400}, "amount", "number"),
        ({"amount": True}, "amount", "number"),
        ({"firm_ids": []}, "firm_ids", "at least 1"),
        ({"firm_ids": [None]}, "firm_ids[0]", "string"),
        ({"misspelt": None}, "misspelt", "Unknown"),
    ],
)
def test_nothing_is_guessed(sent, location, words):
    fault = refusal(Future, sent)
    assert (fault.location, words in fault.message) == (location, True), fault


def test_a_required_field_cannot_be_null_and_a_number_repeats_its_text():
    assert refusal(DdRequest, one_firm(None)).location == "firms[0].id"
    twice = {"firms": [*one_firm(7)["firms"], *one_firm("7")["firms"]]}
    assert refusal(DdRequest, twice).location == "firms[1].id"
