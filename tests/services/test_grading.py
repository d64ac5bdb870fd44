"""`model` on trends and stress tests. The answers to match are those of `/ratings`, and of the model's own table."""

from functools import cache
from statistics import fmean

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import expit

from app.errors import InvalidInput
from app.reports.chapters import CHAPTERS
from app.services.dd_history import DD_HISTORY
from app.services.ratings.models import reference_model
from app.services.ratings.rate import RATINGS
from app.services.stress import STRESS
from tests.reports.runs import stored
from tests.support.panels import real_panel, run, synthetic_firm, synthetic_request
from tests.support.shared import needs_shared

DD, HYBRID = "reference-dd-1", "reference-hybrid-1"
RECESSION = {"name": "recession", "equity_change": -0.3, "debt_change": 0.2}


def with_accounts(firm, **more):
    sheets = [
        sheet | {"total_liabilities": 1.3 * sheet["default_point"], "net_income": 4.0 - 2 * quarter, **more}
        for quarter, sheet in enumerate(firm["balance_sheets"])
    ]
    return firm | {"balance_sheets": sheets}


def failing_shocks():
    shocks = np.random.default_rng(3).standard_normal(399)
    shocks[300:] -= 0.6
    return shocks


FIRMS = [
    with_accounts(synthetic_firm("Falling", shocks=failing_shocks(), debt=50.0, sector="A")),
    with_accounts(synthetic_firm("Steady", seed=1, days=400, debt=30.0, sector="A")),
    with_accounts(synthetic_firm("Geared", seed=2, days=400, debt=75.0, sector="B")),
]
ASSETS = {"id": "X", "asset_value": 100, "asset_volatility": 0.25, "default_point": 60}
SNAPSHOT = ASSETS | {"total_liabilities": 80, "net_income": -2}


@cache
def trend(model):
    return run(DD_HISTORY, synthetic_request(*FIRMS, model=model, reporting_lag_days=30))


def stress(*firms, **options):
    return run(STRESS, {"firms": list(firms), "risk_free_rate": 0.03, "model": DD, **options})


def said(kind, result):
    return " ".join(CHAPTERS[kind][1](stored(kind, result)).findings)


@pytest.mark.parametrize("model", [DD, HYBRID])
@pytest.mark.parametrize("date", ["2020-10-31", "2021-05-31"])
def test_a_point_is_the_rating_as_of_its_date(model, date):
    ratings = run(RATINGS, synthetic_request(*FIRMS, model=model, as_of=date, reporting_lag_days=30))
    points = {row["firm"]: row for row in trend(model)["results"] if row["date"] == date}
    assert len(points) == len(ratings["results"]) == 3
    for rating in ratings["results"]:
        point = points[rating["firm"]]
        assert (point["calibrated_pd"], point["grade"]) == (pytest.approx(rating["pd"], rel=1e-9), rating["grade"])
    assert trend(model)["model"] == ratings["model"]


def test_a_calibrated_pd_can_be_read_off_the_models_table():
    definition = reference_model(DD).definition
    knots, log_odds = np.array([(knot.value, knot.log_odds) for knot in definition.terms if knot.year == 1]).T
    (row,) = stress(ASSETS, scenarios=[RECESSION])["results"]
    for name in ("{}", "base_{}"):
        expected = expit(definition.years[0].intercept + np.interp(row[name.format("dd")], knots, log_odds))
        assert row[name.format("calibrated_pd")] == pytest.approx(expected)


def test_a_sector_has_its_members_mean_pd():
    for sector in trend(DD)["sectors"]:
        members = [r for r in trend(DD)["results"] if (r["sector"], r["date"]) == (sector["sector"], sector["date"])]
        assert sector["calibrated_pd"] == pytest.approx(fmean(row["calibrated_pd"] for row in members))


def test_the_watch_list_follows_the_calibrated_pd():
    answer = trend(DD)
    path = {row["date"]: row for row in answer["results"] if row["firm"] == "Falling"}
    alerts = {alert["trigger"]: alert for alert in answer["watch_list"] if alert["firm"] == "Falling"}
    assert answer["parameters"]["watch_pd"] == 0.03
    assert alerts["pd_threshold"]["date"] == min(date for date, row in path.items() if row["calibrated_pd"] >= 0.03)
    rise = alerts["fast_fall"]
    before, after = path[rise["peak_date"]], path[rise["date"]]
    assert after["calibrated_pd"] >= max(2 * before["calibrated_pd"], before["calibrated_pd"] + 0.005)
    assert (rise["grade_before"], rise["grade"]) == (before["grade"], after["grade"])
    assert rise["fall"] == pytest.approx(before["dd"] - after["dd"])
    assert "Steady" not in {alert["firm"] for alert in answer["watch_list"]}
    assert "The mean calibrated PD of all firms was" in said("dd_history", answer)


def test_a_missing_factor_fails_the_firm_by_name_and_leaves_its_dd():
    bare = synthetic_firm("Bare", seed=5, days=400)
    answer = run(DD_HISTORY, synthetic_request(FIRMS[1], bare, model=HYBRID))
    assert {(failure["firm"], failure["code"]) for failure in answer["failures"]} == {("Bare", "missing_factor")}
    for row in answer["results"]:
        assert row["dd"] is not None
        assert (row["calibrated_pd"] is None) == (row["grade"] is None) == (row["firm"] == "Bare")
    with pytest.raises(InvalidInput, match="market_leverage"):
        stress(ASSETS, model=HYBRID, target_pd=0.05)


@pytest.mark.parametrize(
    ("calculation", "option"),
    [
        (DD_HISTORY, {"window_days": 90}),
        (DD_HISTORY, {"drift": "historical"}),
        (DD_HISTORY, {"rate_path": "stepped"}),
        (STRESS, {"horizon": 5}),
        (STRESS, {"method": "naive"}),
        (STRESS, {"periods": [{"name": "long", "start": "2020-01-01", "end": "2021-12-31"}]}),
        (STRESS, {"periods": [{"name": "short", "start": "2021-01-01", "end": "2021-06-30"}]}),
    ],
)
def test_a_request_that_contradicts_the_model_is_refused(calculation, option):
    asks = {"target_pd": 0.05} if calculation is STRESS else {}
    with pytest.raises(InvalidInput, match=DD) as refusal:
        run(calculation, synthetic_request(*FIRMS, model=DD, **asks, **option))
    assert refusal.value.code == "contradicts_model"
    assert refusal.value.faults[0].location.startswith(*option)


@pytest.mark.parametrize("own", [{"horizon": 2}, {"drift": 0.1}])
def test_so_is_a_snapshot(own):
    with pytest.raises(InvalidInput, match="of its own"):
        stress(ASSETS | own, target_pd=0.05)


@pytest.mark.parametrize(
    "options", [{"scale": [{"grade": "all", "upper_pd": 1}]}, {"model": DD, "watch_dd": 2}], ids=["scale", "watch_dd"]
)
def test_an_option_that_would_be_ignored_is_refused(options):
    with pytest.raises(ValidationError, match="`model`"):
        run(DD_HISTORY, synthetic_request(*FIRMS, **options))


@pytest.mark.parametrize("model", [DD, HYBRID])
def test_a_stressed_pd_is_the_rating_of_the_stressed_figures(model):
    answer = stress(SNAPSHOT, model=model, scenarios=[RECESSION])
    (row,) = answer["results"]
    after = SNAPSHOT | {"id": "after", "asset_value": row["asset_value"], "default_point": 72, "total_liabilities": 96}
    ratings = run(RATINGS, {"firms": [SNAPSHOT, after], "risk_free_rate": 0.03, "model": model})
    pds = {rating["firm"]: rating["pd"] for rating in ratings["results"]}
    assert (row["base_calibrated_pd"], row["calibrated_pd"]) == pytest.approx((pds["X"], pds["after"]))
    assert ("factors_not_stressed" in [warning["code"] for warning in answer["warnings"]]) == (model == HYBRID)
    assert "goes from a calibrated PD of" in said("stress", answer)


def test_the_base_case_of_histories_is_the_latest_rating_and_its_parameters_give_it_again():
    body = synthetic_request(*FIRMS, model=HYBRID, scenarios=[RECESSION], target_pd=0.05)
    answer, ratings = run(STRESS, body), run(RATINGS, synthetic_request(*FIRMS, model=HYBRID))
    pds = {rating["firm"]: rating["pd"] for rating in ratings["results"]}
    assert {row["firm"]: row["base_calibrated_pd"] for row in answer["results"]} == pytest.approx(pds)
    assert answer["portfolio"][0]["calibrated_pd"] == pytest.approx(
        fmean(r["calibrated_pd"] for r in answer["results"])
    )
    assert run(STRESS, body | answer["parameters"]) == answer


@pytest.mark.parametrize("model", [DD, HYBRID])
@pytest.mark.parametrize("target", [0.003, 0.05])
def test_the_reverse_stress_fed_back_reaches_its_target(model, target):
    (reverse,) = stress(SNAPSHOT, model=model, target_pd=target)["reverse"]
    assert (reverse["equity_fall"] < 0) == (reverse["calibrated_pd"] > target)
    (row,) = stress(SNAPSHOT, model=model, scenarios=[{"name": "s", "equity_change": -reverse["equity_fall"]}])[
        "results"
    ]
    assert row["calibrated_pd"] == pytest.approx(target, rel=1e-9)


@pytest.mark.parametrize(("target", "words"), [(1e-6, "X is at or past"), (0.9, "No fall in equity takes X")])
def test_a_target_beyond_the_models_pds_is_out_of_reach(target, words):
    answer = stress(ASSETS, target_pd=target)
    assert answer["reverse"][0]["equity_fall"] is None
    assert "target_out_of_reach" in [warning["code"] for warning in answer["warnings"]]
    assert words in said("stress", answer)


def test_a_firm_without_debt_has_the_floor_and_a_grade_of_the_banks_own():
    scale = [{"grade": "pass", "upper_pd": 0.01}, {"grade": "watch", "upper_pd": 1}]
    (row,) = stress(ASSETS | {"default_point": 0}, scale=scale, scenarios=[RECESSION])["results"]
    assert (row["calibrated_pd"], row["grade"]) == (0.0001, "pass")


@needs_shared
def test_the_failures_of_2008_are_listed_beforehand_and_nobody_in_the_calm_years():
    period = {"name": "p", "start": "2003-07-01", "end": "2008-08-29"}
    answer = run(DD_HISTORY, {"model": DD, "periods": [period]}, real_panel("us_financials", adjusted_prices=True))
    high = [alert for alert in answer["watch_list"] if alert["firm"] and alert["trigger"] == "pd_threshold"]
    assert {"LEH", "FNMA", "FMCC"} <= {alert["firm"] for alert in high}
    assert min(alert["date"] for alert in high) > "2007-06-30"


def test_accounts_that_are_not_yet_known_are_not_borrowed_from_another_firm():
    late = FIRMS[0] | {"balance_sheets": [FIRMS[0]["balance_sheets"][0] | {"date": "2030-01-01"}]}
    answer = run(STRESS, synthetic_request(late, FIRMS[1], model=HYBRID, scenarios=[RECESSION]))
    assert {failure["firm"] for failure in answer["failures"]} == {"Falling"}
