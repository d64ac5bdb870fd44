"""Opening a rated book. The last few stay in memory, so that sorting and searching never read the run again."""

from collections import OrderedDict
from typing import NamedTuple

from app.records import books, runs
from app.records.books import RatedBook
from app.reports.chapters.lending.words import caveat_of
from app.schemas.runs import RunSummary
from app.ui import datasets
from app.ui.visits import Visit

_MOST_BYTES = 200_000_000
_MOST_BOOKS = 32
_TONES = (0.0035, 0.01, 0.05)
"""A grade whose PDs are all above one more of these is shown in a warmer colour."""

_recent: OrderedDict[str, RatedBook] = OrderedDict()
"""By the digest of the answer. Only the event loop touches it."""


class OpenBook(NamedTuple):
    run: RunSummary
    title: str
    rated: RatedBook

    @property
    def caveat(self) -> str:
        return caveat_of(self.rated.head["model"])

    @property
    def tones(self) -> dict[str, int]:
        """By grade, from 0 for the safest to 3."""
        scale = self.rated.head["parameters"]["scale"]
        lower_bounds = [0.0, *(grade["upper_pd"] for grade in scale)]
        return {g["grade"]: sum(low >= tone for tone in _TONES) for g, low in zip(scale, lower_bounds, strict=False)}


async def open_book(visit: Visit, run_id: str) -> OpenBook:
    """The caller's right to the run, and its link in the chain, are checked every time."""
    run = await visit.ask(books.find, run_id)
    rated = _recent.get(run.result_digest) or await (visit.ask if run.result else visit.offload)(books.load, run.id)
    _remember(run.result_digest, rated)
    title = run.reference or (await visit.ask(datasets.titles, {run.dataset_id}))[run.dataset_id]
    return OpenBook(runs.summary(run, visit.root), title, rated)


def _remember(digest: str, book: RatedBook) -> None:
    is_new, _recent[digest] = digest not in _recent, book
    _recent.move_to_end(digest)
    while is_new and len(_recent) > 1 and _is_too_much():
        _recent.popitem(last=False)


def _is_too_much() -> bool:
    return len(_recent) > _MOST_BOOKS or sum(book.firms.nbytes for book in _recent.values()) > _MOST_BYTES
