"""Stored data as a person knows it: by its name, and by what can be done with it."""

import datetime
import re
from collections.abc import Sequence
from itertools import chain, count
from pathlib import PurePath
from typing import NamedTuple

from app.arrays import to_date
from app.errors import RecordAltered
from app.records import uploads
from app.records.callers import Caller
from app.records.datasets import EXAMPLE, EXAMPLE_DEFAULTS, EXAMPLES
from app.records.store import Store
from app.records.uploads import Answer
from app.reports import formats as f
from app.schemas.tables import TableAnswer
from app.table import Table

_EXAMPLES = {EXAMPLE: "Synthetic example", EXAMPLE_DEFAULTS: "Synthetic defaults"}
_MOST_LISTED = 100
_MONTH = 28
_ENOUGH_HISTORY = datetime.timedelta(days=182)


class Listed(NamedTuple):
    id: str
    title: str
    version: int | None
    is_table: bool
    firms: int
    created_at: datetime.datetime | None
    """None for an example."""
    owner: str | None

    @property
    def full_title(self) -> str:
        return f"{self.title}, version {self.version}" if self.version and self.version > 1 else self.title


class Page(NamedTuple):
    datasets: list[Listed]
    altered: list[str]
    next_cursor: str | None


class Facts(NamedTuple):
    """What a form needs to know of its data."""

    id: str | None
    is_table: bool
    start: datetime.date | None
    end: datetime.date | None
    fields: list[str]
    own_columns: list[str]
    """A table's columns of numbers that Brink does not know."""
    lacks_rate: bool
    sectors: int

    @classmethod
    def of(cls, answer: Answer) -> "Facts":
        if not isinstance(answer, TableAnswer):
            return cls(answer.id, False, answer.start, answer.end, [], [], not answer.rates, len(answer.sectors))
        own = list(dict.fromkeys(column.name for column in answer.columns if not column.known))
        lacks_rate = answer.rates < answer.observations and any("volatility" in name for name in answer.fields)
        start, end = (answer.start, answer.end) if answer.dated else (None, None)
        return cls(answer.id, True, start, end, answer.fields, own, lacks_rate, len(answer.sectors))

    @property
    def has_dd(self) -> bool:
        return not self.is_table or any("volatility" in name for name in self.fields)

    @property
    def is_for_calibration(self) -> bool:
        """Private firms with their defaults, which no reference model can rate."""
        return not self.has_dd and "defaulted" in self.fields

    @property
    def is_loan_tape(self) -> bool:
        has = set(self.fields)
        return "exposure" in has and bool(has & {"lgd", "seniority"}) and not self.has_dd


def facts_of(store: Store, caller: Caller, dataset_id: str) -> Facts:
    return Facts.of(uploads.describe(store, caller, dataset_id))


def listed(store: Store, caller: Caller, cursor: str | None = None) -> Page:
    """The caller's, the newest first, and then the examples."""
    found = store.datasets.page(caller, cursor, _MOST_LISTED)
    own = [dataset.id for dataset in found.sound if dataset.id not in EXAMPLES]
    shown = [entry(store, caller, dataset_id) for dataset_id in (*own, *(() if cursor else _EXAMPLES))]
    return Page(shown, found.altered, found.next_cursor)


def titles(store: Store, caller: Caller, dataset_ids: set[str | None]) -> dict[str | None, str]:
    found: dict[str | None, str] = {None: "Sent with the request"}
    for dataset_id in filter(None, dataset_ids):
        try:
            found[dataset_id] = entry(store, caller, dataset_id).title
        except RecordAltered:
            found[dataset_id] = "An altered dataset"
    return found


def last_time(store: Store, caller: Caller, dataset_id: str) -> datetime.date | None:
    """The date with which to compare a first rating: a month back, or a table's last date before that."""
    dataset = store.datasets.get(caller, dataset_id)
    data = store.datasets.data(dataset)
    if data.days is None:
        return None
    if isinstance(data, Table):
        before = data.days[data.days <= data.days.max() - _MONTH]
        return to_date(before.max()) if len(before) else None
    start, end = to_date(data.days.min()), to_date(data.days.max())
    return end - datetime.timedelta(_MONTH) if end - start >= _ENOUGH_HISTORY else None


def entry(store: Store, caller: Caller, dataset_id: str) -> Listed:
    dataset = store.datasets.get(caller, dataset_id)
    files = f.listed([f.name(file.name) for file in dataset.originals], 2)
    title = _EXAMPLES.get(dataset.id) or dataset.name or files or "Unnamed data"
    created_at = None if dataset.id in EXAMPLES else dataset.created_at
    return Listed(dataset.id, title, dataset.version, dataset.is_table, dataset.firms, created_at, dataset.caller)


def unused_name(store: Store, caller: Caller, files: Sequence[str]) -> str:
    """A name to suggest: that of the one file, if there is only one."""
    words = re.findall(r"[^\W_]+", PurePath(files[0]).stem[:80]) if len(files) == 1 else ()
    stem = " ".join(words) or "Book"
    stem = stem[0].upper() + stem[1:]
    names = chain([stem], (f"{stem} {number}" for number in count(2)))
    return next(name for name in names if store.datasets.latest(caller, name) is None)
