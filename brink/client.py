"""The client."""

from __future__ import annotations

import json
import ssl
import warnings
from collections import Counter
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

import httpx

from brink import shapes, tables
from brink.answers import Answer, Record
from brink.arguments import encode, is_frame, suggestion
from brink.connections.base import Connection, Json, in_path, json_of
from brink.connections.engines import import_engines
from brink.connections.holder import Holder
from brink.connections.remote import Remote
from brink.errors import FailuresWarning, InvalidInput
from brink.generated import Calculations
from brink.generated.answers import Dataset, Replay, RunDetail, RunSummary, Verification
from brink.generated.inputs import HistoryAddition, HistoryData, RatingFilters, RunFilters, TableData, UploadArguments
from brink.uploads import Source, files_of, shape_of

if TYPE_CHECKING:
    from pandas import DataFrame

_LARGEST_PAGE = 500


class Client(Calculations):
    """Brink, on the server at `url`, or without one in this process. Either way, every calculation is a stored run.

    Args:
        url: The server's address, with any path prefix.
        key: A key from `brink keys create`, if the server has any.
        database: Without a server: a SQLite file or a database's URL. Default: that of `brink serve`.
        progress: Whether long work shows a progress bar.
        retries: How often to try again when the network fails, or the server is busy or unavailable.
        timeout: Seconds of silence after which an attempt is given up.
        verify: The file of certificates to trust, such as the bank's own authority, or an `ssl.SSLContext`.
        transport: An httpx transport to send requests through.
    """

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        database: str | PathLike[str] | None = None,
        progress: bool = True,
        retries: int = 6,
        timeout: float = 900,
        verify: bool | str | PathLike[str] | ssl.SSLContext = True,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        if url is None:
            if key is not None:
                raise ValueError("A key goes with a server's address. The local database needs none.")
            self._place = "embedded"
            self._holder = Holder(partial(_embedded, _database_url(database), progress))
            return
        if database is not None:
            raise ValueError("Give a server's address or a database, not both.")
        self._place = _checked_address(url)
        trusted = verify if isinstance(verify, bool | ssl.SSLContext) else ssl.create_default_context(cafile=verify)
        options: Json = {"retries": retries, "timeout": timeout, "verify": trusted, "transport": transport}
        self._holder = Holder(partial(Remote, url, _checked_key(key), progress=progress, **options))

    # Calculations. Each also has a typed method of its own.

    def calculate(self, kind: str, /, *, as_job: bool = False, **request: Any) -> Answer:
        """A calculation by its `kind`, such as `dd`. It also takes options that only a newer server has."""
        return self._calculate(kind, request, as_job=as_job)

    def submit(self, kind: str, /, **request: Any) -> str:
        """Queue a calculation as a job, and return its run's id at once. An embedded client calculates first."""
        return self._connection.submit(kind, self._request(kind, request))

    def wait(self, run_id: str, *, timeout: float | None = None) -> Answer:
        """The answer of any run, as soon as it has one. A run that failed raises its error."""
        run = self._connection.wait(run_id, timeout)
        return self._answer(run["kind"], run["result"], callers=1)

    def cancel(self, run_id: str) -> RunSummary:
        """End a job that is queued or running."""
        cancelled: RunSummary = self._record("cancel_run", run_id=run_id)
        return cancelled

    # Datasets

    def upload(
        self,
        *sources: Source,
        data: HistoryData | HistoryAddition | TableData | None = None,
        idempotency_key: str | None = None,
        **arguments: Unpack[UploadArguments],
    ) -> Dataset:
        """Store files, folders or DataFrames as a dataset, or else histories or rows written out as `data`.

        A mapping names its frames, as a file's name would: `{"market_cap": wide_frame}`. The other arguments are the
        route's parameters, such as `name`, `extends` and `dry_run`, and its options for reading, such as `columns`.
        A second upload with the same `idempotency_key`, even from another process, gets the first one's dataset.
        """
        operation = shapes.operations()["create_dataset"]
        query = {name: value for name, value in arguments.items() if name in operation.query}
        options = encode({name: value for name, value in arguments.items() if name not in query}, "UploadOptions")
        headers = {} if idempotency_key is None else {"Idempotency-Key": idempotency_key}
        body: Json = {}
        if data is not None:
            if sources or options:
                raise TypeError("`data` goes without files, and without options for reading them.")
            body = {"content": json.dumps(encode(data, shape_of(data)))}
            headers["Content-Type"] = "application/json"
        elif files := [("files", file) for file in files_of(sources)]:
            body = {"files": files, "data": {"options": json.dumps(options)}}
        elif sources or options or arguments.get("extends") is None:
            raise InvalidInput.at("files", "There is nothing to upload. Give files, folders or DataFrames.")
        response = self._send("create_dataset", query, headers=headers, **body)
        dataset: Dataset = Record.of(json_of(response), operation.answer)
        return dataset

    def dataset(self, dataset_id: str) -> Dataset:
        """What a dataset holds, and how it was read. A name gives its latest version."""
        dataset: Dataset = self._record("get_dataset", dataset_id=dataset_id)
        return dataset

    def datasets(self, *, limit: int | None = None, name: str | None = None) -> DataFrame:
        """The datasets that you may use, or only the versions of a name."""
        return self._pages("list_datasets", "datasets", {"name": name}, limit)

    def original(self, dataset_id: str, number: int = 1, path: str | PathLike[str] | None = None) -> bytes:
        """A file as it was uploaded, counted from 1. With a `path`, it is also saved there."""
        return _saved(self._send("get_dataset_original", {"dataset_id": dataset_id, "number": number}), path)

    def template(self, path: str | PathLike[str] | None = None) -> bytes:
        """A workbook to fill in. With a `path`, it is also saved there."""
        return _saved(self._send("get_dataset_template", {}), path)

    # Runs

    def run(self, run_id: str) -> RunDetail:
        """What was asked and answered, by whom and with which code; or how far a job has come."""
        run: RunDetail = self._record("get_run", run_id=run_id)
        return run

    def runs(self, *, limit: int | None = 50, **filters: Unpack[RunFilters]) -> DataFrame:
        """Runs and open jobs, newest first. `limit=None` gives all."""
        return self._pages("list_runs", "runs", dict(filters), limit)

    def rating_history(self, firm: str, *, limit: int | None = 50, **filters: Unpack[RatingFilters]) -> DataFrame:
        """A firm's PD and grade in past runs of `ratings`, newest first. `limit=None` gives all."""
        return self._pages("list_ratings", "ratings", {"firm": firm, **filters}, limit)

    def report(self, run_id: str, path: str | PathLike[str] | None = None) -> str:
        """A run's printable report, as HTML. With a `path`, it is also saved there."""
        return _saved(self._send("get_report", {"run_id": run_id}), path).decode()

    def export(
        self,
        run_id: str,
        path: str | PathLike[str] | None = None,
        *,
        format: Literal["csv", "xlsx"] | None = None,
        table: str | None = None,
    ) -> bytes:
        """One table as CSV, or all as a workbook. With a `path`, it is also saved there, in its suffix's format."""
        chosen = format or (Path(path).suffix.lower().removeprefix(".") if path else None) or "csv"
        return _saved(self._send("export_run", {"run_id": run_id, "format": chosen, "table": table}), path)

    def replay(self, run_id: str) -> Replay:
        """Compute a run again from what was stored, and list what differs."""
        replay: Replay = self._record("replay_run", run_id=run_id)
        return replay

    def verify(self, head: str | None = None) -> Verification:
        """Check the audit chain, and that it still holds `head`. On a server with keys, it takes an auditor's."""
        verification: Verification = self._record("verify", head=head)
        return verification

    def close(self) -> None:
        """Let go of the connections. Using the client again opens new ones."""
        self._holder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<brink.Client: {self._place}>"

    @property
    def _connection(self) -> Connection:
        return self._holder.get()

    def _calculate(self, kind: str, request: Json, *, as_job: bool) -> Answer:
        document = self._connection.calculate(kind, self._request(kind, request), as_job=as_job)
        return self._answer(kind, document, callers=2)

    def _request(self, kind: str, arguments: Json) -> Json:
        kinds = [name for name, operation in shapes.operations().items() if operation.is_calculation]
        if kind not in kinds:
            raise InvalidInput.at("kind", f"There is no calculation {kind!r}{suggestion(kind, kinds)}.")
        if is_frame(arguments.get("data")):
            if arguments.get("dataset_id") is not None:
                raise InvalidInput.at("dataset_id", "Give data or dataset_id, not both.")
            arguments = dict(arguments)
            arguments["dataset_id"] = self.upload(arguments.pop("data"))
        request: Json = encode(arguments, shapes.operations()[kind].request)
        return request

    def _answer(self, kind: str, document: Json, *, callers: int) -> Answer:
        """`callers` counts the client's own frames between this one and the user's line."""
        operation = shapes.operations().get(kind)
        answer: Answer = Answer.of(document, operation.answer if operation else "StoredAnswer")
        answer._client = self
        if causes := Counter(failure["code"] for failure in document["failures"]):
            counts = ", ".join(f"{count:,} {code}" for code, count in causes.most_common())
            message = f"Run {answer.run_id} could not compute everything ({counts}). See the answer's `failures`."
            warnings.warn(message, FailuresWarning, stacklevel=callers + 2)
        return answer

    def _send(self, operation_id: str, parameters: Json, **body: Any) -> httpx.Response:
        """Each parameter goes into the path if that names it, and otherwise into the query."""
        operation = shapes.operations()[operation_id]
        path = operation.path
        query: Json = {}
        for name, value in parameters.items():
            encoded = encode(value, operation.query.get(name, shapes.ANY), name)
            if f"{{{name}}}" not in path:
                query |= {} if encoded is None else {name: encoded}
            elif encoded in (None, ""):
                raise InvalidInput.at(name, "This is required.")
            else:
                path = path.replace(f"{{{name}}}", in_path(str(encoded)))
        return self._connection.send(operation.method, path, params=query, **body)

    def _record(self, operation_id: str, **parameters: Any) -> Any:
        return Record.of(json_of(self._send(operation_id, parameters)), shapes.operations()[operation_id].answer)

    def _pages(self, operation_id: str, table: str, parameters: Json, limit: int | None) -> DataFrame:
        rows: list[Json] = []
        cursor = None
        while limit is None or len(rows) < limit:
            size = _LARGEST_PAGE if limit is None else min(limit - len(rows), _LARGEST_PAGE)
            page = json_of(self._send(operation_id, parameters | {"limit": size, "cursor": cursor}), table)
            rows += page[table]
            if (cursor := page["next_cursor"]) is None:
                break
        listed = shapes.of_member(shapes.operations()[operation_id].answer, table)
        return tables.to_frame(rows[:limit], shapes.of_items(listed))


def _embedded(database_url: str | None, progress: bool) -> Connection:
    import_engines()
    from brink.connections.embedded import Embedded

    return Embedded(database_url, progress=progress)


def _database_url(database: str | PathLike[str] | None) -> str | None:
    if database is None or (isinstance(database, str) and "://" in database):
        return database
    return f"sqlite:///{Path(database).expanduser().resolve()}"


def _checked_address(url: str) -> str:
    """The address as it may be shown: without a password."""
    if not (isinstance(url, str) and url.startswith(("http://", "https://")) and httpx.URL(url).host):
        raise ValueError("A server's address starts with https:// or http://. Give a database as `database=`.")
    return str(httpx.URL(url).copy_with(userinfo=b""))


def _checked_key(key: str | None) -> str | None:
    """httpx would refuse a bad one too, but with the key in its message."""
    key = key and key.strip()
    if key and not (key.isascii() and key.isprintable()):
        raise ValueError("The key holds a character that no key has. Copy it again.")
    return key


def _saved(response: httpx.Response, path: str | PathLike[str] | None) -> bytes:
    if path is not None:
        Path(path).expanduser().write_bytes(response.content)
    return response.content
