"""`/backtests`."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats

from app.errors import InvalidInput
from app.services.backtests import BACKTESTS
from app.services.calibrations.calibrate import CALIBRATIONS
from tests.support.lending import bankruptcies, messages, planted_book, planted_hazard, run
from tests.support.panels import codes, only, real_panel
from tests.support.shared import needs_shared, reference


def with_pds(book):
    return book.assign(right=planted_hazard(book["score"]), low=planted_hazard(book["score"]) / 3)


BOOK = with_pds(planted_book(1500, 4))


def test_a_banks_own_pds_against_scipy():
    answer = run(BACKTESTS, {"models": ["right", "low"]}, BOOK)
    right, defaulted = only(answer["results"], model="right"), BOOK["defaulted"] == 1
    u = stats.mannwhitneyu(BOOK["right"][defaulted], BOOK["right"][~defaulted]).statistic
    assert right["auc"] == pytest.approx(u / defaulted.sum() / (~defaulted).sum())
    assert right["log_loss"] == pytest.approx(-stats.bernoulli.logpmf(defaulted, BOOK["right"]).mean())
    assert right["brier"] == pytest.approx(((BOOK["right"] - defaulted) ** 2).mean())
    assert (right["defaults"], right["expected_defaults"]) == pytest.approx((defaulted.sum(), BOOK["right"].sum()))
    first = BOOK[BOOK["date"] == "2005-12-31"]
    test = stats.binomtest(first["defaulted"].sum(), len(first), first["right"].mean(), "greater")
    assert only(answer["by_year"], model="right", year=2005)["binomial_p"] == pytest.approx(test.pvalue)
    fits = {row["model"]: row["p_value"] for row in answer["hosmer_lemeshow"] if row["year"] is None}
    assert fits["low"] < 1e-6 < 0.01 < fits["right"]
    assert (answer["comparisons"][0]["p_value"], answer["warnings"]) == (1, [])
    assert sum(row["observations"] for row in answer["by_grade"]) == 2 * len(BOOK)


def test_a_model_is_known_on_any_fair_part_of_its_own_sample_and_on_no_other():
    model = {"models": [run(CALIBRATIONS, {"factors": ["score"]}, BOOK)["run_id"]]}
    assert "in_sample" in codes(run(BACKTESTS, model, BOOK[BOOK["date"] > "2008"])["warnings"])
    assert "in_sample" not in codes(run(BACKTESTS, model, planted_book(1500, 4, seed=1))["warnings"])


def test_all_models_are_tested_on_the_points_that_all_of_them_cover():
    book = BOOK.assign(low=BOOK["low"].where(BOOK["firm"] != "F1"))
    answer = run(BACKTESTS, {"models": ["right", "low"]}, book)
    assert [row["observations"] for row in answer["results"]] == [book["low"].count()] * 2
    assert "F1: The factor `low` is missing" in messages(answer["failures"], "missing_factor")


@pytest.mark.parametrize(("model", "cause"), [("percent", "not in percent"), ("rihgt", "one of the columns: score")])
@pytest.mark.parametrize("skip_invalid", [False, True])
def test_a_column_in_percent_or_unknown_is_refused(model, cause, skip_invalid):
    with pytest.raises(InvalidInput, match=cause):
        run(BACKTESTS, {"models": [model], "skip_invalid": skip_invalid}, BOOK.assign(percent=100 * BOOK["right"]))


def test_a_book_with_no_default_gets_upper_bounds_and_no_auc():
    answer = run(BACKTESTS, {"grades": [{"grade": "A", "obligors": 200, "defaults": 0, "pd": 0.001}]})
    assert (answer["results"][0]["auc"], codes(answer["warnings"])) == (None, {"too_few_defaults"})
    assert only(answer["pluto_tasche"], confidence=0.9)["independent"] == pytest.approx(1 - 0.1 ** (1 / 200))


def test_a_pd_of_zero_that_defaults_fails_every_test():
    answer = run(BACKTESTS, {"grades": [{"grade": "A", "obligors": 9, "defaults": 1, "pd": 0}]})
    assert (answer["by_grade"][0]["binomial_p"], answer["hosmer_lemeshow"][0]["p_value"]) == (0, 0)


@pytest.mark.parametrize(
    ("grades", "cause"),
    [
        ([("A", 5, 6)], "6 defaults among 5"),
        ([("A", 5, 0), ("A", 5, 0)], "more than once"),
        ([("A", 0, 0)], "No grade"),
    ],
)
def test_counts_that_cannot_be_are_refused(grades, cause):
    with pytest.raises(ValidationError, match=cause):
        run(BACKTESTS, {"grades": [{"grade": g, "obligors": n, "defaults": d, "pd": 0.1} for g, n, d in grades]})


@needs_shared
def test_calibration_tests_match_pdtoolkit():
    expected = reference("validation/pdtoolkit_calibration_tests").rename(columns={"rating": "grade"})
    counts = ["year", "grade", "obligors", "defaults", "pd"]
    every_year = run(BACKTESTS, {"grades": expected[counts].to_dict("records")})
    for year, grades in expected.groupby("year"):
        found = pd.DataFrame(run(BACKTESTS, {"grades": grades[counts].to_dict("records")})["by_grade"])
        found = found.set_index("grade").loc[grades["grade"], ["binomial_p", "jeffreys_p", "z_test_p"]]
        np.testing.assert_allclose(found, grades[["binomial_p", "jeffreys_p", "zscore_p"]], atol=1e-8, rtol=0)
        together = only(every_year["hosmer_lemeshow"], year=year)["p_value"]
        assert together == pytest.approx(grades["hosmer_lemeshow_p"].iloc[0], abs=1e-8)


@needs_shared
def test_upper_bounds_match_pluto_and_tasche():
    for _, table in reference("validation/pluto_tasche").groupby("table"):
        grades = table.drop_duplicates("grade")[["grade", "obligors", "defaults"]].assign(pd=0.01)
        bounds = run(BACKTESTS, {"grades": grades.to_dict("records")})["pluto_tasche"]
        for row in table.itertuples():
            found = only(bounds, grade=row.grade, confidence=row.confidence)
            assert found["correlated" if row.correlation else "independent"] == pytest.approx(row.recomputed, abs=1e-5)


@needs_shared
def test_mertons_formula_expects_three_times_the_real_defaults():
    answer = run(BACKTESTS, {"models": ["merton", "reference-dd-1"]}, bankruptcies())
    merton = only(answer["results"], model="merton")
    assert (round(merton["expected_defaults"]), merton["defaults"], round(merton["auc"], 3)) == (1239, 369, 0.84)
    assert merton["log_loss"] > merton["constant_log_loss"]
    assert "reference-dd-1" in messages(answer["warnings"], "in_sample")


@needs_shared
def test_histories_count_each_default_once():
    defaults = {"LEH": "2008-09-15", "FNMA": "2008-09-06", "FMCC": "2008-09-06"}
    answer = run(BACKTESTS, {"defaults": defaults}, real_panel("us_financials"))
    assert answer["results"][0]["defaults"] == 3
    assert "FNMA" in messages(answer["warnings"], "rows_after_default")


def test_a_models_whole_sample_is_known_under_other_names():
    model = {"models": [run(CALIBRATIONS, {"factors": ["score"]}, BOOK)["run_id"]]}
    assert "in_sample" in codes(run(BACKTESTS, model, BOOK.assign(firm="x" + BOOK["firm"]))["warnings"])


def test_defaults_that_go_with_invalid_rows_are_counted():
    worthless = (BOOK["defaulted"] == 1) & (BOOK["score"] > 1)
    book = BOOK.assign(equity_value=np.where(worthless, 0, 10))
    answer = run(BACKTESTS, {"models": ["right"], "skip_invalid": True}, book)
    assert f"{worthless.sum()} of {BOOK['defaulted'].sum()} defaults" in messages(
        answer["warnings"], "defaults_left_out"
    )


def test_a_year_that_has_not_passed_needs_no_outcome():
    book = BOOK.assign(defaulted=BOOK["defaulted"].where(BOOK["date"] < "2008"))
    answer = run(BACKTESTS, {"models": ["right"], "observed_until": "2009-06-30"}, book)
    assert (answer["results"][0]["observations"], answer["failures"]) == (book["defaulted"].count(), [])
    with pytest.raises(InvalidInput, match="give `observed_until`"):
        run(BACKTESTS, {"models": ["right"]}, book)


@pytest.mark.parametrize(("flags", "warned"), [(1, {"only_last_row_flagged", "defaults_between_points"}), (4, set())])
def test_quarterly_rows_need_a_years_flags(flags, warned):
    quarters = pd.date_range("2010-03-31", periods=12, freq="QE")
    rows = [
        (f"F{firm}", quarter, 0.1, firm < 80 and index >= 8 + firm % 4 - flags)
        for firm in range(200)
        for index, quarter in enumerate(quarters[: 8 + firm % 4 if firm < 80 else 12])
    ]
    answer = run(BACKTESTS, {"models": ["ours"]}, pd.DataFrame(rows, columns=["firm", "date", "ours", "defaulted"]))
    assert (answer["results"][0]["defaults"], codes(answer["warnings"])) == (20 * flags, warned)


def test_a_cell_that_could_not_be_read_is_no_extreme_value():
    unread = BOOK["firm"] == "F1"
    book = BOOK.assign(score=BOOK["score"].mask(unread, np.inf), right=BOOK["right"].mask(unread, np.inf))
    fitted = run(CALIBRATIONS, {"factors": ["score"]}, book)
    assert fitted["terms"] == run(CALIBRATIONS, {"factors": ["score"]}, BOOK[~unread])["terms"]
    for answer in (fitted, run(BACKTESTS, {"models": ["right"]}, book)):
        assert "could not be read" in messages(answer["failures"], "invalid_value")
