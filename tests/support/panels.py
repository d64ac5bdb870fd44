"""Panels for tests, built without the file readers: the real data, and synthetic firms with a known volatility."""

import json
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from app.panel import Panel
from app.services.calculation import Context, calculate
from app.services.inline_data import panel_from_data
from tests.support.shared import SHARED

CRISIS_PERIODS = [
    {"name": "pre", "start": "2002-01-01", "end": "2006-12-31"},
    {"name": "gfc", "start": "2007-01-01", "end": "2009-12-31"},
]


def run(calculation, body, panel=None, threads=1):
    """A calculation's result as JSON, without HTTP or a database. A panel stands in for a stored dataset."""
    body = {"dataset_id": "test", **body} if panel else body
    request = calculation.request_type.model_validate_json(json.dumps(body))
    if getattr(request, "data", None):
        panel = panel_from_data(request.data)
    return json.loads(calculate(calculation, request, Context(panel, threads)))


@cache
def real_panel(name, adjusted_prices=False):
    def table(file):
        return pd.read_csv(SHARED / "data" / name / f"{file}.csv", keep_default_na=False, na_values=[""])

    def days(frame):
        return frame["date"].to_numpy().astype("datetime64[D]").astype(np.int32)

    def offsets(frame):
        return np.concatenate([[0], frame.groupby("firm").size().reindex(firms, fill_value=0).cumsum()])

    def column(frame, name):
        return frame[name].to_numpy(float) if name in frame else np.full(len(frame), np.nan)

    prices = table("market_caps").merge(table("adjusted_prices"), how="left").sort_values(["firm", "date"])
    sheets, rates = table("balance_sheets").sort_values(["firm", "date"]), table("rates").dropna()
    firms = sorted(prices["firm"].unique())
    debts = ("default_point", "short_term_debt", "long_term_debt", "total_liabilities")
    return Panel(
        firms=tuple(firms),
        sectors=tuple(table("firms").set_index("firm")["sector"][firms]),
        price_offsets=offsets(prices),
        days=days(prices),
        market_cap=column(prices, "market_cap"),
        adjusted_price=column(prices, "adjusted_price") if adjusted_prices else np.empty(0),
        sheet_offsets=offsets(sheets),
        sheet_days=days(sheets),
        **{debt: column(sheets, debt) for debt in debts},
        rate_days=days(rates),
        rates=column(rates, "risk_free_rate"),
    )


def call_price(assets, volatility, debt, rate, horizon=1.0):
    """Black and Scholes, written apart from the engines."""
    d1 = (np.log(assets / debt) + (rate + volatility**2 / 2) * horizon) / (volatility * np.sqrt(horizon))
    return assets * ndtr(d1) - debt * np.exp(-rate * horizon) * ndtr(d1 - volatility * np.sqrt(horizon))


def weekdays(count, start="2020-01-01"):
    return np.busday_offset(start, np.arange(count), roll="forward")


def synthetic_firm(id="A", *, seed=0, days=253, volatility=0.2, debt=60.0, rate=0.03, sector=None, shocks=None):
    """One entry of `data.firms`: assets start at 100 and follow a driftless random walk in logs, on weekdays."""
    shocks = np.random.default_rng(seed).standard_normal(days - 1) if shocks is None else shocks
    assets = 100 * np.exp(np.concatenate([[0], np.cumsum(volatility * shocks / np.sqrt(252))]))
    dates = weekdays(len(assets)).astype(str).tolist()
    return {
        "id": id,
        "sector": sector,
        "dates": dates,
        "market_cap": (call_price(assets, volatility, debt, rate) if debt else assets).tolist(),
        "balance_sheets": [{"date": date, "default_point": debt} for date in dates[::63]],
    }


def synthetic_request(*firms, **options):
    return {"data": {"firms": list(firms)}, "risk_free_rate": 0.03, **options}


def codes(notices):
    return {notice["code"] for notice in notices}


def only(rows, **labels):
    """The one row with these labels."""
    (row,) = (row for row in rows if all(row[name] == value for name, value in labels.items()))
    return row


def span(name, firm, first, last):
    """A period from one of the firm's dates to another."""
    return {"name": name, "start": firm["dates"][first], "end": firm["dates"][last]}


def thinned(firm, days):
    return {**firm, **{name: [firm[name][day] for day in days] for name in ("dates", "market_cap")}}
