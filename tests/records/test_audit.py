"""The record cannot be changed through the database's front door, and a change through its back door shows."""

import hashlib
import hmac
import io
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from app.records.audit import verify
from app.records.callers import LOCAL
from app.schemas.data import HistoryData
from app.services.inline_data import panel_from_data
from app.storage import chain, tables, verification
from tests.conftest import serving
from tests.support.panels import synthetic_firm
from tests.support.records import many_firms, one_firm, problem, run_id, unprotected

SECRET, OTHER_SECRET = "0123456789abcdef-first", "0123456789abcdef-second"


def record_five(client):
    """The ids at positions 1 to 5: a run, a dataset, a run whose bodies are blobs, and two runs."""
    panel = panel_from_data(HistoryData.model_validate_json(json.dumps({"firms": [synthetic_firm()]})))
    datasets = client.app.state.dispatcher.store.datasets
    return [
        run_id(client.post("/dd", json=one_firm("A"))),
        datasets.save(LOCAL, panel, b"{}", {}, [("prices.csv", io.BytesIO(b"original"))]).id,
        run_id(client.post("/dd", json=many_firms(700))),
        run_id(client.post("/dd", json=one_firm("B", reference="loan"))),
        run_id(client.post("/dd", json=one_firm("C"))),
    ]


def breach_in(client, **query):
    found = client.get("/audit/verify", params=query).json()
    assert found["intact"] == (found["breach"] is None)
    return found["breach"] and (found["breach"]["cause"], found["breach"]["position"], found["breach"]["record_id"])


@pytest.fixture(scope="module")
def five(databases):
    with databases.new() as url, serving(url, audit_secret=SECRET) as client:
        yield url, client, record_five(client)


@pytest.fixture
def tamper(five, monkeypatch):
    """Runs SQL on the five records, which are put back afterwards."""
    url, client, _ = five
    monkeypatch.setattr(verification, "_PAGE", 2)
    names = ("chain", "runs", "datasets", "blobs", "firm_sets", "key_rolls")
    with unprotected(url) as sql:
        for name in names:
            sql(f"CREATE TABLE saved_{name} AS SELECT * FROM {name}")

    def run(*statements, **values):
        with unprotected(url) as sql:
            for statement in statements:
                sql(statement, **values)

    yield run
    for name in names:
        run(f"DELETE FROM {name}", f"INSERT INTO {name} SELECT * FROM saved_{name}", f"DROP TABLE saved_{name}")
    assert breach_in(client) is None


def test_the_database_refuses_every_change(client, store):
    record_five(client)
    for name in ("chain", "runs", "datasets", "blobs", "firm_sets"):
        column = tables.metadata.tables[name].c[1].name
        statements = [f"UPDATE {name} SET {column} = {column}", f"DELETE FROM {name}"]
        if not store.database.is_sqlite:
            statements.append(f"TRUNCATE {name}")
        elif name in ("chain", "runs", "datasets"):
            statements.append(f"INSERT OR REPLACE INTO {name} SELECT * FROM {name}")
        for statement in statements:
            with store.database.engine.begin() as connection, pytest.raises(sa.exc.DBAPIError, match="append-only"):
                connection.exec_driver_sql(statement)
    assert client.get("/audit/verify").json()["records"] == 5


def test_the_recipe_is_the_documented_one(five):
    """docs/audit.md, followed by hand. Stored chains depend on it: this test must never change."""
    _, client, ids = five
    run = client.get(f"/runs/{ids[0]}").json()

    def digest(*values):
        return hashlib.sha256(json.dumps(values, separators=(",", ":")).encode()).hexdigest()

    record = digest(
        *(ids[0], "dd", "succeeded", "local", None, run["created_at"], run["finished_at"]),
        *(round(run["duration_seconds"] * 1e6), None, None, None, None, digest("A")),
        *(json.dumps(run["versions"], separators=(",", ":")), run["request_digest"], run["result_digest"]),
    )
    assert run["chain_hash"] == digest(1, 1, "run", ids[0], record, "0" * 64)
    with client.app.state.dispatcher.store.database.read() as connection:
        link = chain.link_of(connection, ids[0])
    assert link.signature == hmac.new(SECRET.encode(), run["chain_hash"].encode(), "sha256").hexdigest()


def changed_value(column):
    if isinstance(column.type, tables.Moment):
        return "'2001-01-01 00:00:00'"
    if isinstance(column.type, sa.LargeBinary):
        return ":some_bytes"
    return "77" if isinstance(column.type, sa.Integer) else "'forged'"


@pytest.mark.parametrize(("table", "position"), [(tables.runs, 4), (tables.datasets, 2), (tables.chain, 4)])
def test_every_column_is_covered(five, tamper, table, position):
    _, client, ids = five
    key = table.c.get("id", table.c.get("record_id")).name
    for column in table.c:
        where = f"WHERE {key} IN ('{ids[position - 1]}', 'forged')"
        tamper(f"UPDATE {table.name} SET {column.name} = {changed_value(column)} {where}", some_bytes=b"{}")
        assert breach_in(client)[1] == position, column.name
        tamper(f"DELETE FROM {table.name}", f"INSERT INTO {table.name} SELECT * FROM saved_{table.name}")


@pytest.mark.parametrize(
    ("statement", "cause", "position"),
    [
        ("DELETE FROM runs WHERE reference = 'loan'", "removed", 4),
        ("DELETE FROM datasets", "removed", 2),
        ("DELETE FROM chain WHERE position = 1", "removed", 1),
        ("DELETE FROM firm_sets WHERE firm = 'F123'", "altered", 3),
        ("UPDATE runs SET created_at = 'infinity' WHERE reference = 'loan'", "altered", 4),
        ("UPDATE blobs SET data = :junk WHERE digest IN (SELECT digest FROM datasets)", "altered", 2),
        ("UPDATE blobs SET data = :junk WHERE size = 8", "altered", 2),
        ("DELETE FROM blobs WHERE digest IN (SELECT summary_digest FROM datasets)", "altered", 2),
        ("UPDATE blobs SET data = :junk WHERE digest IN (SELECT result_digest FROM runs)", "altered", 3),
        ("DELETE FROM blobs WHERE digest IN (SELECT request_digest FROM runs)", "altered", 3),
    ],
)
def test_the_first_damaged_record_is_named(five, tamper, statement, cause, position):
    _, client, ids = five
    tamper(statement, junk=b"junk")
    assert breach_in(client) == (cause, position, ids[position - 1])


def test_records_that_change_places(five, tamper):
    _, client, ids = five
    tamper(*(f"UPDATE chain SET position = {new} WHERE position = {old}" for old, new in [(3, 9), (4, 3), (9, 4)]))
    assert breach_in(client) == ("reordered", 3, ids[3])


def test_a_run_that_is_not_in_the_chain(five, tamper):
    _, client, ids = five
    tamper("DELETE FROM chain WHERE position = 5")
    assert breach_in(client) == ("inserted", None, ids[4])


def test_a_cut_off_tail_shows_against_a_saved_head(five, tamper):
    _, client, ids = five
    head = client.get("/audit/verify").json()["head"]
    tamper("DELETE FROM chain WHERE position = 5", "DELETE FROM runs WHERE id = :id", id=ids[4])
    assert breach_in(client) is None
    assert breach_in(client, head=head) == ("truncated", 5, None)
    later = run_id(client.post("/dd", json=one_firm()))
    assert breach_in(client, head=head) == ("rewritten", 5, later)
    assert problem(client.get("/audit/verify?head=5"), 422)["errors"][0]["location"] == "head"


@pytest.mark.parametrize(("secret", "cause"), [(None, "unsigned"), (OTHER_SECRET, "unverifiable"), ("id", "rewritten")])
def test_a_chain_rebuilt_without_the_secret(five, tamper, secret, cause):
    _, client, ids = five
    store = client.app.state.dispatcher.store
    tamper("UPDATE runs SET caller = 'someone else' WHERE id = :id", "DELETE FROM chain WHERE position = 5", id=ids[4])
    with store.database.write() as connection:
        run = connection.execute(tables.runs.select().filter_by(id=ids[4])).one()
        [link] = chain.Chain(store.database, secret, [], 1).links_after(chain.head(connection), "run", [run])
        link = link._replace(secret_id=store.chain.secret_id) if secret == "id" else link
        connection.execute(tables.chain.insert(), link._asdict())
    assert breach_in(client) == (cause, 5, ids[4])


def test_a_secret_can_be_added_and_replaced(make_client):
    first = run_id(make_client().post("/dd", json=one_firm()))
    keyed = make_client(audit_secret=SECRET, audit_keyed_from=2)
    head = keyed.get("/audit/verify").json()["head"]
    run_id(keyed.post("/dd", json=one_firm()))
    assert breach_in(make_client(audit_secret=SECRET)) == ("unsigned", 1, first)

    for lacking in (make_client(), make_client(audit_secret=OTHER_SECRET)):
        assert problem(lacking.post("/dd", json=one_firm()), 503)["code"] == "misconfigured"
        assert lacking.get("/health").status_code == 503

    replaced = make_client(audit_secret=OTHER_SECRET, audit_old_secrets=[SECRET], audit_keyed_from=2)
    run_id(replaced.post("/dd", json=one_firm()))
    found = replaced.get("/audit/verify", params={"head": head}).json()
    assert (found["intact"], found["keyed"], found["records"]) == (True, True, 3)


def test_servers_that_write_at_once_keep_one_chain(make_client, store):
    clients = [make_client() for _ in range(3)] * 30
    with ThreadPoolExecutor(12) as pool:
        answers = pool.map(lambda client: run_id(client.post("/dd", json=one_firm())), clients)
        assert all(verify(store, LOCAL, None).intact for _ in range(3))
        assert len(set(answers)) == 90
    found = verify(store, LOCAL, None)
    assert (found.intact, found.records) == (True, 90)


def test_the_command(client, command, database_url):
    run = run_id(client.post("/dd", json=one_firm()))
    found = client.get("/audit/verify").json()
    status, output, _ = command("verify", "--head", found["head"])
    assert (status, found["head"] in output) == (0, True)
    assert json.loads(command("verify", "--json")[1]) == found
    with unprotected(database_url) as sql:
        sql("UPDATE runs SET caller = 'forger'")
    status, output, _ = command("verify")
    assert (status, run in output) == (1, True)


@pytest.mark.parametrize("databases", ["postgresql"], indirect=True)
def test_a_read_only_database_can_be_verified_but_is_not_ready(client, command, database_url, monkeypatch):
    run_id(client.post("/dd", json=one_firm()))
    read_only = sa.make_url(database_url).update_query_dict({"options": "-cdefault_transaction_read_only=on"})
    monkeypatch.setenv("BRINK_DATABASE_URL", read_only.render_as_string(hide_password=False))
    assert command("verify")[0] == 0
    with serving(read_only.render_as_string(hide_password=False)) as replica:
        assert replica.get("/health").status_code == replica.post("/dd", json=one_firm()).status_code == 503


def test_the_command_does_not_pass_a_database_that_is_not_brinks(databases, command, monkeypatch):
    with databases.new(empty=True) as url:
        monkeypatch.setenv("BRINK_DATABASE_URL", url)
        status, _, errors = command("verify")
    assert (status, "BRINK_DATABASE_URL" in errors) == (2, True)
