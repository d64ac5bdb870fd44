"""Keys, what each may see and do, and the service that has none."""

import re

import pytest
from fastapi.testclient import TestClient

from app.storage import keys
from tests.support.panels import synthetic_firm
from tests.support.records import AS_JOB, key_for, listed, one_firm, problem, run_id


def operations(client):
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            yield method.upper(), path, operation


def test_the_life_of_a_key(client, command, store):
    assert client.get("/runs").status_code == 200
    status, output, _ = command("keys", "create", "credit desk")
    key, [stored] = output.strip(), keys.every(store.database)
    bearer = {"Authorization": f"Bearer {key}"}
    assert status == 0
    assert key.split("_")[2] not in repr(stored)

    assert client.get("/runs").headers["www-authenticate"] == "Bearer"
    assert problem(client.get("/runs", headers={"Authorization": f"Bearer {key}0"}), 401)
    assert client.get("/runs", headers={"X-API-Key": key}).status_code == 200
    run = client.get(f"/runs/{run_id(client.post('/dd', json=one_firm(), headers=bearer))}", headers=bearer)
    assert (run.json()["caller"], run.json()["key_id"]) == ("credit desk", stored.id)
    assert key not in run.text

    listing = command("keys", "list")[1]
    assert re.search(rf"{stored.id} +client .* credit desk", listing)
    assert command("keys", "revoke", "nobody")[0] == command("keys", "create", "two\nlines")[0] == 2
    assert command("keys", "revoke", stored.id)[0] == 0
    assert client.get("/runs", headers=bearer).status_code == client.get("/runs").status_code == 401


def test_every_route_but_the_health_checks_needs_a_key(client, store):
    key_for(store, "anyone")
    for method, path, operation in operations(client):
        public = path.startswith("/health")
        assert client.request(method, path).status_code == (200 if public else 401), path
        assert ("security" in operation) != public
    assert client.get("/").url.path == "/docs"


def test_clients_see_their_own_and_an_auditor_all(client, store):
    ann, bob, auditor = key_for(store, "ann"), key_for(store, "bob"), key_for(store, "audit", "auditor")
    dataset = client.post("/datasets", json={"firms": [synthetic_firm()]}, headers=ann).json()["id"]
    body, retry = {"dataset_id": dataset, "risk_free_rate": 0.03}, {"Idempotency-Key": "1"}
    run = run_id(client.post("/dd", json=body, headers=ann | retry))
    job = run_id(client.post("/dd", json=body, headers=ann | AS_JOB))
    bobs = run_id(client.post("/dd", json=one_firm(), headers=bob | retry))

    for method, path, _ in operations(client):
        if "{run_id}" in path or "{dataset_id}" in path:
            for record in (run, job):
                url = re.sub(r"{\w+}", "0", path.replace("{run_id}", record).replace("{dataset_id}", dataset))
                assert client.request(method, url, headers=bob).status_code == 404, url
        if method != "GET" and not path.endswith("/replay"):
            assert client.request(method, path, headers=auditor).status_code == 403, path
    for headers in (bob, bob | AS_JOB):
        assert problem(client.post("/dd", json=body, headers=headers), 404)
    assert dataset not in client.get("/datasets", headers=bob).text
    assert listed(client, bob) == [bobs]
    assert [run_id(client.get("/runs/latest", headers=key)) for key in (ann, bob)] == [job, bobs]
    assert listed(client, bob, caller="ann") == listed(client, bob, dataset_id=dataset) == []
    assert problem(client.get("/audit/verify", headers=bob), 403)

    assert listed(client, key_for(store, "ann")) == listed(client, auditor, caller="ann") == [job, run]
    assert listed(client, auditor) == [bobs, job, run]
    assert client.get(f"/datasets/{dataset}", headers=auditor).status_code == 200
    assert client.post(f"/runs/{run}/replay", headers=auditor).json()["matches"]
    assert client.get("/audit/verify", headers=auditor).json()["intact"]


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000", "Sec-Fetch-Site": "same-origin"}, None),
        ({"Host": "[::1]:8000"}, None),
        ({"Host": "LOCALHOST"}, None),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, None),
        ({"Host": "rebound.example:8000"}, "host_not_allowed"),
        ({"Host": "localhost.example"}, "host_not_allowed"),
        ({"Host": "127.0.0.1.example"}, "host_not_allowed"),
        ({"Origin": "https://elsewhere.example"}, "cross_origin"),
        ({"Origin": "http://localhost:3000"}, "cross_origin"),
        ({"Origin": "null"}, "cross_origin"),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, "cross_origin"),
    ],
)
def test_without_keys_other_pages_are_kept_out(sqlite_client, headers, code):
    assert sqlite_client.get("/runs", headers=headers).json().get("code") == code


def test_without_keys_other_machines_are_kept_out_unless_let_in(make_client, store):
    def from_afar(client, host="localhost", **headers):
        remote = TestClient(client.app, base_url=f"http://{host}", client=("192.0.2.1", 50000), headers=headers)
        return remote.get("/runs").status_code

    closed, opened = make_client(), make_client(allow_unauthenticated=True, allowed_hosts=["Risk.Example"])
    assert from_afar(closed) == 403
    assert from_afar(opened, "192.0.2.7:8000") == from_afar(opened, "risk.example") == 200
    assert from_afar(opened, "rebound.example") == from_afar(opened, Origin="http://elsewhere.example") == 403
    key = key_for(store, "remote")
    assert (from_afar(closed, "any.example", **key), from_afar(opened)) == (200, 401)
