"""The api_keys table. It holds digests, never keys, and rows are revoked, never deleted."""

import datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.storage.database import Database
from app.storage.tables import api_keys


class StoredKey(NamedTuple):
    id: str
    caller: str
    role: str
    digest: str
    created_at: datetime.datetime
    revoked_at: datetime.datetime | None


def add(database: Database, key: StoredKey) -> None:
    with database.write() as connection:
        connection.execute(api_keys.insert(), key._asdict())


def every(database: Database) -> list[StoredKey]:
    with database.read() as connection:
        query = sa.select(*api_keys.c[StoredKey._fields]).order_by(api_keys.c.created_at)
        return [StoredKey(*row) for row in connection.execute(query)]


def revoke(database: Database, key_id: str, moment: datetime.datetime) -> None:
    with database.write() as connection:
        connection.execute(api_keys.update().filter_by(id=key_id, revoked_at=None).values(revoked_at=moment))
