"""Taking snapshots from a stored table: which columns, which firms, and which of a firm's rows."""

from typing import Any

import numpy as np
from pydantic import BaseModel

from app.arrays import Bools, to_date, to_day
from app.errors import Fault, InvalidInput
from app.schemas.histories import HistoryRequest
from app.schemas.lending.books import BookRequest
from app.services.notices import SHOWN_PER_CODE, Notices
from app.services.tables import RowFaults
from app.table import Table

_PAIRS = (("equity_value", "equity_volatility"), ("asset_value", "asset_volatility"))


def snapshot_columns(table: Table, request: HistoryRequest, row_type: type[BaseModel]) -> list[str]:
    """Those that `firms` takes. A column that is lacking throughout is refused here, and not row by row."""
    fields, has = row_type.model_fields, table.numbers.keys()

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


def chosen_rows(table: Table, request: HistoryRequest | BookRequest, notices: Notices) -> Bools:
    """The rows of the request's `firm_ids`."""
    if request.firm_ids is None:
        return np.ones(len(table), bool)
    code_of = {firm: code for code, firm in enumerate(table.ids.names)}
    unknown = {index: firm for index, firm in enumerate(request.firm_ids) if firm not in code_of}
    if unknown and not request.skip_invalid:
        faults = [Fault(f"firm_ids[{index}]", f"The data has no firm {firm!r}.") for index, firm in unknown.items()]
        raise InvalidInput(f"firm_ids: {faults[0].message}", faults[: 2 * SHOWN_PER_CODE], "unknown_firm")
    for firm in unknown.values():
        notices.fail("unknown_firm", f"The data has no firm {firm!r}.", firm=firm)
    return np.isin(table.ids.codes, [code_of[firm] for firm in request.firm_ids if firm in code_of])


def in_period(table: Table, request: HistoryRequest, index: int) -> Bools:
    """The rows in one of the request's periods; all of them, if it has none."""
    if request.periods is None:
        return np.ones(len(table), bool)
    if table.days is None:
        raise InvalidInput.at("periods", "The table has no dates.")
    period = request.periods[index]
    inside: Bools = (table.days >= to_day(period.start)) & (table.days <= to_day(period.end))
    if not inside.any():
        span = f"The table runs from {to_date(table.days.min())} to {to_date(table.days.max())}."
        raise InvalidInput.at(f"periods[{index}]", f"Period {period.name!r} holds no rows. {span}", "empty_period")
    return inside


def last_rows(table: Table, notices: Notices) -> Table:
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


def as_rows(table: Table, columns: list[str]) -> list[dict[str, Any]]:
    cells = {"id": table.ids.texts.tolist()}
    for name in columns:
        if name in table.numbers:
            cells[name] = np.where(np.isnan(table.numbers[name]), None, table.numbers[name]).tolist()  # type: ignore[call-overload]
        elif name in table.texts:
            cells[name] = table.texts[name].texts.tolist()
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def faults_of(table: Table, row_type: type[BaseModel]) -> RowFaults:
    """For a table that should have one row a firm."""
    faults = RowFaults(table)
    repeated = np.bincount(table.ids.codes)[table.ids.codes] > 1
    faults.add(repeated, "id", "The firm is on more than one row.", "duplicate_firm")
    faults.check_fields(row_type)
    return faults
