"""Connections to SQLite or PostgreSQL. Whatever goes wrong with one becomes `Unavailable`."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from app.errors import Unavailable
from app.storage.database import postgresql, sqlite, urls
from app.storage.database.rows import UNREADABLE, insert_new, insert_rows, readable_rows, rows_by_key
from app.storage.database.sqlite import NO_ROOM

__all__ = ["UNREADABLE", "Database", "Rejected", "insert_new", "insert_rows", "readable_rows", "rows_by_key"]

log = logging.getLogger(__name__)


class Rejected(Unavailable):
    """The database is there, and will not take these rows. It may take others."""


class Database:
    def __init__(self, url: str) -> None:
        self.url = urls.parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._backend = sqlite if self.is_sqlite else postgresql
        self.engine = self._backend.engine(self.url)
        # SQLite has one writer at a time, and its own waiting is by ever longer sleeps. A lock wakes at once.
        self._writing = threading.Lock()
        self.has_failed_a_write = False
        """Until `Readiness` finds that writes work again."""

    @property
    def label(self) -> str:
        """Where the database is, without its credentials."""
        return urls.label(self.url)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause: Any = getattr(error, "orig", error)
            # Later lines of a driver's message may quote the row.
            log.error("The database failed: %s", str(cause).partition("\n")[0])
            if not self.is_sqlite:
                postgresql.act_on(cause, self.engine)
            if self._backend.is_out_of_room(cause):
                raise Unavailable(NO_ROOM) from error
            if self._backend.blames_the_rows(cause):
                raise Rejected("The database refused to store this. The server's log has the cause.") from error
            raise Unavailable("The database cannot be used just now. Try again shortly.") from error

    @contextmanager
    def write(self, *, durable: bool = True, lock: int | None = None) -> Iterator[sa.Connection]:
        """A transaction. A durable one is on disk when the block ends. Those that name one `lock` take turns."""
        try:
            if self.is_sqlite:
                with self._writing, self.read() as connection:
                    with connection.begin():
                        connection.exec_driver_sql("BEGIN IMMEDIATE")
                        yield connection
                    sqlite.checkpoint_if_due(connection)
            else:
                with self.read() as connection, connection.begin():
                    postgresql.begin(connection, durable, lock)
                    yield connection
        except Unavailable:
            self.has_failed_a_write = True
            raise

    def check_writable(self, connection: sa.Connection) -> None:
        if not self.is_sqlite and postgresql.is_read_only(connection):
            postgresql.reconnect(self.engine)
            raise Unavailable("The database is read-only.")

    def check_room(self, connection: sa.Connection) -> None:
        """Raise `Unavailable` if the disk is full. Small writes may still succeed then, into space that files have."""
        self._backend.check_room(connection)

    def queue_engine(self) -> sa.Engine:
        """Connections for DBOS, which would otherwise make its own, with none of our guards."""
        engine: sa.Engine = self._backend.engine(self.url, for_queue=True)
        return engine

    def close(self) -> None:
        self.engine.dispose()
