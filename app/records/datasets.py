"""Keeping datasets, and handing them to those who may read them."""

import json
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import IO, Any

from app.errors import Fault, InvalidInput, NotFound
from app.panel import Panel
from app.records.callers import Caller
from app.schemas.common import Notice
from app.storage import blobs, datasets, ids
from app.storage.chain import Chain
from app.storage.datasets import Dataset, StoredFile
from app.table import Table

EXAMPLE = "example"
EXAMPLE_DEFAULTS = "example-defaults"
EXAMPLES = (EXAMPLE_DEFAULTS, EXAMPLE)
"""The ids of the synthetic datasets that everyone may read."""

Data = Panel | Table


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
        self, caller: Caller, panel: Data, summary: bytes, options: Any, files: Iterable[tuple[str, IO[bytes]]] = ()
    ) -> Dataset:
        """Store a panel or a table with its summary (JSON), its reading options and its files (name, seekable file)."""
        return self._save(None, caller, panel, summary, options, files)

    def get(self, caller: Caller, dataset_id: str) -> Dataset:
        dataset = None
        if dataset_id in EXAMPLES or ids.is_id(dataset_id):
            with self._database.read() as connection:
                dataset = datasets.vouched(self._chain, connection, dataset_id)
        if dataset is None and dataset_id in EXAMPLES:
            return self._save_example(dataset_id)
        if dataset is None or not caller.may_read(dataset.caller):
            message = f"There is no dataset {dataset_id[:200]!r}. GET /datasets lists yours."
            raise NotFound(message, [Fault("dataset_id", message)])
        return dataset

    def page(self, caller: Caller, cursor: str | None, limit: int) -> tuple[list[Dataset], str | None]:
        """`example`, then the caller's datasets from the newest, and the cursor of the next page if there is one."""
        if cursor is None:
            self.get(caller, EXAMPLE)
        elif cursor not in EXAMPLES and not ids.is_id(cursor):
            raise InvalidInput.at("cursor", "Give the `next_cursor` of the page before.")
        with self._database.read() as connection:
            found = datasets.newest(connection, caller.confined_to, cursor, limit + 1)
        return found[:limit], found[limit - 1].id if len(found) > limit else None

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
        key = dataset.digest, dataset.size
        if data := self._cached(key):
            return data
        with self._loading:
            if data := self._cached(key):
                return data
            with self._cache_lock:
                while self._cache and sum(size for _, size in self._cache) + dataset.size > self._cache_bytes:
                    self._cache.popitem(last=False)
            data = (Table if dataset.is_table else Panel).from_bytes(blobs.get_sized(self._database, *key))
            vars(data)["digest"] = dataset.digest
            if dataset.size <= self._cache_bytes:
                with self._cache_lock:
                    self._cache[key] = data
            return data

    def _load_reading_warnings(self, summary_digest: str) -> tuple[Notice, ...]:
        summary = json.loads(blobs.get(self._database, summary_digest))
        return tuple(map(Notice.model_validate, summary.get("reading_warnings", ())))

    def _cached(self, key: tuple[str, int]) -> Data | None:
        with self._cache_lock:
            if key in self._cache:
                self._cache.move_to_end(key)
            return self._cache.get(key)

    def _save_example(self, dataset_id: str) -> Dataset:
        """Stored on first use, like any other: its runs then replay on the same bytes whatever becomes of the code."""
        from app.records.example_data import example_panel
        from app.records.example_defaults import example_table

        return self._save(
            dataset_id, None, example_panel() if dataset_id == EXAMPLE else example_table(), b"{}", {}, ()
        )

    def _save(
        self,
        dataset_id: str | None,
        caller: Caller | None,
        data: Data,
        summary: bytes,
        options: Any,
        files: Iterable[tuple[str, IO[bytes]]],
    ) -> Dataset:
        with ThreadPoolExecutor(1) as beside:
            size = beside.submit(lambda: blobs.put_pieces(self._database, data.digest, data.to_parts()))
            originals = [self._save_file(name, file)._asdict() for name, file in files]
        created_at = ids.now()
        dataset = Dataset(
            id=dataset_id or ids.new_id(created_at),
            caller=caller.name if caller else None,
            key_id=caller.key_id if caller else None,
            created_at=created_at,
            digest=data.digest,
            size=size.result(),
            firms=len(data.ids.names if isinstance(data, Table) else data.firms),
            observations=len(data if isinstance(data, Table) else data.days),
            summary_digest=blobs.put(self._database, summary),
            options=json.dumps(options | {"kind": "table"} if isinstance(data, Table) else options, allow_nan=False),
            files=json.dumps(originals),
        )
        return datasets.add(self._chain, dataset)

    def _save_file(self, name: str, file: IO[bytes]) -> StoredFile:
        digest, size = blobs.put_file(self._database, file)
        return StoredFile(name, size, digest)
