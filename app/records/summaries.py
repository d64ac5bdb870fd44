"""Telling what a dataset holds, and keeping that with what an extension inherits."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
from pydantic_core import to_json

from app.arrays import to_date
from app.panel import Panel
from app.records.datasets import EXAMPLES
from app.records.store import Store
from app.schemas.common import Notice
from app.schemas.datasets import Coverage, DatasetSummary, FileReading, UploadOptions
from app.schemas.tables import TableSummary
from app.services.fitting.data_checks import data_warnings
from app.services.rows import rows
from app.services.table_checks import table_warnings
from app.storage.datasets import Dataset
from app.table import Table

_SYNTHETIC = Notice(code="synthetic_data", message="This dataset is synthetic: no firm in it exists.")
_FROM_SYNTHETIC = Notice(
    code="synthetic_data", message="This dataset extends a synthetic one, whose firms do not exist."
)
_DATE = "datetime64[D]"


class Legacy(NamedTuple):
    """What a dataset hands on to one that extends it."""

    options: UploadOptions
    habits: Mapping[str, Any]
    files: list[FileReading]
    """How its own files were read."""
    money: Mapping[str, str | None]
    """The `currency` and `money_unit` of its summary."""
    warnings: list[Notice]


def summarise(data: Panel | Table, warnings: Sequence[Notice] = (), **account: Any) -> DatasetSummary:
    """`warnings` and `account` tell how it was read: the latter has the summary's fields such as `files`."""
    account = {"files": [], "ignored": []} | account
    if isinstance(data, Table):
        return _of_table(data, [*warnings, *table_warnings(data)], {"columns": []} | account)
    return _of_panel(data, [*warnings, *(each for each in data_warnings(data) if each not in warnings)], account)


def summary_to_store(summary: DatasetSummary, repeated: Sequence[Notice], habits: Mapping[str, Any]) -> bytes:
    """An extension's has no `coverage`, which would be larger than a day's prices."""
    told = summary.model_dump_json(exclude={"coverage"} if summary.changes else None).encode()
    handed_on = to_json({"reading_warnings": repeated, "habits": habits})
    return b",".join([told[:-1], handed_on[1:]])


def stored_summary(store: Store, dataset: Dataset) -> DatasetSummary:
    if dataset.id in EXAMPLES:
        return summarise(store.datasets.data(dataset), [_SYNTHETIC])
    fields = orjson.loads(store.datasets.summary(dataset))
    if dataset.is_table:
        return TableSummary.model_validate(fields | {"coverage": []})
    if "coverage" not in fields:
        fields["coverage"] = _coverage(store.datasets.panel(dataset))
    return DatasetSummary.model_validate(fields)


def legacy_of(store: Store, dataset: Dataset) -> Legacy:
    fields = orjson.loads(store.datasets.summary(dataset))
    warnings = [Notice.model_validate(warning) for warning in fields.get("reading_warnings", ())]
    files = [FileReading.model_validate(file) for file in fields.get("files", ())]
    return Legacy(
        options=UploadOptions.model_validate(dataset.upload_options),
        habits=fields["habits"] if "habits" in fields else _habits_shown(files),
        files=files,
        money={name: fields.get(name) for name in ("currency", "money_unit")},
        warnings=[_FROM_SYNTHETIC] if dataset.id in EXAMPLES else warnings,
    )


def _habits_shown(files: list[FileReading]) -> dict[str, Any]:
    from app.ingest.extending.habits import habits_shown  # pyarrow is slow to import

    return habits_shown(files)._asdict()


def _of_panel(panel: Panel, warnings: list[Notice], account: dict[str, Any]) -> DatasetSummary:
    return DatasetSummary(
        firms=len(panel.firms),
        observations=len(panel.days),
        start=to_date(panel.days[panel.price_offsets[:-1]].min()),
        end=to_date(panel.days[panel.price_offsets[1:] - 1].max()),
        sectors=sorted(set(panel.sectors)),
        rates=len(panel.rates),
        warnings=warnings,
        coverage=_coverage(panel),
        **account,
    )


def _coverage(panel: Panel) -> list[Coverage]:
    firsts, lasts = panel.days[panel.price_offsets[:-1]], panel.days[panel.price_offsets[1:] - 1]
    adjusted = np.zeros(len(panel.firms), np.int64)
    if len(panel.adjusted_price):
        adjusted = np.add.reduceat(np.isfinite(panel.adjusted_price), panel.price_offsets[:-1], dtype=np.int64)
    return rows(
        Coverage,
        len(panel.firms),
        firm=list(panel.firms),
        sector=list(panel.sectors),
        start=firsts.astype(_DATE).tolist(),
        end=lasts.astype(_DATE).tolist(),
        observations=np.diff(panel.price_offsets),
        adjusted_prices=adjusted,
        balance_sheets=np.diff(panel.sheet_offsets),
        last_balance_sheet=panel.sheet_days[panel.sheet_offsets[1:] - 1].astype(_DATE).tolist(),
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
