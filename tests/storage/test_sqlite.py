"""What Brink asks of SQLite, and guards against."""

import shutil
import sqlite3
from pathlib import Path

import pytest

from app.errors import Misconfigured
from app.storage import blobs
from app.storage.database import Database, sqlite
from tests.support.records import problem

pytestmark = pytest.mark.parametrize("databases", ["sqlite"], indirect=True)


def pragma(engine, name):
    with engine.connect() as connection:
        return connection.exec_driver_sql(f"PRAGMA {name}").scalar()


def test_a_version_that_is_too_old_is_refused(database_url, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(Misconfigured, match=r"SQLite 3\.34\.1, and Brink needs 3\.35"):
        Database(database_url)


@pytest.mark.parametrize(
    ("version", "has_bug"),
    [((3, 35, 0), True), ((3, 44, 6), False), ((3, 45, 9), True), ((3, 51, 2), True), ((3, 51, 3), False)],
)
def test_every_connection_is_durable_and_none_races_a_checkpoint(database_url, monkeypatch, version, has_bug):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", version)
    database = Database(database_url)
    for engine in database.engine, database.queue_engine():
        assert (pragma(engine, "synchronous"), pragma(engine, "fullfsync")) == (2, 1)
        assert (pragma(engine, "wal_autocheckpoint") == 0) == has_bug
        engine.dispose()


def test_the_log_stays_short_without_automatic_checkpoints(database_url, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 40, 0))
    monkeypatch.setattr(sqlite, "_LOG_BYTES", 100_000)
    database = Database(database_url)
    for number in range(200):
        blobs.put(database, b"%d" % number)
    assert Path(f"{database.url.database}-wal").stat().st_size < 200_000
    database.close()


def test_health_fails_on_a_full_disk(client, monkeypatch):
    with monkeypatch.context() as patch:
        full = shutil.disk_usage(".")._replace(free=0)
        patch.setattr(shutil, "disk_usage", lambda _: full)
        assert "disk is full" in problem(client.get("/health"), 503)["detail"]
    assert client.get("/health").status_code == 200
