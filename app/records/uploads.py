"""Making a dataset from files or from JSON, and telling what one holds."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from app.arrays import to_date
from app.errors import Fault, InvalidInput, LimitExceeded, NotFound
from app.panel import Panel
from app.records.callers import Caller
from app.records.datasets import EXAMPLE
from app.records.example_data import example_panel
from app.records.json_input import parse_json
from app.records.store import Store
from app.schemas.common import Notice
from app.schemas.data import HistoryData
from app.schemas.datasets import (
    Coverage,
    DatasetAnswer,
    DatasetEntry,
    DatasetPage,
    DatasetSummary,
    FileReading,
    Ignored,
    Original,
    UploadOptions,
)
from app.services.fitting.data_checks import data_warnings
from app.services.inline_data import panel_from_data
from app.storage.datasets import Dataset, StoredFile

NamedFile = tuple[str, IO[bytes]]
NamedPath = tuple[str, Path]

_TEMPLATE_FIRMS = 4
_TEMPLATE_DAYS = 253


class Created(NamedTuple):
    id: str | None
    body: bytes
    """A `DatasetAnswer`, as JSON."""


class _KeptSummary(DatasetSummary):
    reading_warnings: list[Notice]
    """Those of `warnings` that the panel cannot show again, and that every run on it therefore repeats."""


def answer_upload(store: Store, caller: Caller, files: Sequence[NamedPath], options: bytes, dry_run: bool) -> Created:
    try:
        parsed = parse_json(UploadOptions, options.strip() or b"{}", store.settings.max_json_depth)
    except InvalidInput as error:
        faults = [Fault(f"options.{place}".removesuffix(".body"), message) for place, message in error.faults]
        raise InvalidInput(f"{faults[0].location}: {faults[0].message}", faults, error.code) from None
    answer = _create_from_files(store, caller, files, parsed, dry_run)
    return Created(answer.id, answer.model_dump_json().encode())


def answer_json(store: Store, caller: Caller, body: bytes, dry_run: bool) -> Created:
    panel = panel_from_data(parse_json(HistoryData, body, store.settings.max_json_depth))
    answer = _keep(store, caller, panel, _summarise(panel), UploadOptions(), [("data.json", io.BytesIO(body))], dry_run)
    return Created(answer.id, answer.model_dump_json().encode())


def create_from_paths(
    store: Store, caller: Caller, paths: Sequence[Path], options: UploadOptions | None = None
) -> DatasetAnswer:
    """Read and store files on disk. A folder stands for the files in it."""
    files = [(_printable(file.name), file) for path in paths for file in _files_in(path)]
    return _create_from_files(store, caller, files, options or UploadOptions(), False)


def template(store: Store) -> bytes:
    from app.ingest.template import template_workbook

    panel = example_panel()
    firms = range(0, len(panel.firms), len(panel.firms) // _TEMPLATE_FIRMS)[:_TEMPLATE_FIRMS]
    return template_workbook(panel, firms, _TEMPLATE_DAYS)


def describe(store: Store, caller: Caller, dataset_id: str) -> DatasetAnswer:
    dataset = store.datasets.get(caller, dataset_id)
    if dataset.id == EXAMPLE:
        label = Notice(code="synthetic_data", message="This dataset is synthetic: no firm in it exists.")
        summary = _summarise(store.datasets.panel(dataset), warnings=[label])
    else:
        summary = DatasetSummary.model_validate_json(store.datasets.summary(dataset))
    return DatasetAnswer(
        **_receipt(store, dataset), **dict(summary), options=UploadOptions.model_validate(dataset.upload_options)
    )


def page(store: Store, caller: Caller, cursor: str | None, limit: int) -> DatasetPage:
    found, next_cursor = store.datasets.page(caller, cursor, limit)
    entries = [DatasetEntry(**_receipt(store, d), firms=d.firms, observations=d.observations) for d in found]
    return DatasetPage(datasets=entries, next_cursor=next_cursor)


def original(store: Store, caller: Caller, dataset_id: str, number: int) -> tuple[StoredFile, Iterator[bytes]]:
    """One of the files that a dataset was read from, counted from 1, and its bytes."""
    files = store.datasets.get(caller, dataset_id).originals
    if not 1 <= number <= len(files):
        raise NotFound(f"There is no such file: this dataset has {len(files)}. Its `originals` lists them.")
    content = store.datasets.original(files[number - 1])
    return files[number - 1], chain([next(content)], content)  # a small file is checked before the answer starts


def _printable(name: str) -> str:
    """A file's name need not be UTF-8."""
    return os.fsencode(name).decode(errors="replace")


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))


def _create_from_files(
    store: Store, caller: Caller, paths: Sequence[NamedPath], options: UploadOptions, dry_run: bool
) -> DatasetAnswer:
    from app.ingest.read import read_files  # pyarrow is slow to import

    settings = store.settings
    reading = read_files(
        _opened(paths),
        options,
        max_workbook_bytes=settings.max_workbook_bytes,
        max_unpacked_bytes=settings.max_upload_bytes,
        threads=settings.threads,
    )
    with ThreadPoolExecutor(1) as beside:
        beside.submit(lambda: reading.panel.digest)
        summary = _summarise(reading.panel, reading.files, reading.ignored, reading.warnings)
    summary.further_files = list(reading.further_files)
    summary.currency, summary.money_unit = reading.habits.currency, reading.habits.money_unit
    return _keep(store, caller, reading.panel, summary, options, _opened(paths), dry_run)


def _opened(paths: Sequence[NamedPath]) -> Iterator[NamedFile]:
    """One at a time: there may be a file for each of thousands of firms."""
    for name, path in paths:
        try:
            file = path.open("rb")
        except OSError as error:
            raise InvalidInput.at(_printable(str(path)), f"{error.strerror}.", "unreadable_file") from None
        with file:
            yield name, file


def _keep(
    store: Store,
    caller: Caller,
    panel: Panel,
    summary: DatasetSummary,
    options: UploadOptions,
    files: Iterable[NamedFile],
    dry_run: bool,
) -> DatasetAnswer:
    if len(panel.firms) > (limit := store.settings.max_firms):
        message = f"{len(panel.firms):,} firms is over the limit of {limit:,} (BRINK_MAX_FIRMS). Split the data."
        raise LimitExceeded.at("body", message)
    given = options.model_dump(mode="json", exclude_unset=True)
    if dry_run:
        receipt: dict[str, Any] = {"id": None, "digest": panel.digest, "created_at": None, "originals": []}
    else:
        receipt = _receipt(store, store.datasets.save(caller, panel, summary.model_dump_json().encode(), given, files))
    return DatasetAnswer(**receipt, **dict(summary), options=options)


def _receipt(store: Store, dataset: Dataset) -> dict[str, Any]:
    originals = [
        Original(**file._asdict(), url=f"{store.settings.root_path}/datasets/{dataset.id}/originals/{number}")
        for number, file in enumerate(dataset.originals, 1)
    ]
    return {"id": dataset.id, "digest": dataset.digest, "created_at": dataset.created_at, "originals": originals}


def _summarise(
    panel: Panel, files: Sequence[FileReading] = (), ignored: Sequence[Ignored] = (), warnings: Sequence[Notice] = ()
) -> DatasetSummary:
    coverage = [_coverage(panel, firm) for firm in range(len(panel.firms))]
    return _KeptSummary(
        firms=len(panel.firms),
        observations=len(panel.days),
        start=min(firm.start for firm in coverage),
        end=max(firm.end for firm in coverage),
        sectors=sorted(set(panel.sectors)),
        rates=len(panel.rates),
        warnings=[*warnings, *data_warnings(panel)],
        reading_warnings=list(warnings),
        files=list(files),
        ignored=list(ignored),
        coverage=coverage,
    )


def _coverage(panel: Panel, firm: int) -> Coverage:
    start, stop = panel.price_offsets[firm : firm + 2]
    first_sheet, sheets_stop = panel.sheet_offsets[firm : firm + 2]
    return Coverage(
        firm=panel.firms[firm],
        sector=panel.sectors[firm],
        start=to_date(panel.days[start]),
        end=to_date(panel.days[stop - 1]),
        observations=int(stop - start),
        adjusted_prices=int(np.isfinite(panel.adjusted_price[start:stop]).sum()),
        balance_sheets=int(sheets_stop - first_sheet),
        last_balance_sheet=to_date(panel.sheet_days[sheets_stop - 1]),
    )
