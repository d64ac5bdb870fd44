"""The further runs on one borrower, under the model and options of its rating."""

import datetime
import math
from typing import Any

import numpy as np

from app.arrays import to_date, to_day
from app.records.callers import Caller
from app.records.store import Store
from app.reports import formats as f
from app.reports.run import Row
from app.schemas.lending.books import Obligor
from app.table import Table
from app.ui.books import OpenBook
from app.ui.work import Task

WHAT_IF = "What if"

_YEARS_SHOWN = 5
_MOST_ROWS = 260
_OF_ANY_RATING = ("model", "scale", "confidence", "tail")
_OF_HISTORIES = (*_OF_ANY_RATING, "risk_free_rate", "reporting_lag_days", "min_observations")
_FROM_THE_RATING = ("asset_value", "asset_volatility", "default_point", "total_liabilities", "net_income")
_COMPUTED = ("dd", "cdd", "market_leverage", "profitability")


def trend(book: OpenBook, rating: Row) -> Task:
    """Of a borrower with histories: a point a month, and none after the rating's date."""
    request = _on_histories(book, rating, round(365.25 * _YEARS_SHOWN))
    return Task("dd_history", request | {"reference": _reference("Trend", rating)})


def trend_of_rows(store: Store, caller: Caller, dataset_id: str, head: Row, rating: Row) -> Task | None:
    """Of a borrower in a dated table: its rows up to the rating's date, rated side by side under their dates as ids."""
    table = store.datasets.data(store.datasets.get(caller, dataset_id))
    assert isinstance(table, Table)
    if table.days is None:
        return None
    is_own = table.ids.codes == table.ids.names.index(rating["firm"])
    rows = np.flatnonzero(is_own & (table.days <= to_day(datetime.date.fromisoformat(head["as_of"]))))[-_MOST_ROWS:]
    if len(rows) < 2:
        return None
    own_factors = [name for name in head["model"]["factors"] if name not in Obligor.model_fields]
    firms = {}
    for row in rows:
        figures = {name: float(column[row]) for name, column in table.numbers.items() if math.isfinite(column[row])}
        factors = {name: figures[name] for name in own_factors if name in figures}
        known = {name: value for name, value in figures.items() if name in Obligor.model_fields}
        firms[to_date(table.days[row]).isoformat()] = known | ({"factors": factors} if factors else {})
    request = _options(head, (*_OF_ANY_RATING, "risk_free_rate")) | {"skip_invalid": True}
    request["firms"] = [{"id": date, **figures} for date, figures in firms.items()]
    return Task("ratings", request | {"reference": _reference("Trend", rating)})


def what_if(book: OpenBook, rating: Row, shock: dict[str, Any]) -> Task:
    """Histories are fitted again, since a snapshot cannot hold their tail."""
    head = book.rated.head
    if rating["basis"] == "history" and book.run.dataset_id:
        request = _on_histories(book, rating, head["parameters"]["window_days"])
    else:
        figures = {name: rating[name] for name in (*_FROM_THE_RATING, "risk_free_rate", "sector")}
        factors = {each["factor"]: each["value"] for each in rating["drivers"] if each["factor"] not in _COMPUTED}
        own = {name: value for name, value in factors.items() if name not in figures}
        request = _options(head, _OF_ANY_RATING) | {
            "firms": [{"id": rating["firm"], **figures, "factors": own or None}]
        }
    scenarios = [{"name": WHAT_IF, **shock}]
    return Task("stress", request | {"scenarios": scenarios, "reference": _reference(WHAT_IF, rating)})


def _on_histories(book: OpenBook, rating: Row, days: int) -> dict[str, Any]:
    end = datetime.date.fromisoformat(book.rated.head["as_of"])
    start = datetime.date.fromordinal(max(end.toordinal() - days + 1, 1))
    periods = [{"name": "latest", "start": start, "end": end}]
    data = {"dataset_id": book.run.dataset_id, "firm_ids": [rating["firm"]], "periods": periods}
    return data | _options(book.rated.head, _OF_HISTORIES)


def _options(head: Row, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: head["parameters"][name] for name in names}


def _reference(what: str, rating: Row) -> str:
    return f"{what}: {f.shorten(rating['firm'], 150)}"
