"""Servers, workers and the database are killed under load, on a PostgreSQL cluster made for the purpose."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from tests.execution.test_jobs import chunks_begun, finished
from tests.support.processes import PASSWORD, eventually, is_running
from tests.support.records import AS_JOB, listed, one_firm, problem, run_id, unprotected


@pytest.fixture
def database_url(own_databases):
    with own_databases.new() as url:
        yield url


def under_load(client, fault):
    """The answers that were acknowledged to eight callers, who go on until the fault cuts them off."""
    answers, struck = [], threading.Event()

    def call():
        with suppress(httpx.TransportError):
            for _ in range(2000):
                if (response := client.post("/dd", json=one_firm())).status_code != 200:
                    return problem(response, 503)
                answers.append(response.json())
                if len(answers) >= 100:
                    struck.set()
            pytest.fail("the load was never cut off")
        return None

    with ThreadPoolExecutor(8) as pool:
        callers = [pool.submit(call) for _ in range(8)]
        assert struck.wait(120)
        fault()
    for caller in callers:
        caller.result()
    return answers


def assert_all_there(client, answers):
    assert [client.get(f"/runs/{answer['run_id']}").json()["result"] for answer in answers] == answers
    found = client.get("/audit/verify").json()
    assert found["intact"]
    assert found["records"] >= len(answers)


def test_a_server_killed_under_load_loses_nothing_acknowledged(brink, client):
    server = brink("serve", "--port", "0", "--no-jobs")
    answers = under_load(server.client(), server.process.kill)
    run_id(client.post("/dd", json=one_firm()))
    assert_all_there(client, answers)


def test_another_worker_finishes_the_job_of_one_that_was_killed(brink, paced_client, tmp_path):
    job = run_id(paced_client.post("/paced", json={"folder": str(tmp_path), "chunks": 9}, headers=AS_JOB))
    doomed = brink("worker", processes=1)
    [begun] = eventually(lambda: list(tmp_path.glob("0.*")))
    heir = brink("worker")
    eventually(lambda: heir.logged("Assisted with a job"))

    doomed.process.kill()
    eventually(lambda: not is_running(int(begun.suffix[1:])))
    (tmp_path / "go").touch()
    assert finished(paced_client, job)["result"]["values"] == [chunk / 7 for chunk in range(9)]
    assert [line["attempt"] for line in heir.logged("Started a job")] == [2]
    assert listed(paced_client) == [job]
    found = paced_client.get("/audit/verify").json()
    assert (found["intact"], found["records"]) == (True, 1)


def test_the_service_outlives_its_database(cluster, brink, tmp_path):
    server = brink("serve", "--port", "0")
    client = server.client()
    job = run_id(client.post("/paced", json={"folder": str(tmp_path)}, headers=AS_JOB))
    eventually(lambda: chunks_begun(tmp_path))

    answers = under_load(client, cluster.crash)
    try:
        (tmp_path / "go").touch()
        for refused in client.post("/dd", json=one_firm()), client.post("/dd", json=one_firm(), headers=AS_JOB):
            assert problem(refused, 503)["code"] == "storage_unavailable"
        assert [client.get(path).status_code for path in ("/health", "/runs", "/health/live")] == [503, 503, 200]
        assert eventually(lambda: "brink_database_up 0.0" in client.get("/metrics").text)
        eventually(lambda: 2 in chunks_begun(tmp_path))
    finally:
        cluster.start()

    assert client.get("/health").status_code == client.post("/dd", json=one_firm()).status_code == 200
    for each in job, run_id(client.post("/paced", json={}, headers=AS_JOB)):
        assert finished(client, each)["status"] == "succeeded"
    assert_all_there(client, answers)
    assert PASSWORD not in server.output


@pytest.mark.parametrize("statement", ["UPDATE runs SET caller = 'forger'", "DELETE FROM runs"])
def test_a_row_changed_behind_the_services_back_is_caught(client, database_url, statement):
    runs = [run_id(client.post("/dd", json=one_firm())) for _ in range(3)]
    with unprotected(database_url) as sql:
        sql(f"{statement} WHERE id = :id", id=runs[1])
    found = client.get("/audit/verify").json()
    assert (found["intact"], found["breach"]["record_id"]) == (False, runs[1])
