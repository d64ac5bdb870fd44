"""Fitting histories: firms and the sample rules."""

import numpy as np
import pytest
from pytest import approx

from app.records.example_data import example_panel
from app.services.cdd import CDD
from app.services.dd import DD
from tests.support import plain
from tests.support.panels import call_price, codes, run, span, synthetic_firm, synthetic_request, thinned, weekdays


def eventful_firm(seed, debt=80.0, volatility=0.25):
    """Its debt changes each quarter, and it doubles its shares once."""
    firm, generator = synthetic_firm(seed=seed, days=130, debt=debt, volatility=volatility), np.random.default_rng(seed)
    for sheet in firm["balance_sheets"]:
        sheet["default_point"] *= generator.uniform(0.8, 1.2)
    firm["adjusted_price"] = firm["market_cap"]
    firm["market_cap"] = [cap * (2 if day >= 40 else 1) for day, cap in enumerate(firm["market_cap"])]
    return firm


@pytest.mark.parametrize("debt_path", ["as_reported", "anchored", "stepped"])
@pytest.mark.parametrize(
    ("debt", "volatility", "horizon"), [(10, 0.2, 1), (80, 0.25, 3), (97, 0.03, 1), (140, 0.3, 0.5)]
)
def test_the_fixed_point_is_that_of_plain_iteration(debt_path, debt, volatility, horizon):
    firm, rates = eventful_firm(debt, debt, volatility), np.linspace(0.05, -0.01, 130)
    data = {"firms": [firm], "rates": {"dates": firm["dates"], "values": rates.tolist()}}
    (row,) = run(DD, {"data": data, "debt_path": debt_path, "horizon": horizon})["results"]
    expected = plain.Firm(firm, rates, horizon, debt_path)
    s = expected.iterate()
    assert (row["asset_volatility"], row["dd"]) == approx((s, expected.dd(s)), rel=1e-8)
    assert row["equity_volatility"] == approx(expected.equity_volatility())


@pytest.mark.parametrize("debt_path", ["as_reported", "stepped"])
def test_a_held_rate_is_no_return(debt_path):
    firm, rates = eventful_firm(3, 97, 0.03), np.random.default_rng(3).uniform(0.02, 0.03, 130).round(3)
    data = {"firms": [firm], "rates": {"dates": firm["dates"], "values": rates.tolist()}}
    (row,) = run(DD, {"data": data, "debt_path": debt_path, "rate_path": "held"})["results"]
    expected = plain.Firm(firm, rates, debt_path=debt_path, rate_path="held")
    s = expected.iterate()
    assert (row["asset_volatility"], row["dd"]) == approx((s, expected.dd(s)), rel=1e-8)


@pytest.mark.parametrize("debt_path", ["as_reported", "stepped"])
def test_mle_is_the_peak_of_the_likelihood_and_its_error_the_curvature(debt_path):
    firm = eventful_firm(5, debt=95)
    (row,) = run(DD, synthetic_request(firm, method="mle", debt_path=debt_path))["results"]
    expected = plain.Firm(firm, debt_path=debt_path)
    s = expected.maximise()
    below, at, above = (expected.log_likelihood(s * factor) for factor in (0.999, 1, 1.001))
    assert row["asset_volatility"] == approx(s, rel=1e-6)
    assert row["asset_volatility_standard_error"] == approx(0.001 * s / np.sqrt(2 * at - below - above), rel=5e-3)


def test_naive():
    firm = eventful_firm(6)
    (row,) = run(DD, synthetic_request(firm, method="naive"))["results"]
    expected = plain.Firm(firm)
    equity, debt, s = expected.equity[-1], expected.debt[-1], expected.equity_volatility()
    assert row["asset_value"] == approx(equity + debt)
    assert row["asset_volatility"] == approx((equity * s + debt * (0.05 + 0.25 * s)) / (equity + debt))
    returns = np.log((expected.equity[1:] + expected.debt[1:]) / (expected.previous_equity + expected.debt[1:]))
    assert row["drift"] == approx(returns.mean() * 252)


@pytest.mark.parametrize("method", ["iterative", "mle"])
@pytest.mark.parametrize("spacing", ["daily", "weekly", "gapped"])
def test_a_known_volatility_is_recovered(method, spacing):
    days = {
        "daily": np.arange(1500),
        "weekly": np.arange(0, 1500, 5),
        "gapped": np.flatnonzero(np.arange(1500) % 100 < 70),
    }
    firms = [thinned(synthetic_firm(str(seed), seed=seed, days=1500, debt=40), days[spacing]) for seed in range(20)]
    fitted = [row["asset_volatility"] for row in run(DD, synthetic_request(*firms, method=method))["results"]]
    # A year of weekdays has 261 steps of 1/252 each, which a longer step, measured by the calendar, makes visible.
    truth = 0.2 * (np.sqrt(261 / 252) if spacing == "weekly" else 1)
    assert np.mean(fitted) == approx(truth, rel=4 / np.sqrt(2 * 20 * len(days[spacing])))


def test_the_money_unit_and_the_order_of_rows_change_nothing():
    firms = [{**eventful_firm(seed), "id": f"F{seed}", "sector": "XY"[seed % 2]} for seed in range(4)]
    original = run(CDD, synthetic_request(*firms))
    backwards = [{name: value[::-1] if isinstance(value, list) else value for name, value in f.items()} for f in firms]
    assert run(CDD, synthetic_request(*backwards[::-1])) == original

    for firm in firms:
        firm["market_cap"] = [cap * 1.5e13 for cap in firm["market_cap"]]
        firm["balance_sheets"] = [{**s, "default_point": s["default_point"] * 1.5e13} for s in firm["balance_sheets"]]
    in_rupiah = run(CDD, synthetic_request(*firms))
    for table in ("results", "sectors", "portfolio"):
        assert [row["cdd"] for row in in_rupiah[table]] == approx([row["cdd"] for row in original[table]], rel=1e-10)


def test_threads_change_no_bit():
    panel = example_panel()
    assert run(CDD, {}, panel, threads=1) == run(CDD, {}, panel, threads=3)


@pytest.mark.parametrize(("drift", "used"), [("risk_free", 0.03), (0.07, 0.07)])
def test_a_chosen_drift_holds_at_every_level(drift, used):
    answer = run(DD, synthetic_request(synthetic_firm(), drift=drift))
    for (row,) in (answer["results"], answer["sectors"], answer["portfolio"]):
        s = row["asset_volatility"]
        assert (row["drift"], row["dd"]) == approx((used, (np.log(row["asset_value"] / 60) + used - s * s / 2) / s))


def test_a_reporting_lag_delays_the_balance_sheets():
    firm = synthetic_firm()
    firm["balance_sheets"] = [{"date": "2019-01-01", "default_point": 60}, {"date": "2020-12-08", "default_point": 70}]
    assert firm["dates"][-1] == "2020-12-18"
    for lag, debt in [(10, 70), (11, 60)]:
        assert run(DD, synthetic_request(firm, reporting_lag_days=lag))["results"][0]["default_point"] == debt


def test_anchored_debt_is_never_from_after_a_firms_last_price():
    failed = synthetic_firm("B", days=100)
    failed["balance_sheets"].append({"date": "2020-09-30", "default_point": 10})
    answer = run(DD, synthetic_request(synthetic_firm("A"), failed, debt_path="anchored"))
    assert answer["results"][1]["default_point"] == 60


def test_whatever_the_sample_rules_exclude_is_listed():
    a, b, c = (synthetic_firm(name, seed=seed, sector="X") for seed, name in enumerate("ABC"))
    firms = a, b, thinned(c, range(150)), synthetic_firm("D", sector="Y")
    periods = [span("first", a, 0, 125), span("second", a, 126, 252)]
    answer = run(DD, synthetic_request(*firms, periods=periods, balanced=True, min_firms_per_sector=2))
    assert {(failure["firm"], failure["period"]): failure["code"] for failure in answer["failures"]} == {
        ("C", "first"): "unbalanced",
        ("C", "second"): "too_few_observations",
        ("D", "first"): "small_sector",
        ("D", "second"): "small_sector",
    }
    assert [(row["firm"], row["observations"]) for row in answer["results"]] == [
        ("A", 126),
        ("B", 126),
        ("A", 127),
        ("B", 127),
    ]
    assert [row["firms"] for row in answer["portfolio"]] == [2, 2]


def test_a_firm_that_cannot_be_fitted_is_a_failure_and_stays_out_of_its_pool():
    flat = {**synthetic_firm("FLAT"), "market_cap": [40.0] * 253}
    answer = run(DD, synthetic_request(flat, synthetic_firm("A")))
    assert [(failure["firm"], failure["code"]) for failure in answer["failures"]] == [("FLAT", "no_variation")]
    assert answer["portfolio"][0]["dd"] == approx(answer["results"][0]["dd"], rel=1e-7)


@pytest.mark.parametrize("method", ["iterative", "mle"])
def test_wild_histories_give_a_true_fit_or_a_failure(method):
    generator, dates = np.random.default_rng(7), weekdays(70).astype(str).tolist()
    firms = [
        {
            "id": f"{number:03}",
            "dates": dates,
            "market_cap": np.exp(
                generator.uniform(-12, 6) + (generator.standard_t(2, 70) * size).clip(-3, 3).cumsum()
            ).tolist(),
            "balance_sheets": [{"date": dates[0], "default_point": 1}],
        }
        for number, size in enumerate(10 ** generator.uniform(-4, -0.5, 150))
    ]
    answer = run(DD, synthetic_request(*firms, method=method))
    assert len(answer["results"]) + len(answer["failures"]) == 150
    assert codes(answer["failures"]) <= {"volatility_vanishes", "not_converged"}
    assert len(answer["results"]) > (145 if method == "iterative" else 90)
    for row in answer["results"][::3]:
        firm, s = plain.Firm(firms[int(row["firm"])]), row["asset_volatility"]
        assert call_price(row["asset_value"], s, 1, 0.03) == approx(firm.equity[-1], rel=1e-6)
        if method == "iterative":
            assert plain.moments(firm.path(s)[1], firm.steps)[1] == approx(s, rel=1e-5)
        else:
            assert firm.log_likelihood(s) >= max(firm.log_likelihood(s * 0.98), firm.log_likelihood(s * 1.02))
