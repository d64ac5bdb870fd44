"""`/dd` on snapshots, and its term structure."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from app.services.dd import DD
from tests.support.panels import call_price, codes, only, run, synthetic_firm, synthetic_request

HULL = {"id": "ACME", "equity_value": 3, "equity_volatility": 0.8, "default_point": 10, "risk_free_rate": 0.05}
ASSETS = {"id": "A", "asset_value": 120, "asset_volatility": 0.25, "default_point": 100, "risk_free_rate": 0.04}


def result(firm, **options):
    (row,) = run(DD, {"firms": [firm], **options})["results"]
    return row


def test_hulls_example():
    answer = run(DD, {"firms": [HULL], "horizons": [1]})
    row, term = answer["results"][0], answer["term_structure"][0]
    assert (row["asset_value"], term["debt_value"]) == approx((12.40, 9.40), abs=0.005)
    assert (row["asset_volatility"], row["dd"]) == approx((0.2123, 1.1408), abs=5e-5)
    assert (row["pd"], term["risk_neutral_pd"], term["expected_loss"]) == approx((0.127, 0.127, 0.012), abs=5e-4)
    assert (answer["warnings"], answer["sectors"], answer["parameters"]["drift"]) == ([], [], "risk_free")


def test_known_assets_are_recovered_from_their_equity():
    generator, count = np.random.default_rng(1), 3000
    debt, s = 10 ** generator.uniform(-6, 12, count), 10 ** generator.uniform(-2.5, 0.3, count)
    rate, horizon = generator.uniform(-0.02, 0.15, count), 10 ** generator.uniform(-1, 1.3, count)
    d1 = generator.uniform(-3, 12, count)
    assets = debt * np.exp(d1 * s * np.sqrt(horizon) - (rate + s**2 / 2) * horizon)
    equity = call_price(assets, s, debt, rate, horizon)
    names = ("equity_value", "equity_volatility", "default_point", "risk_free_rate", "horizon")
    table = np.column_stack([equity, s * assets * norm.cdf(d1) / equity, debt, rate, horizon]).tolist()
    answer = run(DD, {"firms": [dict(zip(names, row, strict=True), id=str(i)) for i, row in enumerate(table)]})
    np.testing.assert_allclose([row["asset_value"] for row in answer["results"]], assets, rtol=1e-7)
    np.testing.assert_allclose([row["asset_volatility"] for row in answer["results"]], s, rtol=1e-7)


def test_any_valid_snapshot_satisfies_both_equations_or_is_a_failure():
    generator = np.random.default_rng(2)
    firms = [
        {
            **HULL,
            "id": str(i),
            "equity_value": 10 ** generator.uniform(-20, 20),
            "equity_volatility": 10 ** generator.uniform(-6, 2),
        }
        for i in range(300)
    ]
    answer = run(DD, {"firms": firms})
    assert len(answer["results"]) + len(answer["failures"]) == len(firms) < 2 * len(answer["results"])
    with mpmath.workdps(50):
        for row in answer["results"]:
            assets, s = mpmath.mpf(row["asset_value"]), mpmath.mpf(row["asset_volatility"])
            d1 = (mpmath.log(assets / 10) + 0.05 + s**2 / 2) / s
            equity = assets * mpmath.ncdf(d1) - 10 * mpmath.exp(-0.05) * mpmath.ncdf(d1 - s)
            assert float(equity) == approx(row["equity_value"], rel=1e-4, abs=0)
            assert float(s * assets * mpmath.ncdf(d1) / equity) == approx(row["equity_volatility"], rel=1e-4, abs=0)


@pytest.mark.parametrize("unit", [1e-9, 1e15])
def test_the_money_unit_changes_nothing(unit):
    scaled = result({**HULL, "equity_value": 3 * unit, "default_point": 10 * unit})
    assert scaled["dd"] == approx(result(HULL)["dd"], rel=1e-12)


@pytest.mark.parametrize(
    ("debts", "options", "expected"),
    [
        ({"default_point": 7, "short_term_debt": 4, "long_term_debt": 12}, {}, (7, "default_point")),
        ({"short_term_debt": 4, "long_term_debt": 12, "total_liabilities": 30}, {}, (10, "short_and_long_term_debt")),
        ({"short_term_debt": 4, "long_term_debt": 12}, {"long_term_weight": 0.25}, (7, "short_and_long_term_debt")),
        ({"total_liabilities": 30}, {}, (30, "total_liabilities")),
    ],
)
def test_the_default_point(debts, options, expected):
    row = result({**HULL, "default_point": None, **debts}, **options)
    assert (row["default_point"], row["default_point_source"]) == expected


def test_a_firms_own_terms_win_over_the_requests():
    bare = {**ASSETS, "risk_free_rate": None}
    own = {**ASSETS, "id": "B", "horizon": 4, "drift": 0.1}
    rows = run(DD, {"firms": [bare, own], "risk_free_rate": 0.01, "horizon": 2})["results"]
    assert [(row["risk_free_rate"], row["horizon"], row["drift"]) for row in rows] == [(0.01, 2, 0.01), (0.04, 4, 0.1)]
    assert rows[1]["dd"] == approx((np.log(1.2) + (0.1 - 0.25**2 / 2) * 4) / 0.5)
    assert rows[1]["equity_value"] == approx(call_price(120, 0.25, 100, 0.04, 4))


def test_assets_and_a_drift_need_no_rate():
    row = result({**ASSETS, "risk_free_rate": None, "drift": 0})
    assert (row["dd"], row["equity_value"]) == (approx(np.log(1.2) / 0.25 - 0.125), None)


def test_no_debt():
    answer = run(DD, {"firms": [{**HULL, "default_point": 0}], "horizons": [1]})
    row, term = answer["results"][0], answer["term_structure"][0]
    assert (row["asset_value"], row["asset_volatility"], row["dd"], row["pd"]) == (3, 0.8, None, 0)
    assert [term[name] for name in ("first_passage_pd", "debt_value", "credit_spread", "expected_loss")] == [0] * 4
    assert codes(answer["warnings"]) == {"zero_debt"}


def test_one_failure_leaves_the_rest_answered():
    answer = run(DD, {"firms": [{**HULL, "id": "DUST", "equity_value": 1e-200, "equity_volatility": 0.01}, HULL]})
    assert [row["firm"] for row in answer["results"]] == ["ACME"]
    assert [(failure["firm"], failure["code"]) for failure in answer["failures"]] == [("DUST", "not_converged")]


@pytest.mark.parametrize("assets", [0.001, 60, 120, 400])
def test_the_debt_is_worth_the_assets_less_the_equity(assets):
    for term in run(DD, {"firms": [{**ASSETS, "asset_value": assets}], "horizons": [0.25, 1, 30]})["term_structure"]:
        horizon, value = term["horizon"], term["debt_value"]
        assert value == approx(assets - call_price(assets, 0.25, 100, 0.04, horizon), rel=1e-10)
        assert value == approx(100 * np.exp(-(0.04 + term["credit_spread"]) * horizon), rel=1e-12)
        assert term["expected_loss"] == approx(1 - value / (100 * np.exp(-0.04 * horizon)), abs=1e-14)
        assert term["expected_loss"] == approx(term["risk_neutral_pd"] * (1 - term["recovery_rate"]), rel=1e-10, abs=0)
        assert term["first_passage_pd"] >= term["pd"]


@pytest.mark.parametrize("drift", [-0.1, 0.12])
def test_first_passage_against_simulated_paths(drift):
    """Between two steps, a path touches the barrier with the Brownian bridge's probability."""
    paths, steps, step = 100_000, 20, 2 / 20
    moves = np.random.default_rng(3).normal((drift - 0.25**2 / 2) * step, 0.25 * np.sqrt(step), (paths, steps))
    height = np.maximum(np.log(1.2) + np.column_stack([np.zeros(paths), moves.cumsum(axis=1)]), 0)
    touched = 1 - (1 - np.exp(-2 * height[:, :-1] * height[:, 1:] / (0.25**2 * step))).prod(axis=1)
    (term,) = run(DD, {"firms": [{**ASSETS, "drift": drift}], "horizons": [2]})["term_structure"]
    assert term["first_passage_pd"] == approx(touched.mean(), abs=4 * touched.std() / np.sqrt(paths))
    assert term["pd"] == approx((height[:, -1] == 0).mean(), abs=0.006)


def test_histories_have_a_term_structure_at_every_level():
    answer = run(DD, synthetic_request(synthetic_firm("A"), synthetic_firm("B", seed=1), horizons=[1, 3]))
    assert [term["level"] for term in answer["term_structure"]] == ["firm"] * 4 + ["sector"] * 2 + ["portfolio"] * 2
    assert only(answer["term_structure"], firm="B", horizon=1)["dd"] == answer["results"][1]["dd"]
