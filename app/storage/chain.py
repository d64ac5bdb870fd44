"""The hash chain over runs and datasets. docs/audit.md gives the recipe, for those who would check it themselves.

A link's hash needs no secret, so anyone can hold the chain against a head that they saved. The secret signs each hash.
"""

import datetime
import hashlib
import hmac
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from app.errors import Misconfigured
from app.storage.database import Database
from app.storage.tables import chain

RecordType = Literal["run", "dataset"]

RECIPE = 1
START = "0" * 64
"""What the first link follows."""

# Recipe 1 is fixed for ever. To cover another column, add a recipe 2 and keep this one for the links that name it.
_RUN_FIELDS = (
    *("id", "kind", "status", "caller", "key_id", "created_at", "finished_at", "duration_us", "reference"),
    *("idempotency_key", "dataset_id", "dataset_digest", "firm_set", "versions", "request_digest", "result_digest"),
)
_DATASET_FIELDS = (
    *("id", "caller", "key_id", "created_at", "digest", "size", "firms", "observations", "summary_digest"),
    *("options", "files"),
)
FIELDS: dict[str, tuple[str, ...]] = {"run": _RUN_FIELDS, "dataset": _DATASET_FIELDS}

_CHAIN_LOCK = 0x6272696E6B02
_HEAD = sa.select(chain).order_by(chain.c.position.desc()).limit(1)


class Link(NamedTuple):
    position: int
    recipe: int
    record_type: str
    record_id: str
    record_digest: str
    previous: str
    hash: str
    secret_id: str | None
    signature: str | None


def timestamp(moment: datetime.datetime) -> str:
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


_encode = json.JSONEncoder(separators=(",", ":"), default=timestamp).encode


def digest_of_values(values: Sequence[Any]) -> str:
    return hashlib.sha256(_encode(values).encode()).hexdigest()


def record_digest(record_type: str, record: Any) -> str:
    return digest_of_values([getattr(record, field) for field in FIELDS[record_type]])


def hash_of(link: Link) -> str:
    return digest_of_values(link[:6])


class Chain:
    def __init__(self, database: Database, secret: str | None, old_secrets: Iterable[str], keyed_from: int) -> None:
        self.database = database
        self.keyed_from = keyed_from
        self.secret_id = _secret_id(secret) if secret else None
        self.secrets = {_secret_id(each): each.encode() for each in (secret, *old_secrets) if each}

    @contextmanager
    def locked(self) -> Iterator[sa.Connection]:
        """A transaction that no other writer of records, on any machine, runs beside."""
        with self.database.write() as connection:
            if not self.database.is_sqlite:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_CHAIN_LOCK})")
            yield connection

    def new_links(
        self, connection: sa.Connection, record_type: RecordType, records: Sequence[Any]
    ) -> list[dict[str, Any]]:
        """The rows of `chain` that a `locked` transaction must insert with these records."""
        return [link._asdict() for link in self.links_after(self.extendable_head(connection), record_type, records)]

    def links_after(self, last: Link | None, record_type: RecordType, records: Sequence[Any]) -> list[Link]:
        position, previous = (last.position, last.hash) if last else (0, START)
        links = []
        for record in records:
            position += 1
            covered = position, RECIPE, record_type, record.id, record_digest(record_type, record), previous
            previous = digest_of_values(covered)
            signature = self.sign(self.secret_id, previous) if self.secret_id else None
            links.append(Link(*covered, previous, self.secret_id, signature))
        return links

    def sign(self, secret_id: str, link_hash: str) -> str:
        return hmac.digest(self.secrets[secret_id], link_hash.encode(), "sha256").hex()

    def extendable_head(self, connection: sa.Connection) -> Link | None:
        """The last link. One written without the secret that keys the chain would be taken for a forgery."""
        last = head(connection)
        keyed = last is not None and last.secret_id is not None and last.position >= self.keyed_from
        if last and keyed and (self.secret_id is None or last.secret_id not in self.secrets):
            raise Misconfigured(
                "The audit chain is keyed by a secret that this process does not have. Set BRINK_AUDIT_SECRET to it, "
                "or, if it has been replaced, add it to BRINK_AUDIT_OLD_SECRETS."
            )
        return last


def head(connection: sa.Connection) -> Link | None:
    row = connection.execute(_HEAD).first()
    return Link(*row) if row else None


def link_of(connection: sa.Connection, record_id: str) -> Link | None:
    row = connection.execute(sa.select(chain).filter_by(record_id=record_id)).first()
    return Link(*row) if row else None


def _secret_id(secret: str) -> str:
    return hmac.digest(secret.encode(), b"brink secret id", "sha256").hex()[:8]
