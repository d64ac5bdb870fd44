"""What only the embedded client has to cope with. `tests/test_wheel.py` runs it from a script."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

import brink
from app.routers.examples import HULL


def test_it_shares_the_database_of_brink_serve(client, database_url, monkeypatch):
    monkeypatch.setenv("BRINK_DATABASE_URL", database_url)
    with brink.Client() as embedded:
        answer = embedded.dd(firms=[HULL])
        served = client.post("/dd", json={"firms": [HULL]}).json()
        assert client.get(f"/runs/{answer.run_id}").json()["result"] == answer.json
        assert embedded.wait(served["run_id"]).json == served
        assert embedded.verify().intact


def test_it_works_inside_a_notebooks_running_loop(embedded):
    async def cell():
        return embedded.run(embedded.dd(firms=[HULL]).run_id).status

    assert asyncio.run(cell()) == "succeeded"


def test_threads_may_share_it(embedded):
    def horizon_stored(horizon):
        return embedded.wait(embedded.dd(firms=[HULL], horizon=horizon).run_id).results.horizon[0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(horizon_stored, range(1, 9))) == list(range(1, 9))


def test_an_answer_outlives_the_block_that_closed_its_client(sqlite_databases):
    with sqlite_databases.new() as url:
        with brink.Client(database=url) as embedded:
            answer = embedded.dd(firms=[HULL])
        assert b"ACME" in answer.export()
        embedded.close()


def test_a_bad_setting_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("BRINK_MAX_FIRMS", "many")
    with pytest.raises(brink.Misconfigured, match="BRINK_MAX_FIRMS"):
        brink.Client(database=tmp_path / "brink.db")
