"""Bringing a database up to date. Any number of servers may do so at once."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.errors import Misconfigured, Unavailable
from app.storage.database import Database, postgresql
from app.storage.tables import metadata

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[1]
_SCRIPTS = _PACKAGE / "migrations" if (_PACKAGE / "migrations").is_dir() else _PACKAGE.parent / "migrations"
"""Inside the package once installed, and beside it in a checkout."""

_MIGRATION_LOCK = 0x6272696E6B01
_QUEUE_MIGRATION_LOCK = 0x6272696E6B03
_FIRST_TABLES = {"chain", "runs", "datasets", "blobs", "firm_sets", "api_keys", "jobs"}


def migrate(database: Database) -> None:
    with _explained(database):
        _check_encoding(database)
        _migrate_our_tables(database)
        _migrate_the_queue(database)


def require_tables(database: Database) -> None:
    """Changes nothing, so a role that may only read will do, and so will the database of an earlier release."""
    with _explained(database), database.read() as connection:
        missing = _FIRST_TABLES - set(sa.inspect(connection).get_table_names())
    if missing:
        raise Misconfigured(f"{database.label} lacks Brink's tables ({min(missing)}). Check BRINK_DATABASE_URL.")


@contextmanager
def _explained(database: Database) -> Iterator[None]:
    """Whoever starts Brink is told the cause, which a caller over HTTP is not."""
    try:
        yield
    except Unavailable as error:
        cause = str(getattr(error.__cause__, "orig", error)).partition("\n")[0]
        raise Unavailable(f"Cannot use the database {database.label}: {cause}") from None


def is_ours(name: str | None, kind: str, parents: Any) -> bool:
    """Hides the job queue's tables from Alembic: on SQLite they share our schema."""
    return kind != "table" or name in metadata.tables


def _check_encoding(database: Database) -> None:
    """A database that already holds records is not refused: they must stay readable."""
    with database.read() as connection:
        encoding = None if database.is_sqlite else postgresql.narrow_encoding(connection)
        if encoding is None:
            return
        is_in_use = sa.inspect(connection).has_table("chain")
    cause = f"The database {database.label} is encoded in {encoding}, which cannot hold every firm's name."
    if not is_in_use:
        raise Misconfigured(f"{cause} Create it with `createdb --encoding=UTF8 --template=template0`.")
    log.warning("%s Requests that have such a name get 422. To mend it, dump it and restore it into UTF8.", cause)


def _migrate_our_tables(database: Database) -> None:
    from alembic import command, config, util

    settings = config.Config()
    settings.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
    with database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
        settings.attributes["connection"] = connection
        try:
            command.upgrade(settings, "head")
        except util.CommandError as error:
            message = f"The database {database.label} belongs to a newer Brink, or to another program: {error}"
            raise Misconfigured(message) from None


def _migrate_the_queue(database: Database) -> None:
    from dbos import DBOS

    if database.is_sqlite:
        DBOS.migrate(database.url.render_as_string(hide_password=False))
        return
    url = database.url.update_query_dict({"client_encoding": "utf8"})
    # DBOS's own lock belongs to a session, which a pooler does not keep for it. It builds indexes concurrently, and
    # so waits for every snapshot: a statement that waited for our lock would hold one, as would a prepared one.
    # Two statements that are sent together are never prepared.
    lock = f"SELECT pg_try_advisory_xact_lock({_QUEUE_MIGRATION_LOCK})"
    while True:
        with database.write() as connection:
            if connection.exec_driver_sql(f"{lock}; SET LOCAL idle_in_transaction_session_timeout = 0").scalar():
                DBOS.migrate(url.render_as_string(hide_password=False))
                return
        time.sleep(0.1)
