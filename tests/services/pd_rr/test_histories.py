"""The study on histories."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from app.engines.pd_rr_series import daily_sums
from app.errors import InvalidInput
from app.services.pd_rr import PD_RR
from tests.support.panels import call_price, real_panel, run, synthetic_firm, synthetic_request
from tests.support.shared import SHARED, needs_shared

QUICK = {"include": ["series"], "quantiles": [0.5], "replications": 50}


def keeping(firm, rows):
    return firm | {name: np.array(firm[name])[rows].tolist() for name in ("dates", "market_cap")}


def by_the_formulas(firm, s, drift, horizon, cost):
    debt = firm["balance_sheets"][0]["default_point"]
    if debt == 0:
        return pd.DataFrame({"date": firm["dates"], "pd": 0.0, "loss": 0.0, "defaults": 0})
    v = np.array(
        [
            optimize.brentq(lambda v, e=e: call_price(v, s, debt, 0.03, horizon) - e, e, e + 2 * debt, xtol=1e-12)
            for e in firm["market_cap"]
        ]
    )
    b = s * np.sqrt(horizon)
    u = -(np.log(v / debt) + (drift - s * s / 2) * horizon) / b
    loss = stats.norm.cdf(u) - (1 - cost) * np.exp(-b * u + b * b / 2) * stats.norm.cdf(u - b)
    return pd.DataFrame({"date": firm["dates"], "pd": stats.norm.cdf(u), "loss": loss, "defaults": v < debt})


def test_the_daily_series_follow_the_formulas():
    firms = [
        synthetic_firm("A", seed=1, days=90, debt=100.0, sector="X"),
        keeping(synthetic_firm("B", seed=2, days=90, debt=80.0, volatility=0.4, sector="Y"), np.s_[20:]),
        keeping(synthetic_firm("C", seed=3, days=90, debt=90.0, sector="Y"), np.s_[:65]),
        synthetic_firm("D", seed=4, days=90, debt=0.0, sector="Z"),
    ]
    too_short = synthetic_firm("E", days=10)
    body = synthetic_request(*firms, too_short, horizon=2, bankruptcy_cost=0.3, **QUICK)
    answer = run(PD_RR, body)
    fitted = zip(firms, answer["firms"], strict=True)
    days = pd.concat(by_the_formulas(f, row["asset_volatility"], row["drift"], 2, 0.3) for f, row in fitted)
    expected = days.groupby("date").agg(
        firms=("pd", "size"), pd=("pd", "mean"), loss=("loss", "mean"), defaults=("defaults", "sum")
    )
    expected["rr"] = 1 - expected.loss / expected.pd
    series, dates = pd.DataFrame(answer["series"]).set_index("date"), firms[0]["dates"]
    assert series[expected.columns].to_numpy() == pytest.approx(expected.to_numpy(float), rel=1e-8)
    assert 0 < series.defaults.mean() < 3
    assert (list(series.index[series.entry == 1]), list(series.index[series.exit == 1])) == ([dates[20]], [dates[65]])
    assert [(change["firm"], change["change"]) for change in answer["firm_changes"]] == [("B", "entry"), ("C", "exit")]
    assert [failure["firm"] for failure in answer["failures"]] == ["E"]

    backwards = [keeping(firm, np.s_[::-1]) for firm in (too_short, *firms[::-1])]
    assert run(PD_RR, body | {"data": {"firms": backwards}}, threads=3) == answer


def test_a_single_firm_lies_on_the_curve_of_its_own_volatility():
    answer = run(PD_RR, synthetic_request(synthetic_firm(), horizon=4, bankruptcy_cost=0.2, **QUICK))
    found = answer["dependence"]
    assert found["b"] == pytest.approx(2 * answer["firms"][0]["asset_volatility"], rel=1e-6)
    assert (found["verdict"], found["spearman"], found["r_squared"]) == pytest.approx(("negative", -1, 1))


def test_recovery_is_exact_on_a_day_when_every_pd_underflows():
    assets, width = np.array([3.0, 3.001]), np.array([0.02, 0.02])
    sums = [daily_sums(np.array([0]), 1, assets[[k]], np.ones(1), width[[k]], np.zeros(1), 0) for k in (0, 1)]
    pd_, rr, loss = sums[0].merged(sums[1]).means()
    with mpmath.workdps(50):
        u = [0.01 - mpmath.log(v) / 0.02 for v in assets]
        recovered = sum(mpmath.exp(-0.02 * x + 0.0002) * mpmath.ncdf(x - 0.02) for x in u)
        assert (pd_, loss, rr) == (0, 0, pytest.approx(float(recovered / sum(map(mpmath.ncdf, u))), rel=1e-12))


def test_firms_without_debt_cannot_be_studied():
    with pytest.raises(InvalidInput, match="No firm has any debt"):
        run(PD_RR, synthetic_request(synthetic_firm(debt=0.0)))


def test_a_pd_that_underflows_every_day_gets_a_reason_and_no_verdict():
    answer = run(PD_RR, synthetic_request(synthetic_firm(debt=1e-6), **QUICK))
    assert {row["pd"] for row in answer["series"]} == {0}
    assert answer["regressions"] == []
    assert "cannot be measured" in answer["dependence"]["summary"]
    assert "not_finite" not in {warning["code"] for warning in answer["warnings"]}


def test_a_holiday_at_the_periods_edge_is_no_entry_or_exit_but_thin_days_are_flagged():
    whole, other = synthetic_firm("A"), synthetic_firm("B", seed=1)
    period = {"name": "p", "start": whole["dates"][50], "end": whole["dates"][200]}
    body = synthetic_request(whole, keeping(other, np.delete(np.arange(253), [50, 200])), periods=[period], **QUICK)
    answer = run(PD_RR, body)
    assert answer["firm_changes"] == []
    assert "On 2 of 151 days" in {w["code"]: w["message"] for w in answer["warnings"]}["uneven_calendar"]


def test_more_than_one_period_is_refused(sqlite_client):
    periods = [{"name": year, "start": f"{year}-01-01", "end": f"{year}-12-31"} for year in ("2007", "2008")]
    response = sqlite_client.post("/pd-rr", json={"dataset_id": "example", "periods": periods})
    assert (response.status_code, response.json()["errors"][0]["location"]) == (422, "periods")


@needs_shared
def test_the_crisis_shows_lehmans_exit_and_a_negative_dependence(module_client):
    files = [("files", (path.name, path.read_bytes())) for path in (SHARED / "data" / "us_financials").glob("*.csv")]
    body = {
        "dataset_id": module_client.post("/datasets", files=files).json()["id"],
        "periods": [{"name": "study", "start": "2006-01-01", "end": "2012-12-31"}],
        "events": [{"name": "lehman", "date": "2008-09-15"}],
    }
    answer = module_client.post("/pd-rr", json=body).json()
    assert answer["firm_changes"] == [{"date": "2008-09-16", "firm": "LEH", "change": "exit"}]
    assert answer["dependence"]["verdict"] == "negative"
    assert answer["dependence"]["slopes"][1]["upper"] < 0
    assert (len(answer["firms"]), len(answer["regressions"]), answer["failures"]) == (20, 9 * 3, [])
    assert answer["parameters"]["models"][-1] == ["rr", "defaults", "loss", "entry", "exit", "lehman"]
    alone, with_loss = (answer["regressions"][row]["coefficients"][0]["estimate"] for row in (1, 4))
    assert alone < 0 < with_loss
    assert {"loss_is_derived", "rare_dummy", "autocorrelated"} <= {warning["code"] for warning in answer["warnings"]}
    assert answer["descriptives"][1]["mean"] == pytest.approx(0.96, abs=0.005)
    for table in ("descriptives", "unit_root_tests", "kruskal_wallis"):
        assert {row["variable"] for row in answer[table] if row["reason"]} == {"entry"}
    assert all(row["value_at_risk"] > 0 for row in answer["loss_var"])
    assert module_client.get(f"/runs/{answer['run_id']}").json()["result"] == answer


@needs_shared
def test_sp500_goes_through_with_its_debt_free_firms():
    answer = run(PD_RR, QUICK, real_panel("sp500", adjusted_prices=True))
    series = pd.DataFrame(answer["series"])
    assert (answer["failures"], set(series.firms), len(series)) == ([], {236}, 756)
    assert series.rr.between(0, 1).all()
    assert answer["dependence"]["verdict"] == "negative"
