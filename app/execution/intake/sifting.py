"""`skip_invalid`: taking out of a request the rows that would have it refused, and listing them as failures."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NoReturn, TypeVar, get_args

from pydantic import BaseModel

from app.errors import InvalidInput, LimitExceeded
from app.records.json_input import Screen, parse_json, read_json, validated
from app.schemas import leniency
from app.schemas.common import CalculationRequest, Intake, Notice
from app.schemas.histories import HistoryRequest
from app.services.notices import Notices
from app.settings import Settings

Request = TypeVar("Request", bound=CalculationRequest)
Row = Any
"""An item of a list in the request's JSON. It should be an object."""

_IN_A_ROW = re.compile(r"(firms|loans|data\.firms)\[(\d+)\]\.?(.*)")
_SKIPS = re.compile(rb'"skip_invalid"\s*:\s*true')
_MOST_PASSES = 20
_FEW_VALUES = 1_000
_NO_RATE = "Give a rate, such as 0.03, for this firm or for the whole request."


def read_request(model: type[Request], body: bytes, settings: Settings, screen: Screen | None = None) -> Request:
    """A request with no fault costs what parsing it does."""
    try:
        request = parse_json(model, body, settings.max_json_depth, screen)
    except InvalidInput as error:
        document = _asking_to_skip(model, body, error, settings)
        if document is None:
            raise _naming_the_loan(error, body, settings) from None
        return sift(model, document, settings)
    return without_firms_lacking_a_rate(request) if getattr(request, "skip_invalid", False) else request


def may_sift_many_rows(body: bytes) -> bool:
    """To skip a row takes as long as to read a kilobyte, and the row may be two bytes."""
    return body.count(b",") > _FEW_VALUES and _SKIPS.search(body) is not None


def sift(model: type[Request], document: dict[str, Any], settings: Settings) -> Request:
    """The request in `document`, less each row that is at fault. Any other fault is raised."""
    failed: list[tuple[Row, Notice]] = []
    for passes in range(_MOST_PASSES, -1, -1):
        try:
            request = validated(model, document, is_large=True)
            break
        except InvalidInput as error:
            place = _IN_A_ROW.fullmatch(error.faults[0].location)
            if not place or not passes or not (found := _take_out(model, document, place, error, settings)):
                raise
            failed += found
            if not _rows_at(document, place[1]):
                refuse_all([notice for _, notice in failed], place[1])
    exposures = [row.get("exposure") for row, _ in failed if isinstance(row, dict)]
    left_out = math.fsum(amount for amount in exposures if isinstance(amount, int | float) and 0 <= amount <= 1e100)
    intake = Intake([notice for _, notice in failed], exposure_left_out=left_out)
    return without_firms_lacking_a_rate(request.with_intake(intake))


def without_firms_lacking_a_rate(request: Request) -> Request:
    """If none has a rate, the fault is the request's, and the calculation says so."""
    firms = getattr(request, "firms", None)
    if not firms or getattr(request, "risk_free_rate", 0) is not None:
        return request
    kept = [firm for firm in firms if not _lacks_a_rate(firm, request)]
    if len(kept) in (0, len(firms)):
        return request
    lacking = [firm for firm in firms if _lacks_a_rate(firm, request)]
    failures = [Notice(code="no_rate", message=_NO_RATE, firm=firm.id) for firm in lacking]
    left_out = math.fsum(getattr(firm, "exposure", None) or 0 for firm in lacking)
    return request.with_intake(with_failures(request.intake, failures, left_out), firms=kept)


def without_unknown_firms(request: HistoryRequest, known: Collection[str]) -> HistoryRequest:
    """With `skip_invalid`, less the `firm_ids` and `exposures` that the data lacks."""
    exposures: dict[str, float] = getattr(request, "exposures", None) or {}
    field, named = ("exposures", list(exposures)) if exposures else ("firm_ids", request.firm_ids or [])
    if not request.skip_invalid or not (unknown := set(named).difference(known)):
        return request
    listed = {failure.firm for failure in request.intake.failures}
    failures = [unknown_firm(firm) for firm in named if firm in unknown and firm not in listed]
    intake = with_failures(request.intake, failures, math.fsum(exposures.get(firm, 0) for firm in unknown))
    if not (kept := [firm for firm in named if firm not in unknown]):
        refuse_all(intake.failures, field)
    if exposures:
        return request.with_intake(intake, exposures={firm: exposures[firm] for firm in kept})
    return request.with_intake(intake._replace(parameters={"firm_ids": named}), firm_ids=kept)


def unknown_firm(firm: str) -> Notice:
    return Notice(code="unknown_firm", message=f"The data has no firm {firm!r}.", firm=firm)


def with_failures(intake: Intake, failures: Sequence[Notice], exposure: float) -> Intake:
    left_out = intake.exposure_left_out + exposure
    return intake._replace(failures=[*intake.failures, *failures], exposure_left_out=left_out)


def refuse_all(failures: Sequence[Notice], location: str) -> NoReturn:
    notices = Notices()
    notices.failures += failures
    notices.nothing_computed(location)


def row_type(model: type[BaseModel], path: str) -> type[BaseModel]:
    """The type of the rows at a path such as `data.firms`."""
    for field in path.split("."):
        annotation: Any = model.model_fields[field].annotation
        while get_args(annotation):
            annotation = get_args(annotation)[0]
        model = annotation
    return model


def _lacks_a_rate(firm: Any, request: CalculationRequest) -> bool:
    if firm.risk_free_rate is not None or (firm.equity_volatility is None and firm.asset_volatility is None):
        return False
    has_drift = firm.drift is not None or isinstance(getattr(request, "drift", None), float)
    prices_debt = getattr(request, "horizons", None) or "target_pd" in type(request).model_fields
    return firm.asset_value is None or not has_drift or bool(prices_debt)


def _asking_to_skip(
    model: type[BaseModel], body: bytes, error: InvalidInput, settings: Settings
) -> dict[str, Any] | None:
    """The body's JSON, if it sets `skip_invalid` and its first fault is in a row."""
    in_a_row = error.faults and _IN_A_ROW.fullmatch(error.faults[0].location)
    if not in_a_row or "skip_invalid" not in model.model_fields or not _SKIPS.search(body):
        return None
    document: dict[str, Any] = read_json(body, settings.max_json_depth)
    return document if document.get("skip_invalid") is True else None


def _naming_the_loan(error: InvalidInput, body: bytes, settings: Settings) -> InvalidInput:
    """A lender knows a loan by its id, and not by its place in a list."""
    place = _IN_A_ROW.fullmatch(error.faults[0].location) if error.faults else None
    if not place or place[1] != "loans":
        return error
    loan = _id_of(read_json(body, settings.max_json_depth)["loans"][int(place[2])])
    return type(error)(f"{loan}: {error.message}", error.faults, error.code) if loan else error


def _rows_at(document: dict[str, Any], path: str) -> list[Row]:
    found: Any = document
    for field in path.split("."):
        found = found[field]
    rows: list[Row] = found
    return rows


def _take_out(
    model: type[BaseModel], document: dict[str, Any], place: re.Match[str], error: InvalidInput, settings: Settings
) -> list[tuple[Row, Notice]]:
    """Remove the row at `place`, and all that are faulty as it is: in themselves, or else beside the request."""
    path, index, field = place[1], int(place[2]), place[3]
    rows, of_type = _rows_at(document, path), row_type(model, path)
    if _own_fault(of_type, rows[index]):
        faults = list(_own_faults(of_type, rows, path, settings.max_firms))
    elif field == "id":
        counts = Counter(map(_id_of, rows))
        repeated = "duplicate_firm", "This id is on more than one row, and none of them was used."
        faults = [repeated if counts[_id_of(row)] > 1 else None for row in rows]
    else:
        fault, value = ("invalid_value", f"{field}: {error.faults[0].message}"), rows[index].get(field)
        faults = [fault if isinstance(row, dict) and row.get(field) == value else None for row in rows]
    # Which of two rows with one id is the right one is not known, even if only one of them is valid.
    if path != "loans" and "date" not in of_type.model_fields:
        failed_ids = {_id_of(row) for row, fault in zip(rows, faults, strict=True) if fault} - {None}
        twin = "duplicate_firm", "This id is on another row too, which is invalid."
        faults = [
            fault or (twin if _id_of(row) in failed_ids else None) for row, fault in zip(rows, faults, strict=True)
        ]
    failed = [
        (row, Notice(code=fault[0], message=fault[1] if _id_of(row) else f"{path}[{n}]: {fault[1]}", firm=_id_of(row)))
        for n, (row, fault) in enumerate(zip(rows, faults, strict=True))
        if fault
    ]
    rows[:] = [row for row, fault in zip(rows, faults, strict=True) if not fault]
    return failed


def _own_faults(of_type: type[BaseModel], rows: list[Row], path: str, most: int) -> Iterator[tuple[str, str] | None]:
    count = 0
    for row in rows:
        if (fault := _own_fault(of_type, row)) and (count := count + 1) > most:
            message = f"More than {most:,} rows are invalid, too many to list (BRINK_MAX_FIRMS). One: {fault[1]}"
            raise LimitExceeded.at(path, message)
        yield fault


def _own_fault(of_type: type[BaseModel], row: Row) -> tuple[str, str] | None:
    """A code and a message."""
    try:
        validated(of_type, row, is_large=True)
    except InvalidInput as error:
        location, message = error.faults[0]
        return "invalid_value", message if location == "body" else f"{location}: {message}"
    return None


def _id_of(row: Row) -> str | None:
    given = leniency.as_id(row.get("id")) if isinstance(row, dict) else None
    return (given[:200] or None) if isinstance(given, str) else None
