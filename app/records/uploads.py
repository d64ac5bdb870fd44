"""Making a dataset from files or from JSON, and telling what one holds."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

from pydantic_core import to_json

from app.errors import Fault, InvalidInput, LimitExceeded, NotFound
from app.panel import Panel
from app.records.callers import Caller
from app.records.datasets import EXAMPLES, Data
from app.records.example_data import example_panel
from app.records.json_input import parse_json
from app.records.store import Store
from app.records.summaries import summarise
from app.schemas.common import Notice
from app.schemas.data import HistoryData
from app.schemas.datasets import (
    DatasetAnswer,
    DatasetEntry,
    DatasetPage,
    DatasetSummary,
    Original,
    UploadOptions,
)
from app.schemas.tables import TableAnswer, TableSummary
from app.services.inline_data import panel_from_data
from app.storage.datasets import Dataset, StoredFile
from app.table import Table

NamedFile = tuple[str, IO[bytes]]
NamedPath = tuple[str, Path]
Answer = DatasetAnswer | TableAnswer

_ROWS_A_FIRM = 25
_TEMPLATE_FIRMS = 4
_TEMPLATE_DAYS = 253


class Created(NamedTuple):
    id: str | None
    body: bytes
    """An `Answer`, as JSON."""


class Upload(NamedTuple):
    """Data that has been read, and is not yet kept."""

    data: Data
    warnings: list[Notice]
    """What was doubtful in reading it. The data cannot show that again, so every run on it repeats these."""
    account: dict[str, Any]
    """The fields of its summary that tell how it was read."""


def answer_upload(store: Store, caller: Caller, files: Sequence[NamedPath], options: bytes, dry_run: bool) -> Created:
    try:
        parsed = parse_json(UploadOptions, options.strip() or b"{}", store.settings.max_json_depth)
    except InvalidInput as error:
        faults = [Fault(f"options.{place}".removesuffix(".body"), message) for place, message in error.faults]
        raise InvalidInput(f"{faults[0].location}: {faults[0].message}", faults, error.code) from None
    answer = create_from_files(store, caller, files, parsed, dry_run)
    return Created(answer.id, answer.model_dump_json().encode())


def answer_json(store: Store, caller: Caller, body: bytes, dry_run: bool) -> Created:
    panel = panel_from_data(parse_json(HistoryData, body, store.settings.max_json_depth))
    answer = _keep(store, caller, Upload(panel, [], {}), UploadOptions(), [("data.json", io.BytesIO(body))], dry_run)
    return Created(answer.id, answer.model_dump_json().encode())


def create_from_paths(
    store: Store, caller: Caller, paths: Sequence[Path], options: UploadOptions | None = None
) -> Answer:
    """Read and store files on disk. A folder stands for the files in it."""
    files = [(_printable(file.name), file) for path in paths for file in _files_in(path)]
    return create_from_files(store, caller, files, options or UploadOptions(), False)


def template(store: Store) -> bytes:
    from app.ingest.template import template_workbook

    panel = example_panel()
    firms = range(0, len(panel.firms), len(panel.firms) // _TEMPLATE_FIRMS)[:_TEMPLATE_FIRMS]
    return template_workbook(panel, firms, _TEMPLATE_DAYS)


def describe(store: Store, caller: Caller, dataset_id: str) -> Answer:
    dataset = store.datasets.get(caller, dataset_id)
    if dataset.id in EXAMPLES:
        label = Notice(code="synthetic_data", message="This dataset is synthetic: no firm in it exists.")
        summary = summarise(store.datasets.data(dataset), [label])
    else:
        summary = (TableSummary if dataset.is_table else DatasetSummary).model_validate_json(
            store.datasets.summary(dataset)
        )
    return _answer(_receipt(store, dataset), summary, UploadOptions.model_validate(dataset.upload_options))


def page(store: Store, caller: Caller, cursor: str | None, limit: int) -> DatasetPage:
    found, next_cursor = store.datasets.page(caller, cursor, limit)
    entries = [
        DatasetEntry(
            **_receipt(store, d),
            kind="table" if d.is_table else "histories",
            firms=d.firms,
            observations=d.observations,
        )
        for d in found
    ]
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


def create_from_files(
    store: Store, caller: Caller, paths: Sequence[NamedPath], options: UploadOptions, dry_run: bool = False
) -> Answer:
    """With `dry_run`, the answer tells how the files would be read, and nothing is stored."""
    return _keep(store, caller, _read(store, paths, options), options, _opened(paths), dry_run)


def _read(store: Store, paths: Sequence[NamedPath], options: UploadOptions) -> Upload:
    from app.ingest.kinds import read_dataset  # pyarrow is slow to import
    from app.ingest.tables.read import TableRead

    settings = store.settings
    read = read_dataset(
        lambda: _opened(paths),
        options,
        is_one_file=len(paths) == 1,
        max_workbook_bytes=settings.max_workbook_bytes,
        max_unpacked_bytes=settings.max_upload_bytes,
        threads=settings.threads,
    )
    data, account = (read.table, {"columns": read.columns}) if isinstance(read, TableRead) else (read.panel, {})
    reading = {"files": read.files, "further_files": list(read.further_files), "ignored": read.ignored}
    money = {"currency": read.habits.currency, "money_unit": read.habits.money_unit}
    return Upload(data, read.warnings, account | reading | money)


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
    store: Store, caller: Caller, upload: Upload, options: UploadOptions, files: Iterable[NamedFile], dry_run: bool
) -> Answer:
    data = upload.data
    _check_size(data, store.settings.max_firms)
    with ThreadPoolExecutor(1) as beside:
        beside.submit(lambda: data.digest)
        summary = summarise(data, upload.warnings, **upload.account)
    if isinstance(data, Table):
        options = options.model_copy(update={"kind": "table"})
    if dry_run:
        return _answer({"id": None, "digest": data.digest, "created_at": None, "originals": []}, summary, options)
    repeated = to_json({"reading_warnings": upload.warnings})
    kept = b",".join([summary.model_dump_json().encode()[:-1], repeated[1:]])
    dataset = store.datasets.save(caller, data, kept, options.model_dump(mode="json", exclude_unset=True), files)
    return _answer(_receipt(store, dataset), summary, options)


def _check_size(data: Data, max_firms: int) -> None:
    if isinstance(data, Table) and len(data) > _ROWS_A_FIRM * max_firms:
        message = f"{len(data):,} rows is over the limit of {_ROWS_A_FIRM} times {max_firms:,} (BRINK_MAX_FIRMS). "
        raise LimitExceeded.at("body", message + "Split the data.")
    if isinstance(data, Panel) and len(data.firms) > max_firms:
        message = f"{len(data.firms):,} firms is over the limit of {max_firms:,} (BRINK_MAX_FIRMS). Split the data."
        raise LimitExceeded.at("body", message)


def _answer(receipt: dict[str, Any], summary: DatasetSummary, options: UploadOptions) -> Answer:
    return (TableAnswer if isinstance(summary, TableSummary) else DatasetAnswer)(
        **receipt, **dict(summary), options=options
    )


def _receipt(store: Store, dataset: Dataset) -> dict[str, Any]:
    originals = [
        Original(**file._asdict(), url=f"{store.settings.root_path}/datasets/{dataset.id}/originals/{number}")
        for number, file in enumerate(dataset.originals, 1)
    ]
    return {"id": dataset.id, "digest": dataset.digest, "created_at": dataset.created_at, "originals": originals}
