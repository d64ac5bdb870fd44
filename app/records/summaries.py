"""Telling what a dataset holds."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.arrays import to_date
from app.panel import Panel
from app.schemas.common import Notice
from app.schemas.datasets import Coverage, DatasetSummary
from app.schemas.tables import TableSummary
from app.services.fitting.data_checks import data_warnings
from app.services.table_checks import table_warnings
from app.table import Table


def summarise(data: Panel | Table, warnings: Sequence[Notice] = (), **account: Any) -> DatasetSummary:
    """`warnings` and `account` tell how it was read: the latter has the summary's fields such as `files`."""
    account = {"files": [], "ignored": []} | account
    if isinstance(data, Table):
        return _of_table(data, [*warnings, *table_warnings(data)], {"columns": []} | account)
    return of_panel(data, [*warnings, *data_warnings(data)], account)


def of_panel(panel: Panel, warnings: list[Notice], account: dict[str, Any]) -> DatasetSummary:
    firsts, lasts = panel.days[panel.price_offsets[:-1]], panel.days[panel.price_offsets[1:] - 1]
    adjusted = np.zeros(len(panel.firms), np.int64)
    if len(panel.adjusted_price):
        adjusted = np.add.reduceat(np.isfinite(panel.adjusted_price), panel.price_offsets[:-1], dtype=np.int64)
    coverage = {
        "firm": panel.firms,
        "sector": panel.sectors,
        "start": firsts.astype("datetime64[D]").tolist(),
        "end": lasts.astype("datetime64[D]").tolist(),
        "observations": np.diff(panel.price_offsets).tolist(),
        "adjusted_prices": adjusted.tolist(),
        "balance_sheets": np.diff(panel.sheet_offsets).tolist(),
        "last_balance_sheet": panel.sheet_days[panel.sheet_offsets[1:] - 1].astype("datetime64[D]").tolist(),
    }
    return DatasetSummary(
        firms=len(panel.firms),
        observations=len(panel.days),
        start=to_date(firsts.min()),
        end=to_date(lasts.max()),
        sectors=sorted(set(panel.sectors)),
        rates=len(panel.rates),
        warnings=warnings,
        coverage=[Coverage(**dict(zip(coverage, row, strict=True))) for row in zip(*coverage.values(), strict=True)],
        **account,
    )


def _of_table(table: Table, warnings: list[Notice], account: dict[str, Any]) -> TableSummary:
    today = datetime.datetime.now(datetime.UTC).date()
    return TableSummary(
        firms=len(table.ids.names),
        observations=len(table),
        dated=table.days is not None,
        start=today if table.days is None else to_date(table.days.min()),
        end=today if table.days is None else to_date(table.days.max()),
        sectors=list(table.text("sector").names),
        rates=np.count_nonzero(np.isfinite(table.number("risk_free_rate"))),
        defaults=np.count_nonzero(table.numbers["defaulted"] == 1) if "defaulted" in table.numbers else None,
        fields=sorted([*table.numbers, *table.texts]),
        warnings=warnings,
        coverage=[],
        **account,
    )
