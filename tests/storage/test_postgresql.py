"""PostgreSQL as banks set it up, and as it fails, on a cluster made for the purpose."""

import asyncio
import os
import socket
from contextlib import closing
from dataclasses import replace

import psycopg
import pytest
import sqlalchemy as sa

from app.errors import Misconfigured
from app.records.recorder import Recorder
from app.storage import ids, migrate, readiness
from app.storage.database import Database, urls
from tests.conftest import serving
from tests.execution.test_jobs import finished
from tests.support.databases import migrated
from tests.support.pooler import pooled
from tests.support.processes import Brink, eventually
from tests.support.records import AS_JOB, listed, one_firm, problem, run_id

NAME = "株式会社 Ærø"


@pytest.fixture
def database_url(own_databases):
    with own_databases.new() as url:
        yield url


@pytest.fixture
def encoded(cluster):
    """Makes an empty database in an encoding."""

    def create(encoding):
        name = f"encoded_{os.urandom(4).hex()}"
        sql(cluster.url, f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        return sa.make_url(cluster.url).set(database=name).render_as_string(hide_password=False)

    return create


def sql(url, *statements):
    with psycopg.connect(url, autocommit=True, client_encoding="utf8") as connection:
        connection.execute("SET default_transaction_read_only = off")
        cursor = [connection.execute(statement) for statement in statements][-1]
        return cursor.fetchall() if cursor.description else None


def set_default(url, setting):
    sql(url, f"ALTER DATABASE {sa.make_url(url).database} SET {setting}")


def drop_sessions(url):
    others = "datname = current_database() AND pid != pg_backend_pid()"
    sql(url, f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}")


def assert_stores_and_verifies(client, name=NAME):
    for _ in range(7):  # The driver would prepare a statement on its sixth use.
        answer = client.post("/dd", json=one_firm(name, reference=name))
        run = client.get(f"/runs/{run_id(answer)}").json()
    assert (run["result"], run["reference"], run["created_at"]) == (answer.json(), name, answer.json()["created_at"])
    assert listed(client, firm=name, since=run["created_at"]) == [run["run_id"]]
    assert client.get("/audit/verify").json()["intact"]


def test_odd_defaults_a_pooler_and_a_read_only_spell(encoded, tmp_path):
    direct = encoded("SQL_ASCII")
    for setting in ("DateStyle = German", "TimeZone = 'Asia/Kathmandu'", "bytea_output = escape"):
        set_default(direct, setting)
    with pooled(direct) as url, serving(migrated(url)) as client, serving(direct) as direct_client:
        worker = Brink(tmp_path / "log", url, "worker")
        try:
            for each in client, direct_client:
                assert_stores_and_verifies(each)
            assert finished(client, run_id(client.post("/dd", json=one_firm(), headers=AS_JOB)))["result"]

            set_default(direct, "default_transaction_read_only = on")
            drop_sessions(direct)
            for each in client, direct_client:
                assert each.post("/dd", json=one_firm()).status_code == each.get("/health").status_code == 503
            set_default(direct, "default_transaction_read_only = off")
            for each in client, direct_client:
                eventually(lambda each=each: each.post("/dd", json=one_firm()).status_code == 200, 30)
                eventually(lambda each=each: each.get("/health").status_code == 200, 30)
            assert finished(client, run_id(client.post("/dd", json=one_firm(), headers=AS_JOB)))["result"]
        finally:
            worker.end()


def test_a_narrow_encoding_is_refused_unless_it_holds_records_already(encoded, monkeypatch):
    url = encoded("LATIN1")
    with pytest.raises(Misconfigured, match="encoded in LATIN1"):
        migrated(url)
    with monkeypatch.context() as patch:
        patch.setattr(migrate, "_check_encoding", lambda _: None)
        migrated(url)
    with serving(migrated(url)) as client:
        assert problem(client.post("/dd", json=one_firm(NAME)), 422)["code"] == "unstorable_text"
        assert_stores_and_verifies(client, "Ærø")


def test_health_fails_for_as_long_as_writes_do(client, database_url):
    sql(
        database_url,
        "CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$",
        "CREATE TRIGGER fill BEFORE INSERT ON runs EXECUTE FUNCTION fill()",
    )
    for refused in client.post("/dd", json=one_firm()), client.get("/health"), client.get("/health"):
        assert "disk is full" in problem(refused, 503)["detail"]
    assert "brink_database_writable 0.0" in client.get("/metrics").text
    sql(database_url, "DROP TRIGGER fill ON runs")
    assert client.get("/health").status_code == 200
    assert sql(database_url, "SELECT 1 FROM runs UNION SELECT 1 FROM chain UNION SELECT 1 FROM job_chunks") == []


def test_the_check_for_room_writes_to_the_disk(store, database_url):
    with store.database.read() as connection:
        store.database.check_room(connection)
    store.close()
    written = "SELECT temp_bytes FROM pg_stat_database WHERE datname = current_database()"
    eventually(lambda: sql(database_url, written)[0][0] > 300_000, 30)
    set_default(database_url, "temp_file_limit = 0")
    store.check_writable()


def test_a_row_that_cannot_be_stored_fails_alone(store, client):
    references = ["a", "\0", "b", "c", os.urandom(9000).hex(), "\ud800", "d"]
    batch = [replace(readiness._trial_run(), id=ids.new_id(ids.now()), reference=each) for each in references]

    async def record():
        with closing(Recorder(store.chain)) as recorder:
            return await asyncio.gather(*map(recorder.record, batch), return_exceptions=True)

    stored = [outcome.reference for outcome in asyncio.run(record()) if not isinstance(outcome, Exception)]
    assert stored == [run["reference"] for run in reversed(client.get("/runs").json()["runs"])] == ["a", "b", "c", "d"]


def test_jobs_that_the_queue_has_lost_are_finished_and_a_forged_one_is_not(client, database_url, brink):
    fates = ("ERROR", "CANCELLED", "deleted", "forged")
    queued = {}
    for fate in fates:
        queued[fate] = run_id(client.post("/dd", json=one_firm(reference=fate), headers=AS_JOB))
        sql(database_url, f"UPDATE dbos.workflow_status SET status = '{fate}' WHERE status = 'ENQUEUED'")
    sql(
        database_url,
        "DELETE FROM dbos.workflow_status WHERE status = 'deleted'",
        "UPDATE dbos.workflow_status SET status = 'ENQUEUED' WHERE status = 'forged'",
        "UPDATE jobs SET caller = 'forger' WHERE reference = 'forged'",
    )
    worker = brink("worker", worker_timeout_seconds=1)
    for fate in fates[:3]:
        assert finished(client, queued[fate])["status"] == "succeeded"
    assert problem(client.get(f"/runs/{queued['forged']}"), 409)["code"] == "record_altered"

    [ready] = worker.logged("The worker is ready")
    sql(
        database_url,
        "CREATE FUNCTION abandon() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN IF nextval('once') = 1 THEN"
        f" NEW.status = 'PENDING'; NEW.executor_id = '{ready['worker']}'; END IF; RETURN NEW; END $$",
        "CREATE SEQUENCE once",
        "CREATE TRIGGER abandon BEFORE INSERT ON dbos.workflow_status FOR EACH ROW EXECUTE FUNCTION abandon()",
    )
    assert finished(client, run_id(client.post("/dd", json=one_firm(), headers=AS_JOB)))["status"] == "succeeded"
    assert len(worker.logged("Started a job")) == 4


def test_the_queues_connections_give_up_on_a_silent_server(store):
    engine = store.database.queue_engine()
    with engine.connect() as connection:
        descriptor = connection.connection.driver_connection.fileno()
        with socket.socket(fileno=os.dup(descriptor)) as line:
            assert line.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            assert line.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL) == 2
    engine.dispose()


def test_of_several_hosts_the_one_that_answers_is_used(database_url):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = database_url.replace("@", f"@127.0.0.1:{closed.getsockname()[1]},")
        with serving(migrated(url)) as client:
            assert_stores_and_verifies(client)
            assert client.post("/dd", json=one_firm(), headers=AS_JOB).status_code == 202


@pytest.mark.parametrize(
    ("text", "hosts"),
    [
        ("postgresql://me:p%40ss,1@a,b:6432/brink?sslmode=require", "a:5432,b:6432"),
        ("postgres://me@[::1]:1,[::2]/brink", "::1:1,::2:5432"),
        ("postgresql://me@/brink?host=a,b&port=1,2", "a:1,b:2"),
        ("postgresql://me@/brink?host=a:1&host=b:2", "a:1,b:2"),
        ("postgresql://me@/brink?host=a,b&port=7", "a:7,b:7"),
    ],
)
def test_several_hosts_may_be_written_as_libpq_allows(text, hosts):
    assert Database(text).label == f"postgresql://{hosts}/brink"
    assert urls.parse(text).query["target_session_attrs"] == "read-write"
