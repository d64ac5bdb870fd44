"""`brink serve` as a user starts it, with its helper processes and its worker; and what it says of itself."""

import json
import os
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from app import server
from app.errors import Misconfigured
from app.records.store import Store
from app.routers import runs
from app.settings import Settings
from tests.execution.test_jobs import finished, numbers
from tests.support.processes import ROOT, eventually, is_running
from tests.support.records import AS_JOB, key_for, many_firms, one_firm, problem, run_id

on_sqlite = pytest.mark.parametrize("databases", ["sqlite"], indirect=True)


@on_sqlite
def test_the_default_service_from_start_to_stop(brink, store, tmp_path):
    secret, key = "an audit secret of some length", key_for(store, "desk")
    service = brink("serve", "--port", "0", processes=2, audit_secret=secret, audit_keyed_from=2)
    client = service.client()
    client.headers.update(key)

    heavy = many_firms(2000)
    inline, job = client.post("/dd", json=heavy), client.post("/dd", json=heavy, headers=AS_JOB)
    assert numbers(finished(client, run_id(job))["result"]) == numbers(inline.json())
    assert problem(client.post("/dd", json=heavy | {"typo": 1}), 422)["errors"][0]["location"] == "typo"

    lost = problem(client.post("/paced", json={"fate": "die"}), 500)
    poison = run_id(client.post("/paced", json={"fate": "die"}, headers=AS_JOB))
    for run in finished(client, lost["run_id"]), finished(client, poison):
        assert (run["status"], "lack of memory" in run["error"]["message"]) == ("failed", True)

    plain_key = key["Authorization"].split()[1]
    client.get(f"/runs/{plain_key}?key={plain_key}", headers={"X-Request-ID": plain_key})

    with ThreadPoolExecutor(1) as pool:
        in_flight = pool.submit(client.post, "/paced", json={"folder": str(tmp_path)}, headers={"X-Request-ID": "last"})
        [begun] = eventually(lambda: list(tmp_path.glob("0.*")))
        helper = int(begun.suffix[1:])
        assert os.getpriority(os.PRIO_PROCESS, helper) == min(os.getpriority(os.PRIO_PROCESS, 0) + 10, 19)
        service.process.terminate()
        eventually(lambda: refuses_connections(client.base_url))
        (tmp_path / "go").touch()
    assert (in_flight.result().status_code, service.process.wait(60)) == (200, 0)
    assert not is_running(helper)

    lines = [json.loads(line) for line in service.output.splitlines() if "Swagger UI" not in line]
    [last] = [line for line in lines if line["request_id"] == "last"]
    assert (last["path"], last["status"], last["caller"]) == ("/paced", 200, "desk")
    assert last["run_id"] == run_id(in_flight.result())
    assert secret not in service.output
    assert plain_key[-64:] not in service.output


def refuses_connections(url):
    try:
        httpx.get(url.join("/health/live"), trust_env=False)
    except httpx.TransportError:
        return True
    return False


@on_sqlite
def test_without_keys_it_listens_on_this_machine_only(store, database_url):
    server._check_exposure(store, "127.0.0.1")
    with pytest.raises(Misconfigured, match="brink keys create"):
        server._check_exposure(store, "0.0.0.0")
    with Store(Settings(database_url=database_url, allow_unauthenticated=True)) as told:
        server._check_exposure(told, "0.0.0.0")
    key_for(store, "desk")
    server._check_exposure(store, "0.0.0.0")


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(Misconfigured, match="--port"):
        server._bind(*taken.getsockname())


@on_sqlite
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("BRINK_AUDIT_SECRET", "hunter2"),
        ("BRINK_MAX_FIRMS", "hunter2"),
        ("BRINK_DATABASE_URL", "mysql://me:hunter2@localhost/brink"),
        ("BRINK_DATABASE_URL", "postgresql://me:a@hunter2@localhost/brink"),
        ("BRINK_DATABASE_URL", "postgresql://me:hunter2/brink"),
    ],
)
def test_a_bad_setting_is_named_and_not_shown(command, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    status, _, errors = command("migrate")
    assert (status, name in errors, "hunter2" in errors) == (2, True, False)


def test_every_setting_is_documented():
    documented = set(re.findall(r"BRINK_(\w+)", (ROOT / "docs" / "settings.md").read_text()))
    limits = set(re.findall(r"BRINK_(\w+)", (ROOT / "docs" / "limits.md").read_text()))
    assert {name.upper() for name in Settings.model_fields} <= documented | limits


def test_swagger_needs_nothing_from_outside(sqlite_client):
    page = sqlite_client.get("/").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "//" not in "".join(assets)
    assert [sqlite_client.get(asset).status_code for asset in assets] == [200] * 3
    assert '"validatorUrl": null' in page


def test_metrics_count_by_route_not_by_path(sqlite_client):
    def count():
        found = re.search(
            r'total{method="GET",route="/runs/{run_id}",status="404"} (\S+)', sqlite_client.get("/metrics").text
        )
        return float(found[1]) if found else 0

    before = count()
    sqlite_client.get("/runs/private"), sqlite_client.get("/private")
    assert count() == before + 1
    assert "private" not in sqlite_client.get("/metrics").text


def test_a_fault_is_logged_and_not_shown(sqlite_client, monkeypatch, caplog):
    monkeypatch.setattr(runs.runs, "page", lambda *_: {}["confidential"])
    response = sqlite_client.get("/runs")
    assert problem(response, 500)["request_id"] == response.headers["x-request-id"]
    assert ("confidential" in caplog.text, "confidential" in response.text) == (True, False)
    assert sqlite_client.post("/dd", json=one_firm()).status_code == 200
