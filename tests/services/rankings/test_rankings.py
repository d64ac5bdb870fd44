"""`/rankings`: ranks, movements and Spearman's test."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from app.engines.ranks import spearman
from app.services.cdd import CDD
from app.services.qmc import QMC_BETAS
from app.services.rankings import RANKINGS
from tests.services.qmc.test_qmc import FIRMS, PERIODS
from tests.support.panels import codes, only, run, synthetic_firm, synthetic_request


def rank_columns(*columns, metric="dd", **options):
    given = [{"metric": metric, "period": str(i), "values": values, **options} for i, values in enumerate(columns)]
    return run(RANKINGS, {"columns": given})


def ranks(answer, **labels):
    return {row["name"]: row["rank"] for row in answer["results"] if labels.items() <= row.items()}


@pytest.mark.parametrize("seed", range(12))
def test_spearman_against_scipy_and_every_order(seed):
    generator = np.random.default_rng(seed)
    a, b = generator.integers(0, 6, (2, 5 + seed % 3)).astype(float)
    ours, theirs = spearman(a, b), stats.spearmanr(a, b)
    assert (ours.rho, ours.p_value) == approx((theirs.statistic, theirs.pvalue))
    x, y = (stats.rankdata(values) - (len(a) + 1) / 2 for values in (a, b))
    assert ours.exact_p_value == approx(np.mean(np.abs(np.array(list(permutations(y))) @ x) >= abs(x @ y)))


def test_the_exact_p_value_stops_at_ten():
    assert spearman(np.arange(10.0), np.arange(10.0)).exact_p_value == approx(2 / 3_628_800)
    assert np.isnan(spearman(np.arange(11.0), np.arange(11.0)).exact_p_value)


def test_ties_share_their_mean_rank_and_a_worse_rank_is_a_negative_movement():
    answer = rank_columns({"A": 5, "B": 3, "C": 3, "D": 1}, {"A": 0, "B": 3, "C": 2, "D": 1})
    assert ranks(answer, period="0") == {"A": 1, "B": 2.5, "C": 2.5, "D": 4}
    assert {row["name"]: row["movement"] for row in answer["movements"]} == {"A": -3, "B": 1.5, "C": 0.5, "D": 1}


@pytest.mark.parametrize(
    ("options", "safest", "assumed"),
    [
        ({"metric": "qmc_dd"}, "high", False),
        ({"metric": "PD"}, "low", False),
        ({"metric": "equity_cvar"}, "low", False),
        ({"metric": "score"}, "high", True),
        ({"metric": "dd", "higher_is_riskier": True}, "low", False),
    ],
)
def test_which_way_a_metric_points(options, safest, assumed):
    answer = rank_columns({"low": 1, "high": 2}, **options)
    assert ranks(answer)[safest] == 1
    assert ("direction_assumed" in codes(answer["warnings"])) == assumed


def test_columns_are_compared_on_the_names_they_share():
    answer = rank_columns({"A": 4, "B": 3, "C": 2, "GONE": 3.5}, {"A": 4, "B": 3, "C": 2, "NEW": 9})
    (test,) = answer["associations"]
    assert (test["n"], test["rho"], test["t"], test["exact_p_value"]) == (3, 1, None, approx(1 / 3))
    assert codes(answer["warnings"]) == {"names_differ", "not_finite", "small_sample"}


@pytest.mark.parametrize("second", [{"A": 1, "B": 1, "C": 1}, {"A": 1, "B": 2}, {"Z": 1}])
def test_no_test_where_none_is_possible(second):
    answer = rank_columns({"A": 1, "B": 2, "C": 3}, second)
    assert (answer["associations"][0]["p_value"], answer["associations"][0]["significance"]) == (None, "")
    assert "no_rank_test" in codes(answer["warnings"])


@pytest.mark.parametrize("sampler", ["normal", "historical"])
def test_histories_are_ranked_on_what_the_other_routes_give(sampler):
    body = synthetic_request(*FIRMS, periods=PERIODS[::-1])
    answer = run(RANKINGS, {**body, "metrics": ["dd", "cdd", "qmc_dd", "equity_cvar"], "sampler": sampler})
    tails, betas = run(CDD, body)["sectors"], run(QMC_BETAS, {**body, "sampler": sampler})["results"]
    for row in answer["results"]:
        cell = {"sector": row["name"], "period": row["period"]}
        figures = only(tails, **cell) | {"qmc_dd": only(betas, **cell, quantile=0.95)["dd"]}
        assert row["value"] == figures[row["metric"]]
        rival = only(answer["results"], metric=row["metric"], period=row["period"], rank=3 - row["rank"])
        assert (row["value"] > rival["value"]) == ((row["rank"] == 1) != (row["metric"] == "equity_cvar"))
    assert {(row["from_period"], row["to_period"]) for row in answer["movements"]} == {("first", "second")}
    assert len(answer["associations"]) == 4 + 2 * 6


def test_firms_whose_pd_underflows_are_still_told_apart():
    firms = [synthetic_firm(name, debt=debt, volatility=0.02) for name, debt in [("A", 10), ("B", 5), ("C", 0)]]
    assert ranks(run(RANKINGS, synthetic_request(*firms, level="firm", metrics=["dd"]))) == {"C": 1, "B": 2, "A": 3}


@pytest.mark.parametrize("sampler", ["normal", "historical"])
def test_rank_intervals_tell_a_real_gap_from_noise(sampler):
    twins = [synthetic_firm(f"TWIN{seed}", seed=seed, days=501, debt=50, volatility=0.1) for seed in range(5)]
    safe = synthetic_firm("SAFE", days=501, debt=3, volatility=0.1)
    options = {"periods": PERIODS, "level": "firm", "metrics": ["dd", "qmc_dd"], "sampler": sampler}
    answer = run(RANKINGS, synthetic_request(safe, *twins, **options, replications=50))
    for row in answer["results"]:
        assert row["rank_lower"] <= row["rank"] <= row["rank_upper"]
        assert (row["rank_lower"] == row["rank_upper"] == 1) == (row["name"] == "SAFE")
    for row in answer["movements"]:
        assert (row["movement_lower"] < row["movement_upper"]) == (row["name"] != "SAFE")


@pytest.mark.parametrize(
    ("metric", "riskier", "assumed"),
    [
        ("cvar_dd", False, True),
        ("dd_volatility", True, True),
        ("dd fall", False, True),
        ("income_to_loss", True, True),
        ("Distance to default", False, False),
        ("mean_dd", False, False),
        ("cds_spread", True, False),
    ],
)
def test_a_name_that_points_both_ways_is_read_by_its_last_word_and_draws_a_warning(metric, riskier, assumed):
    answer = run(RANKINGS, {"columns": [{"metric": metric, "period": "p", "values": {"low": 1.0, "high": 2.0}}]})
    assert answer["results"][-1]["name"] == ("high" if riskier else "low")
    assert ("direction_assumed" in codes(answer["warnings"])) == assumed
