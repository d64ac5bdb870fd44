"""What an upload sends, and reading it as a dataset of its own."""

import hashlib
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from app.errors import InvalidInput
from app.records.datasets import NO_RESERVE, Data, Step
from app.records.json_input import parse_json
from app.records.store import Store
from app.schemas.additions import TableData
from app.schemas.common import Notice
from app.schemas.data import HistoryData
from app.schemas.datasets import UploadOptions
from app.services.inline_data import panel_from_data
from app.services.tables import table_of
from app.table import Table

if TYPE_CHECKING:
    from app.ingest.read import Reading
    from app.ingest.tables.read import TableRead

NamedFile = tuple[str, IO[bytes]]
NamedPath = tuple[str, Path]

_OF_HISTORIES = re.compile(rb'"(dates|market_cap|balance_sheets)"\s*:')
_OF_A_TABLE = re.compile(rb'"(loans|equity_value|asset_value|total_liabilities|factors|defaulted)"\s*:')


class SentFiles(NamedTuple):
    paths: Sequence[NamedPath]
    options: UploadOptions

    def opened(self) -> Iterator[NamedFile]:
        """One at a time: there may be a file for each of thousands of firms."""
        for name, path in self.paths:
            try:
                file = path.open("rb")
            except OSError as error:
                raise InvalidInput.at(printable(str(path)), f"{error.strerror}.", "unreadable_file") from None
            with file:
                yield name, file


class JsonBody(NamedTuple):
    content: bytes

    def opened(self) -> Iterator[NamedFile]:
        yield "data.json", io.BytesIO(self.content)


Sent = SentFiles | JsonBody


class Upload(NamedTuple):
    """Data that has been read, and is not yet kept."""

    data: Data
    warnings: Sequence[Notice] = ()
    """What was doubtful in reading it, which the data cannot show again."""
    repeated: Sequence[Notice] = ()
    """The warnings that every run on it repeats."""
    account: Mapping[str, Any] = {}
    """The fields of its summary that tell how it was read."""
    options: UploadOptions = UploadOptions()
    habits: Mapping[str, Any] = {}
    """The `Habits` of its files."""
    reserve: Table = NO_RESERVE
    step: Step | None = None
    """If it extends a dataset."""


def read_whole(store: Store, sent: Sent) -> Upload:
    if isinstance(sent, JsonBody):
        return Upload(_data_in(sent.content, store.settings.max_json_depth))
    from app.ingest.kinds import read_dataset  # pyarrow is slow to import

    return as_upload(
        read_dataset(sent.opened, sent.options, is_one_file=len(sent.paths) == 1, **limits_of(store)), sent.options
    )


def as_upload(read: "Reading | TableRead", options: UploadOptions) -> Upload:
    from app.ingest.tables.read import TableRead

    account = {
        "files": read.files,
        "further_files": list(read.further_files),
        "ignored": read.ignored,
        "currency": read.habits.currency,
        "money_unit": read.habits.money_unit,
    }
    habits = read.habits._asdict()
    if isinstance(read, TableRead):
        return Upload(read.table, read.warnings, read.warnings, account | {"columns": read.columns}, options, habits)
    return Upload(read.panel, read.warnings, read.warnings, account, options, habits, read.reserve or NO_RESERVE)


def limits_of(store: Store) -> dict[str, int]:
    settings = store.settings
    return {
        "max_workbook_bytes": settings.max_workbook_bytes,
        "max_unpacked_bytes": settings.max_upload_bytes,
        "threads": settings.threads,
    }


def fingerprint(sent: Sent | None) -> list[Any]:
    """The same for a retry, whose form has another boundary."""
    files = [[name, hashlib.file_digest(file, "sha256").hexdigest()] for name, file in (sent.opened() if sent else ())]  # type: ignore[call-overload]
    return [files, sent.options.model_dump(mode="json", exclude_unset=True) if isinstance(sent, SentFiles) else None]


def printable(name: str) -> str:
    """A file's name need not be UTF-8."""
    return os.fsencode(name).decode(errors="replace")


def _data_in(body: bytes, max_depth: int) -> Data:
    if _OF_HISTORIES.search(body) or not _OF_A_TABLE.search(body):
        return panel_from_data(parse_json(HistoryData, body, max_depth))
    table = parse_json(TableData, body, max_depth)
    if table.remove:
        raise InvalidInput.at("remove", "Say from which dataset, as in `POST /datasets?extends=book`.")
    if not table.rows:
        raise InvalidInput.at("loans", "Give firms or loans, with a row at least.")
    return table_of(table.rows).in_stored_order()
