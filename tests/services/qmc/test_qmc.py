"""`/qmc/betas`: the identities that the paper states, the Monte Carlo errors, and the slopes."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from app.services.dd import DD
from app.services.qmc import QMC_BETAS
from tests.support import plain
from tests.support.panels import codes, only, run, span, synthetic_firm, synthetic_request

MARKET, *OWN = np.random.default_rng(0).standard_t(5, (5, 500)) * np.sqrt(3 / 5)
FIRMS = [
    synthetic_firm(f"F{i}", shocks=0.7 * MARKET + 0.7 * own, sector="XY"[i % 2], debt=20 + 10 * i)
    for i, own in enumerate(OWN)
]
PERIODS = [span("first", FIRMS[0], 0, 250), span("second", FIRMS[0], 251, 500)]
SAMPLERS = pytest.mark.parametrize("sampler", ["normal", "historical"])
ESTIMATORS = pytest.mark.parametrize("estimator", ["fluctuation", "slope"])
AGGREGATIONS = pytest.mark.parametrize("aggregation", ["pooled", "undiversified"])


def betas(firms=FIRMS, threads=1, **options):
    return run(QMC_BETAS, synthetic_request(*firms, **options), threads=threads)


def z_of(firm):
    firm = plain.Firm(firm)
    return plain.moments(firm.path(firm.iterate())[1], firm.steps)[2]


@SAMPLERS
@ESTIMATORS
@AGGREGATIONS
def test_the_benchmarks_median_beta_is_one(sampler, estimator, aggregation):
    answer = betas(periods=PERIODS, sampler=sampler, estimator=estimator, aggregation=aggregation, seed=3)
    row = only(answer["portfolio"], period="total", quantile=0.5)
    assert (row["beta"], row["beta_standard_error"]) == (1, 0)
    assert len(answer["results"]) == 2 * 3 * 2
    for row in answer["results"] + answer["portfolio"]:
        assert row["dd"] == approx(answer["benchmark"]["dd"] / row["beta"])
        assert row["pd"] == approx(stats.norm.cdf(-row["dd"]))


@AGGREGATIONS
def test_under_normal_draws_the_median_dd_is_mertons_and_the_tail_is_2_906_times_it(aggregation):
    answer = betas(periods=PERIODS, scenarios=1_000_000, aggregation=aggregation)
    for merton in run(DD, synthetic_request(*FIRMS, periods=PERIODS, aggregation=aggregation))["sectors"]:
        cell = {"sector": merton["sector"], "period": merton["period"]}
        median, tail = (only(answer["results"], **cell, quantile=quantile) for quantile in (0.5, 0.95))
        assert median["dd"] == approx(merton["dd"], rel=0.007)
        assert tail["beta"] / median["beta"] == approx(2.906, rel=0.007)


def test_undiversified_historical_quantiles_are_the_mean_of_the_members():
    answer = betas(sampler="historical", aggregation="undiversified", scenarios=1_000_000, quantiles=[0.901])
    weights = [row["asset_value"] for row in run(DD, synthetic_request(*FIRMS))["results"]]
    own = [np.quantile(np.abs(z_of(firm)), 0.901, method="inverted_cdf") for firm in FIRMS]
    assert only(answer["portfolio"], period="total")["fluctuation"] == approx(np.average(own, weights=weights))


@SAMPLERS
@ESTIMATORS
def test_a_seed_repeats_whatever_the_order_and_the_threads(sampler, estimator):
    options = {"sampler": sampler, "estimator": estimator, "periods": PERIODS, "scenarios": 2000}
    first = betas(**options, seed=5)
    assert betas(FIRMS[::-1], threads=3, **options, seed=5) == first
    reordered = betas(**options | {"periods": PERIODS[::-1], "quantiles": [0.95, 0.5]}, seed=5)["results"]
    assert all(row in reordered for row in first["results"])
    assert betas(**options, seed=6)["results"] != first["results"]


@SAMPLERS
@ESTIMATORS
def test_the_standard_error_is_the_spread_over_seeds(sampler, estimator):
    answers = [betas(FIRMS[:2], sampler=sampler, estimator=estimator, scenarios=1000, seed=seed) for seed in range(80)]
    cells = [("results", 0), ("results", 1)] + [("portfolio", 1)] * (estimator == "fluctuation")
    for table, index in cells:
        values, errors = np.transpose(
            [[a[table][index][name] for name in ("beta", "beta_standard_error")] for a in answers]
        )
        assert errors.mean() == approx(values.std(ddof=1), rel=0.3)


def test_a_normal_slope_is_the_correlation_times_the_ratio_of_distances():
    answer, merton = betas(FIRMS[:2], estimator="slope", scenarios=100_000), run(DD, synthetic_request(*FIRMS[:2]))
    paths = [firm.path(firm.iterate()) for firm in map(plain.Firm, FIRMS[:2])]
    pooled = np.average([returns for _, returns in paths], weights=[values[:-1] for values, _ in paths], axis=0)
    rho, sector = np.corrcoef(paths[0][1], pooled)[0, 1], merton["sectors"][0]
    for quantile in (0.5, 0.95):
        row = only(answer["results"], sector="X", period="all", quantile=quantile)
        assert row["slope"] == approx(
            rho * merton["portfolio"][0]["dd"] / sector["dd"], abs=4 * row["beta_standard_error"]
        )
        assert row["intercept"] == approx(np.sqrt(1 - rho**2) * stats.norm.ppf(quantile) / sector["dd"], abs=0.003)


def test_a_negative_slope_has_no_beta():
    hedge = synthetic_firm("H", shocks=-MARKET, sector="Hedge", volatility=0.05, debt=20)
    answer = betas([*FIRMS, hedge], estimator="slope")
    row = only(answer["results"], sector="Hedge", period="all", quantile=0.5)
    assert (row["slope"] < 0, row["beta"], row["dd"]) == (True, None, None)
    assert only(answer["warnings"], code="no_beta")["sector"] == "Hedge"


def test_a_negative_cushion_has_no_beta_but_keeps_its_dd():
    sunk = synthetic_firm("S", shocks=OWN[0] - 0.08, sector="Sunk", debt=100, volatility=0.3)
    answer = betas([*FIRMS, sunk], scenarios=200_000)
    row = only(answer["results"], sector="Sunk", period="all", quantile=0.5)
    assert row["beta"] is None
    assert row["dd"] == approx(row["cushion"] / row["asset_volatility"], rel=0.02)
    assert {"negative_cushion", "no_beta"} <= codes(answer["warnings"])


@ESTIMATORS
def test_no_debt(estimator):
    free = synthetic_firm("N", shocks=MARKET, sector="Free", debt=0)
    row = only(betas([*FIRMS, free], estimator=estimator)["results"], sector="Free", period="all", quantile=0.5)
    assert (row["beta"], row["dd"], row["pd"]) == (0, None, 0)
    assert {row["beta"] for row in betas([free], estimator=estimator)["results"]} == {None}


def test_f_tests_count_the_observed_returns():
    answer = betas(periods=PERIODS, quantiles=[0.55, 0.5])
    low, high = (only(answer["results"], sector="X", period="first", quantile=q)["fluctuation"] for q in (0.5, 0.55))
    test = only(answer["f_tests"], sector="X", period="first")
    assert (test["quantile_low"], test["degrees_of_freedom"], test["f"]) == (0.5, 249, approx((high / low) ** 2))
    assert (test["p_value"], test["critical_99"]) == approx(
        (stats.f.sf(test["f"], 249, 249), stats.f.ppf(0.99, 249, 249))
    )
    assert len(answer["f_tests"]) == 3 * 3
    assert betas(quantiles=[0.5])["f_tests"] == []
