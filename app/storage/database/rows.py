"""Inserting and reading rows, alike on both engines."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

UNREADABLE = (ValueError, TypeError, OverflowError, sa.exc.DataError)
"""What reading a row raises when an edit has left in it, say, a time that is none."""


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


def rows_by_key(connection: sa.Connection, query: Any, key: sa.Column[Any]) -> dict[str, Any]:
    """The query's rows, in its order. None stands for one that is `UNREADABLE`."""
    with suppress(*UNREADABLE):
        return {getattr(row, key.name): row for row in connection.execute(query)}
    rows = dict.fromkeys(connection.scalars(query.with_only_columns(key)))
    for value in rows:
        with suppress(*UNREADABLE):
            rows[value] = connection.execute(query.where(key == value)).first()
    return rows


def readable_rows(connection: sa.Connection, query: Any, key: sa.Column[Any]) -> list[Any]:
    """The query's rows, less those that are `UNREADABLE`. `key` tells one from another."""
    return [row for row in rows_by_key(connection, query, key).values() if row is not None]


@cache
def _insert_from_json(tables: tuple[sa.Table, ...]) -> str:
    inserts = [
        f"INSERT INTO {table.name} SELECT * FROM json_populate_recordset(NULL::{table.name}, %s::json)"
        + (" ON CONFLICT DO NOTHING" if table.info.get("shared") else "")
        for table in tables
    ]
    return "WITH " + ", ".join(f"step_{number} AS ({insert})" for number, insert in enumerate(inserts)) + " SELECT"
