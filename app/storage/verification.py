"""Walking the chain, a page at a time, and holding every record against it."""

import json
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.errors import RecordAltered
from app.storage import blobs, inheritance, tables
from app.storage.chain import Chain
from app.storage.database import rows_by_key
from app.storage.datasets import Dataset
from app.storage.links import PREFIXES, START, Link, digest_of_values
from app.storage.runs import OPEN
from app.storage.signer import FOREIGN

_PAGE = 200
_TABLES = {
    # A job becomes a run, so in this order one that finishes meanwhile is not missed.
    "job": (tables.jobs, tables.runs),
    "run": (tables.runs,),
    "dataset": (tables.datasets,),
    "key": (tables.api_keys,),
    "revocation": (tables.api_keys,),
}
"""Where a record of each type starts out, and where it may have gone since."""
_UNREADABLE = object()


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
    records: int
    """The number of runs and datasets up to it."""
    breach: Breach | None


class Verifier:
    """It takes no lock: links and their records are committed together, so it sees both or neither."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._database = chain.database
        self._blob_is_sound = lru_cache(10_000)(self._check_blob)
        self._sound_firm_sets: set[str] = set()
        # A backup from an earlier release is verified as it is, without the tables and columns that came later.
        with self._database.read() as connection:
            found = sa.inspect(connection).get_multi_columns(filter_names=list(tables.metadata.tables))
        self._columns = {table: {column["name"] for column in columns} for (_, table), columns in found.items()}

    def verify(self, saved: Head | None = None) -> Verdict:
        head, records = Head(0, START), 0
        for link, record in self._walk():
            breach = self._check_link(link, head) or self._check_record(link, record)
            if not breach and saved and saved.position == link.position and saved.hash != link.hash:
                message = "The chain has another hash here than the saved head: it was rewritten at or before this."
                breach = _at(link, "rewritten", message)
            if breach:
                return Verdict(head, records, breach)
            head = Head(link.position, link.hash)
            records += link.record_type in ("run", "dataset")
        if saved and saved.position > head.position:
            message = f"The chain ends at {head.position:,}, but the saved head is at {saved.position:,}."
            return Verdict(head, records, Breach("truncated", head.position + 1, None, None, message))
        return Verdict(head, records, self._unlinked() or self._reopened_job())

    def _walk(self) -> Iterator[tuple[Link, Any]]:
        """Each link there is at the start, with its record: None if it is missing."""
        position = tables.chain.c.position
        with self._database.read() as connection:
            end = connection.scalar(sa.select(sa.func.max(position)))
        query = sa.select(tables.chain).order_by(position).limit(_PAGE)
        page = query
        while end is not None:
            with self._database.read() as connection:
                links = [Link(*row) for row in connection.execute(page)]
                records = self._records(connection, links)
                self._check_firm_sets(connection, {getattr(record, "firm_set", None) for record in records.values()})
            for link in links:
                yield link, records.get((link.record_type, link.own_id))
            if len(links) < _PAGE or links[-1].position == end:
                return
            page = query.where(position > links[-1].position, position <= end)

    def _records(self, connection: sa.Connection, links: list[Link]) -> dict[tuple[str, str], Any]:
        found: dict[tuple[str, str], Any] = {}
        for record_type, places in _TABLES.items():
            wanted = {link.own_id for link in links if link.record_type == record_type}
            for table in places:
                if not wanted or table.name not in self._columns:
                    continue
                columns = [column for column in table.c if column.name in self._columns[table.name]]
                query = sa.select(*columns).where(table.c.id.in_(wanted))
                rows = rows_by_key(connection, query, table.c.id)
                found |= {(record_type, record_id): row or _UNREADABLE for record_id, row in rows.items()}
                wanted = {record_id for record_id in wanted if (record_type, record_id) not in found}
        return found

    def _check_link(self, link: Link, before: Head) -> Breach | None:
        expected = before.position + 1
        if not link.is_well_formed:
            return Breach("altered", expected, None, None, "The link has been altered.")
        if link.position != expected and link.previous != before.hash:
            # The link is gone. If its record was left behind, that names it.
            orphan = self._unlinked()
            record = (orphan.record_type, orphan.record_id) if orphan else (None, None)
            return Breach("removed", expected, *record, f"Link {expected:,} is missing from the chain.")
        if link.position != expected or link.previous != before.hash:
            return _at(link, "reordered", "The link does not follow the one before it.")
        if flaw := self._chain.flaw_in(link):
            return _at(link, *flaw)
        if link.secret_id is not None and not self._chain.secrets and link.position >= self._chain.keyed_from:
            return _at(link, *FOREIGN)
        return None

    def _check_record(self, link: Link, record: Any) -> Breach | None:
        subject = "key" if link.record_type == "revocation" else link.record_type
        if record is None:
            return _at(link, "removed", f"The {subject} is gone.")
        if not link.covers(link.record_type, record):
            return _at(link, "altered", f"The {subject}'s row has been altered.")
        for name, sound in self._parts(link.record_type, record):
            if not sound:
                return _at(link, "altered", f"The {subject}'s {name} has been altered or removed.")
        return None

    def _parts(self, record_type: str, record: Any) -> Iterator[tuple[str, bool]]:
        """What a record has beyond the fields that its link covers, and whether each is sound."""
        is_open_job = record_type == "job" and "attempts" in record._fields
        if is_open_job:
            yield "status", record.status in OPEN
        if is_open_job or record_type == "run":
            yield "request", self._body_is_sound(record.request_digest, record.request)
            yield "list of firms", record.firm_set is None or record.firm_set in self._sound_firm_sets
        if record_type == "run":
            yield "result", self._body_is_sound(record.result_digest, record.result)
        if record_type == "dataset":
            yield "data", all(map(self._blob_is_sound, Dataset(*record).data_blobs))
            yield "summary", self._blob_is_sound(record.summary_digest)
            for file in json.loads(record.files):
                yield f"file {file['name']!r}", self._blob_is_sound(file["sha256"])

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
        with self._database.read() as connection:
            may_inherit = inheritance.is_open(connection)
        for record_type, (table, *_) in _TABLES.items():
            if table.name not in self._columns:
                continue
            record_id = PREFIXES[record_type] + table.c.id if record_type in PREFIXES else table.c.id
            link = tables.chain.c
            conditions = [~sa.exists().where(link.record_id == record_id, link.record_type == record_type)]
            if record_type == "revocation":
                conditions.append(table.c.revoked_at.is_not(None))
            if may_inherit and "inherited" in table.c:
                conditions.append(~table.c.inherited if "inherited" in self._columns[table.name] else sa.false())
            if (stray := self._first(table, *conditions)) is not None:
                message = f"The {record_type} is not in the chain: it was slipped in, or its link was removed."
                return Breach("inserted", None, record_type, stray, message)
        return None

    def _reopened_job(self) -> Breach | None:
        if (job := self._first(tables.jobs, sa.exists().where(tables.runs.c.id == tables.jobs.c.id))) is not None:
            return Breach("inserted", None, "job", job, "The job has ended, and was put back among the open ones.")
        return None

    def _first(self, table: sa.Table, *conditions: Any) -> str | None:
        # `+ ""` keeps the planner from probing the chain row by row, in the hope of an early hit.
        with self._database.read() as connection:
            record_id: str | None = connection.scalar(sa.select(sa.func.min(table.c.id + "")).where(*conditions))
        return record_id


def _at(link: Link, cause: str, message: str) -> Breach:
    return Breach(cause, link.position, link.record_type, link.own_id, message)
