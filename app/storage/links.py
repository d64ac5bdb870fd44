"""The links of the audit chain. docs/audit.md gives the recipe, for those who would check it themselves.

A link's hash needs no secret, so anyone can hold the chain against a head that they saved. The secret signs each hash.
"""

import datetime
import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from app.storage.tables import chain

RecordType = Literal["run", "dataset", "job", "key", "revocation"]

RECIPE = 1
START = "0" * 64
"""What the first link follows."""

# Recipe 1 is fixed for ever. To cover another column, add a recipe and keep this one for the links that name it.
FIELDS: dict[str, tuple[str, ...]] = {
    "run": (
        *("id", "kind", "status", "caller", "key_id", "created_at", "finished_at", "duration_us", "reference"),
        *("idempotency_key", "dataset_id", "dataset_digest", "firm_set", "versions", "request_digest", "result_digest"),
    ),
    "dataset": (
        *("id", "caller", "key_id", "created_at", "digest", "size", "firms", "observations", "summary_digest"),
        *("options", "files"),
    ),
    "job": (
        *("id", "kind", "caller", "key_id", "created_at", "reference", "idempotency_key", "dataset_id"),
        *("dataset_digest", "firm_set", "request_digest"),
    ),
    "key": ("id", "caller", "role", "digest", "created_at"),
    "revocation": ("id", "revoked_at"),
}
# Recipe 2 is for a dataset that has any of these set, and is fixed too. They follow the fields of recipe 1.
VERSION_FIELDS = ("name", "version", "parent_id", "idempotency_key", "request_digest", "pieces", "reserve")
RECIPES = (RECIPE, 2)
PREFIXES = {record_type: f"{record_type}:" for record_type in ("job", "key", "revocation")}
"""What stands before a record's id in its link. A job shares its id with its run, and a revocation with its key."""

_LONGEST_PAGE = 8192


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

    @property
    def own_id(self) -> str:
        """The record's id, as its own table has it."""
        return str(self.record_id).removeprefix(PREFIXES.get(self.record_type, ""))

    @property
    def is_well_formed(self) -> bool:
        """SQLite lets an edit put anything in any column."""
        return isinstance(self.position, int) and all(isinstance(value, int | str | None) for value in self)

    def covers(self, record_type: str, record: Any) -> bool:
        try:
            return (self.record_type, self.record_digest) == (record_type, record_digest(record_type, record))
        except (AttributeError, TypeError):
            return False

    def follows(self, before: "Link | None") -> bool:
        position, previous = (before.position, before.hash) if before else (0, START)
        return (self.position, self.previous) == (position + 1, previous)


def timestamp(moment: datetime.datetime) -> str:
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


_encode = json.JSONEncoder(separators=(",", ":"), default=timestamp).encode


def digest_of_values(values: Sequence[Any]) -> str:
    return hashlib.sha256(_encode(values).encode()).hexdigest()


def recipe_of(record_type: str, record: Any) -> int:
    """A row from the database of an earlier release lacks the columns of recipe 2."""
    is_version = record_type == "dataset" and any(getattr(record, field, None) is not None for field in VERSION_FIELDS)
    return 2 if is_version else RECIPE


def record_digest(record_type: str, record: Any) -> str:
    fields = FIELDS[record_type] + (VERSION_FIELDS if recipe_of(record_type, record) == 2 else ())
    return digest_of_values([getattr(record, field) for field in fields])


def hash_of(link: Link) -> str:
    return digest_of_values(link[:6])


def linked_id(record_type: str, own_id: str) -> str:
    """The `record_id` of a record's link."""
    return f"{PREFIXES.get(record_type, '')}{own_id}"


def head(connection: sa.Connection) -> Link | None:
    row = connection.execute(sa.select(chain).order_by(chain.c.position.desc()).limit(1)).first()
    return Link(*row) if row else None


def last_of(connection: sa.Connection, record_type: RecordType) -> Link | None:
    query = sa.select(chain).filter_by(record_type=record_type).order_by(chain.c.position.desc()).limit(1)
    row = connection.execute(query).first()
    return Link(*row) if row else None


def link_of(connection: sa.Connection, record_id: str) -> Link | None:
    return links_of(connection, [record_id]).get(record_id)


def links_of(connection: sa.Connection, record_ids: Iterable[str]) -> dict[str, Link]:
    rows = connection.execute(sa.select(chain).where(chain.c.record_id.in_(list(record_ids))))
    return {row.record_id: Link(*row) for row in rows}


def has_any(connection: sa.Connection, *record_types: str) -> bool:
    """Whether there is a link of one of these types, which have `PREFIXES`. In the index, `;` comes after `:`."""
    spans = [(chain.c.record_id > f"{name}:") & (chain.c.record_id < f"{name};") for name in record_types]
    return any(connection.scalar(sa.select(sa.func.min(chain.c.record_id)).where(span)) for span in spans)


def walk(connection: sa.Connection, first: int, last: int) -> Iterator[Link]:
    """The links at these positions and between them. Most walks are short, so the pages start small."""
    size = 64
    while first <= last:
        query = sa.select(chain).where(chain.c.position.between(first, last)).order_by(chain.c.position).limit(size)
        page = [Link(*row) for row in connection.execute(query)]
        yield from page
        if len(page) < size:
            return
        first, size = page[-1].position + 1, min(2 * size, _LONGEST_PAGE)
