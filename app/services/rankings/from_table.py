"""The columns that are ranked, from a stored table: each firm at its last row in each period."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from app.engines.tails import normal_tail_factor
from app.errors import InvalidInput
from app.schemas.rankings import RankingsRequest
from app.schemas.snapshots import Snapshot
from app.services.notices import Notices
from app.services.rankings.columns import Column
from app.services.snapshot_fits import fit_snapshots
from app.services.table_rows import as_rows, chosen_rows, faults_of, in_period, last_rows, snapshot_columns
from app.services.tail_fits import tail_of
from app.table import Table

_OPTIONS = frozenset(
    {"periods", "firm_ids", "risk_free_rate", "horizon", "drift", "long_term_weight"}
    | {"metrics", "level", "confidence", "tail"}
)
"""Those of histories that also apply to a table."""


def for_a_table(request: RankingsRequest) -> RankingsRequest:
    """With a table's defaults: firms, by `dd`. What needs histories is refused."""
    given = request.model_fields_set
    for field in sorted((request.history_options - _OPTIONS) & given):
        if getattr(request, field) != RankingsRequest.model_fields[field].default:
            raise InvalidInput.at(field, "This option applies to histories, and the dataset is a table.")
    defaults = {"level": "firm", "metrics": ["dd"]}
    request = request.model_copy(update={field: value for field, value in defaults.items() if field not in given})
    for field, needs_histories, advice in (
        ("level", request.level == "sector", "A sector is fitted from its firms' histories. On a table, rank firms."),
        ("metrics", set(request.metrics) - {"dd", "cdd"}, "A table gives only `dd` and `cdd`."),
        ("drift", request.drift == "historical", "A table has no history from which to take a drift."),
    ):
        if needs_histories:
            raise InvalidInput.at(field, advice, "needs_histories")
    return request


def parameters(request: RankingsRequest) -> dict[str, Any]:
    unused = request.history_options - _OPTIONS
    options = {name: value for name, value in request.options().items() if name not in unused}
    return options | {"drift": "risk_free" if request.drift is None else request.drift}


def table_columns(request: RankingsRequest, table: Table, notices: Notices) -> list[Column]:
    """One column for each metric and period, the periods in order of time."""
    fields, chosen = snapshot_columns(table, request, Snapshot), chosen_rows(table, request, notices)
    periods = sorted((period.end, period.start, n, period.name) for n, period in enumerate(request.periods or ()))
    columns = []
    for index, period in [each[2:] for each in periods] or [(0, "all")]:
        rows = last_rows(table.take(chosen & in_period(table, request, index)), notices)
        if not (firms := _snapshots(rows, fields, request, notices)):
            continue
        measures = fit_snapshots(firms, request, notices).measures
        measures.tail_volatility[:] = normal_tail_factor(tail_of(request)) * measures.asset_volatility
        fitted = measures.fitted[:, 0]
        names = [firm.id for firm, is_fitted in zip(firms, fitted, strict=True) if is_fitted]
        columns += [Column(name, period, names, getattr(measures, name)[fitted, 0], False) for name in request.metrics]
    if not columns:
        notices.nothing_computed("dataset_id")
    if "cdd" in request.metrics:
        notices.warn("normal_tail", "A table has no returns, so tails are taken as normal, and CDD ranks as DD does.")
    return sorted(columns, key=lambda column: request.metrics.index(column.metric))  # type: ignore[arg-type]


def _snapshots(rows: Table, fields: list[str], request: RankingsRequest, notices: Notices) -> list[Snapshot]:
    faults = faults_of(rows, Snapshot)
    if request.risk_free_rate is None and "equity_value" in fields:
        lacks_a_rate = np.isnan(rows.number("risk_free_rate")) & ~np.isnan(rows.numbers["equity_value"])
        faults.add(lacks_a_rate, "risk_free_rate", "`risk_free_rate` is missing.", "no_rate")
    firms, causes = [], {}
    for row, cells in zip(np.flatnonzero(faults.sound).tolist(), as_rows(rows.take(faults.sound), fields), strict=True):
        try:
            firms.append(Snapshot.model_validate(cells))
        except ValidationError as error:
            causes[row] = error.errors()[0]["msg"]
    faults.add(np.isin(np.arange(len(rows)), list(causes)), "id", causes.__getitem__)
    faults.settle(request.skip_invalid, notices)
    return firms
