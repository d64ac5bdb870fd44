"""`/ratings`."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.special import expit
from scipy.stats import percentileofscore

from app.errors import InvalidInput
from app.services.calibrations.calibrate import CALIBRATIONS
from app.services.cdd import CDD
from app.services.ratings.rate import RATINGS
from tests.support import panels
from tests.support.lending import borrower, messages, planted_book, run, with_dd
from tests.support.panels import codes, only, real_panel, synthetic_firm, synthetic_request
from tests.support.shared import needs_shared


def rate(*firms, **options):
    return run(RATINGS, {"firms": list(firms), **options})


def test_a_rating_has_the_distances_of_cdd_and_drivers_that_add_up():
    firm = borrower(total_liabilities=200, net_income=-15)
    answer = rate(firm, model="reference-hybrid-1")
    (rating,), (expected,) = answer["results"], panels.run(CDD, {"firms": [firm]})["results"]
    assert (rating["dd"], rating["cdd"], rating["merton_pd"]) == (expected["dd"], expected["cdd"], expected["pd"])
    assert [driver["value"] for driver in rating["drivers"]] == pytest.approx([expected["dd"], 200 / 300, -15 / 300])
    log_odds = answer["model"]["intercept"] + sum(driver["log_odds"] for driver in rating["drivers"])
    assert rating["pd"] == rating["cumulative_pd"][0] == pytest.approx(expit(log_odds))
    assert codes(answer["warnings"]) == {"indicative_model"}


def test_pd_falls_with_dd_from_a_half_to_the_floor_and_no_cumulative_pd_falls():
    distances = [-40, *np.linspace(-5, 30, 71), 120]
    answer = rate(*(with_dd(f"F{index}", dd) for index, dd in enumerate(distances)), borrower("FREE", default_point=0))
    *ratings, free = answer["results"]
    assert [rating["dd"] for rating in ratings] == pytest.approx(distances, abs=1e-9)
    pds = [rating["pd"] for rating in ratings]
    assert (pds[0], pds[-1], free["pd"], free["dd"]) == (0.5, 0.0001, 0.0001, None)
    assert (np.diff(pds) < 0).all()
    assert (np.diff([rating["cumulative_pd"] for rating in ratings]) > 0).all()
    assert [rating["outside_calibration"] for rating in ratings] == [not -0.2 < dd < 9.3 for dd in distances]
    assert "FREE" in messages(answer["warnings"], "zero_debt")


def test_sectors_percentiles_and_grades_on_a_scale_of_ones_own():
    random = np.random.default_rng(0)
    sectors = random.choice(["Mines", "Shops", None], 40)
    firms = [with_dd(f"F{i}", dd, sector=sectors[i]) for i, dd in enumerate(random.integers(0, 6, 40).tolist())]
    answer = rate(*firms, scale=[{"grade": "pass", "upper_pd": 0.01}, {"grade": "watch", "upper_pd": 1}])
    book = pd.DataFrame(answer["results"]).fillna({"sector": "Unclassified"})
    assert (book["grade"] == np.where(book["pd"] <= 0.01, "pass", "watch")).all()
    for name, members in [(None, book), *book.groupby("sector")]:
        summary = only(answer["sectors"], sector=name) if name else answer["book"]
        assert (summary["mean_pd"], summary["median_pd"]) == pytest.approx(members["pd"].agg(["mean", "median"]))
        assert summary["grades"] == members["grade"].value_counts().to_dict()
        if name:
            expected = percentileofscore(members["pd"], members["pd"], "mean")
            assert members["sector_percentile"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bounds", "cause"), [([0.1, 0.05, 1], "ascending"), ([0.1, 0.1, 1], "ascending"), ([0.1, 0.5], "end at 1")]
)
def test_a_scale_that_is_out_of_order_or_short_is_refused(bounds, cause):
    with pytest.raises(ValidationError, match=cause):
        rate(borrower(), scale=[{"grade": f"G{i}", "upper_pd": pd} for i, pd in enumerate(bounds)])


def test_a_missing_factor_fails_its_firm_by_name():
    answer = rate(
        borrower("A", total_liabilities=200, net_income=5),
        borrower("B", total_liabilities=200),
        model="reference-hybrid-1",
    )
    assert [rating["firm"] for rating in answer["results"]] == ["A"]
    assert "B: The factor `profitability` is missing. It needs net_income" in messages(
        answer["failures"], "missing_factor"
    )


@pytest.mark.parametrize(
    "option", [{"horizon": 2}, {"drift": "historical"}, {"long_term_weight": 1}, {"rate_path": "stepped"}]
)
def test_a_request_that_contradicts_the_model_is_refused(option):
    with pytest.raises(InvalidInput, match="was fitted with"):
        rate(borrower(), **option)


def test_a_firm_that_contradicts_the_model_is_refused_or_fails_alone():
    firms = borrower("A"), borrower("B", horizon=5)
    with pytest.raises(InvalidInput, match="B: The model's DD has a `horizon` of 1"):
        rate(*firms)
    assert [failure["firm"] for failure in rate(*firms, skip_invalid=True)["failures"]] == ["B"]


def test_slips_in_units_draw_the_warnings_of_dd():
    answer = rate(
        borrower("A", equity_volatility=35), borrower("B", equity_volatility=0.02), borrower("C", equity_value=1e8)
    )
    assert codes(answer["warnings"]) >= {"volatility_looks_like_percent", "volatility_looks_daily", "unit_mismatch"}


def test_a_history_is_measured_as_cdd_measures_its_last_year():
    request = synthetic_request(synthetic_firm(days=500))
    (rating,) = run(RATINGS, {**request, "as_of": "2021-06-30"})["results"]
    year = {"periods": [{"name": "y", "start": "2020-07-01", "end": "2021-06-30"}], "drift": "risk_free"}
    (expected,) = panels.run(CDD, {**request, **year, "rate_path": "held"})["results"]
    assert (rating["dd"], rating["cdd"], rating["as_of"]) == (expected["dd"], expected["cdd"], "2021-06-30")


@pytest.mark.parametrize("seed", range(6))
def test_nothing_after_as_of_changes_a_bit(seed):
    random = np.random.default_rng(seed)
    firms = [synthetic_firm(name, seed=seed + index, days=420) for index, name in enumerate("ABC")]
    cut = int(random.integers(100, 400))
    as_of, altered = firms[0]["dates"][cut], copy.deepcopy(firms)
    split, padded, ended = altered
    split["market_cap"][cut + 1 :] = [cap * 100 for cap in split["market_cap"][cut + 1 :]]
    padded["market_cap"][cut + 1 :] = [padded["market_cap"][cut]] * (419 - cut)
    del ended["dates"][cut + 1 :], ended["market_cap"][cut + 1 :]
    for firm in altered:
        firm["balance_sheets"] = [sheet for sheet in firm["balance_sheets"] if sheet["date"] <= as_of]
        firm["balance_sheets"].append({"date": firms[0]["dates"][cut + 1], "default_point": 900})
    before, after = (run(RATINGS, synthetic_request(*book, as_of=as_of)) for book in (firms, altered))
    assert json.dumps(before["results"]) == json.dumps(after["results"])
    assert before["warnings"] == after["warnings"]


def test_a_firm_whose_prices_stopped_or_only_repeat_is_a_failure():
    live, dead, padded = (synthetic_firm(name, days=400) for name in ("LIVE", "DEAD", "PADDED"))
    del dead["dates"][300:], dead["market_cap"][300:]
    padded["market_cap"][300:] = [padded["market_cap"][299]] * 100
    answer = run(RATINGS, synthetic_request(live, dead, padded))
    assert [rating["firm"] for rating in answer["results"]] == ["LIVE"]
    assert messages(answer["failures"], "prices_stopped").count(f"stop on {live['dates'][299]}") == 2


def test_a_dated_table_gives_each_firms_last_row_up_to_the_date():
    rows = [
        ("A", "2020-12-31", 50),
        ("A", "2021-12-31", 70),
        ("A", "2022-12-31", -1),
        ("B", "2019-12-31", 9),
        ("C", "2022-12-31", 9),
    ]
    table = pd.DataFrame(rows, columns=["firm", "date", "equity_value"]).assign(equity_volatility=0.4, default_point=90)
    answer = run(RATINGS, {"as_of": "2022-03-31", "risk_free_rate": 0.03}, table)
    assert [(row["firm"], row["as_of"], row["equity_value"]) for row in answer["results"]] == [("A", "2021-12-31", 70)]
    assert {row["firm"]: row["code"] for row in answer["failures"]} == {"B": "prices_stopped", "C": "not_yet_known"}
    assert "90 days before" in messages(answer["warnings"], "old_figures")
    with pytest.raises(InvalidInput, match="A on 2022-12-31: `equity_value` is -1"):
        run(RATINGS, {"risk_free_rate": 0.03}, table)


@needs_shared
def test_the_sp500_is_all_rated_at_believable_pds():
    answer = run(RATINGS, {}, real_panel("sp500"))
    assert answer["book"]["firms"] == 236
    assert 0.0002 < answer["book"]["median_pd"] < 0.003
    assert min(rating["pd"] for rating in answer["results"]) >= 0.0001


@needs_shared
def test_the_failures_of_2008_were_the_riskiest_beforehand():
    ratings = run(RATINGS, {"as_of": "2008-08-29"}, real_panel("us_financials"))["results"]
    riskiest = sorted(ratings, key=lambda rating: -rating["pd"])[:4]
    assert [rating["firm"] for rating in riskiest] == ["FMCC", "FNMA", "LEH", "AIG"]
    assert riskiest[2]["pd"] >= 0.05
    later = run(RATINGS, {"as_of": "2010-06-30"}, real_panel("us_financials"))
    assert [(failure["firm"], failure["code"]) for failure in later["failures"]] == [("LEH", "prices_stopped")]


def dated(dates, **columns):
    return pd.DataFrame({"firm": "A", "date": dates, "equity_volatility": 0.4, "default_point": 90, **columns})


@pytest.mark.parametrize(
    ("dates", "last_good", "due"),
    [
        (["2014-12-31", "2015-12-31"], "2016-12-30", "2016-12-31"),
        (["2022-12-31", "2023-03-31", "2023-06-30", "2023-09-30"], "2023-12-30", "2023-12-31"),
        (["2023-01-31", "2023-02-28", "2023-03-31", "2023-04-30"], "2023-05-30", "2023-05-31"),
    ],
)
def test_a_row_serves_until_the_day_of_the_next(dates, last_good, due):
    table = dated(dates, equity_value=50, risk_free_rate=0.03)
    assert run(RATINGS, {"as_of": last_good}, table)["results"][0]["as_of"] == dates[-1]
    with pytest.raises(InvalidInput, match="too old"):
        run(RATINGS, {"as_of": due}, table)


def test_a_stored_row_with_no_rate_fails_alone():
    table = dated("2023-12-31", firm=["A", "B"], equity_value=50, risk_free_rate=[0.03, None])
    answer = run(RATINGS, {"skip_invalid": True}, table)
    assert [(row["firm"], row["code"]) for row in answer["failures"]] == [("B", "no_rate")]
    assert len(run(RATINGS, {"risk_free_rate": 0.03}, table)["results"]) == 2


def test_a_dd_that_is_given_is_the_one_reported_and_one_that_could_not_be_read_is_no_rating():
    answer = run(RATINGS, {}, pd.DataFrame({"firm": ["A", "B"], "dd": [2.0, np.inf]}))
    (rating,), solved = answer["results"], run(RATINGS, {"firms": [with_dd("A", 2)]})["results"][0]
    assert (rating["dd"], rating["merton_pd"], rating["pd"]) == pytest.approx((2, 0.022750132, solved["pd"]))
    assert "B: The cell of `dd` could not be read" in messages(answer["failures"], "invalid_value")


def test_a_slip_in_the_earlier_figures_is_not_taken_for_a_move_in_silence():
    table = dated(["2022-12-31", "2023-12-31"], equity_value=50, risk_free_rate=0.03, equity_volatility=[40, 0.4])
    answer = run(RATINGS, {"compare_to": "2022-12-31"}, table)
    assert messages(answer["warnings"], "doubtful_before").startswith("A: As of 2022-12-31")


@pytest.mark.parametrize(("last_but_one", "is_warned"), [("2020-09-30", True), ("2019-12-31", False)])
def test_the_hybrid_model_doubts_an_income_that_comes_every_quarter(last_but_one, is_warned):
    sheets = [
        {"date": date, "total_liabilities": 100, "net_income": income}
        for date, income in ((last_but_one, 2), ("2020-12-31", 3))
    ]
    request = synthetic_request(synthetic_firm(days=400) | {"balance_sheets": sheets})
    answer = run(RATINGS, {**request, "model": "reference-hybrid-1"})
    assert ("income_may_be_quarterly" in codes(answer["warnings"])) == is_warned


def test_a_private_firm_that_has_failed_by_the_date_is_not_rated():
    book = planted_book(400, 4, leaving=0)
    answer = run(RATINGS, {"model": run(CALIBRATIONS, {"factors": ["score"]}, book)["run_id"]}, book)
    failed = set(book.query("date == '2007-12-31' and defaulted == 1")["firm"])
    assert {row["firm"] for row in answer["failures"] if row["code"] == "has_defaulted"} == failed != set()
    assert {row["firm"] for row in answer["results"]} == set(book.query("date == '2008-12-31'")["firm"])
    with pytest.raises(InvalidInput, match="The factor `dd` is missing"):
        run(RATINGS, {}, book.assign(firm=book["firm"].where(book["date"] > "2006", "A" + book["firm"])))


def test_a_factor_under_a_slightly_different_header_is_pointed_to():
    book = planted_book(400, 4, leaving=0)
    model = run(CALIBRATIONS, {"factors": ["score"]}, book)["run_id"]
    with pytest.raises(InvalidInput, match="If it is `Score`"):
        run(RATINGS, {"model": model}, book.rename(columns={"score": "Score"}))
