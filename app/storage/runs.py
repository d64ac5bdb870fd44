"""Finished runs, which are append-only, and the queries that span them and the jobs still open."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.storage import blobs, ids, links
from app.storage.chain import Chain, Entry, altered, digest_of_values, reading
from app.storage.database import Database, insert_rows, rows_by_key
from app.storage.tables import firm_sets, jobs, runs

_INLINE_BYTES = 64_000
INLINE_FIRMS = 50
OPEN = ("queued", "running")
_NAMED_SETS = 20
_NARROW_FILTERS = {"firm", "reference", "dataset_id"}


@dataclass(kw_only=True)
class Submission:
    """What is known of a run before it is computed."""

    id: str
    kind: str
    caller: str
    key_id: str | None
    created_at: datetime.datetime
    reference: str | None
    idempotency_key: str | None
    dataset_id: str | None
    dataset_digest: str | None
    firm_set: str | None
    request_digest: str
    request: bytes | None
    """None for a large body, which is a blob."""
    unstored_firms: Sequence[str] = ()
    """The members of `firm_set`, where they are few enough to be stored in the run's own transaction."""

    def submitted(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SUBMITTED}

    def columns(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "unstored_firms"}


_SUBMITTED = [field.name for field in fields(Submission)]


@dataclass(kw_only=True)
class Run(Submission):
    status: str
    finished_at: datetime.datetime
    duration_us: int
    versions: str
    result_digest: str
    result: bytes | None
    """The answer, or the error of a run that has none. None for a large body, which is a blob."""


@dataclass(kw_only=True)
class Job(Submission):
    release: str
    """The version of Brink that queued it."""
    status: str = "queued"
    attempts: int = 0
    worker: str | None = None
    versions: str | None = None
    stage: str | None = None
    done: int = 0
    total: int = 0
    free_from: int = 0
    free_to: int = 0
    """Chunks `free_from` up to `free_to` are there for other workers to take."""
    inherited: bool = False
    """Whether it was queued by a release that did not link jobs, and is still to be linked."""


class Filters(NamedTuple):
    kind: str | None = None
    status: str | None = None
    caller: str | None = None
    dataset_id: str | None = None
    reference: str | None = None
    firm: str | None = None
    since: datetime.datetime | None = None
    until: datetime.datetime | None = None


def stow_body(database: Database, body: bytes) -> tuple[str, bytes | None]:
    """A body's digest, and what its column holds. A large one is stored now, before the chain is locked."""
    return (blobs.digest_of(body), body) if len(body) <= _INLINE_BYTES else (blobs.put(database, body), None)


def read_body(database: Database, digest: str, column: bytes | None) -> bytes:
    if column is None:
        return blobs.get(database, digest)
    if not isinstance(column, bytes) or blobs.digest_of(column) != digest:
        raise blobs.altered(digest)
    return column


def stow_firms(database: Database, firms: Iterable[str]) -> tuple[str | None, Sequence[str]]:
    """`firm_set` and `unstored_firms` for a run. Runs on the same firms share one set, however large."""
    names = sorted(set(firms))
    if not names:
        return None, ()
    digest = digest_of_values(names)
    if len(names) <= INLINE_FIRMS:
        return digest, names
    with database.read() as connection:
        stored = connection.scalar(sa.select(firm_sets.c.firm).filter_by(digest=digest, firm=names[-1]))
    if stored is None:
        # In order, and a few at a time: the last name vouches for the rest, and no other writer waits long.
        for start in range(0, len(names), 2000):
            with database.write() as connection:
                rows = [{"digest": digest, "firm": name} for name in names[start : start + 2000]]
                insert_rows(connection, {firm_sets: rows})
    return digest, ()


def firm_rows(submissions: Iterable[Submission]) -> list[dict[str, Any]]:
    """The rows of `firm_sets` that are to be inserted with these runs."""
    sets = {each.firm_set: each.unstored_firms for each in submissions}
    return [{"digest": digest, "firm": firm} for digest, firms in sets.items() for firm in firms]


def add(chain: Chain, batch: Sequence[Run]) -> list[Run | Job]:
    """Commit runs together. Each comes back, or in its place the earlier one that has its idempotency key."""
    outcomes: list[Run | Job] = []
    new: dict[object, Run] = {}
    with chain.locked() as connection:
        for run in batch:
            if run.idempotency_key is None:
                outcomes.append(new.setdefault(run.id, run))
            else:
                earlier = find_by_key(connection, run.caller, run.idempotency_key)
                outcomes.append(earlier or new.setdefault((run.caller, run.idempotency_key), run))
        if new:
            insert(chain, connection, list(new.values()))
    return outcomes


def insert(chain: Chain, connection: sa.Connection, batch: Sequence[Run]) -> None:
    rows = {runs: [run.columns() for run in batch], firm_sets: firm_rows(batch)}
    chain.append(connection, [("run", run) for run in batch], rows)


def vouched(chain: Chain, connection: sa.Connection, run_id: str) -> Run | Job | None:
    """The run or open job, as the chain signed it. One that has been changed or removed raises `RecordAltered`."""
    # A job becomes a run, so in this order one that finishes meanwhile is not missed.
    has_ended = links.link_of(connection, run_id) is not None
    with reading("run", run_id):
        found = (None if has_ended else _job(connection, id=run_id)) or _run(connection, id=run_id)
    if found is None:
        chain.require_absence(connection, "run", run_id)
        chain.require_absence(connection, "job", run_id)
    elif isinstance(found, Job) and found.status not in OPEN:
        raise altered("job", run_id, "Its status is not one that an open job can have.")
    else:
        chain.require(connection, *_entry(found))
    return found


def doubted(chain: Chain, connection: sa.Connection, found: Sequence[Run | Job]) -> set[str]:
    """The ids of those that are not as the chain signed them."""
    miscast = {each.id for each in found if isinstance(each, Job) and each.status not in OPEN}
    return miscast | chain.doubted(connection, [_entry(each) for each in found])


def find(connection: sa.Connection, run_id: str) -> Run | Job | None:
    """Unchecked, unlike `vouched`."""
    return _job(connection, id=run_id) or _run(connection, id=run_id)


def find_by_key(connection: sa.Connection, caller: str, idempotency_key: str) -> Run | Job | None:
    """Unchecked, unlike `vouched`."""
    match = {"caller": caller, "idempotency_key": idempotency_key}
    with reading("run", "with this Idempotency-Key"):
        return _job(connection, **match) or _run(connection, **match)


def _job(connection: sa.Connection, **match: str) -> Job | None:
    row = connection.execute(sa.select(jobs).filter_by(**match)).first()
    return Job(**row._asdict()) if row else None


def _run(connection: sa.Connection, **match: str) -> Run | None:
    row = connection.execute(sa.select(runs).filter_by(**match)).first()
    return Run(**row._asdict()) if row else None


def _entry(found: Run | Job) -> Entry:
    return "run" if isinstance(found, Run) else "job", found


def newest(connection: sa.Connection, filters: Filters, before: str | None, limit: int) -> dict[str, Run | Job | None]:
    """Runs and open jobs by id, newest first, without their bodies. None stands for a row that cannot be read."""
    found: dict[str, Run | Job | None] = {}
    for run_id, row in _search(connection, jobs, filters, before, limit).items():
        found[run_id] = row and Job(**row._asdict(), request=None)
    for run_id, row in _search(connection, runs, filters, before, limit).items():
        found[run_id] = row and Run(**row._asdict(), request=None, result=None)
    return {run_id: found[run_id] for run_id in sorted(found, reverse=True)[:limit]}


def _search(connection: sa.Connection, table: sa.Table, filters: Filters, before: str | None, limit: int) -> Any:
    exact = {name: value for name, value in filters._asdict().items() if value is not None and name in table.c}
    conditions = {name: table.c[name] == value for name, value in exact.items()}
    if filters.firm is not None:
        # PostgreSQL can tell a set with many runs from one with few only if the query names it.
        sets = sa.select(firm_sets.c.digest).filter_by(firm=filters.firm)
        named = connection.scalars(sets.limit(_NAMED_SETS + 1)).all()
        conditions["firm"] = table.c.firm_set.in_(named if len(named) <= _NAMED_SETS else sets)
    if connection.dialect.name == "sqlite":
        # SQLite keeps no statistics: close to it the indexes that narrow least, while it has a better one.
        if _NARROW_FILTERS & conditions.keys():
            conditions |= {name: table.c[name] + "" == exact[name] for name in exact.keys() - _NARROW_FILTERS}
        elif filters.status == "succeeded":
            conditions["status"] = table.c.status + "" == filters.status
    if filters.since is not None:
        conditions["since"] = table.c.id >= ids.first_id(filters.since)
    if filters.until is not None:
        conditions["until"] = table.c.id < ids.first_id(filters.until)
    if before is not None:
        conditions["before"] = table.c.id < before
    columns = [column for column in table.c if column.name not in ("request", "result")]
    query = sa.select(*columns).where(*conditions.values()).order_by(table.c.id.desc()).limit(limit)
    return rows_by_key(connection, query, table.c.id)
