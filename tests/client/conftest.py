"""`embedded` and `remote` have a database each, so that they agree only if both calculate. `either` is each in turn."""

import pytest

from brink import Client
from tests.support.live import live, working


@pytest.fixture(scope="session")
def server_database(sqlite_databases):
    with sqlite_databases.new() as url:
        yield url


@pytest.fixture(scope="session")
def server(server_database):
    with live(server_database) as address:
        yield address


@pytest.fixture
def worker(server_database):
    with working(server_database):
        yield


@pytest.fixture(scope="session")
def remote(server):
    with Client(server, progress=False) as client:
        yield client


@pytest.fixture(scope="session")
def embedded(sqlite_databases):
    with sqlite_databases.new() as url, Client(database=url, progress=False) as client:
        yield client


@pytest.fixture(scope="session", params=["embedded", "remote"])
def either(request):
    return request.getfixturevalue(request.param)
