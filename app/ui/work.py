"""Starting calculations from a page. They take the API's own way, so each is a stored run."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson
from fastapi import Response

from app.execution import runner
from app.execution.inputs import stored_bytes
from app.execution.limits import check_size
from app.execution.runner import Order, Outcome, answer_of
from app.records import runs
from app.records.callers import Caller
from app.records.store import Store
from app.schemas.runs import RunHeader
from app.ui.visits import Visit

_PATIENCE_SECONDS = 2.0
"""Work that should take longer is queued as a job, which shows its progress and can be cancelled."""
_BYTES_A_SECOND = 10e6
_ROWS_A_SECOND = 20_000
"""Roughly, how fast stored inputs are loaded, and an answer is written and stored."""
_ONE_OF_SEVERAL = re.compile(r"(?P<stem>workbench-\w+) \d of (?P<count>\d)")


class Task(NamedTuple):
    kind: str
    request: dict[str, Any]

    @property
    def body(self) -> bytes:
        return body_of(self.request)


def body_of(request: dict[str, Any]) -> bytes:
    return orjson.dumps({name: value for name, value in request.items() if value is not None})


async def start(visit: Visit, tasks: Sequence[Task]) -> Response:
    """Lead to the results, or to the progress towards them. If any request is invalid, none is started."""
    seconds = [await visit.ask(_seconds_of, task) for task in tasks]
    run_ids, together = [], secrets.token_hex(16)
    for number, task in enumerate(tasks, 1):
        key = f"workbench-{together} {number} of {len(tasks)}" if len(tasks) > 1 else None
        order = Order(task.kind, task.body, visit.caller, key, as_job=sum(seconds) > _PATIENCE_SECONDS)
        done = await _run(visit, order)
        if isinstance(done, Outcome) and len(tasks) == 1:
            answer_of(done)  # a failure belongs beside its form
        run_ids.append(order.run_id)
    return visit.go("/progress", run=run_ids)


def started_with(store: Store, caller: Caller, run: RunHeader) -> list[str]:
    """The ids of the runs of one study, if this is among them. Their idempotency keys tie them together."""
    if not (key := _ONE_OF_SEVERAL.fullmatch(run.idempotency_key or "")):
        return []
    keys = (f"{key['stem']} {number} of {key['count']}" for number in range(1, int(key["count"]) + 1))
    return [run_id for each in keys if (run_id := runs.id_by_key(store, caller, run.caller, each))]


async def finish(visit: Visit, task: Task) -> str:
    """The id of a small calculation's run, which has succeeded."""
    order = Order(task.kind, task.body, visit.caller)
    done = await _run(visit, order)
    assert isinstance(done, Outcome)
    answer_of(done)
    return order.run_id


async def once(visit: Visit, task: Task, owner: str) -> str | None:
    """The id of the run behind a chart, made when it is first looked at.

    An auditor makes none, and gets the one that the book's owner made, if any.
    """
    key = f"workbench-{hashlib.sha256(task.kind.encode() + task.body).hexdigest()}"
    if not visit.may_write:
        return await visit.ask(runs.id_by_key, owner, key)
    done = await _run(visit, Order(task.kind, task.body, visit.caller, key))
    return done.run.id if isinstance(done, Outcome) else None


async def _run(visit: Visit, order: Order) -> object:
    visit.request.scope["run_id"] = order.run_id
    return await visit.dispatcher.run(runner.calculation_of(order.kind), order)


def _seconds_of(store: Store, caller: Caller, task: Task) -> float:
    """Large inputs are judged by their bytes, so that this process need not load them."""
    calculation = runner.calculation_of(task.kind)
    request = runner.parse(store, calculation, task.body)
    loading = stored_bytes(store, caller, calculation.needs(request)) / _BYTES_A_SECOND
    if loading > _PATIENCE_SECONDS:
        return loading
    size = runner.prepare(store, calculation, request, caller).size
    check_size(size, store.settings, as_job=True)
    return size.work / 1e6 + size.rows / _ROWS_A_SECOND
