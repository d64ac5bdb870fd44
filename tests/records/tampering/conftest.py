import pytest

from app.records import keys
from app.storage import tables
from tests.conftest import serving
from tests.records.tampering.checks import restart
from tests.records.test_audit import SECRET
from tests.support.records import unprotected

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
