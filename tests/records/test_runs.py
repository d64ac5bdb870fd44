"""Storing, reading, finding, repeating and replaying runs."""

import hashlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.errors import Unavailable
from app.execution import replay, runner
from app.storage import runs
from tests.routers.test_examples import CALCULATIONS
from tests.support import paced
from tests.support.processes import eventually
from tests.support.records import AS_JOB, listed, many_firms, one_firm, problem, run_id, unprotected

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize("firms", [1, 1000], ids=["in its row", "as blobs"])
def test_a_run_keeps_the_very_bytes(module_client, firms):
    sent = json.dumps(many_firms(firms) | {"reference": "Kredit-Ä"}, indent=1).replace("0.8", "8.0e-1").encode()
    answer = module_client.post("/dd", content=sent, headers=JSON)
    stored = module_client.get(f"/runs/{run_id(answer)}")
    run = stored.json()

    assert sent in stored.content
    assert answer.content in stored.content
    assert run["request_digest"] == hashlib.sha256(sent).hexdigest()
    assert run["result_digest"] == hashlib.sha256(answer.content).hexdigest()
    assert (run["kind"], run["status"], run["caller"], run["reference"]) == ("dd", "succeeded", "local", "Kredit-Ä")
    assert run["created_at"] == answer.json()["created_at"] <= run["finished_at"]
    assert run["duration_seconds"] > 0
    assert {"brink", "source", "python", "numpy", "scipy", "numba"} <= set(run["versions"])


def test_a_run_that_cannot_be_stored_gives_no_number(client, monkeypatch):
    def fail(*_):
        raise Unavailable("Gone.")

    monkeypatch.setattr(runs, "add", fail)
    response = client.post("/dd", json=one_firm())
    assert problem(response, 503)["code"] == "storage_unavailable"
    assert response.headers["retry-after"]
    monkeypatch.undo()
    assert listed(client) == []
    assert client.post("/dd", json=one_firm()).status_code == 200


@pytest.mark.parametrize(
    ("fate", "status", "code"), [("refuse", 422, "nothing_computed"), ("break", 500, "calculation_error")]
)
def test_a_failed_calculation_is_recorded_and_replays(paced_client, fate, status, code):
    error = problem(paced_client.post("/paced", json={"fate": fate}), status)
    run = paced_client.get(f"/runs/{error['run_id']}").json()
    assert (run["status"], run["result"], run["error"]["code"], error["code"]) == ("failed", None, code, code)
    assert "confidential" not in json.dumps([error, run])
    assert paced_client.post(f"/runs/{error['run_id']}/replay").json()["matches"]


@pytest.mark.parametrize(
    ("old", "new", "location"),
    [
        *[
            ("0.8", bad, "firms[0].equity_volatility")
            for bad in ("NaN", "1e999", "-Infinity", "1" * 400, "true", '"1"')
        ],
        ('"ACME"', r'"A\u0000"', "firms[0].id"),
        ('"ACME"', r'"\ud800"', "body"),
        ('"id"', '"idd": 1, "id"', "firms[0].idd"),
        ('"id"', '"id": "B", "id"', "firms[0].id"),
        ("}]}", "}]", "body"),
    ],
)
def test_bad_json_is_refused_by_name(sqlite_client, old, new, location):
    response = sqlite_client.post("/dd", content=json.dumps(one_firm()).replace(old, new), headers=JSON)
    assert problem(response, 422)["errors"][0]["location"] == location


@pytest.mark.parametrize("body", [b"", b"null", b"[]", b"\xff\xfe{\x00}\x00", b'{"reference": "\xe4"}'])
def test_a_body_that_is_no_object_is_refused(sqlite_client, body):
    assert problem(sqlite_client.post("/dd", content=body, headers=JSON), 422)["errors"][0]["location"] == "body"


def test_a_byte_order_mark_is_passed_over(sqlite_client):
    answer = sqlite_client.post("/dd", content=json.dumps(one_firm()).encode("utf-8-sig"), headers=JSON)
    assert sqlite_client.get(f"/runs/{run_id(answer)}").json()["request"] == one_firm()


def test_every_error_is_a_problem_document(sqlite_client):
    assert problem(sqlite_client.get("/nowhere"), 404)["code"] == "not_found"
    assert problem(sqlite_client.get("/dd"), 405)["code"] == "method_not_allowed"
    assert problem(sqlite_client.post("/dd", data={"a": "b"}), 415)["code"] == "unsupported_media_type"
    assert problem(sqlite_client.post("/dd?horizon=2", json=one_firm()), 422)["errors"][0]["location"] == "horizon"
    assert problem(sqlite_client.get("/runs/%00"), 404)["errors"][0]["location"] == "run_id"
    assert problem(sqlite_client.post("/dd", json={"dataset_id": "x"}), 404)["errors"][0]["location"] == "dataset_id"


def test_filters_and_pages(client):
    assert problem(client.get("/runs/latest"), 404)
    first = run_id(client.post("/dd", json=one_firm("A", reference="loan 1")))
    second = client.post("/cdd", json=one_firm("B")).json()
    third = run_id(client.post("/dd", json={"dataset_id": "example", "firm_ids": ["SYN-BANK-1"]}))
    job = run_id(client.post("/dd", json=many_firms(60) | {"reference": "loan 1"}, headers=AS_JOB))
    moment, second = second["created_at"], second["run_id"]

    assert listed(client) == listed(client, caller="local") == [job, third, second, first]
    assert listed(client, kind="cdd") == listed(client, firm="B") == [second]
    assert listed(client, reference="loan 1") == [job, first]
    assert listed(client, reference="loan 1", status="succeeded") == [first]
    assert listed(client, firm="F59") == listed(client, status="queued") == [job]
    assert listed(client, dataset_id="example") == listed(client, firm="SYN-BANK-1") == [third]
    assert listed(client, firm="SYN-BANK-2") == listed(client, caller="else") == listed(client, firm="%") == []
    assert listed(client, since=moment) == [job, third, second]
    assert listed(client, until=moment) == [first]
    assert listed(client, since="0001-01-01T00:00+14:00", until="9999-12-31T23:59-12:00") == listed(client)

    page = client.get("/runs", params={"limit": 3}).json()
    last = client.get("/runs", params={"limit": 3, "cursor": page["next_cursor"]}).json()
    assert [run["run_id"] for run in page["runs"] + last["runs"]] == listed(client)
    assert last["next_cursor"] is None


@pytest.mark.parametrize("query", ["limit=0", "cursor=x", "since=soon", "status=done", "firm=%00", "refrence=a"])
def test_a_bad_filter_is_refused_by_name(module_client, query):
    assert problem(module_client.get(f"/runs?{query}"), 422)["errors"][0]["location"] == query.split("=")[0]


def test_a_retry_gets_the_first_run(client):
    key = {"Idempotency-Key": "loan 7"}
    first, again = (client.post("/dd", json=one_firm(), headers=key) for _ in range(2))
    assert again.content == first.content
    assert (first.headers.get("idempotent-replayed"), again.headers["idempotent-replayed"]) == (None, "true")
    assert run_id(client.post("/dd", json=one_firm(), headers=key | AS_JOB)) == run_id(first)
    for route, body in [("/dd", one_firm("B")), ("/cdd", one_firm())]:
        assert problem(client.post(route, json=body, headers=key), 422)["code"] == "idempotency_key_reused"
    assert problem(client.post("/dd", json=one_firm(), headers={"Idempotency-Key": "k" * 256}), 422)
    assert listed(client) == [run_id(first)]


def test_retries_that_race_on_two_servers_share_one_run(make_paced_client, monkeypatch):
    clients = [make_paced_client(), make_paced_client()] * 3
    everyone, submit = threading.Barrier(len(clients), timeout=60), runner.submit

    def submit_together(*arguments):
        everyone.wait()
        return submit(*arguments)

    monkeypatch.setattr(runner, "submit", submit_together)
    for key, jobs in [("inline", 0), ("jobs", 6), ("mixed", 3)]:
        headers = [{"Idempotency-Key": key} | (AS_JOB if number < jobs else {}) for number in range(6)]
        with ThreadPoolExecutor(6) as pool:
            answers = pool.map(lambda client, sent: client.post("/paced", json={}, headers=sent), clients, headers)
            assert len({run_id(answer) for answer in answers}) == 1
    assert len(listed(clients[0])) == 3


def test_a_race_with_another_body_is_refused(paced_client, tmp_path):
    key = {"Idempotency-Key": "k"}
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(paced_client.post, "/paced", json={"folder": str(tmp_path)}, headers=key)
        eventually(lambda: any(tmp_path.iterdir()))
        quick = run_id(paced_client.post("/paced", json={}, headers=key))
        (tmp_path / "go").touch()
    assert problem(slow.result(), 422)["code"] == "idempotency_key_reused"
    assert listed(paced_client) == [quick]


def test_a_replay_names_what_the_code_now_does_differently(paced_client, monkeypatch):
    url = f"/runs/{run_id(paced_client.post('/paced', json={}))}/replay"
    same = paced_client.post(url).json()
    assert (same["matches"], same["identical"], same["differences"], same["version_differences"]) == (
        True,
        True,
        [],
        [],
    )

    array = paced.np.array
    monkeypatch.setattr(paced, "np", type("Rounding", (), {"array": lambda values: array(values) * (1 + 1e-13)}))
    close = paced_client.post(url).json()
    assert (close["matches"], close["identical"]) == (True, False)

    monkeypatch.setattr(paced, "np", type("Wrong", (), {"array": lambda values: array(values) * 7}))
    versions = json.loads(replay.current_versions())
    monkeypatch.setattr(replay, "current_versions", lambda: json.dumps(versions | {"numpy": "99"}))
    changed = paced_client.post(url).json()
    assert (changed["matches"], changed["difference_count"]) == (False, 2)
    assert changed["differences"][0] == {"location": "values[1]", "stored": 1 / 7, "replayed": 1.0}
    assert changed["version_differences"] == [{"location": "numpy", "stored": versions["numpy"], "replayed": "99"}]
    assert len(listed(paced_client)) == 1


def test_a_replay_outlives_a_change_of_default(paced_client, monkeypatch):
    url = f"/runs/{run_id(paced_client.post('/paced', json={}))}/replay"

    class Later(paced.PacedRequest):
        scale: float = 2.0

    monkeypatch.setitem(vars(paced.PACED), "request_type", Later)
    assert paced_client.post(url).json()["identical"]


def test_the_example_replays_from_its_stored_bytes(make_client, monkeypatch):
    run = run_id(make_client().post("/dd", json={"dataset_id": "example", "firm_ids": ["SYN-BANK-1"]}))
    monkeypatch.delattr("app.records.example_data.example_panel")
    assert make_client().post(f"/runs/{run}/replay").json()["identical"]


def test_an_altered_result_is_not_served_and_a_replay_shows_where(client, database_url):
    answer = client.post("/dd", json=one_firm())
    forged = answer.json()
    forged["results"][0]["dd"] = 9.0
    with unprotected(database_url) as sql:
        sql("UPDATE runs SET result = :result", result=json.dumps(forged).encode())
    assert problem(client.get(f"/runs/{run_id(answer)}"), 409)["code"] == "record_altered"
    found = client.post(f"/runs/{run_id(answer)}/replay").json()
    assert [each["location"] for each in found["differences"]] == ["result_digest", "results[0].dd"]


@pytest.mark.parametrize("path", CALCULATIONS)
def test_every_kind_replays_to_the_last_digit(sqlite_client, path):
    first_example = next(iter(CALCULATIONS[path].values()))["value"]
    found = sqlite_client.post(f"/runs/{run_id(sqlite_client.post(path, json=first_example))}/replay").json()
    assert (found["identical"], found["differences"]) == (True, [])
