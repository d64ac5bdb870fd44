"""The sign_ins table: which browser holds which key's rights, and until when.

A row has its token's digest, never the token, and is sealed: neither reading nor editing the table signs anyone in.
"""

import datetime

import sqlalchemy as sa

from app.storage.chain import Chain, timestamp
from app.storage.database import Database
from app.storage.tables import sign_ins

_LABEL = "sign-in"


def add(chain: Chain, digest: str, key_id: str, now: datetime.datetime, until: datetime.datetime) -> None:
    """Those that have expired go at the same time."""
    seal = chain.seal(_LABEL, _sealed(digest, key_id, until))
    with chain.database.write() as connection:
        connection.execute(sign_ins.delete().where(sign_ins.c.expires_at <= now))
        connection.execute(sign_ins.insert().values(digest=digest, key_id=key_id, expires_at=until, seal=seal))


def key_id_of(chain: Chain, digest: str, now: datetime.datetime) -> str | None:
    with chain.database.read() as connection:
        row = connection.execute(sa.select(sign_ins).filter_by(digest=digest)).first()
    if row is None or row.expires_at <= now:
        return None
    return str(row.key_id) if chain.has_sealed(_LABEL, _sealed(digest, row.key_id, row.expires_at), row.seal) else None


def remove(database: Database, digest: str) -> None:
    with database.write() as connection:
        connection.execute(sign_ins.delete().filter_by(digest=digest))


def _sealed(digest: str, key_id: str, until: datetime.datetime) -> bytes:
    return f"{digest} {key_id} {timestamp(until)}".encode()
