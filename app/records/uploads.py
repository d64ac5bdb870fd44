"""Making a dataset from files or from JSON, and telling what one holds."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from app.errors import Conflict, Fault, InvalidInput, LimitExceeded, NotFound
from app.panel import Panel
from app.records.callers import Caller
from app.records.datasets import Data, Filing
from app.records.example_data import example_panel
from app.records.extensions import read_extension
from app.records.json_input import parse_json
from app.records.names import NOWHERE, Destination, Place, check_destination, place_of
from app.records.originals import Originals
from app.records.readings import JsonBody, NamedPath, Sent, SentFiles, Upload, fingerprint, printable, read_whole
from app.records.store import Store
from app.records.summaries import stored_summary, summarise, summary_to_store
from app.schemas.common import Notice
from app.schemas.datasets import DatasetAnswer, DatasetEntry, DatasetPage, DatasetSummary, Original, UploadOptions
from app.schemas.tables import TableAnswer, TableSummary
from app.storage.chain import digest_of_values
from app.storage.datasets import Dataset, Overtaken, StoredFile, version_after
from app.table import Table

Answer = DatasetAnswer | TableAnswer

_ROWS_A_FIRM = 25
_TEMPLATE_FIRMS = 4
_TEMPLATE_DAYS = 253
_ATTEMPTS = 10
"""Each that fails was overtaken by an upload that landed."""


class Created(NamedTuple):
    id: str | None
    body: bytes
    """An `Answer`, as JSON."""
    is_unchanged: bool = False
    """The addition held nothing new, and the answer is of the dataset that it was for."""
    is_replayed: bool = False
    """The answer is of an earlier upload with the same idempotency key."""


class _Result(NamedTuple):
    answer: Answer
    is_unchanged: bool = False
    is_replayed: bool = False

    def as_json(self) -> Created:
        return Created(self.answer.id, self.answer.model_dump_json().encode(), self.is_unchanged, self.is_replayed)


def answer_upload(
    store: Store, caller: Caller, files: Sequence[NamedPath], options: bytes, dry_run: bool, to: Destination = NOWHERE
) -> Created:
    try:
        parsed = parse_json(UploadOptions, options.strip() or b"{}", store.settings.max_json_depth)
    except InvalidInput as error:
        faults = [Fault(f"options.{place}".removesuffix(".body"), message) for place, message in error.faults]
        raise InvalidInput(f"{faults[0].location}: {faults[0].message}", faults, error.code) from None
    return _create(store, caller, SentFiles(files, parsed) if files else None, to, dry_run).as_json()


def answer_json(store: Store, caller: Caller, body: bytes, dry_run: bool, to: Destination = NOWHERE) -> Created:
    sent = JsonBody(body) if body or to.extends is None else None
    return _create(store, caller, sent, to, dry_run).as_json()


def create_from_paths(
    store: Store, caller: Caller, paths: Sequence[Path], options: UploadOptions | None = None, to: Destination = NOWHERE
) -> Answer:
    """Read and store files on disk. A folder stands for the files in it."""
    files = [(printable(file.name), file) for path in paths for file in _files_in(path)]
    return create_from_files(store, caller, files, options or UploadOptions(), False, to)


def create_from_files(
    store: Store,
    caller: Caller,
    paths: Sequence[NamedPath],
    options: UploadOptions,
    dry_run: bool = False,
    to: Destination = NOWHERE,
) -> Answer:
    """With `dry_run`, the answer tells how the files would be read, and nothing is stored."""
    return _create(store, caller, SentFiles(paths, options) if paths else None, to, dry_run).answer


def template(store: Store) -> bytes:
    from app.ingest.template import template_workbook

    panel = example_panel()
    firms = range(0, len(panel.firms), len(panel.firms) // _TEMPLATE_FIRMS)[:_TEMPLATE_FIRMS]
    return template_workbook(panel, firms, _TEMPLATE_DAYS)


def describe(store: Store, caller: Caller, dataset_id: str) -> Answer:
    return _described(store, store.datasets.get(caller, dataset_id))


def page(store: Store, caller: Caller, cursor: str | None, limit: int, name: str | None = None) -> DatasetPage:
    found = store.datasets.page(caller, cursor, limit, name)
    entries = [
        DatasetEntry(
            **_receipt(store, d),
            kind="table" if d.is_table else "histories",
            firms=d.firms,
            observations=d.observations,
        )
        for d in found.sound
    ]
    return DatasetPage(datasets=entries, altered=found.altered, next_cursor=found.next_cursor)


def original(store: Store, caller: Caller, dataset_id: str, number: int) -> tuple[StoredFile, Iterator[bytes]]:
    """One of the files that a dataset was read from, counted from 1, and its bytes."""
    files = store.datasets.get(caller, dataset_id).originals
    if not 1 <= number <= len(files):
        raise NotFound(f"There is no such file: this dataset has {len(files)}. Its `originals` lists them.")
    content = store.datasets.original(files[number - 1])
    return files[number - 1], chain([next(content)], content)  # a small file is checked before the answer starts


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))


def _create(store: Store, caller: Caller, sent: Sent | None, to: Destination, dry_run: bool) -> _Result:
    """An upload that another overtakes starts again, from the version that the other made."""
    check_destination(to, has_data=sent is not None)
    key = None if dry_run else to.idempotency_key
    request_digest = digest_of_values([to.name, to.extends, list(to.remove), fingerprint(sent)]) if key else None
    whole = None
    with Originals(None if dry_run else sent) as originals:
        for _ in range(_ATTEMPTS):
            if key and (earlier := store.datasets.by_key(caller, key)):
                return _replayed(store, earlier, request_digest)
            place = place_of(store, caller, to, changes_data=sent is not None or bool(to.remove))
            if place.parent:
                upload = read_extension(store, place.parent, sent, to.remove)
            else:
                assert sent is not None
                upload = whole = whole or read_whole(store, sent)
            filing = Filing(place.name, place.latest, key, request_digest)
            with suppress(Overtaken):
                return _keep(store, caller, originals, upload, place, None if dry_run else filing)
    message = "Other uploads to this name keep landing first, and this one was not stored. Send it again."
    raise Conflict(message, [Fault("extends", message)], "concurrent_upload")


def _keep(
    store: Store, caller: Caller, originals: Originals, upload: Upload, place: Place, filing: Filing | None
) -> _Result:
    """With no `filing`, it is a dry run."""
    data, step = upload.data, upload.step
    _check_size(data, store.settings.max_firms)
    with ThreadPoolExecutor(1) as beside:
        beside.submit(lambda: data.digest)
        summary = summarise(data, [*_about_the_version(upload, place), *upload.warnings], **upload.account)
    options = upload.options
    if filing is None:
        version = version_after(place.latest) if place.name else None
        lineage = {"name": place.name, "version": version, "extends": place.parent and place.parent.id}
        receipt: dict[str, Any] = {"id": None, "digest": data.digest, "created_at": None, "originals": [], **lineage}
        return _Result(_answer(receipt, summary, options))
    if step and step.is_empty and place.continues_parent:
        return _Result(_answer(_receipt(store, step.parent), summary, options), is_unchanged=True)
    dataset = store.datasets.save(
        caller,
        data,
        summary_to_store(summary, upload.repeated, upload.habits),
        options.model_dump(mode="json", exclude_unset=True),
        originals,
        filing=filing,
        reserve=upload.reserve,
        step=step,
    )
    return _Result(_answer(_receipt(store, dataset), summary, options))


def _about_the_version(upload: Upload, place: Place) -> Iterator[Notice]:
    if place.latest and not place.continues_parent:
        message = f"{place.name!r} now means this data alone, and no longer that of its version {place.latest.version} "
        yield Notice(code="name_moved", message=f"{message}({place.latest.id}). To add to a dataset, use `extends`.")
    if upload.step and upload.step.difference.is_empty and place.continues_parent:
        yield Notice(code="nothing_new", message="The data is as it was: nothing was added, changed or removed.")


def _replayed(store: Store, earlier: Dataset, request_digest: str | None) -> _Result:
    if earlier.request_digest != request_digest:
        message = f"It was used for another upload, dataset {earlier.id}. A retry must repeat the address and the data."
        raise InvalidInput.at("Idempotency-Key", message, "idempotency_key_reused")
    return _Result(_described(store, earlier), is_replayed=True)


def _check_size(data: Data, max_firms: int) -> None:
    if isinstance(data, Table) and len(data) > _ROWS_A_FIRM * max_firms:
        message = f"{len(data):,} rows is over the limit of {_ROWS_A_FIRM} times {max_firms:,} (BRINK_MAX_FIRMS). "
        raise LimitExceeded.at("body", message + "Split the data.")
    if isinstance(data, Panel) and len(data.firms) > max_firms:
        message = f"{len(data.firms):,} firms is over the limit of {max_firms:,} (BRINK_MAX_FIRMS). Split the data."
        raise LimitExceeded.at("body", message)


def _described(store: Store, dataset: Dataset) -> Answer:
    options = UploadOptions.model_validate(dataset.upload_options)
    return _answer(_receipt(store, dataset), stored_summary(store, dataset), options)


def _answer(receipt: dict[str, Any], summary: DatasetSummary, options: UploadOptions) -> Answer:
    """A table's stored options say its `kind`, given or not. The answer says it once, beside them."""
    shown = UploadOptions.model_validate(options.model_dump(mode="json", exclude_unset=True, exclude={"kind"}))
    return (TableAnswer if isinstance(summary, TableSummary) else DatasetAnswer)(
        **receipt, **dict(summary), options=shown
    )


def _receipt(store: Store, dataset: Dataset) -> dict[str, Any]:
    originals = [
        Original(**file._asdict(), url=f"{store.settings.root_path}/datasets/{dataset.id}/originals/{number}")
        for number, file in enumerate(dataset.originals, 1)
    ]
    lineage = {"name": dataset.name, "version": dataset.version, "extends": dataset.parent_id}
    identity = {"id": dataset.id, "digest": dataset.digest, "created_at": dataset.created_at}
    return {**identity, **lineage, "originals": originals}
