"""Someone edits the database, and lacks the audit secret."""

import gzip
import hashlib
import json
from pathlib import Path

import pytest

from app.errors import RecordAltered
from app.execution import job_work
from app.records import keys
from app.records.audit import verify
from app.records.callers import LOCAL
from app.records.store import Store
from app.settings import Settings
from app.storage import jobs, links, tables
from tests.conftest import serving
from tests.records.test_audit import OTHER_SECRET, SECRET, breach_in, changed_value
from tests.support.databases import migrated
from tests.support.records import AS_JOB, key_for, listed, one_firm, problem, run_id, unprotected

TABLES = [name for name in tables.metadata.tables if name != "workers"]


@pytest.fixture(autouse=True)
def keys_are_always_read_again(monkeypatch):
    monkeypatch.setattr(keys, "FRESH_SECONDS", 0)


@pytest.fixture(scope="module")
def shared(databases):
    with databases.new() as url, serving(url, audit_secret=SECRET) as client:
        yield url, client


@pytest.fixture
def service(shared):
    """A signed service whose database is empty, and which remembers no key."""
    url, client = shared
    with unprotected(url) as sql:
        for name in TABLES:
            sql(f"DELETE FROM {name}")
    restart(client)
    return client


@pytest.fixture
def edit(shared):
    def run(*statements, **values):
        with unprotected(shared[0]) as sql:
            for statement in statements:
                sql(statement, **values)

    return run


def store_of(client):
    return client.app.state.dispatcher.store


def restart(client):
    client.app.state.dispatcher.keyring = keys.Keyring(store_of(client))


def status_of(client, key=None):
    return client.get("/runs", headers=key).status_code


def breach_found(client):
    breach = verify(store_of(client), LOCAL, None).breach
    return breach and (breach.cause, breach.record_type)


def assert_refused(*responses):
    for response in responses:
        assert problem(response, 409)["code"] == "record_altered", response.url


@pytest.mark.parametrize(
    ("statements", "breach"),
    [
        (["DELETE FROM api_keys"], ("removed", "key")),
        (["DELETE FROM api_keys", "DELETE FROM key_rolls"], ("removed", "key")),
        (["DELETE FROM api_keys", "DELETE FROM chain WHERE record_type = 'key'"], ("removed", None)),
        (
            [
                "DELETE FROM api_keys",
                "DELETE FROM chain WHERE record_type = 'key'",
                "DELETE FROM key_rolls WHERE position > 1",
            ],
            ("removed", None),
        ),
        (
            [
                "DELETE FROM api_keys",
                "DELETE FROM key_rolls",
                "UPDATE chain SET record_type = 'run', record_id = 'x' WHERE record_type = 'key'",
            ],
            ("altered", "run"),
        ),
        (["DELETE FROM api_keys", "UPDATE key_rolls SET in_force = 'null'"], ("removed", "key")),
        (["UPDATE api_keys SET role = 'auditor'"], ("altered", "key")),
        (["UPDATE api_keys SET caller = 'local'"], ("altered", "key")),
        (["UPDATE api_keys SET created_at = 'infinity'"], ("altered", "key")),
    ],
)
def test_a_service_that_had_keys_stays_shut(service, edit, statements, breach):
    run_id(service.post("/dd", json=one_firm()))
    key = key_for(store_of(service), "desk")
    run_id(service.post("/dd", json=one_firm(), headers=key))
    edit(*statements)
    restart(service)
    assert (status_of(service), status_of(service, key), breach_found(service)) == (401, 401, breach)


@pytest.mark.parametrize(
    "more",
    [
        [],
        ["DELETE FROM chain WHERE record_type = 'revocation'"],
        ["DELETE FROM chain WHERE record_type = 'revocation'", "DELETE FROM key_rolls WHERE position > 2"],
        ["DELETE FROM chain WHERE record_type IN ('key', 'revocation')", "UPDATE api_keys SET inherited = true"],
    ],
)
def test_a_revoked_key_cannot_be_revived(service, edit, more):
    store = store_of(service)
    revoked, kept = key_for(store, "left"), key_for(store, "stayed")
    keys.revoke(store, "left")
    run_id(service.post("/dd", json=one_firm(), headers=kept))
    assert breach_found(service) is None
    edit("UPDATE api_keys SET revoked_at = NULL", *more)
    store.take_over()
    restart(service)
    assert "does not vouch" in problem(service.get("/runs", headers=revoked), 401)["detail"]
    assert breach_found(service)
    assert more or status_of(service, kept) == 200


def test_a_key_that_was_slipped_in_is_refused(service, edit):
    real = key_for(store_of(service), "desk")
    forged = hashlib.sha256(b"forged").hexdigest()
    edit(
        "INSERT INTO api_keys SELECT 'new', caller, role, :digest, created_at, NULL, true FROM api_keys", digest=forged
    )
    store_of(service).take_over()
    assert (status_of(service, {"X-API-Key": "forged"}), status_of(service, real)) == (401, 200)
    assert breach_found(service) == ("inserted", "key")


def test_a_key_made_without_the_secret_is_refused(service, shared):
    with Store(Settings(database_url=shared[0], audit_secret=OTHER_SECRET)) as forger:
        assert status_of(service, key_for(forger, "forger")) in (401, 503)


def test_a_running_server_outlasts_the_loss_of_the_chains_end(service, edit, shared):
    store = store_of(service)
    key, stored = key_for(store, "desk"), keys.every(store)[0]
    keyring = service.app.state.dispatcher.keyring
    assert (status_of(service, key), keyring.holder_of(stored.id).name) == (200, "desk")
    keys.revoke(store, "desk")
    assert (status_of(service, key), keyring.holder_of(stored.id)) == (401, None)
    edit(*(f"DELETE FROM {name} WHERE position > 1" for name in ("chain", "key_rolls")))
    edit("UPDATE api_keys SET revoked_at = NULL")
    assert status_of(service, key) == 401
    edit("DELETE FROM chain", "DELETE FROM key_rolls", "DELETE FROM api_keys")
    assert status_of(service) == 401
    with serving(shared[0], audit_secret=SECRET, require_keys=True) as restarted:
        assert status_of(restarted) == 401


def forge_answer(edit, run, answer):
    edit(
        "UPDATE runs SET result = :result, result_digest = :digest WHERE id = :id",
        result=answer,
        digest=hashlib.sha256(answer).hexdigest(),
        id=run,
    )


def relink(store, run):
    """Make the run's link agree with its row, in all but the signature."""
    with store.database.write() as connection:
        row = connection.execute(tables.runs.select().filter_by(id=run)).one()
        link = links.link_of(connection, run)._replace(record_digest=links.record_digest("run", row))
        link = link._replace(hash=links.hash_of(link))
        connection.execute(tables.chain.update().filter_by(record_id=run).values(link._asdict()))


@pytest.mark.parametrize("link", ["untouched", "rehashed", "unsigned", "deleted"])
def test_a_result_forged_with_its_digest_is_not_served(service, edit, link):
    retry = {"json": one_firm(), "headers": {"Idempotency-Key": "once"}}
    answer, sound = service.post("/dd", **retry), run_id(service.post("/dd", json=one_firm()))
    run = run_id(answer)
    forge_answer(edit, run, answer.content.replace(b'"dd":', b'"dd":1'))
    if link != "untouched":
        relink(store_of(service), run)
    if link == "unsigned":
        edit("UPDATE chain SET secret_id = NULL, signature = NULL WHERE record_id = :id", id=run)
    if link == "deleted":
        edit("DELETE FROM chain WHERE record_id = :id", id=run)
    assert_refused(*(service.get(f"/runs/{run}{path}") for path in ("", "/report", "/export?format=csv")))
    assert_refused(service.post("/dd", **retry), service.post(f"/runs/{run}/replay"))
    assert (listed(service), service.get("/runs").json()["altered"]) == ([sound], [run])


def test_a_run_from_before_the_secret_is_held_by_the_first_signature(service, shared, edit):
    with serving(shared[0]) as unsigned:
        old = [unsigned.post("/dd", json=one_firm()) for _ in range(2)]
    with serving(shared[0], audit_secret=SECRET, audit_keyed_from=3) as signed:
        run_id(signed.post("/dd", json=one_firm()))
        assert signed.get(f"/runs/{run_id(old[0])}").status_code == 200
        forge_answer(edit, run_id(old[0]), old[0].content.replace(b'"dd":', b'"dd":1'))
        relink(store_of(signed), run_id(old[0]))
        assert_refused(signed.get(f"/runs/{run_id(old[0])}"))
        assert signed.get(f"/runs/{run_id(old[1])}").status_code == 200


@pytest.mark.parametrize("change", ["DELETE FROM runs", "UPDATE runs SET finished_at = 'infinity'"])
def test_a_run_that_is_gone_or_unreadable_is_not_passed_off_as_unknown(service, edit, change):
    run = run_id(service.post("/dd", json=one_firm()))
    edit(change)
    assert_refused(service.get(f"/runs/{run}"))
    assert listed(service) == []


def test_a_forged_dataset_is_not_used_even_if_it_is_in_memory(service, edit):
    body = {"dataset_id": "example"}
    run_id(service.post("/dd", json=body))
    edit("UPDATE datasets SET firms = 1")
    assert_refused(service.get("/datasets/example"), service.post("/dd", json=body))
    edit("DELETE FROM datasets")
    assert_refused(service.post("/dd", json=body, headers=AS_JOB))


def test_a_forged_model_is_not_used(service, edit):
    answer = service.post("/calibrations", json={"dataset_id": "example-defaults"})
    body = one_firm(model=run_id(answer))
    run_id(service.post("/ratings", json=body))
    forge_answer(edit, body["model"], answer.content.replace(b'"intercept":-', b'"intercept":-1'))
    assert_refused(service.post("/ratings", json=body))


def test_every_change_to_an_open_job_shows(service, edit):
    job, store = run_id(service.post("/dd", json=one_firm(reference="loan"), headers=AS_JOB)), store_of(service)
    assert breach_in(service) is None
    edit("CREATE TABLE saved_jobs AS SELECT * FROM jobs")
    columns = [tables.jobs.c[name] for name in (*links.FIELDS["job"], "request", "status")]
    for statement in [
        "DELETE FROM jobs",
        *(f"UPDATE jobs SET {each.name} = {changed_value(each)}" for each in columns),
    ]:
        edit(statement, some_bytes=b"{}")
        assert breach_in(service)[1:] == (1, job), statement
        assert_refused(service.get(f"/runs/{job}"))
        edit("DELETE FROM jobs", "INSERT INTO jobs SELECT * FROM saved_jobs")

    edit("UPDATE jobs SET caller = 'forger'")
    with pytest.raises(RecordAltered):
        job_work.compute(store, jobs.claim(store.database, job, "worker"))
    assert listed(service, status="succeeded") == []

    edit("DELETE FROM jobs", "INSERT INTO jobs SELECT * FROM saved_jobs")
    service.post(f"/runs/{job}/cancel")
    assert breach_in(service) is None
    edit("INSERT INTO jobs SELECT * FROM saved_jobs", "DROP TABLE saved_jobs")
    assert jobs.vouched(store.chain, job) is None
    assert (service.get(f"/runs/{job}").json()["status"], breach_in(service)) == ("cancelled", ("inserted", None, job))


def test_a_forged_chunk_does_not_enter_a_result(service, edit):
    chain = store_of(service).chain
    for chunk in (0, 1):
        jobs.put_chunk(chain, "job", chunk, "code", b"%d" % chunk)
    assert jobs.get_chunk(chain, "job", 1, "code") == b"1"
    edit("DELETE FROM job_chunks WHERE chunk = 1", "UPDATE job_chunks SET chunk = 1")
    assert jobs.get_chunk(chain, "job", 1, "code") is None


def test_the_releases_database_verifies_before_and_after_its_keys_and_job_are_linked(tmp_path):
    folder = Path(__file__).parents[1] / "released" / "18815c0"
    story = json.loads(gzip.decompress((folder / "story.json.gz").read_bytes()))["sqlite"]
    (tmp_path / "old.db").write_bytes(gzip.decompress((folder / "sqlite.db.gz").read_bytes()))
    settings = Settings(database_url=f"sqlite:///{tmp_path / 'old.db'}", audit_secret=story["secret"])

    def verified():
        with Store.existing(settings) as store:
            found = verify(store, LOCAL, story["head"])
        assert found.intact
        return found.head

    assert verified() == story["head"]
    migrated(settings.database_url.get_secret_value())
    assert verified() == story["head"]
    with Store(settings) as store:
        store.check_at_start()
        assert keys.standing(store).in_force
    assert verified() != story["head"]
