"""Ratings runs as books of borrowers, for those who may see them."""

from typing import TYPE_CHECKING

from app.errors import NotFound
from app.records import runs
from app.records.callers import Caller
from app.records.store import Store
from app.storage import blobs
from app.storage.runs import Job, Run, read_body

if TYPE_CHECKING:
    from app.records.books.columns import RatedBook

_LONG_BYTES = 2_000_000


def find(store: Store, caller: Caller, run_id: str) -> Run:
    run = runs.find(store, caller, run_id)
    if not isinstance(run, Run) or (run.kind, run.status) != ("ratings", "succeeded"):
        raise NotFound("This run is not a rated book.")
    return run


def is_long(store: Store, run: Run | Job) -> bool:
    """Whether its answer is too much to be read at every look."""
    return isinstance(run, Run) and blobs.size_of(store.database, run.result_digest) > _LONG_BYTES


def load(store: Store, caller: Caller, run_id: str) -> "RatedBook":
    from app.records.books.columns import from_answer

    run = find(store, caller, run_id)
    return from_answer(read_body(store.database, run.result_digest, run.result))
