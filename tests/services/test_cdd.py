"""`/cdd`: the tail's volatility, and the value at risk of equity."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from app.services.cdd import CDD
from tests.services.test_dd import ASSETS, HULL
from tests.support.panels import codes, run, synthetic_firm, synthetic_request


@pytest.mark.parametrize(("tail", "factor"), [("stdev", 2.096), ("mean", 2.063)])
def test_a_snapshot_has_a_normal_tail_and_says_so(tail, factor):
    answer = run(CDD, {"firms": [HULL], "tail": tail})
    (row,) = answer["results"]
    assert row["tail_volatility"] / row["asset_volatility"] == approx(factor, abs=5e-4)
    assert (row["cdd"], row["cpd"]) == approx((1.1408 / factor, norm.cdf(-1.1408 / factor)), abs=5e-4)
    assert (row["equity_var"], row["equity_cvar"]) == approx(np.array([1.645, 2.063]) * 0.8 / np.sqrt(252), rel=2e-4)
    assert (row["tail_source"], codes(answer["warnings"])) == ("normal", {"normal_tail"})


@pytest.mark.parametrize(("confidence", "k"), [(0.95, 5), (0.9, 10), (0.97, 3), (0.945, 6)])
def test_the_tail_of_100_returns(confidence, k):
    firm = synthetic_firm(days=101, debt=0)
    returns = np.diff(np.log(firm["market_cap"]))
    worst = np.sort(returns)[:k]
    z = (worst - returns.mean()) * np.sqrt(252)
    for tail, expected in [("stdev", np.sqrt(np.mean(z**2))), ("mean", -z.mean())]:
        (row,) = run(CDD, synthetic_request(firm, confidence=confidence, tail=tail))["results"]
        assert row["tail_volatility"] == approx(expected)
    assert (row["equity_historical_var"], row["equity_cvar"]) == approx((-worst[-1], -worst.mean()))
    assert row["equity_var"] == approx(norm.ppf(confidence) * returns.std(ddof=1))


def test_a_snapshots_own_returns_give_its_tail():
    returns = np.random.default_rng(0).standard_t(4, 200) * 0.011
    answer = run(CDD, {"firms": [{**ASSETS, "asset_returns": returns.tolist()}]})
    (row,) = answer["results"]
    expected = np.sqrt(252 * np.mean((np.sort(returns)[:10] - returns.mean()) ** 2))
    assert row["cdd"] == approx((np.log(1.2) + 0.04 - 0.25**2 / 2) / expected)
    assert (row["tail_source"], answer["warnings"]) == ("returns", [])


@pytest.mark.parametrize(
    ("returns", "expected"),
    [([1.5, -1.2] * 50, "returns_disagree"), ([0.015, -0.015] * 5, "thin_tail"), ([0.01] * 100, "no_tail")],
)
def test_doubtful_returns_draw_a_warning(returns, expected):
    answer = run(CDD, {"firms": [{**ASSETS, "asset_returns": returns}]})
    assert expected in codes(answer["warnings"])
    assert (answer["results"][0]["cdd"] is None) == (expected == "no_tail")


def test_a_negative_cushion_keeps_the_formula():
    answer = run(CDD, {"firms": [{**ASSETS, "asset_value": 80}]})
    (row,) = answer["results"]
    assert row["dd"] < row["cdd"] < 0
    assert "negative_cushion" in codes(answer["warnings"])
