"""Fetching what a calculation says that it needs, for a caller who has the right to it."""

from typing import NamedTuple

from app.errors import Conflict, Fault, InvalidInput, NotFound
from app.panel import Panel
from app.records import runs
from app.records.callers import Caller
from app.records.store import Store
from app.schemas.common import Notice
from app.services.calculation import EarlierRun, Needs, RunNeed
from app.services.inline_data import panel_from_data
from app.services.notices import concerning
from app.storage import blobs, ids
from app.storage.runs import Run, read_body
from app.table import Table

_BYTES_PER_SNAPSHOT = 2_000


class Inputs(NamedTuple):
    dataset_id: str | None
    data: Panel | Table | None
    dataset_warnings: list[Notice]
    runs: dict[str, EarlierRun]
    """By id."""


def fetch(store: Store, caller: Caller, needs: Needs) -> Inputs:
    earlier = {need.run_id: _load_run(store, _find_run(store, caller, need)) for need in needs.runs}
    if needs.dataset_id is None:
        return Inputs(None, panel_from_data(needs.data) if needs.data else None, [], earlier)
    dataset = store.datasets.get(caller, needs.dataset_id)
    warnings = concerning(needs.firm_ids, store.datasets.reading_warnings(dataset))
    return Inputs(dataset.id, store.datasets.data(dataset), warnings, earlier)


def stored_bytes(store: Store, caller: Caller, needs: Needs) -> int:
    """How much `fetch` would load."""
    size = 0
    if needs.dataset_id:
        dataset = store.datasets.get(caller, needs.dataset_id)
        size = dataset.size + (dataset.firms * _BYTES_PER_SNAPSHOT if dataset.is_table and not needs.takes_table else 0)
    for need in needs.runs:
        run = _find_run(store, caller, need)
        size += len(run.result) if run.result else blobs.size_of(store.database, run.result_digest)
    return size


def _find_run(store: Store, caller: Caller, need: RunNeed) -> Run:
    """Only an id will do: `latest` would be another run by the time of a replay."""
    try:
        run = runs.find(store, caller, need.run_id if ids.is_id(need.run_id) else "")
    except NotFound:
        message = f"There is no run {need.run_id!r}. GET /runs?kind={need.kind} lists yours. {need.advice}".rstrip()
        raise NotFound(message, [Fault(need.field, message)]) from None
    if run.kind != need.kind:
        raise InvalidInput.at(need.field, f"This is a run of kind {run.kind}, where one of {need.kind} is needed.")
    if not isinstance(run, Run) or run.status != "succeeded":
        message = f"Run {run.id} has no result: its status is {run.status}."
        raise Conflict(message, [Fault(need.field, message)], "no_result")
    return run


def _load_run(store: Store, run: Run) -> EarlierRun:
    return EarlierRun(run.id, run.result_digest, read_body(store.database, run.result_digest, run.result))
