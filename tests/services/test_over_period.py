"""The mean and the lowest DD over a period, and the warnings on answers that are easily misread."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from app.services.cdd import CDD
from app.services.dd import DD
from app.services.rankings import RANKINGS
from app.services.stress import STRESS
from tests.services.test_dd import HULL
from tests.support import plain
from tests.support.panels import (
    CRISIS_PERIODS,
    codes,
    only,
    real_panel,
    run,
    synthetic_firm,
    synthetic_request,
    thinned,
)
from tests.support.shared import needs_shared

FIRMS = [synthetic_firm(name, seed=seed, days=90, debt=50 + 10 * seed, sector="X") for seed, name in enumerate("AB")]
RATES = pd.Series([0.03, 0.032], [FIRMS[0]["dates"][0], FIRMS[0]["dates"][40]])


def daily_assets(firm, row):
    rates = RATES.reindex(firm["dates"], method="ffill")
    figures = zip(firm["market_cap"], rates, strict=True)
    assets = [plain.asset_value(cap, row["asset_volatility"], row["default_point"], rate) for cap, rate in figures]
    return pd.Series(np.ravel(assets), firm["dates"])


@pytest.mark.parametrize("drift", ["historical", "risk_free"])
def test_each_days_distance_of_firms_and_of_a_pool_with_gaps(drift):
    firms = [FIRMS[0], thinned(FIRMS[1], [day for day in range(2, 88) if day % 9])]
    data = {"firms": firms, "rates": {"dates": list(RATES.index), "values": list(RATES)}}
    answer = run(CDD, {"data": data, "drift": drift})
    assets = [daily_assets(firm, row) for firm, row in zip(firms, answer["results"], strict=True)]
    pooled = pd.concat(assets, axis=1).sort_index().ffill().bfill().sum(axis=1)

    for values, row in zip([*assets, pooled], answer["results"] + answer["portfolio"], strict=True):
        s = row["asset_volatility"]
        mu = RATES.reindex(values.index, method="ffill") if drift == "risk_free" else row["drift"]
        dd = (np.log(values / row["default_point"]) + mu - s * s / 2) / s
        assert (row["dd"], row["mean_dd"], row["lowest_dd"]) == approx((dd.iloc[-1], dd.mean(), dd.min()), rel=1e-7)
        assert row["lowest_dd_date"] == dd.idxmin()
        assert row["mean_cdd"] / row["mean_dd"] == approx(row["cdd"] / row["dd"])


def test_days_without_debt_are_left_out():
    sheets = [{"date": FIRMS[0]["dates"][day], "default_point": debt} for day, debt in [(0, 50), (45, 0)]]
    repaid, free = {**FIRMS[0], "balance_sheets": sheets}, synthetic_firm("FREE", days=90, debt=0)
    repaid, free = run(DD, synthetic_request(repaid, free))["results"]
    assert repaid["dd"] is None
    assert 0 < repaid["lowest_dd"] < repaid["mean_dd"]
    assert repaid["lowest_dd_date"] < sheets[1]["date"]
    assert (free["mean_dd"], free["lowest_dd"], free["lowest_dd_date"]) == (None, None, None)


def test_rankings_take_them_with_intervals():
    metrics = ["mean_dd", "lowest_dd", "mean_cdd", "lowest_cdd"]
    ranked = run(RANKINGS, synthetic_request(*FIRMS, metrics=metrics, level="firm", replications=20))["results"]
    fitted = run(CDD, synthetic_request(*FIRMS))["results"]
    assert len(ranked) == 8
    for row in ranked:
        assert row["value"] == approx(only(fitted, firm=row["name"])[row["metric"]])
        assert row["rank_lower"] <= row["rank"] <= row["rank_upper"]


@needs_shared
def test_goldman_was_riskier_in_the_crisis_although_it_ended_safer():
    body = {"periods": CRISIS_PERIODS, "firm_ids": ["GS"]}
    before, during = run(DD, body, real_panel("us_financials", adjusted_prices=True))["results"]
    assert during["dd"] > before["dd"]
    assert during["mean_dd"] < before["mean_dd"] - 1
    assert during["lowest_dd_date"].startswith("2008-11")


@pytest.mark.parametrize(("calculation", "options"), [(DD, {}), (RANKINGS, {}), (STRESS, {"target_pd": 0.1})])
def test_many_years_as_one_window_draw_a_warning_unless_they_were_asked_for(calculation, options):
    body = synthetic_request(synthetic_firm(days=1300), **options)
    answer = run(calculation, body)
    assert "/ratings" in only(answer["warnings"], code="long_window")["message"]
    assert run(calculation, body | answer["parameters"]) == answer
    chosen = [{"name": "cycle", "start": "2020-01-01", "end": "2029-12-31"}]
    assert "long_window" not in codes(run(calculation, body | {"periods": chosen})["warnings"])
    assert "long_window" not in codes(run(calculation, synthetic_request(FIRMS[0], **options))["warnings"])


def test_a_pd_that_falls_with_the_horizon_is_explained():
    """DD is (b + vT) / (s sqrt(T)), which is lowest at T = b / v: here ln(1.2) / 0.095, or 1.9 years."""
    growing = {"id": "UP", "asset_value": 120, "asset_volatility": 0.1, "default_point": 100, "drift": 0.1}
    body = {"firms": [growing, {**HULL, "drift": 0}], "risk_free_rate": 0.05, "horizons": [10, 1, 2, 5]}
    warning = only(run(DD, body)["warnings"], code="pd_falls_with_horizon")
    assert warning["firm"] == "UP"
    assert "beyond year 2." in warning["message"]
    assert "cumulative_pd" in warning["message"]
