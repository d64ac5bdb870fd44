"""Bringing a database up to date. Any number of servers may do so at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.errors import Misconfigured, Unavailable
from app.storage.database import Database
from app.storage.tables import metadata

_PACKAGE = Path(__file__).parents[1]
_SCRIPTS = _PACKAGE / "migrations" if (_PACKAGE / "migrations").is_dir() else _PACKAGE.parent / "migrations"
"""Inside the package once installed, and beside it in a checkout."""

_MIGRATION_LOCK = 0x6272696E6B01


def migrate(database: Database) -> None:
    with _explained(database):
        _migrate_our_tables(database)
    _migrate_the_queue(database)


def require_tables(database: Database) -> None:
    """Changes nothing, so a role that may only read will do."""
    with _explained(database), database.read() as connection:
        missing = metadata.tables.keys() - sa.inspect(connection).get_table_names()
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
    """DBOS takes a lock of its own."""
    from dbos import DBOS

    DBOS.migrate(database.url.render_as_string(hide_password=False))
