"""Connections to SQLite or PostgreSQL. Whatever goes wrong with one becomes `Unavailable`."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.errors import Misconfigured, Unavailable

log = logging.getLogger(__name__)

_LOCK_WAIT_SECONDS = 30


class Database:
    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(self.url) if self.is_sqlite else _postgresql_engine(self.url)
        # SQLite has one writer at a time, and its own waiting is by ever longer sleeps. A lock wakes at once.
        self._writing = threading.Lock() if self.is_sqlite else nullcontext()

    @property
    def label(self) -> str:
        """Where the database is, without its credentials."""
        if self.is_sqlite:
            return str(self.url.database)
        return f"postgresql://{self.url.host or ''}:{self.url.port or 5432}/{self.url.database or ''}"

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            # Later lines of a driver's message may quote the row.
            log.error("The database failed: %s", str(getattr(error, "orig", error)).partition("\n")[0])
            raise Unavailable("The database cannot be used just now. Try again shortly.") from error

    @contextmanager
    def write(self, *, durable: bool = True) -> Iterator[sa.Connection]:
        """A transaction. A durable one is on disk when the block ends."""
        with self._writing, self.read() as connection, connection.begin():
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif not durable:
                connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
            yield connection

    def check_writable(self, connection: sa.Connection) -> None:
        if not self.is_sqlite and connection.scalar(sa.text("SHOW transaction_read_only")) == "on":
            raise Unavailable("The database is read-only.")

    def close(self) -> None:
        self.engine.dispose()


def insert_new(connection: sa.Connection, table: sa.Table) -> sa.Insert:
    """An insert that passes over rows which are already there."""
    if connection.dialect.name == "sqlite":
        return sqlite.insert(table).on_conflict_do_nothing()
    return postgresql.insert(table).on_conflict_do_nothing()


def insert_rows(connection: sa.Connection, rows: Mapping[sa.Table, Sequence[Mapping[str, Any]]]) -> None:
    """Insert into several tables, passing over rows that are already there where `table.info` says `shared`.

    PostgreSQL gets them all as JSON in one statement: the driver's own way, row by row, costs far more.
    """
    rows = {table: some for table, some in rows.items() if some}
    if connection.dialect.name == "sqlite":
        for table, some in rows.items():
            connection.execute(insert_new(connection, table) if table.info.get("shared") else table.insert(), some)
    elif rows:
        documents = tuple(orjson.dumps(some, lambda content: f"\\x{content.hex()}").decode() for some in rows.values())
        connection.exec_driver_sql(_insert_from_json(tuple(rows)), documents)


@cache
def _insert_from_json(tables: tuple[sa.Table, ...]) -> str:
    inserts = [
        f"INSERT INTO {table.name} SELECT * FROM json_populate_recordset(NULL::{table.name}, %s::json)"
        + (" ON CONFLICT DO NOTHING" if table.info.get("shared") else "")
        for table in tables
    ]
    return "WITH " + ", ".join(f"step_{number} AS ({insert})" for number, insert in enumerate(inserts)) + " SELECT"


def _parse(text: str) -> sa.URL:
    advice = "BRINK_DATABASE_URL must be sqlite:///path/to/file.db or postgresql://user:password@host/database."
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise Misconfigured(advice) from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        if "@" in (url.host or ""):
            raise Misconfigured("In BRINK_DATABASE_URL, write an @ in the password as %40.")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Misconfigured(advice)
    return url.set(drivername="sqlite", database=str(Path(str(url.database)).expanduser().absolute()))


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    path = Path(str(url.database))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise Misconfigured(f"Cannot create {path}: {error.strerror}. Set BRINK_DATABASE_URL.") from None
    options = {"timeout": _LOCK_WAIT_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=options, max_overflow=-1, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Changing the journal does not wait for other processes as statements do, so it needs its own retries."""
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _postgresql_engine(url: sa.URL) -> sa.Engine:
    defaults = {"application_name": "brink", "connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
    engine = sa.create_engine(
        url,
        connect_args={name: value for name, value in defaults.items() if name not in url.query},
        isolation_level="READ COMMITTED",
        pool_size=5,
        max_overflow=10,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A machine that vanishes while it holds the chain's lock must not stop the others for long.
        connection.execute(
            f"SET idle_in_transaction_session_timeout = '{_LOCK_WAIT_SECONDS - 10}s';"
            f"SET lock_timeout = '{_LOCK_WAIT_SECONDS}s'; SET TIME ZONE 'UTC';"
            "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
        )
        connection.commit()

    return engine
