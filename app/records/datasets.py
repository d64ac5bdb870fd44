"""Keeping datasets, and handing them to those who may read them."""

import datetime
import json
import re
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import IO, Any, NamedTuple

import numpy as np
import orjson

from app.differences import Difference
from app.errors import Fault, InvalidInput, NotFound
from app.panel import Panel
from app.records import pieces
from app.records.callers import Caller
from app.schemas.common import Notice
from app.schemas.datasets import NAME_PATTERN
from app.storage import blobs, datasets, ids
from app.storage.chain import Chain
from app.storage.datasets import Dataset, Listing, Stored, StoredFile
from app.table import Labels, Table

EXAMPLE = "example"
EXAMPLE_DEFAULTS = "example-defaults"
EXAMPLES = (EXAMPLE_DEFAULTS, EXAMPLE)
"""The ids of the synthetic datasets that everyone may read."""

Data = Panel | Table

NO_RESERVE = Table(Labels.of([]), np.empty(0, np.int32), {}, {})


class Filing(NamedTuple):
    """What a new dataset can be found by, beside its id."""

    name: str | None = None
    follows: Dataset | None = None
    """The latest version of that name."""
    idempotency_key: str | None = None
    request_digest: str | None = None


_UNFILED = Filing()


class Step(NamedTuple):
    """How a new dataset differs from the one that it extends."""

    parent: Dataset
    difference: Difference
    in_reserve: Difference

    @property
    def is_empty(self) -> bool:
        return self.difference.is_empty and self.in_reserve.is_empty


class DatasetStore:
    """Every method may wait for the database: call them from a thread, not from the event loop."""

    def __init__(self, chain: Chain, cache_bytes: int) -> None:
        self._chain = chain
        self._database = chain.database
        self._cache_bytes = cache_bytes
        self._cache: OrderedDict[tuple[str, int], Data] = OrderedDict()
        self._cache_lock = threading.Lock()
        self._loading = threading.Lock()
        self._reading_warnings = lru_cache(64)(self._load_reading_warnings)

    def save(
        self,
        caller: Caller,
        panel: Data,
        summary: bytes,
        options: Any,
        files: Iterable[tuple[str, IO[bytes] | blobs.Packed]] = (),
        *,
        filing: Filing = _UNFILED,
        reserve: Table = NO_RESERVE,
        step: Step | None = None,
    ) -> Dataset:
        """Store a panel or a table with its summary (JSON), its reading options and its files (name, seekable file).

        It raises `Overtaken` if another dataset has meanwhile taken its place under the name, or its idempotency key.
        """
        with ThreadPoolExecutor(1) as beside:
            storing = beside.submit(self._put, panel, step and step.parent.stored, step and step.difference)
            originals = [self._save_file(name, file) for name, file in files]
        stored, stored_reserve = storing.result(), None
        if reserve:
            stored_reserve = self._put(reserve, step and step.parent.stored_reserve, step and step.in_reserve)
        dataset = self._row(panel, stored, summary, options, originals)._replace(
            caller=caller.name,
            key_id=caller.key_id,
            parent_id=step.parent.id if step else None,
            idempotency_key=filing.idempotency_key,
            request_digest=filing.request_digest,
            reserve=json.dumps(stored_reserve) if stored_reserve else None,
        )
        if filing.name:
            dataset = _as_version(dataset, filing.name, filing.follows)
        dataset = datasets.add(self._chain, dataset)
        if step:
            self._forget(step.parent.stored)  # calculations are sure to follow, and on the new version
            self._make_room(stored.size)
            self._remember(stored, panel)
        return dataset

    def get(self, caller: Caller, dataset_id: str, field: str = "dataset_id") -> Dataset:
        """By its id, or the latest version of one of the caller's names. An error blames `field`."""
        if dataset_id in EXAMPLES or ids.is_id(dataset_id):
            with self._database.read() as connection:
                dataset = datasets.vouched(self._chain, connection, dataset_id)
        else:
            dataset = self.latest(caller, dataset_id)
        if dataset is None and dataset_id in EXAMPLES:
            return self._save_example(dataset_id)
        if dataset is None or not caller.may_read(dataset.caller):
            message = f"There is no dataset {dataset_id[:200]!r}. GET /datasets lists yours."
            raise NotFound(message, [Fault(field, message)])
        return dataset

    def latest(self, caller: Caller, name: str) -> Dataset | None:
        """The last version of one of the caller's own names."""
        if not re.fullmatch(NAME_PATTERN, name):
            return None
        with self._database.read() as connection:
            return datasets.latest(self._chain, connection, caller.name, name)

    def id_of(self, caller: Caller, dataset_id: str) -> str:
        """The id for which a name stands. Anything else is given back."""
        named = None if ids.is_id(dataset_id) else self.latest(caller, dataset_id)
        return named.id if named else dataset_id

    def by_key(self, caller: Caller, idempotency_key: str) -> Dataset | None:
        with self._database.read() as connection:
            return datasets.by_key(self._chain, connection, caller.name, idempotency_key)

    def page(self, caller: Caller, cursor: str | None, limit: int, name: str | None = None) -> Listing:
        """`example`, then the caller's datasets from the newest; or only the versions of a name."""
        if cursor is None:
            self.get(caller, EXAMPLE)
        elif cursor not in EXAMPLES and not ids.is_id(cursor):
            raise InvalidInput.at("cursor", "Give the `next_cursor` of the page before.")
        with self._database.read() as connection:
            return datasets.listing(self._chain, connection, caller.confined_to, name, cursor, limit)

    def summary(self, dataset: Dataset) -> bytes:
        """The JSON that `save` was given. An example has none: it is `{}`."""
        return blobs.get(self._database, dataset.summary_digest)

    def reading_warnings(self, dataset: Dataset) -> tuple[Notice, ...]:
        """What was doubtful in reading its files."""
        return self._reading_warnings(dataset.summary_digest)

    def original(self, file: StoredFile) -> Iterator[bytes]:
        """One of `dataset.originals`, byte for byte as it was uploaded."""
        return blobs.stream(self._database, file.sha256)

    def panel(self, dataset: Dataset) -> Panel:
        """The `data` of a dataset that holds histories."""
        data = self.data(dataset)
        assert isinstance(data, Panel)
        return data

    def data(self, dataset: Dataset) -> Data:
        """The panel or the table, checked against its digest. The latest used stay in memory, if they fit."""
        return self._load(dataset.stored, Table if dataset.is_table else Panel)

    def reserve(self, dataset: Dataset) -> Table:
        """Figures that were sent and are not in the panel, which an addition may need."""
        stored = dataset.stored_reserve
        reserve = self._load(stored, Table) if stored else NO_RESERVE
        assert isinstance(reserve, Table)
        return reserve

    def _load(self, stored: Stored, kind: type[Data]) -> Data:
        if data := self._cached(stored):
            return data
        with self._loading:
            if data := self._cached(stored):
                return data
            self._make_room(stored.size)
            data = pieces.load(self._database, stored, kind)
            self._remember(stored, data)
            return data

    def _load_reading_warnings(self, summary_digest: str) -> tuple[Notice, ...]:
        summary = orjson.loads(blobs.get(self._database, summary_digest))
        return tuple(map(Notice.model_validate, summary.get("reading_warnings", ())))

    def _cached(self, stored: Stored) -> Data | None:
        key = stored.digest, stored.size
        with self._cache_lock:
            if key in self._cache:
                self._cache.move_to_end(key)
            return self._cache.get(key)

    def _make_room(self, needed: int) -> None:
        with self._cache_lock:
            while self._cache and sum(size for _, size in self._cache) + needed > self._cache_bytes:
                self._cache.popitem(last=False)

    def _forget(self, stored: Stored) -> None:
        with self._cache_lock:
            self._cache.pop((stored.digest, stored.size), None)

    def _remember(self, stored: Stored, data: Data) -> None:
        if stored.size <= self._cache_bytes:
            with self._cache_lock:
                self._cache[stored.digest, stored.size] = data

    def _save_example(self, dataset_id: str) -> Dataset:
        """Stored on first use, like any other: its runs then replay on the same bytes whatever becomes of the code."""
        from app.records.example_data import example_panel
        from app.records.example_defaults import example_table

        data = example_panel() if dataset_id == EXAMPLE else example_table()
        dataset = self._row(data, pieces.put_whole(self._database, data), b"{}", {}, [])
        return datasets.add(self._chain, dataset._replace(id=dataset_id))

    def _put(self, data: Data, parent: Stored | None, difference: Difference | None) -> Stored:
        if parent is None or difference is None:
            return pieces.put_whole(self._database, data)
        return pieces.put_after(self._database, data, parent, difference)

    def _row(self, data: Data, stored: Stored, summary: bytes, options: Any, originals: list[StoredFile]) -> Dataset:
        """As yet it is nobody's."""
        created_at = ids.now()
        return Dataset(
            id=ids.new_id(created_at),
            caller=None,
            key_id=None,
            created_at=created_at,
            digest=stored.digest,
            size=stored.size,
            firms=len(data.ids.names if isinstance(data, Table) else data.firms),
            observations=len(data if isinstance(data, Table) else data.days),
            summary_digest=blobs.put(self._database, summary),
            options=json.dumps(options | {"kind": "table"} if isinstance(data, Table) else options, allow_nan=False),
            files=json.dumps([file._asdict() for file in originals]),
            pieces=json.dumps(stored.pieces) if len(stored.pieces) > 1 else None,
        )

    def _save_file(self, name: str, file: IO[bytes] | blobs.Packed) -> StoredFile:
        if isinstance(file, blobs.Packed):
            digest, size = blobs.put_packed(self._database, file)
        else:
            digest, size = blobs.put_file(self._database, file)
        return StoredFile(name, size, digest)


def _as_version(dataset: Dataset, name: str, follows: Dataset | None) -> Dataset:
    """Its id sorts after that of the version before, even if another server's clock is ahead."""
    version, created_at = datasets.version_after(follows), dataset.created_at
    if follows:
        created_at = max(created_at, follows.created_at + datetime.timedelta(microseconds=1))
    version_id = ids.id_of_version(created_at, str(dataset.caller), name, version)
    return dataset._replace(id=version_id, created_at=created_at, name=name, version=version)
