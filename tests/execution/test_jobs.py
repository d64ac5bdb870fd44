"""Jobs. The first tests play the worker's part by hand; the last start real workers."""

import datetime
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from app import __version__
from app.execution import job_work
from app.execution.worker import _awaits_newer_worker
from app.schemas.runs import Receipt
from app.storage import ids, jobs, tables
from tests.support.processes import eventually
from tests.support.records import AS_JOB, listed, problem, run_id


def numbers(answer):
    return json.dumps({name: value for name, value in answer.items() if name not in Receipt.model_fields})


def finished(client, job):
    return eventually(lambda: (run := client.get(f"/runs/{job}").json())["finished_at"] and run)


def chunks_begun(folder):
    return sorted(int(file.stem) for file in folder.glob("*.*"))


@pytest.fixture
def work(paced_client, monkeypatch, tmp_path):
    """Claims a job and computes it on a thread."""
    store = paced_client.app.state.dispatcher.store
    monkeypatch.setattr(job_work, "_REPORT_SECONDS", 0)
    with ThreadPoolExecutor(2) as pool:
        yield lambda job, worker="one": pool.submit(job_work.compute, store, jobs.claim(store.database, job, worker))
        (tmp_path / "go").touch()


def test_a_job_from_start_to_end(paced_client, work, tmp_path):
    body = {"folder": str(tmp_path), "held": 2}
    accepted = paced_client.post("/paced", json=body, headers={"Prefer": "wait=1, Respond-Async"})
    job, url = run_id(accepted), accepted.headers["location"]
    assert (accepted.status_code, accepted.json()["status_url"]) == (202, url)
    queued = paced_client.get(url)
    assert (queued.json()["status"], queued.json()["request"], queued.json()["result"]) == ("queued", body, None)
    assert accepted.headers["retry-after"] == queued.headers["retry-after"] == "1"
    assert problem(paced_client.post(f"{url}/replay"), 409)

    working = work(job)
    eventually(lambda: 2 in chunks_begun(tmp_path))
    running = paced_client.get(url).json()
    assert (running["status"], running["progress"]) == ("running", {"stage": "pacing", "done": 2, "total": 3})
    (tmp_path / "go").touch()
    working.result()

    done = paced_client.get(url)
    assert "retry-after" not in done.headers
    assert (done.json()["result"]["run_id"], done.json()["result"]["values"]) == (job, [0, 1 / 7, 2 / 7])
    assert problem(paced_client.post(f"{url}/cancel"), 409)["code"] == "already_finished"


def test_cancelling_stops_the_work_and_is_recorded(paced_client, work, tmp_path):
    job = run_id(paced_client.post("/paced", json={"folder": str(tmp_path)}, headers=AS_JOB))
    working = work(job)
    eventually(lambda: chunks_begun(tmp_path))
    assert [paced_client.post(f"/runs/{job}/cancel").json()["status"] for _ in range(2)] == ["cancelled"] * 2
    (tmp_path / "go").touch()
    working.result()
    assert chunks_begun(tmp_path) == [0]
    assert paced_client.get(f"/runs/{job}").json()["error"]["code"] == "run_cancelled"
    assert paced_client.get("/audit/verify").json()["records"] == 1


def test_a_job_that_runs_twice_has_one_result(paced_client, work, tmp_path):
    job = run_id(paced_client.post("/paced", json={"folder": str(tmp_path)}, headers=AS_JOB))
    first = work(job, "taken for dead")
    eventually(lambda: chunks_begun(tmp_path))
    second = work(job, "its heir")
    (tmp_path / "go").touch()
    first.result(), second.result()
    assert listed(paced_client) == listed(paced_client, status="succeeded") == [job]
    assert paced_client.get("/audit/verify").json()["records"] == 1


def test_a_job_that_fails_is_recorded(paced_client, work):
    job = run_id(paced_client.post("/paced", json={"fate": "refuse"}, headers=AS_JOB))
    work(job).result()
    assert finished(paced_client, job)["error"]["errors"][0]["location"] == "chunks"


def test_an_assistant_takes_chunks_from_the_end_and_may_vanish(paced_client, work, tmp_path):
    store = paced_client.app.state.dispatcher.store
    job = run_id(paced_client.post("/paced", json={"folder": str(tmp_path), "chunks": 6}, headers=AS_JOB))
    working = work(job)
    eventually(lambda: chunks_begun(tmp_path))
    assert jobs.with_free_chunks(store.database, "other code") == []
    assert jobs.take_chunk(store.database, job, job_work.current_versions()) == 5
    job_work.assist(store, job)
    assert chunks_begun(tmp_path) == [0, 1, 2, 3, 4]

    for file in tmp_path.iterdir():
        file.unlink()
    (tmp_path / "go").touch()
    working.result()
    assert chunks_begun(tmp_path) == [5]
    assert finished(paced_client, job)["result"]["values"] == [chunk / 7 for chunk in range(6)]


def test_a_real_fit_is_the_same_from_an_assistants_chunks(paced_client, work, monkeypatch):
    store, body = paced_client.app.state.dispatcher.store, {"dataset_id": "example"}
    job, get_chunk, fetched = run_id(paced_client.post("/cdd", json=body, headers=AS_JOB)), jobs.get_chunk, []

    def get_after_assisting(*arguments):
        job_work.assist(store, job)
        fetched.append(get_chunk(*arguments))
        return fetched[-1]

    monkeypatch.setattr(job_work, "_WORTH_SHARING", 0)
    monkeypatch.setattr(jobs, "get_chunk", get_after_assisting)
    work(job).result()
    assert any(fetched)
    assert numbers(finished(paced_client, job)["result"]) == numbers(paced_client.post("/cdd", json=body).json())


@pytest.mark.parametrize("databases", ["sqlite"], indirect=True)
def test_a_worker_leaves_a_newer_releases_job_for_a_while(paced_client, brink, store):
    newer, other = (run_id(paced_client.post("/paced", json={}, headers=AS_JOB)) for _ in range(2))

    def change(**columns):
        with store.database.write() as connection:
            connection.execute(tables.jobs.update().filter_by(id=newer).values(columns))

    change(release="999.0.0")
    job = jobs.find(store.database, newer)
    assert not _awaits_newer_worker(replace(job, created_at=ids.now() - datetime.timedelta(hours=1)))
    brink("worker", worker_jobs=1)
    assert finished(paced_client, other)["status"] == "succeeded"
    assert listed(paced_client, status="queued") == [newer]
    change(release=__version__)
    assert finished(paced_client, newer)["status"] == "succeeded"


@pytest.mark.parametrize("databases", ["sqlite"], indirect=True)
def test_a_worker_that_is_told_to_stop_hands_its_job_back(paced_client, brink, store, tmp_path):
    job = run_id(paced_client.post("/paced", json={"folder": str(tmp_path)}, headers=AS_JOB))
    worker = brink("worker", shutdown_seconds=1, worker_timeout_seconds=600)
    eventually(lambda: chunks_begun(tmp_path))
    assert "brink_workers 1.0" in paced_client.get("/metrics").text
    worker.process.terminate()
    assert worker.process.wait(60) == 0
    assert (jobs.find(store.database, job).status, jobs.find(store.database, job).attempts) == ("queued", 0)

    (tmp_path / "go").touch()
    brink("worker", worker_timeout_seconds=600)
    assert finished(paced_client, job)["status"] == "succeeded"
