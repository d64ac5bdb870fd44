"""`/dd/history`: points that use nothing from after them, and the watch list."""

import copy
import json

import numpy as np
import pytest
from pytest import approx

from app.engines.watch import recent_peaks, spells
from app.services.cdd import CDD
from app.services.dd_history import DD_HISTORY
from app.services.inline_data import panel_from_data
from tests.support.panels import only, run, synthetic_firm, synthetic_request

FIRMS = [synthetic_firm(name, seed=seed, days=520, debt=40, sector="X") for seed, name in enumerate("AB")]
TABLES = ("results", "sectors", "portfolio")


def trend(*firms, **options):
    return run(DD_HISTORY, synthetic_request(*firms, **options))


def test_a_point_is_cdd_on_its_window():
    answer = trend(*FIRMS)
    alone = run(CDD, synthetic_request(*FIRMS, periods=[{"name": "w", "start": "2020-06-01", "end": "2021-05-31"}]))
    for table in TABLES:
        points = [point for point in answer[table] if point.pop("date") == "2021-05-31"]
        assert all(point.pop("calibrated_pd") is point.pop("grade") is None for point in points)
        assert all(point.items() <= row.items() for point, row in zip(points, alone[table], strict=True))


@pytest.mark.parametrize(
    ("step", "dates"),
    [
        ("monthly", ["2021-01-31", "2021-02-02"]),
        ("weekly", ["2021-01-29", "2021-02-02"]),
        ("daily", ["2021-01-28", "2021-01-29", "2021-02-01", "2021-02-02"]),
    ],
)
def test_steps(step, dates):
    answer = trend(*FIRMS, step=step, periods=[{"name": "p", "start": "2021-01-28", "end": "2021-02-02"}])
    assert [point["date"] for point in answer["portfolio"]] == dates
    assert answer["portfolio"][0]["observations"] > 255


@pytest.mark.parametrize("debt_path", ["as_reported", "anchored", "stepped"])
@pytest.mark.parametrize("aggregation", ["pooled", "undiversified"])
def test_changing_the_future_changes_no_earlier_point(debt_path, aggregation):
    cut = "2021-03-31"
    past = {"firms": copy.deepcopy(FIRMS), "rates": {"dates": ["2020-01-01"], "values": [0.03]}}
    future = copy.deepcopy(past)
    a, b = future["firms"]
    a["market_cap"] = [cap if date <= cut else cap / 5 for date, cap in zip(a["dates"], a["market_cap"], strict=True)]
    a["balance_sheets"] = [s if s["date"] <= cut else {**s, "default_point": 90} for s in a["balance_sheets"]]
    b["dates"] = [date for date in b["dates"] if date <= cut]
    b["market_cap"] = b["market_cap"][: len(b["dates"])]
    future["firms"].append({**FIRMS[0], "id": "LATE", "balance_sheets": [{"date": "2021-04-01", "default_point": 70}]})
    future["rates"] = {"dates": ["2020-01-01", "2021-04-01"], "values": [0.03, 0.2]}

    options = {"debt_path": debt_path, "aggregation": aggregation, "watch_pd": 1e-5}
    before, after = (run(DD_HISTORY, {"data": data, **options}) for data in (past, future))
    for table in (*TABLES, "watch_list"):
        earlier = [
            [{**row, "until": None} for row in answer[table] if row["date"] <= cut] for answer in (before, after)
        ]
        assert earlier[0] == earlier[1] != []
        assert before[table] != after[table]
    assert max(point["date"] for point in after["results"] if point["firm"] == "B") == cut


def test_no_point_comes_before_the_first_rate_or_a_lagged_balance_sheet():
    assert trend(FIRMS[0], reporting_lag_days=200)["results"][0]["date"] == "2020-07-31"
    data = {"firms": FIRMS, "rates": {"dates": ["2020-09-15"], "values": [0.03]}}
    assert run(DD_HISTORY, {"data": data})["results"][0]["date"] == "2020-09-30"


def test_a_firm_with_no_point_is_listed():
    answer = trend(*FIRMS, synthetic_firm("SHORT", days=30))
    assert [(failure["firm"], failure["code"]) for failure in answer["failures"]] == [("SHORT", "too_few_observations")]


def test_a_collapse_goes_on_the_watch_list_when_it_happens():
    shocks = np.tile([1.0, -1.0], 260)
    calm = synthetic_firm("CALM", shocks=shocks.copy(), debt=50, volatility=0.1)
    shocks[370:385] = -7
    answer = trend(calm, synthetic_firm("FALLS", shocks=shocks, debt=50, volatility=0.1))
    assert calm["dates"][370][:7] == calm["dates"][385][:7] == "2021-06"
    alerts = [alert for alert in answer["watch_list"] if alert["level"] == "firm"]
    assert {(alert["firm"], alert["date"], alert["trigger"]) for alert in alerts} == {
        ("FALLS", "2021-06-30", "pd_threshold"),
        ("FALLS", "2021-06-30", "fast_fall"),
    }
    peak = only(answer["results"], firm="FALLS", date=alerts[0]["peak_date"])
    assert alerts[0]["fall"] == approx(peak["dd"] - alerts[0]["dd"])
    assert len([warning for warning in answer["warnings"] if warning["code"] == "negative_cushion"]) == 1


def test_a_spell_ends_only_after_a_quiet_stretch():
    triggered = np.array([[0, 1, 0, 1, 0, 0, 0, 1, 1], [0] * 9], bool)
    assert list(spells(triggered, np.arange(9) * 30, quiet=92)) == [(0, 1, 3), (0, 7, 8)]
    assert list(spells(triggered, np.arange(9) * 30, quiet=1)) == [(0, 1, 1), (0, 3, 3), (0, 7, 8)]


def test_a_fall_that_leaves_a_firm_safe_does_not_list_it():
    shocks = np.tile([1.0, -1.0], 260)
    shocks[370:390] *= 12
    safe = synthetic_firm(shocks=shocks, debt=5, volatility=0.1)
    assert trend(safe)["watch_list"] == []
    alert = only(trend(safe, watch_dd=1000)["watch_list"], level="firm")
    assert (alert["trigger"], alert["dd"] > 5) == ("fast_fall", True)


@pytest.mark.parametrize("step", ["monthly", "weekly"])
def test_no_alert_is_dated_after_a_firms_last_price(step):
    shocks = np.tile([1.0, -1.0], 190)
    shocks[-3:] = -40
    failed = synthetic_firm("FAILED", shocks=shocks, debt=50, volatility=0.1)
    alerts = [alert for alert in trend(*FIRMS, failed, step=step)["watch_list"] if alert["firm"] == "FAILED"]
    assert max(alert["until"] for alert in alerts) == failed["dates"][-1] == "2021-06-16"
    assert all(alert["date"] <= alert["until"] for alert in alerts)


@pytest.mark.parametrize("step", ["monthly", "weekly", "daily"])
def test_centuries_without_a_price_cost_nothing(step):
    dates = ["0001-01-01", "0001-01-02", "9999-12-28", "9999-12-29", "9999-12-30", "9999-12-31"]
    sheets = [{"date": dates[0], "default_point": 10}]
    firm = {"id": "A", "dates": dates, "market_cap": [5, 6, 5, 6, 5.5, 6.5], "balance_sheets": sheets}
    body = synthetic_request(firm, step=step, min_observations=4)
    request = DD_HISTORY.request_type.model_validate_json(json.dumps(body))
    assert DD_HISTORY.size(request, panel_from_data(request.data)).rows < 60
    assert [point["date"] for point in run(DD_HISTORY, body)["results"]] == ["9999-12-31"]


def test_recent_peaks_are_those_of_a_plain_search():
    generator = np.random.default_rng(0)
    dd = generator.choice([1.0, 2.0, 3.0, 4.0, np.inf, np.nan], (5, 60))
    days = np.cumsum(generator.integers(1, 9, 60))
    peaks, peak_days = recent_peaks(dd, days, 12)
    for (name, point), peak in np.ndenumerate(peaks):
        earlier = [p for p in range(point) if days[p] >= days[point] - 12 and np.isfinite(dd[name, p])]
        best = max(earlier, key=dd[name].__getitem__, default=None)
        expected = (np.nan, np.nan) if best is None else (dd[name, best], days[best])
        np.testing.assert_equal((peak, peak_days[name, point]), expected)


@pytest.mark.parametrize("step", ["monthly", "weekly"])
def test_long_windows_over_rare_prices_cost_a_point_a_price(step):
    dates = [f"{year:04}-01-0{day}" for year in range(1, 9999, 100) for day in (1, 2, 3)]
    caps = [5 + index % 3 for index in range(len(dates))]
    firm = {"id": "A", "dates": dates, "market_cap": caps, "balance_sheets": [{"date": dates[0], "default_point": 10}]}
    body = synthetic_request(firm, step=step, min_observations=3, window_days=36_500)
    request = DD_HISTORY.request_type.model_validate_json(json.dumps(body))
    assert DD_HISTORY.size(request, panel_from_data(request.data)).rows <= len(dates)
    assert {point["as_of"] for point in run(DD_HISTORY, body)["results"]} >= set(dates[2::3])
