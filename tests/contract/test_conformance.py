"""Schemathesis on every route: no 500, and no status, content type, header or body outside the document.

For a longer run, or another one: `BRINK_TEST_EFFORT=30 BRINK_TEST_SEED=2 pytest tests/contract/test_conformance.py`.
It uses PostgreSQL, the stricter about what it stores, where BRINK_TEST_POSTGRES_URL is set.
"""

import json
import os
from random import Random

import hypothesis
import pytest
import requests
import schemathesis
from hypothesis import strategies
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from app.main import create_app
from tests.contract.variations import vary
from tests.support.live import live

EFFORT = int(os.environ.get("BRINK_TEST_EFFORT", "1"))
SEED = int(os.environ.get("BRINK_TEST_SEED", "1"))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]

DOCUMENT = create_app().openapi()
ROUTES = [f"{method.upper()} {path}" for path, operations in DOCUMENT["paths"].items() for method in operations]
JSON_BODIES = {
    path: operations["post"]["requestBody"]["content"]["application/json"]
    for path, operations in DOCUMENT["paths"].items()
    if "requestBody" in operations.get("post", {})
}


class Service:
    def __init__(self, address, session):
        self.address, self.session = address, session
        self.schema = schemathesis.openapi.from_dict(DOCUMENT)

    def check(self, case):
        response = case.call(base_url=self.address, session=self.session, timeout=300)
        case.validate_response(response, checks=CHECKS)
        return response

    def send(self, route, **parts):
        method, path = route.split()
        return self.check(self.schema[path][method].Case(**parts))

    def post(self, path, body, **parts):
        return self.send(f"POST {path}", body=body, media_type="application/json", **parts)


@pytest.fixture(scope="module")
def service(request):
    engine = "postgresql" if os.environ.get("BRINK_TEST_POSTGRES_URL") else "sqlite"
    # Whatever would take longer is refused, which keeps the run bounded.
    seconds = 3
    with (
        request.getfixturevalue(f"{engine}_databases").new() as url,
        live(url, max_request_seconds=seconds, max_job_seconds=seconds) as address,
        requests.Session() as session,
    ):
        session.trust_env = False
        yield Service(address, session)


@pytest.fixture(scope="module")
def records(service):
    """Values for path parameters: runs that succeeded, failed and are queued, and datasets."""
    firm, data = (next(iter(JSON_BODIES[path]["examples"].values()))["value"] for path in ("/dd", "/datasets"))
    answers = [
        service.post("/dd", firm),
        service.post("/dd", {"dataset_id": "example", "min_observations": 10_000}),
        service.post("/dd", firm, headers={"Prefer": "respond-async"}),
        service.post("/datasets", data),
    ]
    assert [answer.status_code for answer in answers] == [200, 422, 202, 201]
    return {
        "run_id": [*(answer.json()["run_id"] for answer in answers[:3]), "latest"],
        "dataset_id": [answers[3].json()["id"], "example"],
        "number": [1],
    }


@pytest.mark.parametrize("route", ROUTES)
def test_generated_requests(service, records, route):
    """Requests that the schema allows and, where there can be any, requests that it does not."""
    method, path = route.split()
    operation = service.schema[path][method]
    cases = operation.as_strategy(schemathesis.GenerationMode.POSITIVE)
    if operation.body or operation.query:
        cases |= operation.as_strategy(schemathesis.GenerationMode.NEGATIVE)

    @hypothesis.seed(SEED)
    @hypothesis.settings(
        max_examples=8 * EFFORT,
        phases=[hypothesis.Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(cases, strategies.data())
    def run(case, data):
        for name, value in (case.path_parameters or {}).items():
            case.path_parameters[name] = data.draw(strategies.sampled_from([*records[name], value]))
        service.check(case)

    run()


@pytest.mark.parametrize("path", JSON_BODIES)
def test_extreme_but_valid_requests(service, path):
    random, body = Random(f"{SEED}{path}"), JSON_BODIES[path]
    examples = [lightened(example["value"], path) for example in body["examples"].values()]
    answered, faults = 0, []
    for _ in range(10 * EFFORT):
        request = vary(random.choice(examples), body["schema"], DOCUMENT["components"]["schemas"], random)
        try:
            response = service.post(path, request)
            if response.status_code == 200 and EFFORT > 1:
                read_back(service, response.json()["run_id"], random)
            answered += response.status_code < 300
        except schemathesis.errors.FailureGroup as group:
            faults.append(f"{group.exceptions[0].title}: {json.dumps(request)}\n{group.message}")
    assert not faults, "\n".join(faults)
    assert answered >= 2 * EFFORT, "too few requests reached the calculation"


def lightened(example, path):
    """The example on a few firms and draws. Size is not what is tested here."""
    firms = {"firm_ids": ["SYN-BANK-1", "SYN-BANK-2", "SYN-CONS-1", "SYN-ENRG-1"]} if "dataset_id" in example else {}
    draws = {"scenarios": 1000} if path in ("/qmc/betas", "/pd-rr/simulation") else {}
    resamples = {"replications": 20} if path == "/pd-rr" or "replications" in example else {}
    return firms | example | draws | resamples


@pytest.mark.parametrize(
    ("path", "body", "location"),
    [
        ("/dd", {"dataset_id": "example", "replications": 10**400}, "replications"),
        ("/qmc/betas", {"dataset_id": "example", "scenarios": 10**400}, "scenarios"),
        ("/dd/history", {"dataset_id": "example", "horizon": 5e-324}, "horizon"),
        (
            "/pd-rr/simulation",
            {"portfolio": {"size": 500, "pd": 0.02, "asset_volatility": 0.25, "exposure": 5e-324}},
            "portfolio.exposure",
        ),
    ],
)
def test_a_number_that_would_overflow_or_vanish_is_refused_by_name(service, path, body, location):
    response = service.post(path, body)
    assert (response.status_code, response.json()["errors"][0]["location"]) == (422, location)


def read_back(service, run_id, random):
    run = {"path_parameters": {"run_id": run_id}}
    assert service.send("GET /runs/{run_id}", **run).status_code == 200
    assert service.send("GET /runs/{run_id}/report", **run).status_code == 200
    export = service.send("GET /runs/{run_id}/export", query={"format": random.choice(["csv", "xlsx"])}, **run)
    assert export.status_code == 200
    assert service.send("POST /runs/{run_id}/replay", **run).json()["matches"]
