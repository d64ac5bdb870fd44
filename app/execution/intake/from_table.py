"""A stored table, as the `firms` of a request."""

import math

from app.errors import Fault, InvalidInput, LimitExceeded
from app.execution.intake.sifting import refuse_all, row_type, sift, with_failures
from app.schemas.common import Notice
from app.schemas.histories import HistoryRequest
from app.services.notices import SHOWN_PER_CODE, Notices
from app.services.table_rows import as_rows, chosen_rows, faults_of, in_period, last_rows, snapshot_columns
from app.settings import Settings
from app.table import Table

_CHOOSING_ROWS = frozenset({"firm_ids", "periods"})


def with_rows_of(table: Table, request: HistoryRequest, settings: Settings) -> HistoryRequest:
    """The request as if each firm's last row had been written in `firms`."""
    _refuse_history_options(request)
    notices, of_type = Notices(), row_type(type(request), "firms")
    columns = snapshot_columns(table, request, of_type)
    if len(request.periods or ()) > 1:
        raise InvalidInput.at("periods", "On a table, give one period a request.")
    table = last_rows(table.take(in_period(table, request, 0) & chosen_rows(table, request, notices)), notices)
    if len(table) > settings.max_firms:
        message = f"{len(table):,} firms is over the limit of {settings.max_firms:,} (BRINK_MAX_FIRMS). "
        raise LimitExceeded.at("dataset_id", message + "Choose some with `firm_ids`.")

    faults = faults_of(table, of_type)
    faults.list_failures(notices)
    if not faults.sound.any():
        refuse_all(notices.failures, "dataset_id")

    sent = request.model_dump(mode="json", exclude_unset=True, exclude={"dataset_id", *request.history_options})
    narrowed = sift(type(request), sent | {"firms": as_rows(table.take(faults.sound), columns)}, settings)
    left_out = table.number("exposure")[~faults.sound]
    intake = with_failures(narrowed.intake, notices.failures, math.fsum(left_out[(left_out > 0) & (left_out < 1e100)]))
    if intake.failures and not request.skip_invalid:
        raise _refusal(list(intake.failures), len(table))
    if table.days is not None:
        day_of = dict(zip(table.ids.texts.tolist(), table.days.tolist(), strict=True))
        intake = intake._replace(days=[day_of[firm] for firm in narrowed.firm_names()])
    chosen_by = request.model_dump(mode="json", include=set(_CHOOSING_ROWS), exclude_none=True)
    return narrowed.with_intake(intake._replace(warnings=notices.warnings, parameters=chosen_by))


def _refuse_history_options(request: HistoryRequest) -> None:
    for field in sorted((request.history_options - _CHOOSING_ROWS) & request.model_fields_set):
        if getattr(request, field) != type(request).model_fields[field].default:
            raise InvalidInput.at(field, "This option applies to histories, and the dataset is a table.")


def _refusal(failures: list[Notice], rows: int) -> InvalidInput:
    faults = [Fault("dataset_id", f"{each.firm}: {each.message}") for each in failures[: 2 * SHOWN_PER_CODE]]
    advice = "Correct them, or set `skip_invalid` to leave them out."
    return InvalidInput(f"{faults[0].message} {len(failures):,} of {rows:,} rows cannot be used. {advice}", faults)
