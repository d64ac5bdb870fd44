"""What a release stored opens whole. `write.py` made the synthetic database here; the shared folder has two more."""

import gzip
import json
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from pytest import approx

from app.schemas.runs import Receipt
from tests.conftest import serving
from tests.support.databases import migrated, missing
from tests.support.processes import Brink, eventually
from tests.support.shared import SHARED, needs_shared

OURS, THEIRS = Path(__file__).with_name("18815c0"), SHARED / "released" / "18815c0"


def unpacked(file):
    return gzip.decompress(file.read_bytes())


@contextmanager
def restored(request, folder, engine):
    if engine == "sqlite":
        file = request.getfixturevalue("tmp_path_factory").mktemp("released") / "sqlite.db"
        file.write_bytes(unpacked(folder / "sqlite.db.gz"))
        yield f"sqlite:///{file}"
        return
    if not shutil.which("psql"):
        missing("restoring a release's PostgreSQL database needs psql")
    with request.getfixturevalue("postgresql_databases").new(empty=True) as url:
        command = ["psql", "--quiet", "--set", "ON_ERROR_STOP=1", url]
        subprocess.run(command, input=unpacked(folder / "postgres.sql.gz"), check=True, stdout=subprocess.DEVNULL)
        yield url


@pytest.fixture(
    scope="module",
    params=[
        pytest.param((OURS, "sqlite"), id="synthetic"),
        pytest.param((THEIRS, "sqlite"), id="shared-sqlite", marks=needs_shared),
        pytest.param((THEIRS, "postgres"), id="shared-postgresql", marks=needs_shared),
    ],
)
def upgraded(request):
    """Today's service on the release's database, the story of what is in it, and the database's address."""
    folder, engine = request.param
    story = json.loads(unpacked(folder / "story.json.gz"))[engine]
    with (
        restored(request, folder, engine) as url,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("BRINK_AUDIT_SECRET", story["secret"])
        with serving(migrated(url)) as client:
            client.headers.update({"X-API-Key": story["key"]} if "key" in story else {})
            yield client, story, url


def verify(client, story):
    headers = {"X-API-Key": story["auditor_key"]} if "auditor_key" in story else {}
    return client.get("/audit/verify", params={"head": story["head"]}, headers=headers).json()


def assert_kept(old, new, path):
    """Every field of the old answer is in the new one, with its value. Sentences may be reworded."""
    if isinstance(old, dict):
        for name in old.keys() - {"message", "summary"}:
            assert_kept(old[name], new[name], f"{path}.{name}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{path}[{index}]")
    elif ".spearman" in path:
        # The release ranked a holiday and the day before by their last bits. They now tie.
        assert new == approx(old, abs=2e-3), path
    else:
        assert new == (approx(old, rel=1e-7, abs=1e-12) if isinstance(old, float) else old), path


def test_the_chain_verifies_against_the_saved_head(upgraded):
    client, story, _ = upgraded
    verdict = verify(client, story)
    assert (verdict["intact"], verdict["keyed"], verdict["breach"]) == (True, True, None)


def test_the_dataset_reads_back(upgraded):
    client, story, _ = upgraded
    assert_kept(story["dataset"], client.get(f"/datasets/{story['dataset']['id']}").json(), "dataset")


def test_every_run_reads_back_and_replays(upgraded):
    client, story, _ = upgraded
    for call in story["calls"]:
        url = f"/runs/{call['answer']['run_id']}"
        run = client.get(url).json()
        assert (run["request"], run["result"]) == (json.loads(call["body"]), call["answer"])
        replay = client.post(f"{url}/replay").json()
        assert (replay["matches"], replay["differences"]) == (True, []), call["route"]
        assert client.get(f"{url}/export", params={"format": "csv"}).status_code == 200


def test_a_retry_gets_the_stored_answer(upgraded):
    client, story, _ = upgraded
    for number, call in enumerate(story["calls"]):
        again = client.post(call["route"], content=call["body"], headers={"Idempotency-Key": f"call-{number}"})
        assert (again.json(), again.headers["idempotent-replayed"]) == (call["answer"], "true")


def test_a_fresh_call_on_clean_data_gives_the_old_fields_with_the_old_values(upgraded):
    client, story, _ = upgraded
    for call in story["calls"]:
        if call.get("clean", True):
            old = {name: call["answer"][name] for name in call["answer"].keys() - {*Receipt.model_fields, "warnings"}}
            assert_kept(old, client.post(call["route"], content=call["body"]).json(), call["route"])


def test_the_job_that_was_left_queued_finishes(upgraded, tmp_path):
    client, story, url = upgraded
    assert client.get(f"/runs/{story['job']}").json()["status"] == "queued"
    worker = Brink(tmp_path / "log", url, "worker")
    try:
        run = eventually(lambda: (run := client.get(f"/runs/{story['job']}").json())["finished_at"] and run)
    finally:
        worker.end()
    assert run["status"] == "succeeded"
    assert verify(client, story)["intact"]
