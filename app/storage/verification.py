"""Walking the chain, a page at a time, and holding every record against it."""

import json
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.errors import RecordAltered
from app.storage import blobs, tables
from app.storage.chain import RECIPE, START, Chain, Link, digest_of_values, hash_of, record_digest

_PAGE = 200
_TABLES = {"run": tables.runs, "dataset": tables.datasets}


class Head(NamedTuple):
    position: int
    hash: str


class Breach(NamedTuple):
    cause: str
    position: int | None
    record_type: str | None
    record_id: str | None
    message: str


class Verdict(NamedTuple):
    head: Head
    """The last link that was found sound."""
    breach: Breach | None


class Verifier:
    """It takes no lock: links and their records are committed together, so it sees both or neither."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._database = chain.database
        self._blob_is_sound = lru_cache(10_000)(self._check_blob)
        self._sound_firm_sets: set[str] = set()

    def verify(self, saved: Head | None = None) -> Verdict:
        head = Head(0, START)
        for link, record in self._walk():
            breach = self._check_link(link, head) or self._check_record(link, record)
            if not breach and saved and saved.position == link.position and saved.hash != link.hash:
                message = "The chain has another hash here than the saved head: it was rewritten at or before this."
                breach = _at(link, "rewritten", message)
            if breach:
                return Verdict(head, breach)
            head = Head(link.position, link.hash)
        if saved and saved.position > head.position:
            message = f"The chain ends at {head.position:,}, but the saved head is at {saved.position:,}."
            return Verdict(head, Breach("truncated", head.position + 1, None, None, message))
        return Verdict(head, self._unlinked())

    def _walk(self) -> Iterator[tuple[Link, Any]]:
        """Each link there is at the start, with its record: None if missing, an error if it cannot be read."""
        position = tables.chain.c.position
        with self._database.read() as connection:
            end = connection.scalar(sa.select(sa.func.max(position)))
        query = sa.select(tables.chain).order_by(position).limit(_PAGE)
        page = query
        while end is not None:
            with self._database.read() as connection:
                links = [Link(*row) for row in connection.execute(page)]
                records = _records(connection, links)
                self._check_firm_sets(connection, {getattr(record, "firm_set", None) for record in records.values()})
            for link in links:
                yield link, records.get((link.record_type, link.record_id))
            if len(links) < _PAGE or links[-1].position == end:
                return
            page = query.where(position > links[-1].position, position <= end)

    def _check_link(self, link: Link, before: Head) -> Breach | None:
        expected = before.position + 1
        if not all(isinstance(value, int | str | None) for value in link):
            return Breach("altered", expected, None, None, "The link has been altered.")
        if link.position != expected and link.previous != before.hash:
            # The link is gone. If its record was left behind, that names it.
            orphan = self._unlinked()
            record = (orphan.record_type, orphan.record_id) if orphan else (None, None)
            return Breach("removed", expected, *record, f"Link {expected:,} is missing from the chain.")
        if link.position != expected or link.previous != before.hash:
            return _at(link, "reordered", "The link does not follow the one before it.")
        if link.recipe != RECIPE:
            return _at(link, "unverifiable", "The link names an unknown recipe: it is altered, or from a newer Brink.")
        if link.hash != hash_of(link):
            return _at(link, "altered", "The link does not match its hash.")
        return self._check_signature(link)

    def _check_signature(self, link: Link) -> Breach | None:
        chain = self._chain
        if link.secret_id is not None and link.secret_id in chain.secrets:
            forged = link.signature != chain.sign(link.secret_id, link.hash)
            return _at(link, "rewritten", "The link's signature is false.") if forged else None
        if link.position < chain.keyed_from:
            return None
        if link.secret_id is not None:
            message = "The link is signed with a secret that is not in BRINK_AUDIT_SECRET or BRINK_AUDIT_OLD_SECRETS."
            return _at(link, "unverifiable", message)
        if chain.secrets:
            message = (
                "The link has no signature: it was rewritten without the secret, or is older than the secret. "
                "If it is older, set BRINK_AUDIT_KEYED_FROM to the first position written with it."
            )
            return _at(link, "unsigned", message)
        return None

    def _check_record(self, link: Link, record: Any) -> Breach | None:
        if record is None:
            return _at(link, "removed", f"The {link.record_type} is gone.")
        if not _matches(link, record):
            return _at(link, "altered", f"The {link.record_type}'s row has been altered.")
        if link.record_type == "run":
            parts = [
                ("request", self._body_is_sound(record.request_digest, record.request)),
                ("result", self._body_is_sound(record.result_digest, record.result)),
                ("list of firms", record.firm_set is None or record.firm_set in self._sound_firm_sets),
            ]
        else:
            stored = [("data", record.digest), ("summary", record.summary_digest)]
            stored += [(f"file {file['name']!r}", file["sha256"]) for file in json.loads(record.files)]
            parts = [(name, self._blob_is_sound(digest)) for name, digest in stored]
        for name, sound in parts:
            if not sound:
                return _at(link, "altered", f"The {link.record_type}'s {name} has been altered or removed.")
        return None

    def _body_is_sound(self, digest: str, column: object) -> bool:
        if column is None:
            return self._blob_is_sound(digest)
        return isinstance(column, bytes) and blobs.digest_of(column) == digest

    def _check_blob(self, digest: str) -> bool:
        try:
            for _ in blobs.stream(self._database, digest):
                pass
        except RecordAltered:
            return False
        return True

    def _check_firm_sets(self, connection: sa.Connection, digests: set[Any]) -> None:
        """A run could otherwise be hidden from a search by firm."""
        self._sound_firm_sets &= digests
        if unchecked := digests - self._sound_firm_sets - {None}:
            table = tables.firm_sets
            query = sa.select(table).where(table.c.digest.in_(unchecked)).order_by(table.c.digest)
            for digest, rows in groupby(connection.execute(query), lambda row: row.digest):
                if digest_of_values(sorted(str(row.firm) for row in rows)) == digest:
                    self._sound_firm_sets.add(digest)

    def _unlinked(self) -> Breach | None:
        # `+ ""` keeps the planner from probing the chain row by row, in the hope of an early hit.
        for record_type, table in _TABLES.items():
            linked = sa.exists().where(
                tables.chain.c.record_id == table.c.id, tables.chain.c.record_type == record_type
            )
            with self._database.read() as connection:
                record_id = connection.scalar(sa.select(sa.func.min(table.c.id + "")).where(~linked))
            if record_id is not None:
                message = f"The {record_type} is not in the chain: it was slipped in, or its link was removed."
                return Breach("inserted", None, record_type, record_id, message)
        return None


def _records(connection: sa.Connection, links: list[Link]) -> dict[tuple[str, str], Any]:
    found: dict[tuple[str, str], Any] = {}
    for record_type, table in _TABLES.items():
        wanted = [link.record_id for link in links if link.record_type == record_type]
        try:
            rows = connection.execute(sa.select(table).where(table.c.id.in_(wanted))).all() if wanted else []
        except (ValueError, TypeError, OverflowError, sa.exc.DataError) as error:
            # An edit has left, say, a time that is none. Find the row that has it.
            if len(links) == 1:
                return {(record_type, wanted[0]): error}
            return {key: record for link in links for key, record in _records(connection, [link]).items()}
        found |= {(record_type, row.id): row for row in rows}
    return found


def _matches(link: Link, record: Any) -> bool:
    try:
        return record_digest(link.record_type, record) == link.record_digest
    except (AttributeError, TypeError):
        return False


def _at(link: Link, cause: str, message: str) -> Breach:
    return Breach(cause, link.position, link.record_type, link.record_id, message)
