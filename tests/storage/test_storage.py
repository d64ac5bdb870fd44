"""Migrations, blobs and ids."""

import datetime
import io
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import Misconfigured, RecordAltered
from app.storage import blobs, ids
from app.storage.database import Database
from app.storage.migrate import is_ours, migrate, require_tables
from app.storage.tables import metadata
from tests.support.records import unprotected


def test_the_migrations_build_the_tables_that_queries_see(store):
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts={"include_name": is_ours}), metadata) == []


def test_several_servers_may_migrate_at_once(databases):
    with databases.new(empty=True) as url, ThreadPoolExecutor(4) as pool:
        servers = [Database(url) for _ in range(4)]
        list(pool.map(migrate, servers))
        for database in servers:
            require_tables(database)
            database.close()


def test_a_database_from_a_newer_release_is_left_alone(store):
    with store.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Misconfigured, match="newer Brink"):
        migrate(store.database)


def test_blobs_come_back_whole_however_they_were_cut_or_raced(store, database_url, monkeypatch):
    monkeypatch.setattr(blobs, "_PART_BYTES", 1000)
    for size in (0, 1, 999, 1000, 1001, 3000):
        content = random.Random(size).randbytes(size // 2).ljust(size, b"0")
        with ThreadPoolExecutor(2) as pool:
            first = pool.submit(blobs.put, store.database, content)
            assert blobs.put_file(store.database, io.BytesIO(content)) == (first.result(), size)
        assert blobs.get(store.database, first.result()) == content
    with unprotected(database_url) as sql:
        sql("DELETE FROM blobs WHERE part = 2")
    with pytest.raises(RecordAltered):
        blobs.get(store.database, first.result())


moments = st.datetimes(datetime.datetime(1970, 1, 1), timezones=st.just(datetime.UTC))


@settings(derandomize=True, database=None, deadline=None)
@given(moments)
def test_ids_sort_by_time_to_the_microsecond(moment):
    earlier = moment - datetime.timedelta(microseconds=1)
    assert ids.is_id(ids.new_id(moment))
    assert ids.first_id(moment) <= ids.new_id(moment)
    assert earlier.year < 1970 or ids.new_id(earlier) < ids.first_id(moment)
