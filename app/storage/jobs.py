"""Open jobs. A job's row is working state: it is deleted in the transaction that records its run."""

from collections.abc import Callable
from typing import Any

import sqlalchemy as sa

from app.storage import runs
from app.storage.chain import Chain
from app.storage.database import Database, insert_new
from app.storage.runs import Job, Run
from app.storage.tables import firm_sets, job_chunks, jobs

_NOT_STARTED = {"stage": None, "done": 0, "total": 0, "free_from": 0, "free_to": 0}


def add(chain: Chain, job: Job, most: int, enqueue: Callable[[sa.Connection], None]) -> Run | Job | None:
    """The job, or the earlier one that has its idempotency key, or None if its caller has `most` jobs open."""
    with chain.locked() as connection:
        if job.idempotency_key and (earlier := runs.find_by_key(connection, job.caller, job.idempotency_key)):
            return earlier
        if connection.execute(sa.select(sa.func.count()).where(jobs.c.caller == job.caller)).scalar_one() >= most:
            return None
        chain.append(connection, [("job", job)], {jobs: [job.columns()], firm_sets: runs.firm_rows([job])})
        enqueue(connection)
    return job


def finish(chain: Chain, run: Run) -> bool:
    """Record a job's run, unless the job has ended already. However many try, there is one result."""
    with chain.locked() as connection:
        was_open = connection.execute(jobs.delete().filter_by(id=run.id)).rowcount == 1
        if was_open:
            # The run is about to be signed, so what it took from the job's row must be what was accepted.
            chain.require(connection, "job", run)
            runs.insert(chain, connection, [run])
    return was_open


def find(database: Database, run_id: str) -> Job | None:
    with database.read() as connection:
        row = connection.execute(sa.select(jobs).filter_by(id=run_id)).first()
    return Job(**row._asdict()) if row else None


def vouched(chain: Chain, run_id: str) -> Job | None:
    """The job, if it is still open. One that has been changed or removed raises `RecordAltered`."""
    with chain.database.read() as connection:
        found = runs.vouched(chain, connection, run_id)
    return found if isinstance(found, Job) else None


def open_ids(database: Database) -> set[str]:
    with database.read() as connection:
        return set(connection.scalars(sa.select(jobs.c.id)))


def claim(database: Database, run_id: str, worker: str) -> Job | None:
    """Take the job over from whoever had it: their next `report` tells them to stop."""
    change = {"status": "running", "worker": worker, "attempts": jobs.c.attempts + 1, **_NOT_STARTED}
    with database.write() as connection:
        row = connection.execute(jobs.update().filter_by(id=run_id).values(change).returning(jobs)).first()
    return Job(**row._asdict()) if row else None


def report(database: Database, job: Job, **columns: Any) -> bool:
    """Update a claimed job. False if it has been cancelled or taken over."""
    claimed = jobs.update().filter_by(id=job.id, worker=job.worker, attempts=job.attempts)
    with database.write() as connection:
        return connection.execute(claimed.values(columns)).rowcount == 1


def hand_back(database: Database, worker: str) -> None:
    """Undo the claims of a worker that is shutting down: its jobs are not to blame."""
    change = {"status": "queued", "worker": None, "attempts": jobs.c.attempts - 1, **_NOT_STARTED}
    with database.write() as connection:
        connection.execute(jobs.update().filter_by(worker=worker).values(change))


def count_by_status(connection: sa.Connection) -> dict[str, int]:
    return dict(connection.execute(sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status)).all())


def with_free_chunks(database: Database, versions: str) -> list[str]:
    query = sa.select(jobs.c.id).where(jobs.c.free_to > jobs.c.free_from, jobs.c.versions == versions)
    with database.read() as connection:
        return list(connection.scalars(query.order_by(jobs.c.id)))


def take_chunk(database: Database, run_id: str, versions: str) -> int | None:
    """The last chunk that is free. The job's own worker starts from the first."""
    free = jobs.update().filter_by(id=run_id, versions=versions).where(jobs.c.free_to > jobs.c.free_from)
    with database.write(durable=False) as connection:
        chunk: int | None = connection.scalar(free.values(free_to=jobs.c.free_to - 1).returning(jobs.c.free_to))
    return chunk


def put_chunk(chain: Chain, run_id: str, chunk: int, versions: str, data: bytes) -> None:
    seal = chain.seal(_label(run_id, chunk, versions), data)
    row = {"run_id": run_id, "chunk": chunk, "versions": versions, "data": data, "seal": seal}
    with chain.database.write(durable=False) as connection:
        connection.execute(insert_new(connection, job_chunks), row)


def get_chunk(chain: Chain, run_id: str, chunk: int, versions: str) -> bytes | None:
    """None also if its seal is false: the chunk would become part of a signed result."""
    with chain.database.read() as connection:
        query = sa.select(job_chunks.c.data, job_chunks.c.seal).filter_by(run_id=run_id, chunk=chunk)
        row = connection.execute(query).first()
    return row.data if row and chain.has_sealed(_label(run_id, chunk, versions), row.data, row.seal) else None


def _label(run_id: str, chunk: int, versions: str) -> str:
    return f"chunk {chunk} of job {run_id} by {versions}"


def drop_spent_chunks(database: Database) -> None:
    with database.write(durable=False) as connection:
        connection.execute(job_chunks.delete().where(job_chunks.c.run_id.not_in(sa.select(jobs.c.id))))
