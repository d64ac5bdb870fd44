"""From a request's bytes to a run ready to be committed. Requests, jobs, replays and `brink study` all come here."""

import datetime
import json
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import orjson

from app import __version__
from app.errors import BrinkError, CalculationError, Conflict, Fault, InvalidInput, RecordAltered, Unavailable
from app.execution.inputs import Inputs, fetch
from app.execution.intake import read_request, suit_to_data
from app.execution.limits import check_lists, check_size
from app.panel import Panel
from app.records import ratings
from app.records.callers import LOCAL, Caller
from app.records.json_input import without_bom
from app.records.runs import report_url
from app.records.store import Store
from app.records.versions import current_versions
from app.schemas.common import CalculationRequest, Notice
from app.services.calculation import Calculation, Context, Needs, Size, calculate, own_data
from app.storage import ids, runs
from app.storage.chain import timestamp
from app.storage.runs import Run, Submission
from app.table import Table

log = logging.getLogger(__name__)


class Cancelled(Conflict):
    code = "run_cancelled"


@dataclass
class Order:
    """A calculation, as it was asked for."""

    kind: str
    body: bytes
    caller: Caller
    idempotency_key: str | None = None
    as_job: bool = False
    created_at: datetime.datetime = field(default_factory=ids.now)
    run_id: str = field(init=False)

    def __post_init__(self) -> None:
        self.body = without_bom(self.body)
        self.run_id = ids.new_id(self.created_at)


class Prepared(NamedTuple):
    """A valid request, with its data."""

    calculation: Calculation[Any, Any]
    request: CalculationRequest
    panel: Panel | None
    size: Size
    dataset_warnings: list[Notice]
    inputs: Inputs = Inputs(None, None, [], {})
    table: Table | None = None
    """Only if the calculation takes it as it is."""

    @property
    def digest(self) -> str | None:
        """Of the panel or the table."""
        data = self.panel or self.inputs.data
        return None if data is None else data.digest

    def context(self, threads: int, progress: Callable[[str, int, int], None] = Context.progress) -> Context:
        return Context(self.panel, threads, progress, self.table, self.inputs.runs)


class Outcome(NamedTuple):
    run: Run
    body: bytes
    """The answer if the run succeeded, and otherwise its error."""


def run_and_record(
    store: Store,
    calculation: Calculation[Any, Any],
    request: Mapping[str, Any],
    *,
    caller: Caller = LOCAL,
    progress: Callable[[str, int, int], None] | None = None,
) -> dict[str, Any]:
    """Calculate on this thread, commit the run, and return the answer or raise the error that HTTP would give."""
    if not store.has_taken_over:
        store.take_over()
    order = Order(calculation.kind, json.dumps(request).encode(), caller)
    prepared = prepare(store, calculation, parse(store, calculation, order.body), caller)
    check_size(prepared.size, store.settings, as_job=True)
    context = prepared.context(store.settings.threads, progress or Context.progress)
    outcome = execute(store, submit(store, order, prepared), prepared, context)
    runs.add(store.chain, [outcome.run])
    answer: dict[str, Any] = orjson.loads(answer_of(outcome))
    return answer


def calculation_of(kind: str) -> Calculation[Any, Any]:
    # Imported late: a process that only minds jobs has no use for the compiled code.
    from app.services.catalogue import CALCULATIONS

    if kind not in CALCULATIONS:
        raise InvalidInput.at("kind", f"Brink {__version__} has no calculation {kind!r}.")
    return CALCULATIONS[kind]


def parse(store: Store, calculation: Calculation[Any, Any], body: bytes) -> CalculationRequest:
    model, settings = calculation.request_type, store.settings
    request: CalculationRequest = read_request(model, body, settings, partial(check_lists, model, settings))
    return request


def dataset_id_of(request: CalculationRequest) -> str | None:
    return own_data(request).dataset_id


def prepare(store: Store, calculation: Calculation[Any, Any], request: CalculationRequest, caller: Caller) -> Prepared:
    return _prepare(store, calculation, request, calculation.needs(request), caller)


def _prepare(
    store: Store, calculation: Calculation[Any, Any], request: CalculationRequest, needs: Needs, caller: Caller
) -> Prepared:
    inputs = fetch(store, caller, needs)
    panel = inputs.data if isinstance(inputs.data, Panel) else None
    table = inputs.data if isinstance(inputs.data, Table) and needs.takes(inputs.data) else None
    if inputs.data is not None and table is None:
        request = suit_to_data(request, inputs.data, store.settings)
    size = calculation.size(request, table or panel)
    return Prepared(calculation, request, panel, size, inputs.dataset_warnings, inputs, table)


def prepare_again(store: Store, submission: Submission, body: bytes) -> Prepared:
    """For a request that was accepted earlier, so that its size and its caller's right to the dataset are settled.

    A name in the request stands for the version that was the latest then.
    """
    calculation = calculation_of(submission.kind)
    request = read_request(calculation.request_type, body, store.settings)
    needs = calculation.needs(request)
    if needs.dataset_id:
        needs = needs._replace(dataset_id=submission.dataset_id or needs.dataset_id)
    return _prepare(store, calculation, request, needs, LOCAL)


def submit(store: Store, order: Order, prepared: Prepared) -> Submission:
    """What will be stored of the order. It touches the database only for a large body or many firms."""
    request_digest, request = runs.stow_body(store.database, order.body)
    firm_set, unstored_firms = runs.stow_firms(store.database, _firms(prepared, store.settings.max_firms))
    return Submission(
        id=order.run_id,
        kind=order.kind,
        caller=order.caller.name,
        key_id=order.caller.key_id,
        created_at=order.created_at,
        reference=prepared.request.reference,
        idempotency_key=order.idempotency_key,
        dataset_id=prepared.inputs.dataset_id,
        dataset_digest=prepared.digest,
        firm_set=firm_set,
        request_digest=request_digest,
        request=request,
        unstored_firms=unstored_firms,
    )


def execute(store: Store, submission: Submission, prepared: Prepared, context: Context) -> Outcome:
    """Calculate. A failure is an outcome too, to be recorded like any other."""
    started = time.perf_counter()
    result = attempt(prepared, context)
    return conclude(store, submission, result, time.perf_counter() - started)


def attempt(prepared: Prepared, context: Context) -> bytes | BrinkError:
    try:
        return calculate(prepared.calculation, prepared.request, context, prepared.dataset_warnings)
    except (Cancelled, Unavailable):
        raise
    except BrinkError as error:
        return error
    except MemoryError:
        log.exception("A calculation of kind %s ran out of memory", prepared.calculation.kind)
        return CalculationError("The calculation ran out of memory. Ask for fewer firms, dates or scenarios at a time.")
    except Exception as error:
        log.exception("A calculation of kind %s broke down", prepared.calculation.kind)
        return CalculationError(f"The calculation broke down ({type(error).__name__}). The server's log has the cause.")


def conclude(store: Store, submission: Submission, result: bytes | BrinkError, seconds: float) -> Outcome:
    if isinstance(result, BrinkError):
        status, body = "cancelled" if isinstance(result, Cancelled) else "failed", error_json(result)
    else:
        receipt = _receipt(submission, store.settings.root_path)
        status, body = "succeeded", b"".join([receipt[:-1], b",", memoryview(result)[1:]])
    result_digest, column = runs.stow_body(store.database, body)
    run = Run(
        **submission.submitted(),
        status=status,
        finished_at=ids.now(),
        duration_us=round(seconds * 1e6),
        versions=current_versions(),
        result_digest=result_digest,
        result=column,
    )
    ratings.index(store, run, body)
    return Outcome(run, body)


def answer_of(outcome: Outcome) -> bytes:
    """The answer of a run that succeeded. Any other raises the error that it recorded."""
    if outcome.run.status == "succeeded":
        return outcome.body
    stored = json.loads(outcome.body)
    kind = {each.code: each for each in (CalculationError, Cancelled, RecordAltered)}.get(stored["code"], InvalidInput)
    error = kind(stored["message"], [Fault(**fault) for fault in stored["errors"]], stored["code"])
    error.run_id = outcome.run.id
    raise error


def error_json(error: BrinkError) -> bytes:
    faults = [fault._asdict() for fault in error.faults]
    return json.dumps({"code": error.code, "message": error.message, "errors": faults}).encode()


def _receipt(submission: Submission, root_path: str) -> bytes:
    return orjson.dumps(
        {
            "run_id": submission.id,
            "created_at": timestamp(submission.created_at),
            "engine_version": __version__,
            "reference": submission.reference,
            "report_url": report_url(submission.id, root_path),
        }
    )


def _firms(prepared: Prepared, most: int) -> list[str]:
    named = prepared.request.firm_names()
    data = prepared.panel or prepared.inputs.data
    if data is None or (named and isinstance(data, Table)):
        return named
    in_data = data.texts.get("firm", data.ids).names if isinstance(data, Table) else data.firms
    in_data = in_data if len(in_data) <= most else ()  # a tape's loans
    return [*named, *(prepared.calculation.needs(prepared.request).firm_ids or in_data)]
