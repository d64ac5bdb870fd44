"""However large a body is, it means the same, and to refuse it takes little memory."""

import json
import tracemalloc

import pytest

from app.errors import InvalidInput
from app.records.json_input import parse_json
from app.schemas.dd import DdRequest
from app.services.catalogue import CALCULATIONS
from tests.routers.test_examples import CALCULATIONS as EXAMPLES
from tests.routers.test_examples import DOCUMENT
from tests.support.records import many_firms, one_firm


def refusal(body):
    with pytest.raises(InvalidInput) as caught:
        parse_json(DdRequest, body.encode(), 32)
    return caught.value


def fields(count, value="0"):
    return ",".join(f'"k{number}":{value}' for number in range(count))


def test_depth_counts_brackets_outside_text_only():
    assert "BRINK_MAX_JSON_DEPTH" in refusal('{"firms":' + "[" * 100_000).message
    name = '\\"' + "[{" * 60 + "\\"
    assert parse_json(DdRequest, json.dumps(one_firm(name)).encode(), 32).firm_names() == [name]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.8", "NaN"),
        ("0.8", "1e999"),
        ("0.8", '"0.8"'),
        ("0.8", "-1"),
        ('"id"', '"idd": 1, "id"'),
        ('"id"', '"id": "other", "id"'),
        ("default_point", "drift"),
    ],
)
def test_a_large_body_is_read_as_strictly(old, new):
    small, large = (refusal(json.dumps(many_firms(count)).replace(old, new, 1)) for count in (1, 10_000))
    assert small.faults == large.faults
    assert small.faults[0].location.startswith("firms[0].")


def test_a_valid_body_means_the_same_however_large():
    for path, examples in EXAMPLES.items():
        model = CALCULATIONS[DOCUMENT["paths"][path]["post"]["operationId"]].request_type
        for example in examples.values():
            body = json.dumps(example["value"]).encode()
            assert parse_json(model, body.ljust(1_100_000), 32) == parse_json(model, body, 32)


def test_a_body_is_not_judged_by_where_its_start_is_cut():
    body = json.dumps(many_firms(700)).encode().ljust(1_100_000)
    for shift in range(0, 110, 7):
        assert len(parse_json(DdRequest, b" " * shift + body, 32).firms) == 700


@pytest.mark.parametrize(
    ("template", "filling", "location"),
    [
        ("{%s}", lambda: fields(100_000), "k0"),
        ('{"firms":[%s{}]}', lambda: '{"k":0},' * 200_000, "firms[0].k"),
        ('{"firms":[{"id":"A",%s}]}', lambda: fields(50_000), "firms[0].k0"),
        ('{"firms":[{"id":"A","factors":{%s}}]}', lambda: fields(50_000, '"x"'), "firms[0].factors.k0"),
        ('{"firms":[%s0]}', lambda: "0," * 100_000, "firms[0]"),
        ('{"firms":[%s{}]}', lambda: "{}," * 50_000, "firms[0].id"),
        ('{"firms":[%s{}]}', lambda: "{}," * 1_000_000, "body"),
        ('{"horizons":[%s1]}', lambda: "1," * 6_000_000, "body"),
    ],
)
def test_faults_are_not_hoarded(template, filling, location):
    body = template % filling()
    tracemalloc.start()
    try:
        error = refusal(body)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert error.faults[0].location == location
    assert peak < 40 * len(body)


@pytest.mark.parametrize(
    ("kind", "sent", "location", "message"),
    [
        ("backtests", {"defaults": [{"firm": 1, "date": "2008-12-31T23:00Z"}]}, "defaults[0].date", "time of day"),
        ("backtests", {"defaults": [{"date": "2008-12-31"}]}, "defaults[0].firm", "required"),
        ("backtests", {"defaults": {"A": 2008}}, "defaults.A", "a date in quotes"),
        ("backtests", {"defaults": 3}, "defaults", "an object, or a valid array"),
        ("backtests", {"firms": [{"id": 1, "defaulted": "Y"}]}, "firms[0].defaulted", "boolean, or 0 or 1"),
        ("calibrations", {"factors": [{"name": "dd", "direction": "up"}]}, "factors[0].direction", "higher_is"),
        ("ratings", {"compare_to": 1230681600000}, "compare_to", '"2007-01-31", or a valid string'),
        ("dd", {"drift": "0.05"}, "drift", "an annual rate"),
    ],
)
def test_a_field_of_several_forms_has_one_fault_at_its_own_place(kind, sent, location, message):
    with pytest.raises(InvalidInput) as caught:
        parse_json(CALCULATIONS[kind].request_type, json.dumps({"dataset_id": "example"} | sent).encode(), 32)
    [fault] = caught.value.faults
    assert fault.location == location
    assert message in fault.message
