"""A stored table, as the `firms` of a request."""

import math
from typing import Any

import numpy as np

from app.arrays import Bools, to_date, to_day
from app.errors import Fault, InvalidInput, LimitExceeded
from app.execution.intake.sifting import refuse_all, row_type, sift, unknown_firm, with_failures
from app.schemas.common import Notice
from app.schemas.histories import HistoryRequest
from app.services.notices import SHOWN_PER_CODE, Notices
from app.services.tables import RowFaults
from app.settings import Settings
from app.table import Table

_CHOOSING_ROWS = frozenset({"firm_ids", "periods"})
_PAIRS = (("equity_value", "equity_volatility"), ("asset_value", "asset_volatility"))


def with_rows_of(table: Table, request: HistoryRequest, settings: Settings) -> HistoryRequest:
    """The request as if each firm's last row had been written in `firms`."""
    _refuse_history_options(request)
    notices, of_type = Notices(), row_type(type(request), "firms")
    columns = _snapshot_columns(table, request)
    table = _last_rows(table.take(_in_period(table, request) & _chosen(table, request, notices)), notices)
    if len(table) > settings.max_firms:
        message = f"{len(table):,} firms is over the limit of {settings.max_firms:,} (BRINK_MAX_FIRMS). "
        raise LimitExceeded.at("dataset_id", message + "Choose some with `firm_ids`.")

    faults = RowFaults(table)
    repeated = np.bincount(table.ids.codes)[table.ids.codes] > 1
    faults.add(repeated, "id", "The firm is on more than one row.", "duplicate_firm")
    faults.check_fields(of_type)
    faults.list_failures(notices)
    if not faults.sound.any():
        refuse_all(notices.failures, "dataset_id")

    sent = request.model_dump(mode="json", exclude_unset=True, exclude={"dataset_id", *request.history_options})
    narrowed = sift(type(request), sent | {"firms": _as_rows(table.take(faults.sound), columns)}, settings)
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


def _snapshot_columns(table: Table, request: HistoryRequest) -> list[str]:
    """Those that `firms` takes. A column that is lacking throughout is refused here, and not row by row."""
    fields, has = row_type(type(request), "firms").model_fields, table.numbers.keys()

    def lacks(what: str) -> InvalidInput:
        message = f"The table has no {what}. Its columns are {', '.join(sorted(has)[:30]) or 'all text'}. "
        advice = 'The option `columns` of the upload can say what a column holds, such as {"Vol": "equity_volatility"}.'
        return InvalidInput.at("dataset_id", message + advice, "missing_column")

    whole = [pair for pair in _PAIRS if has >= set(pair)]
    if not whole:
        raise lacks("`equity_value` with `equity_volatility`, nor `asset_value` with `asset_volatility`")
    if not (has & {"default_point", "total_liabilities"} or has >= {"short_term_debt", "long_term_debt"}):
        raise lacks("`default_point`, nor `short_term_debt` with `long_term_debt`, nor `total_liabilities`")
    for name, field in fields.items():
        if field.is_required() and name != "id" and name not in has:
            raise lacks(f"`{name}`")
    if request.risk_free_rate is None and "risk_free_rate" not in has and _PAIRS[0] in whole:
        message = "The table has no risk-free rate. Give one here, such as 0.03, or add a column of rates."
        raise InvalidInput.at("risk_free_rate", message, "no_rate")
    unpaired = {name for pair in _PAIRS if pair not in whole for name in pair}
    return [name for name in fields if (name in has and name not in unpaired) or name in table.texts]


def _chosen(table: Table, request: HistoryRequest, notices: Notices) -> Bools:
    if request.firm_ids is None:
        return np.ones(len(table), bool)
    code_of = {firm: code for code, firm in enumerate(table.ids.names)}
    unknown = {index: unknown_firm(firm) for index, firm in enumerate(request.firm_ids) if firm not in code_of}
    if unknown and not request.skip_invalid:
        faults = [Fault(f"firm_ids[{index}]", notice.message) for index, notice in unknown.items()]
        raise InvalidInput(f"firm_ids: {faults[0].message}", faults[: 2 * SHOWN_PER_CODE], "unknown_firm")
    notices.failures += unknown.values()
    return np.isin(table.ids.codes, [code_of[firm] for firm in request.firm_ids if firm in code_of])


def _in_period(table: Table, request: HistoryRequest) -> Bools:
    if request.periods is None:
        return np.ones(len(table), bool)
    if table.days is None or len(request.periods) > 1:
        message = "The table has no dates." if table.days is None else "On a table, give one period a request."
        raise InvalidInput.at("periods", message)
    (period,) = request.periods
    inside: Bools = (table.days >= to_day(period.start)) & (table.days <= to_day(period.end))
    if not inside.any():
        span = f"The table runs from {to_date(table.days.min())} to {to_date(table.days.max())}."
        raise InvalidInput.at("periods[0]", f"Period {period.name!r} holds no rows. {span}", "empty_period")
    return inside


def _last_rows(table: Table, notices: Notices) -> Table:
    if table.days is None or not len(table):
        return table
    last_days = table.days[np.flatnonzero(np.diff(table.ids.codes, append=-1))]
    is_last = table.days == last_days[table.ids.codes]
    if not is_last.all():
        first, last = to_date(last_days.min()), to_date(last_days.max())
        dated = f"of {last}" if first == last else f"which is of {first} for the oldest and {last} for the newest"
        message = f"Each firm is taken at its last row, {dated}. Earlier rows not used: {(~is_last).sum():,}. "
        notices.warn("last_rows_used", message + "A period in `periods` chooses the last rows within it.")
    return table.take(is_last)


def _as_rows(table: Table, columns: list[str]) -> list[dict[str, Any]]:
    cells = {"id": table.ids.texts.tolist()}
    for name in columns:
        if name in table.numbers:
            cells[name] = np.where(np.isnan(table.numbers[name]), None, table.numbers[name]).tolist()  # type: ignore[call-overload]
        elif name in table.texts:
            cells[name] = table.texts[name].texts.tolist()
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def _refusal(failures: list[Notice], rows: int) -> InvalidInput:
    faults = [Fault("dataset_id", f"{each.firm}: {each.message}") for each in failures[: 2 * SHOWN_PER_CODE]]
    advice = "Correct them, or set `skip_invalid` to leave them out."
    return InvalidInput(f"{faults[0].message} {len(failures):,} of {rows:,} rows cannot be used. {advice}", faults)
