"""SQLite, with a write-ahead log that is flushed at every commit."""

import logging
import shutil
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.errors import Misconfigured, Unavailable

log = logging.getLogger(__name__)

NO_ROOM = "The database's disk is full."

_LEAST_FREE_BYTES = 400_000
_OLDEST = (3, 35, 0)
"""The first with RETURNING."""
_LOCK_WAIT_SECONDS = 30
_LOG_BYTES = 4 << 20
"""The size of log at which SQLite itself would checkpoint."""


def engine(url: sa.URL, *, for_queue: bool = False) -> sa.Engine:
    if sqlite3.sqlite_version_info < _OLDEST:
        raise Misconfigured(
            f"This Python has SQLite {'.'.join(map(str, sqlite3.sqlite_version_info))}, and Brink needs 3.35 or later. "
            "Use a newer Python or SQLite, or set BRINK_DATABASE_URL to a PostgreSQL database."
        )
    _create(Path(str(url.database)))
    # We begin our transactions ourselves. DBOS leaves that to the driver.
    options = {"timeout": _LOCK_WAIT_SECONDS, "isolation_level": "IMMEDIATE" if for_queue else None}
    made = sa.create_engine(url, connect_args=options, max_overflow=-1, hide_parameters=True)

    @sa.event.listens_for(made, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")
        # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere this changes nothing.
        connection.execute("PRAGMA fullfsync = ON")
        connection.execute("PRAGMA foreign_keys = ON")
        if has_wal_reset_bug():
            connection.execute("PRAGMA wal_autocheckpoint = 0")
            connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")

    return made


def has_wal_reset_bug() -> bool:
    """Whether a checkpoint can lose a commit that another connection makes as the checkpoint starts."""
    version = sqlite3.sqlite_version_info
    first_fixed = {(3, 44): (3, 44, 6), (3, 50): (3, 50, 7)}.get(version[:2], (3, 51, 3))
    return version < first_fixed


def checkpoint_if_due(connection: sa.Connection) -> None:
    """Where SQLite has that bug, we checkpoint in its place, and hold the write lock so that nobody commits meanwhile.

    The holder of the lock may not checkpoint, so that takes a second connection. A failure loses nothing.
    """
    try:
        if has_wal_reset_bug() and Path(f"{connection.engine.url.database}-wal").stat().st_size > _LOG_BYTES:
            with connection.begin(), connection.engine.connect() as other:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                other.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()
    except (OSError, sa.exc.DBAPIError) as error:
        log.warning("SQLite's log could not be checkpointed: %s", getattr(error, "orig", error))


def check_room(connection: sa.Connection) -> None:
    with suppress(OSError):
        if shutil.disk_usage(Path(str(connection.engine.url.database)).parent).free < _LEAST_FREE_BYTES:
            raise Unavailable(NO_ROOM)


def is_out_of_room(error: BaseException) -> bool:
    return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL


def blames_the_rows(error: BaseException) -> bool:
    return isinstance(error, sqlite3.IntegrityError | sqlite3.DataError)


def _create(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise Misconfigured(f"Cannot create {path}: {error.strerror}. Set BRINK_DATABASE_URL.") from None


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
