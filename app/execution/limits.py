"""Holding a request against the settings, before its memory is taken."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from app.errors import Busy, LimitExceeded
from app.execution import memory
from app.records.callers import Caller
from app.schemas.common import CalculationRequest
from app.schemas.lending.books import OutcomesRequest
from app.services.calculation import Size
from app.settings import Settings

SMALL_BODY_BYTES = 64_000
"""Up to here a body is parsed in a few milliseconds, and stored in its run's own row."""
_LITTLE_MEMORY = 50e6
_USUAL_MEMORY, _MEMORY_PER_ROW_ALLOWED = 4e9, 2_000
"""The default limit, which grows for an operator who allows more rows."""

# What is counted, the setting that limits it, and advice.
_FIRMS = "firms", "max_firms", "Split the firms over several requests."
_PERIODS = "periods", "max_periods", "Ask for fewer periods at a time."
_ROWS = "rows", "max_result_rows", "Send fewer at a time."
_LISTS = dict.fromkeys(["firms", "firm_ids", "exposures", "defaults"], _FIRMS) | {"periods": _PERIODS, "loans": _ROWS}


class HeavyRequests:
    """Each caller's heavy requests in this process, running or waiting."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._requests: dict[str, set[object]] = defaultdict(set)

    @contextmanager
    def hold(self, caller: Caller) -> Iterator[None]:
        """Count the current request, once, for as long as the block."""
        held, request = self._requests[caller.name], asyncio.current_task()
        if request in held:
            yield
            return
        if len(held) >= self._most:
            raise Busy(
                f"You have {self._most:,} heavy requests under way, which is the limit (BRINK_MAX_HEAVY_REQUESTS). "
                "Wait for one to end, or send calculations as jobs, with the header `Prefer: respond-async`."
            )
        held.add(request)
        try:
            yield
        finally:
            held.remove(request)


def check_lists(model: type[CalculationRequest], settings: Settings, document: dict[str, Any]) -> None:
    """Before validation: refuse a list of the request that is too long, whatever is in it."""
    for field in document.keys() & _LISTS.keys() & model.model_fields.keys():
        is_over_time = field == "firms" and issubclass(model, OutcomesRequest)
        if isinstance(document[field], list | dict):
            _check_count(field, len(document[field]), *(_ROWS if is_over_time else _LISTS[field]), settings)


def check_size(size: Size, settings: Settings, *, as_job: bool) -> None:
    counts = [
        ("firms", size.firms, *_FIRMS),
        ("periods", size.periods, *_PERIODS),
        ("scenarios", size.scenarios, "scenarios", "max_scenarios", "Ask for fewer."),
        ("replications", size.replications, "replications", "max_replications", "Ask for fewer."),
        ("body", size.fits, "fits", "max_fits", "Ask for fewer firms, periods or replications."),
        ("body", size.rows, "rows in the answer", "max_result_rows", "Ask for fewer firms, periods or dates."),
    ]
    for field, count, what, setting, advice in counts:
        if count:
            _check_count(field, count, what, setting, advice, settings)

    if size.memory > min(_LITTLE_MEMORY, settings.max_memory_bytes or _LITTLE_MEMORY):
        _check_memory(size, settings)

    seconds = size.work / 1e6
    if seconds > settings.max_job_seconds:
        over = f"{settings.max_job_seconds:,g} (BRINK_MAX_JOB_SECONDS)"
        advice = "Ask for fewer firms, periods, scenarios or replications."
    elif seconds > settings.max_request_seconds and not as_job:
        over = f"{settings.max_request_seconds:,g} for a direct answer (BRINK_MAX_REQUEST_SECONDS)"
        advice = "Send it as a job, with the header `Prefer: respond-async`."
    else:
        return
    estimate = f"{seconds:,.0f}" if seconds >= 10 else f"{seconds:.2g}"
    raise LimitExceeded.at("body", f"About {estimate} seconds of computing is over the limit of {over}. {advice}")


def _check_count(field: str, count: int, what: str, setting: str, advice: str, settings: Settings) -> None:
    if count > (limit := getattr(settings, setting)):
        message = f"{count:,} {what} is over the limit of {limit:,} (BRINK_{setting.upper()}). {advice}"
        raise LimitExceeded.at(field, message)


def _check_memory(size: Size, settings: Settings) -> None:
    allowed = settings.max_memory_bytes or max(_USUAL_MEMORY, _MEMORY_PER_ROW_ALLOWED * settings.max_result_rows)
    if size.memory > allowed:
        over = f"the limit of {allowed / 1e9:.3g} GB (BRINK_MAX_MEMORY_BYTES)"
    elif size.memory > (room := memory.room()):
        over = f"the {room / 1e9:.3g} GB that this server's process can take"
    else:
        return
    need = f"An answer of {size.rows:,} rows needs about {size.memory / 1e9:.3g} GB of memory"
    advice = "Ask for fewer firms, dates, horizons, scenarios or replications at a time."
    raise LimitExceeded.at("body", f"{need}, which is over {over}. {advice}")
