"""Finding and opening rated books. The last few stay in memory, so sorting and searching never read a run again."""

from collections import OrderedDict
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import orjson

from app.errors import RecordAltered
from app.records import books, runs
from app.records.callers import Caller
from app.records.store import Store
from app.reports import formats as f
from app.reports.chapters.lending.words import caveat_of
from app.schemas.runs import RunQuery, RunSummary
from app.ui import datasets
from app.ui.visits import Visit

if TYPE_CHECKING:
    from app.records.books.columns import RatedBook

_MOST_BYTES = 200_000_000
_MOST_BOOKS = 32
_MOST_SEARCHED = 200
_TONES = (0.0035, 0.01, 0.05)
"""A grade whose PDs are all above one more of these is shown in a warmer colour."""

_recent: OrderedDict[str, "RatedBook"] = OrderedDict()
"""By the digest of the answer. Only the event loop touches it."""


class Rated(NamedTuple):
    run: RunSummary
    title: str
    as_of: str | None
    """None unless its request named a date."""

    @property
    def label(self) -> str:
        return f"{self.title}, as of {f.day(self.as_of)}" if self.as_of else self.title


class OpenBook(NamedTuple):
    run: RunSummary
    title: str
    rated: "RatedBook"

    @property
    def caveat(self) -> str:
        return caveat_of(self.rated.head["model"])

    @property
    def tones(self) -> dict[str, int]:
        """By grade, from 0 for the safest to 3."""
        scale = self.rated.head["parameters"]["scale"]
        lower_bounds = [0.0, *(grade["upper_pd"] for grade in scale)]
        return {g["grade"]: sum(low >= tone for tone in _TONES) for g, low in zip(scale, lower_bounds, strict=False)}


def latest(store: Store, caller: Caller, most: int, *, each_once: bool) -> list[Rated]:
    """The newest ratings of stored data; with `each_once`, only the newest of each name."""
    found = runs.page(store, caller, RunQuery(kind="ratings", status="succeeded", limit=_MOST_SEARCHED)).runs
    of_data = [run for run in found if run.dataset_id]
    titles = datasets.titles(store, caller, {run.dataset_id for run in of_data if not run.reference})
    chosen: dict[object, tuple[str, RunSummary]] = {}
    for run in of_data:
        title = run.reference or titles[run.dataset_id]
        chosen.setdefault((title, run.caller) if each_once else run.run_id, (title, run))
    return [Rated(run, title, _as_of(store, caller, run)) for title, run in islice(chosen.values(), most)]


def _as_of(store: Store, caller: Caller, run: RunSummary) -> str | None:
    with suppress(RecordAltered):  # opening it says so
        as_of: str | None = orjson.loads(runs.request_of(store, runs.find(store, caller, run.run_id))).get("as_of")
        return as_of
    return None


async def open_book(visit: Visit, run_id: str) -> OpenBook:
    """The caller's right to the run, and its link in the chain, are checked every time."""
    run = await visit.ask(books.find, run_id)
    rated = _recent.get(run.result_digest) or await (visit.ask if run.result else visit.offload)(books.load, run.id)
    _remember(run.result_digest, rated)
    title = run.reference or (await visit.ask(datasets.titles, {run.dataset_id}))[run.dataset_id]
    return OpenBook(runs.summary(run, visit.root), title, rated)


def _remember(digest: str, book: "RatedBook") -> None:
    is_new, _recent[digest] = digest not in _recent, book
    _recent.move_to_end(digest)
    while is_new and len(_recent) > 1 and _is_too_much():
        _recent.popitem(last=False)


def _is_too_much() -> bool:
    return len(_recent) > _MOST_BOOKS or sum(book.firms.nbytes for book in _recent.values()) > _MOST_BYTES
