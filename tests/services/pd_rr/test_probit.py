import numpy as np
import pandas as pd
import pytest
from scipy import stats

from app.services.pd_rr import PD_RR
from tests.support.panels import run
from tests.support.shared import SHARED, needs_shared

N = stats.norm


def study(rates, recoveries, **more):
    body = {"observations": {"pd": list(rates), "rr": list(recoveries)}, "quantiles": [0.5], "replications": 50}
    return run(PD_RR, body | more)


@needs_shared
def test_on_altmans_years_the_probit_curve_explains_twice_as_much():
    years = pd.read_csv(SHARED / "data/default_rates/altman_1982_2005.csv")
    found = study(years["default_rate"], years["mean_recovery"])["dependence"]
    probit = found["probit"]
    assert (found["r_squared"], probit["r_squared"]) == pytest.approx((0.26, 0.54), abs=0.005)
    # R: lm(qnorm(mean_recovery) ~ qnorm(default_rate))
    assert (probit["a"], probit["b"], probit["b_standard_error"]) == pytest.approx(
        (-1.9350932, -0.76554847, 0.14719345)
    )
    assert found["recovery_sensitivity"] == pytest.approx(0.19, abs=0.005)


def test_it_finds_the_sensitivity_and_correlation_of_a_one_factor_world():
    market, c, k = stats.zscore(np.random.default_rng(0).normal(size=30), ddof=1), 0.15, 0.3
    rates = N.cdf((N.ppf(0.02) - np.sqrt(c) * market) / np.sqrt(1 - c))
    probit = study(rates, N.cdf(-0.2 + k * market))["dependence"]["probit"]
    assert (probit["recovery_sensitivity"], probit["correlation"], probit["r_squared"]) == pytest.approx((k, c, 1))


def test_years_without_a_default_and_rows_that_are_not_years_are_warned_of():
    months = [f"2020-0{month}-01" for month in range(1, 7)]
    answer = study([0, 0.01, 0.02, 0.04, 0.03, 0.015], [1, 0.5, 0.45, 0.3, 0.4, 0.41], dates=months)
    assert answer["dependence"]["probit"]["observations"] == 5
    assert {"probit_leaves_out_rows", "rows_are_not_years"} <= {warning["code"] for warning in answer["warnings"]}


def test_rates_in_percent_give_no_sensitivity():
    found = study([0.5, 0.7, 0.9, 2.5, 0.6], [0.5, 0.45, 0.4, 0.3, 0.52])["dependence"]
    assert (found["probit"], found["recovery_sensitivity"]) == (None, None)
