"""`/calibrations`."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.special import logit

from app.errors import InvalidInput
from app.services.calibrations.calibrate import CALIBRATIONS
from app.services.ratings.rate import RATINGS
from tests.support.lending import borrower, messages, planted_book, planted_hazard, run, with_dd
from tests.support.panels import codes, only, synthetic_firm, synthetic_request

BOOK = planted_book(500, 4)


def fit(book, *factors, **options):
    return run(CALIBRATIONS, {"factors": list(factors or ["score"]), **options}, book)


def rate_scores(model, scores):
    firms = [{"id": f"F{index}", "factors": {"score": score}} for index, score in enumerate(scores)]
    return run(RATINGS, {"firms": firms, "model": model["run_id"]})


def test_a_planted_hazard_is_recovered_though_firms_leave():
    model, scores = fit(planted_book(12_000, 7, leaving=0.15)), np.array([-0.5, 0, 1, 1.8])
    answer, hazard = rate_scores(model, scores.tolist()), planted_hazard(scores)
    cumulative = np.array([rating["cumulative_pd"] for rating in answer["results"]])
    assert cumulative[:, 0] == pytest.approx(hazard, rel=0.15)
    assert cumulative[:, 2] == pytest.approx(1 - (1 - hazard) ** 3, rel=0.15)
    (factor,) = model["factors"]
    assert (factor["direction"], factor["direction_source"]) == ("higher_is_riskier", "inferred")
    assert (answer["warnings"], answer["model"]["indicative"], answer["results"][0]["dd"]) == ([], False, None)
    for result in model["results"]:
        assert result["expected_defaults"] == pytest.approx(result["defaults"], rel=0.15)


def test_out_of_sample_is_worse_than_in_sample_on_noise():
    noise = {f"noise_{index}": np.random.default_rng(index).random(len(BOOK)) for index in range(6)}
    model = fit(BOOK.assign(**noise), *noise)
    assert only(model["results"], test="folds_of_firms")["log_loss"] > model["results"][0]["constant_log_loss"]
    assert only(model["results"], test="in_sample")["log_loss"] < model["results"][0]["constant_log_loss"]
    assert codes(model["warnings"]) >= {"weak_factor", "no_better_than_constant", "few_defaults"}


def test_rows_written_in_any_order_give_the_model_of_the_table():
    rows = BOOK.sample(frac=1, random_state=0).to_dict("records")
    firms = [
        {"id": r["firm"], "date": r["date"], "defaulted": r["defaulted"], "factors": {"score": r["score"]}}
        for r in rows
    ]
    assert run(CALIBRATIONS, {"firms": firms, "factors": ["score"]})["terms"] == fit(BOOK)["terms"]


def test_quarterly_flags_count_as_one_default_and_later_years_say_what_they_share():
    ends = pd.to_datetime(BOOK["date"])
    quarterly = pd.concat(BOOK.assign(date=ends + pd.offsets.QuarterEnd(quarter)) for quarter in range(4))
    model = fit(quarterly)
    assert model["sample"]["defaults"] == model["results"][0]["defaults"] == BOOK["defaulted"].sum()
    assert (model["sample"]["observations"], model["results"][0]["observations"]) == (4 * len(BOOK), len(BOOK))
    assert [year["fitted"] for year in model["years"]][::4] == ["terms", "nothing"]
    assert "year 5 has 0" in messages(model["warnings"], "shared_terms")


def test_a_year_that_has_not_ended_is_left_out_whether_or_not_it_defaulted():
    model = fit(BOOK, observed_until="2009-06-30")
    known = BOOK[BOOK["date"] < "2008"]
    assert (model["sample"]["observations"], model["sample"]["defaults"]) == (len(known), known["defaulted"].sum())
    unfinished = BOOK.assign(defaulted=BOOK["defaulted"] * (BOOK["date"] < "2008"))
    assert "last_year_incomplete" in codes(fit(unfinished)["warnings"])


def flagged_throughout(book):
    return book.assign(defaulted=book.groupby("firm")["defaulted"].transform("max"))


@pytest.mark.parametrize(
    ("book", "factor", "cause"),
    [
        (planted_book(60, 3), "score", "Too few defaults.*central_tendency"),
        (BOOK.assign(flat=3), "flat", "`flat` is constant"),
        (BOOK, "scroe", "No point has the factor `scroe`.*columns are: score"),
        (BOOK, "dd", "It needs equity_value"),
        (BOOK, "defaulted", "the outcome itself"),
        (BOOK.drop(columns="defaulted"), "score", "no outcomes"),
        (BOOK.assign(defaulted=2 * BOOK["defaulted"]), "score", "is not 0 or 1"),
        (pd.concat([BOOK, BOOK[:1].assign(score=9)]), "score", "F0 on 2005-12-31: Duplicate rows"),
        (flagged_throughout(BOOK), "score", "flagged in every one of three or more years"),
    ],
)
def test_data_that_cannot_give_a_model_is_refused_with_the_cause(book, factor, cause):
    with pytest.raises(InvalidInput, match=cause):
        fit(book, factor)


def test_copies_and_rows_after_default_are_named_and_change_nothing():
    failed = BOOK[BOOK["defaulted"] == 1][:2]
    after = failed.assign(date="2008-12-31", defaulted=[0, 1])
    model = fit(pd.concat([BOOK, BOOK[:1], after]))
    assert model["terms"] == fit(BOOK)["terms"]
    assert "F0" in messages(model["warnings"], "duplicate_rows")
    assert all(f"{firm}:" in messages(model["warnings"], "rows_after_default") for firm in failed["firm"])


@pytest.mark.parametrize("caught", [1, 0.4])
def test_a_factor_that_separates_all_or_some_defaults_draws_a_warning(caught):
    leak = BOOK["defaulted"] * (np.random.default_rng(0).random(len(BOOK)) < caught)
    model = fit(BOOK.assign(arrears=leak), "score", "arrears")
    assert "`arrears`" in messages(model["warnings"], "factor_gives_away_outcome")


def test_a_direction_that_the_sample_contradicts_draws_a_warning():
    model = fit(BOOK, {"name": "score", "direction": "higher_is_safer"})
    assert "factor_against_direction" in codes(model["warnings"])


def test_defaults_lost_to_a_missing_factor_are_counted():
    book = BOOK.assign(score=BOOK["score"].where(BOOK["score"] < 2))
    lost = BOOK["defaulted"][BOOK["score"] >= 2].sum()
    model = fit(book)
    assert f"{lost} defaults are lost" in messages(model["warnings"], "defaults_left_out")
    assert len(model["failures"]) == BOOK["firm"][BOOK["score"] >= 2].nunique()


def test_histories_give_a_point_a_quarter_until_default():
    firms = [synthetic_firm(f"F{i}", seed=i, days=800, debt=40 + i) for i in range(48)]
    defaults = {f"F{i}": "2021-11-15" for i in range(24, 48)}
    model = run(CALIBRATIONS, synthetic_request(*firms, defaults=defaults, min_observations=100))
    # Prices run to 24 January 2023. Points run from June 2020 to December 2021, or for a defaulter to September.
    assert (model["sample"]["observations"], model["sample"]["defaults"]) == (24 * 7 + 24 * 6, 24)
    assert (model["years"][1]["observations"], model["years"][1]["defaults"]) == (24 * 3 + 24 * 2, 24)
    assert (model["parameters"]["reporting_lag_days"], model["parameters"]["observed_until"]) == (90, "2023-01-24")
    with pytest.raises(InvalidInput, match="no firm 'TYPO'"):
        run(CALIBRATIONS, synthetic_request(*firms, defaults=defaults | {"TYPO": "2021-01-01"}))


def test_a_shift_sets_the_books_mean_and_moves_every_years_log_odds_alike():
    book = {"firms": [with_dd(f"F{index}", dd) for index, dd in enumerate(np.linspace(0.5, 8, 30))]}
    model = run(CALIBRATIONS, {**book, "model": "reference-dd-1", "central_tendency": 0.03})
    before, after = run(RATINGS, book), run(RATINGS, {**book, "model": model["run_id"]})
    assert after["book"]["mean_pd"] == pytest.approx(0.03, rel=1e-10)
    assert "indicative_model" in codes(after["warnings"])

    def log_odds(answer):
        survival = 1 - np.array([[0, *rating["cumulative_pd"]] for rating in answer["results"]])
        return logit(1 - survival[:, 1:] / survival[:, :-1])

    assert log_odds(after) - log_odds(before) == pytest.approx(model["shift"]["log_odds"])


def test_a_fit_on_sampled_survivors_is_warned_of_and_can_be_set_to_the_true_rate():
    failed = BOOK[BOOK["defaulted"] == 1]
    book = pd.concat([failed, BOOK[~BOOK["firm"].isin(failed["firm"])][:100]]).drop(columns="date")
    assert "high_default_rate" in codes(fit(book)["warnings"])
    rated = run(RATINGS, {"model": fit(book, central_tendency=0.02)["run_id"]}, book)
    assert rated["book"]["mean_pd"] == pytest.approx(0.02)


def test_a_shift_needs_a_rate_that_is_one_and_a_book_that_can_reach_it():
    request = {"firms": [borrower(default_point=0)], "model": "reference-dd-1"}
    for options in ({}, {"central_tendency": 2}):
        with pytest.raises(ValidationError, match="central_tendency"):
            run(CALIBRATIONS, request | options)
    with pytest.raises(InvalidInput, match="No shift"):
        run(CALIBRATIONS, request | {"central_tendency": 0.02})


def test_a_model_holds_requests_to_the_settings_that_it_was_fitted_with():
    figures = {"asset_value": 100 * np.exp(0.6 - 0.2 * BOOK["score"]), "asset_volatility": 0.2, "default_point": 100}
    model = fit(BOOK.assign(**figures), "dd", risk_free_rate=0.03, horizon=2)["run_id"]
    (rating,) = run(RATINGS, {"firms": [with_dd("A", 3)], "model": model})["results"]
    assert rating["dd"] == pytest.approx((0.6 + 0.01) / (0.2 * 2**0.5))
    with pytest.raises(InvalidInput, match=r"fitted with 2\.0"):
        run(RATINGS, {"firms": [with_dd("A", 3)], "model": model, "horizon": 1})
