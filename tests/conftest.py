"""`client` is the service on a database of the test's own, once on SQLite and once on PostgreSQL."""

import os
from contextlib import ExitStack, contextmanager

import pytest
from fastapi.testclient import TestClient

from app.cli import main
from app.execution import runner
from app.main import create_app
from app.records.store import Store
from app.settings import Settings
from tests.support import paced
from tests.support.databases import PostgresDatabases, SqliteDatabases, missing
from tests.support.processes import Brink, Cluster

# A developer's own settings, and above all their database, must not reach the tests.
for name in Settings.model_fields:
    os.environ.pop(f"BRINK_{name.upper()}", None)


@contextmanager
def serving(database_url, **settings):
    """The service in this process. Heavy work stays on its threads, unless `processes` is given."""
    app = create_app(Settings(**{"database_url": database_url, "processes": 0, **settings}))
    with TestClient(app, base_url="http://localhost", client=("127.0.0.1", 50000)) as client:
        yield client


@pytest.fixture(scope="session")
def sqlite_databases(tmp_path_factory):
    return SqliteDatabases(tmp_path_factory.mktemp("sqlite"))


@pytest.fixture(scope="session")
def postgresql_databases():
    url = os.environ.get("BRINK_TEST_POSTGRES_URL")
    if not url:
        missing("PostgreSQL is not tested: set BRINK_TEST_POSTGRES_URL to a server where tests may create databases")
    databases = PostgresDatabases(url)
    yield databases
    databases.close()


@pytest.fixture(scope="session")
def cluster():
    """A PostgreSQL server that tests may break."""
    cluster = Cluster()
    yield cluster
    cluster.close()


@pytest.fixture(scope="session")
def own_databases(cluster):
    return PostgresDatabases(cluster.url)


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def databases(request):
    return request.getfixturevalue(f"{request.param}_databases")


@pytest.fixture
def database_url(databases):
    with databases.new() as url:
        yield url


@pytest.fixture
def make_client(database_url):
    """Makes services on the test's database, with other settings: `make_client(max_firms=2)`."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(serving(database_url, **settings))


@pytest.fixture
def client(make_client):
    return make_client()


@pytest.fixture(scope="module")
def module_client(databases):
    """One service and database for a whole file: quicker, where tests do not mind each other's runs."""
    with databases.new() as url, serving(url) as client:
        yield client


@pytest.fixture(scope="session")
def sqlite_client(sqlite_databases):
    """One service for every test that has nothing to do with the database."""
    with sqlite_databases.new() as url, serving(url) as client:
        yield client


@pytest.fixture
def store(database_url):
    store = Store(Settings(database_url=database_url))
    yield store
    store.close()


@pytest.fixture
def make_paced_client(make_client, monkeypatch):
    """Like `make_client`, with the route `/paced` of tests/support/paced.py."""
    monkeypatch.setattr(runner, "calculation_of", paced.calculation_of)

    def make(**settings):
        client = make_client(**{"threads": 1, **settings})
        client.app.include_router(paced.router)
        return client

    return make


@pytest.fixture
def paced_client(make_paced_client):
    return make_paced_client()


@pytest.fixture
def brink(database_url, tmp_path_factory):
    """Starts the command on the test's database: `brink("serve", "--port", "0", max_firms=2)`."""
    with ExitStack() as stack:

        def start(*arguments, **settings):
            process = Brink(tmp_path_factory.mktemp("brink") / "log", database_url, *arguments, **settings)
            stack.callback(process.end)
            return process

        yield start


@pytest.fixture
def command(database_url, monkeypatch, capsys):
    """Runs a short command in this process, on the test's database. Gives its status, output and errors."""
    monkeypatch.setenv("BRINK_DATABASE_URL", database_url)
    return lambda *arguments: (main(arguments), *capsys.readouterr())
