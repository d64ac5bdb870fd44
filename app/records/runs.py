"""Reading runs back, for those who may see them."""

import json
from typing import Any, NamedTuple

from app.errors import Conflict, Fault, InvalidInput, NotFound
from app.records.callers import Caller
from app.records.store import Store
from app.schemas.runs import Accepted, RunHeader, RunPage, RunQuery, RunSummary
from app.storage import chain, ids, runs
from app.storage.runs import Filters, Job, Run

LATEST = "latest"
"""Stands for the id of the newest run that the caller may see."""


class StoredRun(NamedTuple):
    header: RunHeader
    request: bytes
    """JSON, as it was sent."""
    result: bytes
    """JSON, as it was answered: `null` unless the run succeeded."""

    def as_json(self) -> bytes:
        """A `RunDetail`. The two bodies are spliced in unparsed, so every digit stays as it was."""
        header = self.header.model_dump_json().encode()
        return b"".join([header[:-1], b',"request":', self.request, b',"result":', self.result, b"}"])


class Found(NamedTuple):
    sound: list[Run | Job]
    altered: list[str]
    """The ids of those that differ from the chain."""
    next_cursor: str | None


def find(store: Store, caller: Caller, run_id: str) -> Run | Job:
    """A run or an open job, checked against its link in the chain."""
    run = None
    if run_id == LATEST:
        with store.database.read() as connection:
            latest = runs.newest(connection, Filters(caller=caller.confined_to), None, 1)
        if not latest:
            raise NotFound("You have no runs yet. Send a calculation first, such as POST /dd.")
        [run_id] = latest
    if ids.is_id(run_id):
        with store.database.read() as connection:
            run = runs.vouched(store.chain, connection, run_id)
    if run is None or not caller.may_read(run.caller):
        message = "There is no such run. GET /runs lists yours."
        raise NotFound(message, [Fault("run_id", message)])
    return run


def read(store: Store, caller: Caller, run_id: str) -> StoredRun:
    """A run or an open job, its bodies checked against their digests."""
    return load(store, find(store, caller, run_id))


def read_succeeded(store: Store, caller: Caller, run_id: str) -> StoredRun:
    """A run that has a result. Any other raises `Conflict`."""
    run = find(store, caller, run_id)
    if run.status != "succeeded":
        raise Conflict(f"This run has no result: its status is {run.status}.", code="no_result")
    return load(store, run)


def request_of(store: Store, run: Run | Job) -> bytes:
    return runs.read_body(store.database, run.request_digest, run.request)


def id_by_key(store: Store, caller: Caller, owner: str, idempotency_key: str) -> str | None:
    """Of the run that `owner` made under this key, if the caller may see it."""
    with store.database.read() as connection:
        run = runs.find_by_key(connection, owner, idempotency_key)
    return run.id if run and caller.may_read(owner) else None


def load(store: Store, run: Run | Job) -> StoredRun:
    request = request_of(store, run)
    body, link = b"null", None
    if isinstance(run, Run):
        body = runs.read_body(store.database, run.result_digest, run.result)
        with store.database.read() as connection:
            link = chain.link_of(connection, run.id)
    succeeded = run.status == "succeeded"
    header = RunHeader(
        **_summary(run, store.settings.root_path),
        idempotency_key=run.idempotency_key,
        versions=json.loads(run.versions) if isinstance(run, Run) else None,
        request_digest=run.request_digest,
        result_digest=run.result_digest if isinstance(run, Run) else None,
        chain_position=link.position if link else None,
        chain_hash=link.hash if link else None,
        error=None if succeeded else json.loads(body),
    )
    return StoredRun(header, request, body if succeeded else b"null")


def page(store: Store, caller: Caller, query: RunQuery) -> RunPage:
    filters = Filters(**query.model_dump(exclude={"cursor", "limit"}))
    if filters.dataset_id:
        filters = filters._replace(dataset_id=store.datasets.id_of(caller, filters.dataset_id))
    found = newest(store, caller, filters, query.cursor, query.limit)
    summaries = [summary(run, store.settings.root_path) for run in found.sound]
    return RunPage(runs=summaries, altered=found.altered, next_cursor=found.next_cursor)


def newest(store: Store, caller: Caller, filters: Filters, cursor: str | None, limit: int) -> Found:
    """A page of the runs and open jobs that the caller may see, without their bodies."""
    if cursor is not None and not ids.is_id(cursor):
        raise InvalidInput.at("cursor", "Give the `next_cursor` of the page before.")
    if caller.confined_to is not None:
        if filters.caller not in (None, caller.confined_to):
            return Found([], [], None)
        filters = filters._replace(caller=caller.confined_to)
    with store.database.read() as connection:
        found = runs.newest(connection, filters, cursor, limit + 1)
        shown = list(found)[:limit]
        readable = [run for run_id in shown if (run := found[run_id])]
        doubted = runs.doubted(store.chain, connection, readable)
    return Found(
        sound=[run for run in readable if run.id not in doubted],
        altered=[run_id for run_id in shown if run_id in doubted or found[run_id] is None],
        next_cursor=shown[-1] if len(found) > limit else None,
    )


def summary(run: Run | Job, root_path: str = "") -> RunSummary:
    return RunSummary(**_summary(run, root_path))


def accepted(run: Run | Job, root_path: str = "") -> Accepted:
    fields = {"run_id": run.id, "status": run.status, "created_at": run.created_at}
    links = {"status_url": f"{root_path}/runs/{run.id}", "report_url": report_url(run.id, root_path)}
    return Accepted.model_validate(fields | links)


def report_url(run_id: str, root_path: str = "") -> str:
    return f"{root_path}/runs/{run_id}/report"


def _summary(run: Run | Job, root_path: str) -> dict[str, Any]:
    shared = ("kind", "status", "caller", "key_id", "reference", "dataset_id", "dataset_digest", "created_at")
    under_way = isinstance(run, Job) and run.stage is not None
    return {
        "run_id": run.id,
        **{name: getattr(run, name) for name in shared},
        "finished_at": run.finished_at if isinstance(run, Run) else None,
        "duration_seconds": run.duration_us / 1e6 if isinstance(run, Run) else None,
        "progress": {name: getattr(run, name) for name in ("stage", "done", "total")} if under_way else None,
        "report_url": report_url(run.id, root_path) if run.status == "succeeded" else None,
    }
