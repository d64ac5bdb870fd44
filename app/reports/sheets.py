"""How a table is laid out for a reader of a workbook: the order of its rows, firms' names, and numbers' formats."""

import re
import statistics
from collections.abc import Sequence
from typing import Any

from app.reports.run import Row, Run
from app.reports.tables import CONTEXT, FlatTable

DATE = "yyyy-mm-dd"

_GROUPS = ("scenario", "metric", "period", "from_period", "to_period", "quantile")
"""Rows that share these stay together, in the answer's order."""
_ORDERS = {
    "dd": {"results": ["dd"], "sectors": ["dd"]},
    "cdd": {"results": ["cdd"], "sectors": ["cdd"]},
    "qmc_betas": {"results": ["dd"]},
    "rankings": {"results": ["-rank"], "movements": ["movement"]},
    "dd_history": {"results": ["firm", "date"], "sectors": ["sector", "date"]},
    "stress": {"results": ["-calibrated_pd", "dd"], "sectors": ["-calibrated_pd", "dd"], "reverse": ["equity_fall"]},
    "ratings": {"results": ["-pd", "dd"], "sectors": ["-mean_pd"], "changes": ["-pd"]},
    "credit_losses": {"results": ["-provision"]},
}
"""By kind and table, the columns that sort each group. A minus sign puts the highest first."""

_CHANCE = '[=0]0%;[<0.0001]"<0.01%";0.00%'
_PATTERNS = [
    (r"(.*_)?date|as_of|start|end|until", DATE),
    (r"(.*_)?c?pd(_\d+|_before|_at_origination)?", _CHANCE),
    (r"(.*_)?c?dd(_change)?|cushion|fall", "0.00"),
    (r"(.*_)?(volatility|rate|lgd|spread)|drift|equity_(fall|.*var)|risk_weight", "0.00%"),
    (r"(.*_)?p_value", "0.0000"),
]


def arranged(run: Run, name: str, table: FlatTable) -> FlatTable:
    """The riskiest first, and each firm's name beside its id, and what is known of the data with the run."""
    columns, rows = list(table.columns), _sorted(table, _ORDERS.get(run.kind, {}).get(name, ()))
    names, firm = run.source.names, run.firm_column(name)
    if names and name not in CONTEXT and firm in columns and (firm == "name" or "name" not in columns):
        columns.insert(columns.index(firm) + 1, "firm_name")
        rows = [row | {"firm_name": names.get(row[firm])} for row in rows]
    if name == "run":
        said = {"dataset_name": run.source.dataset, "currency": run.source.currency}
        rows = [*rows, *({"name": label, "value": value} for label, value in said.items() if value)]
    return FlatTable(columns, rows)


def number_format(column: str, sample: Sequence[Any]) -> str:
    """In Excel's notation. A column that is not known by its name gets the decimals that its values need."""
    for names, pattern in _PATTERNS:
        if re.fullmatch(names, column):
            return pattern
    figures = [cell for cell in sample if isinstance(cell, float)]
    mixes_units = column in ("value", "estimate", "standard_error", "lower", "upper")
    if mixes_units or not any(figures):
        return "General"
    typical = statistics.median_low(abs(figure) for figure in figures if figure)
    if not 1e-3 <= typical < 1e15:
        return "0.00E+00"
    if typical >= 1000 or all(figure.is_integer() for figure in figures):
        return "#,##0" if typical >= 1000 else "General"
    return "#,##0.00" if typical >= 1 else "0.0000"


def _sorted(table: FlatTable, order: Sequence[str]) -> Sequence[Row]:
    if not order:
        return table.rows
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in table.rows:
        groups.setdefault(tuple(map(row.get, _GROUPS)), []).append(row)
    for rows in groups.values():
        for column in reversed(order):
            _sort(rows, column.removeprefix("-"), descending=column.startswith("-"))
    return [row for rows in groups.values() for row in rows]


def _sort(rows: list[Row], column: str, *, descending: bool) -> None:
    """Ties keep their order, and nulls come last: a distance is null where there is no debt."""
    known = sorted(
        (row for row in rows if row.get(column) is not None), key=lambda row: row[column], reverse=descending
    )
    rows[:] = known + [row for row in rows if row.get(column) is None]
