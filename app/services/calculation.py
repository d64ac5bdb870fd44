"""What a calculation is: a function from a validated request and its data to a result, with no side effects."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from typing import Any, Generic, NamedTuple, TypeVar

from app.arrays import Arrays
from app.panel import Panel
from app.schemas.common import CalculationRequest, Notice, Result
from app.schemas.data import HistoryData
from app.schemas.histories import HistoryRequest
from app.services.corrections import REVISION, Correction
from app.table import Table

RequestT = TypeVar("RequestT", bound=CalculationRequest)
ResultT = TypeVar("ResultT", bound=Result)
T = TypeVar("T")

# As values, and not in a name such as "Infinity Ltd". A pattern that starts with plain text is found much faster.
_NAN, _INFINITY = re.compile(rb"NaN(?<=[:,\[]NaN)"), re.compile(rb"Infinity(?<=[:,\[-]Infinity)")


class Size(NamedTuple):
    """How large a request is, known before any memory is taken. The runner holds it against the limits."""

    firms: int = 0
    periods: int = 0
    scenarios: int = 0
    replications: int = 0
    rows: int = 0
    """Rows in the answer."""
    work: float = 0.0
    """Estimated microseconds on one core."""
    fits: int = 0
    """Fits held in memory, at 150 bytes each: firms times periods, times one more than the resamples."""
    memory: float = 0.0
    """Estimated bytes at the peak, where the calculation has an estimate."""


class RunNeed(NamedTuple):
    """An earlier run, such as the calibration that made a model."""

    field: str
    """Where the request names it."""
    run_id: str
    kind: str
    advice: str = ""
    """Added to the error if there is no such run."""


class Needs(NamedTuple):
    """What a request asks to be calculated on. The runner fetches it, if the caller has the right."""

    dataset_id: str | None = None
    data: HistoryData | None = None
    """Histories written out in the request, in place of a dataset."""
    firm_ids: list[str] | None = None
    """The firms of that data that are used. None stands for all."""
    runs: tuple[RunNeed, ...] = ()
    takes_table: bool = False
    """Whether a dataset that is a table is handed over as it is, in `Context.table`. Else it becomes `firms`."""
    takes_tape: bool = False
    """The same, only for a table that has a `pd` and no volatility."""

    def takes(self, table: Table) -> bool:
        has = table.numbers.keys()
        is_tape = "pd" in has and not has & {"equity_volatility", "asset_volatility"}
        return self.takes_table or (self.takes_tape and is_tape)

    @property
    def any_stored(self) -> bool:
        return bool(self.dataset_id or self.runs)


def own_data(request: CalculationRequest) -> Needs:
    """The needs of most calculations: the histories that their request names, if it names any."""
    if isinstance(request, HistoryRequest):
        return Needs(request.dataset_id, request.data, request.firm_ids)
    return Needs()


class EarlierRun(NamedTuple):
    id: str
    digest: str
    """Of its answer. A result that rests on it quotes this, and so the chain covers it."""
    answer: bytes
    """JSON."""


def _ignore_progress(stage: str, done: int, total: int) -> None:
    pass


@dataclass
class Context:
    """What a calculation is given beside its request: its data, and a way to share out work."""

    panel: Panel | None = None
    threads: int = 1
    progress: Callable[[str, int, int], None] = _ignore_progress
    """Told the stage and how many of its chunks are done. It cancels the calculation by raising."""
    table: Table | None = None
    runs: Mapping[str, EarlierRun] = field(default_factory=dict)
    """Those that the calculation needs, by id."""
    revision: int = REVISION
    """Lower in the replay of an older run."""

    def corrects(self, correction: Correction) -> bool:
        """False only in the replay of a run from before the correction, which must come out as it did then."""
        return self.revision >= correction

    def on_this_machine(self) -> "Context":
        """The same, for further fitting after the one call of `spread`."""
        return Context(**{field.name: getattr(self, field.name) for field in fields(Context)})

    def map(self, stage: str, task: Callable[[int], T], chunks: int) -> Iterator[T]:
        """Yield `task(0)`, `task(1)`, ... in order, computed on this machine's threads, a few ahead at most.

        How work is cut into chunks must depend on the request and its data alone: then so does the result.
        """
        self.progress(stage, 0, chunks)
        threaded = self.threads > 1 and chunks > 1
        results = _on_threads(task, chunks, self.threads) if threaded else map(task, range(chunks))
        for done, result in enumerate(results, start=1):
            self.progress(stage, done, chunks)
            yield result

    def spread(self, stage: str, task: Callable[[int], Arrays], chunks: int) -> Iterator[Arrays]:
        """Like `map`, but a job may have other workers compute some chunks. A calculation calls it once at most."""
        return self.map(stage, task, chunks)


def _on_threads(task: Callable[[int], T], chunks: int, threads: int) -> Iterator[T]:
    pool = ThreadPoolExecutor(threads)
    ahead: deque[Future[T]] = deque()
    try:
        for chunk in range(chunks):
            ahead.append(pool.submit(task, chunk))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Calculation(Generic[RequestT, ResultT]):
    kind: str
    """The name under which runs are stored. It never changes."""
    request_type: type[RequestT]
    result_type: type[ResultT]
    compute: Callable[[RequestT, Context], ResultT]
    size: Callable[[RequestT, Any], Size]
    """Given the request and its data: a panel, None, or a table if its needs say that it takes one."""
    needs: Callable[[RequestT], Needs] = own_data


def calculate(
    calculation: Calculation[RequestT, Any],
    request: RequestT,
    context: Context,
    dataset_warnings: Sequence[Notice] = (),
) -> bytes:
    """The result as a JSON object, in which a value that is not finite has become null, with a warning."""
    result = calculation.compute(request, context)
    intake = request.intake
    result.warnings[:0] = [*dataset_warnings, *intake.warnings]
    result.failures[:0] = intake.failures
    result.parameters.update(intake.parameters)
    body: bytes = result.__pydantic_serializer__.to_json(result)
    if not (_NAN.search(body) or _INFINITY.search(body)):
        return body
    replaced: list[str] = []
    document = json.loads(body, parse_constant=replaced.append)
    if replaced:
        message = f"{len(replaced):,} values are undefined or infinite for this input, and are given as null."
        document["warnings"].append(Notice(code="not_finite", message=message).model_dump())
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()
