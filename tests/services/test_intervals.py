"""Bootstrap intervals, against what theory and simulation say they should be."""

import numpy as np
from pytest import approx
from scipy.stats import norm

from app.services.cdd import CDD
from app.services.dd import DD
from benchmarks.coverage import coverage
from tests.support.panels import codes, only, run, synthetic_firm, synthetic_request


def test_errors_are_those_of_a_normal_sample():
    answer = run(DD, synthetic_request(synthetic_firm(debt=30), replications=1000, block_length=1))
    s, error = answer["results"][0]["asset_volatility"], {}
    for row in answer["intervals"]:
        error[row["measure"]] = row["standard_error"]
        assert row["lower"] < row["estimate"] < row["upper"]
    assert error["asset_volatility"] == approx(s / np.sqrt(2 * 252), rel=0.15)
    assert error["drift"] == approx(s, rel=0.1)
    assert error["dd"] == approx(np.sqrt(1 + answer["results"][0]["dd"] ** 2 / (2 * 252)), rel=0.1)


def test_a_historical_drift_is_the_largest_source_of_error():
    historical, fixed = (
        only(
            run(DD, synthetic_request(synthetic_firm(), replications=100, drift=drift))["intervals"],
            level="firm",
            measure="dd",
        )
        for drift in ("historical", "risk_free")
    )
    assert historical["standard_error"] > 5 * fixed["standard_error"]


def test_blocks_see_clustered_volatility():
    shocks = np.random.default_rng(1).standard_normal(1000) * np.repeat([0.4, 2, 0.4, 0.4, 2], 200)
    single, blocks = (
        run(DD, synthetic_request(synthetic_firm(shocks=shocks, debt=20), replications=100, block_length=length))[
            "intervals"
        ][0]
        for length in (1, 100)
    )
    assert blocks["standard_error"] > 3 * single["standard_error"]


def test_intervals_leave_the_estimates_alone_and_repeat_with_the_seed():
    body = synthetic_request(synthetic_firm("A"), synthetic_firm("B", seed=1))
    answer = run(CDD, {**body, "replications": 40, "seed": 4})
    assert answer["results"] == run(CDD, body)["results"]
    assert answer == run(CDD, {**body, "replications": 40, "seed": 4}, threads=3)
    assert answer["intervals"] != run(CDD, {**body, "replications": 40, "seed": 5})["intervals"]
    distance, probability = (only(answer["intervals"], level="portfolio", measure=name) for name in ("cdd", "cpd"))
    assert (probability["lower"], probability["upper"]) == approx(norm.sf([distance["upper"], distance["lower"]]))


def test_a_firm_with_no_debt_has_no_interval_for_its_distance():
    answer = run(DD, synthetic_request(synthetic_firm(debt=0), replications=20))
    assert {row["measure"] for row in answer["intervals"]} == {"asset_volatility", "drift", "pd"}


def test_too_few_replications_for_the_level_draw_a_warning():
    for replications, expected in [(38, {"few_replications"}), (39, set())]:
        assert codes(run(DD, synthetic_request(synthetic_firm(), replications=replications))["warnings"]) == expected


def test_95_percent_intervals_cover_the_truth_about_that_often():
    covered = coverage(firms=200, days=253, replications=79)
    assert all(0.87 <= share <= 0.99 for share in covered.values()), covered
