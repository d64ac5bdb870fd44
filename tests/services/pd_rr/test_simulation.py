import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from app.services.pd_rr import PD_RR
from app.services.pd_rr.simulation import PD_RR_SIMULATION
from tests.support.panels import call_price, real_panel, run, synthetic_firm, synthetic_request
from tests.support.shared import needs_shared

N = stats.norm
SHARED_OUT = ["value_at_risk", "expected_shortfall", "economic_capital"]
SHARED_OUT += [f"constant_recovery_{name}" for name in SHARED_OUT] + ["capital_gap"]


def simulate(panel=None, threads=1, **body):
    return run(PD_RR_SIMULATION, {"scenarios": 20_000, **body}, panel, threads)


def borrower(id, assets=130.0, volatility=0.2, debt=100.0, exposure=10.0, **more):
    figures = {"asset_value": assets, "asset_volatility": volatility, "default_point": debt, "exposure": exposure}
    return {"id": id, "drift": 0.04, **figures, **more}


def mixed_book(size=40):
    figures = np.random.default_rng(0).uniform([110, 0.1, 1], [200, 0.35, 50], (size, 3))
    return [borrower(f"F{i:03}", v, s, exposure=e, sector=f"S{i % 3}") for i, (v, s, e) in enumerate(figures)]


def expected_loss(u, b):
    return N.cdf(u) - np.exp(-b * u + b * b / 2) * N.cdf(u - b)


def assert_within_error(row, name, truth, allowance=0.0):
    assert row[name] == pytest.approx(truth, abs=3.5 * row[f"{name}_standard_error"] + allowance * truth), name


def assert_adds_up(answer, level=1):
    totals = {name: answer["results"][level][name] for name in SHARED_OUT}
    totals |= {name: answer["book"][name] for name in ("exposure", "expected_loss")}
    for table in ("firms", "sectors"):
        assert dict(pd.DataFrame(answer[table])[list(totals)].sum()) == pytest.approx(totals, rel=1e-10)


def test_a_large_homogeneous_portfolio_matches_the_closed_form():
    pd_, s, c = 0.02, 0.3, 0.3
    answer = simulate(portfolio={"size": 2000, "pd": pd_, "asset_volatility": s}, correlation=c, scenarios=50_000)
    b, mean = s * np.sqrt(1 - c), expected_loss(N.ppf(pd_), s)

    def u(level):
        return (N.ppf(pd_) + np.sqrt(c) * N.ppf(level)) / np.sqrt(1 - c)

    assert answer["book"]["expected_loss"] == pytest.approx(mean, rel=1e-10)
    assert_within_error(answer["book"], "simulated_expected_loss", mean)
    assert_within_error(answer["book"], "constant_recovery_simulated_expected_loss", mean)
    for row in answer["results"]:
        level = row["confidence"]
        var, vasicek = expected_loss(u(level), b), N.cdf(u(level)) * mean / pd_
        shortfall = integrate.quad(lambda q: expected_loss(u(q), b), level, 1, epsrel=1e-5, epsabs=0)[0] / (1 - level)
        assert row["large_portfolio_value_at_risk"] == pytest.approx(var, rel=1e-10)
        assert_within_error(row, "value_at_risk", var, allowance=0.005)
        assert_within_error(row, "expected_shortfall", shortfall, allowance=0.005)
        assert_within_error(row, "constant_recovery_value_at_risk", vasicek, allowance=0.005)
        assert_within_error(row, "capital_gap", var - vasicek, allowance=0.02)
        assert row["economic_capital"] == pytest.approx(row["value_at_risk"] - mean)
    assert "would miss" in answer["summary"]


def test_scenarios_fall_on_the_curve_as_the_portfolio_grows():
    def gap(size):
        portfolio = {"size": size, "asset_value": 140, "default_point": 100, "asset_volatility": 0.3, "drift": 0.05}
        rows = pd.DataFrame(simulate(portfolio=portfolio, scenarios=1000, include=["scenarios"])["scenarios"])
        assert rows.market_return.mean() == pytest.approx(np.expm1(0.05), abs=0.015)
        rows = rows[rows.pd.between(0.05, 0.9)]
        curve = 1 - expected_loss(N.ppf(rows.pd), 0.3 * np.sqrt(0.8)) / rows.pd
        assert list(rows.curve_rr) == pytest.approx(list(curve))
        return np.sqrt(((rows.rr - curve) ** 2).mean())

    assert gap(10_000) < min(0.004, gap(100) / 7)


def test_a_mixed_book_agrees_with_a_plain_simulation():
    firms, c, cost, horizon, n = mixed_book(), 0.35, 0.2, 2, 100_000
    answer = simulate(firms=firms, correlation=c, bankruptcy_cost=cost, horizon=horizon, scenarios=n)
    rng, book = np.random.default_rng(1), pd.DataFrame(firms)
    s, shocks = book.asset_volatility.to_numpy(), np.sqrt(1 - c) * rng.normal(size=(n, 40))
    shocks += np.sqrt(c) * rng.normal(size=(n, 1))
    ratio = book.asset_value.to_numpy() / 100 * np.exp((0.04 - s * s / 2) * horizon + s * np.sqrt(horizon) * shocks)
    by_firm = book.exposure.to_numpy() * (ratio < 1) * (1 - (1 - cost) * ratio)
    worst_first = by_firm[np.argsort(-by_firm.sum(axis=1))]
    for row in answer["results"]:
        tail = worst_first[: round((1 - row["confidence"]) * n)].sum(axis=1)
        assert_within_error(row, "value_at_risk", tail[-1], allowance=0.005)
        assert_within_error(row, "expected_shortfall", tail.mean(), allowance=0.005)
    found = pd.DataFrame(answer["firms"])
    assert list(found.expected_loss) == pytest.approx(by_firm.mean(axis=0), rel=0.05, abs=0.005)
    assert list(found.expected_shortfall) == pytest.approx(worst_first[:1000].mean(axis=0), rel=0.1, abs=0.2)
    assert list(found.value_at_risk) == pytest.approx(worst_first[800:1200].mean(axis=0), rel=0.15, abs=0.4)
    assert_adds_up(answer)


def test_monte_carlo_errors_are_the_spread_over_seeds():
    portfolio = {"size": 30, "pd": 0.2, "asset_volatility": 0.3}
    runs = pd.DataFrame(simulate(portfolio=portfolio, scenarios=5000, seed=seed)["results"][1] for seed in range(60))
    for name in ("value_at_risk", "expected_shortfall", "constant_recovery_expected_shortfall", "shortfall_gap"):
        assert runs[f"{name}_standard_error"].mean() == pytest.approx(runs[name].std(), rel=0.25), name


@pytest.mark.parametrize(("level", "confidence"), [(0, 0.95), (3, 0.999)])
@pytest.mark.parametrize("size", [1, 3])
def test_contributions_add_up_where_losses_are_tied_or_zero(size, level, confidence):
    firms = [borrower(f"F{i}", assets=150.0) for i in range(size)] + [borrower("FREE", debt=0.0)]
    answer = simulate(firms=firms, contribution_confidence=confidence, scenarios=1000)
    assert_adds_up(answer, level)
    assert [answer["firms"][-1][name] for name in ("pd", "recovery_rate", "expected_shortfall")] == [0, None, 0]


def test_a_seed_gives_the_same_bits_whatever_the_threads_and_the_order_of_firms():
    firms = mixed_book(150)
    first = simulate(firms=firms, seed=5)
    assert simulate(firms=firms[::-1], seed=5, threads=3) == first
    assert simulate(firms=firms, seed=6)["results"] != first["results"]


def test_the_scenarios_that_are_listed_are_those_behind_the_figures():
    answer = simulate(firms=mixed_book(), include=["scenarios"], scenarios=10_000)
    losses = np.sort([row["loss"] for row in answer["scenarios"]])
    assert [row["value_at_risk"] for row in answer["results"]] == list(losses[[-500, -100, -50, -10]])
    assert all(row["loss"] == losses[-round(row["probability"] * 10_000)] for row in answer["distribution"])
    assert answer["outline"] == simulate(firms=mixed_book(), scenarios=10_000)["outline"]


def test_no_table_of_firms_by_scenarios_is_held():
    def peak(scenarios):
        tracemalloc.start()
        simulate(firms=mixed_book(100), scenarios=scenarios)
        _, size = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return size

    assert peak(120_000) - peak(20_000) < 100_000 * 40


def test_a_book_whose_pds_underflow_still_has_a_recovery():
    answer = simulate(firms=[borrower("A", assets=300.0, volatility=0.02, drift=0.0)])
    dd = np.log(3) / 0.02 - 0.01
    assert (answer["book"]["pd"], answer["results"][-1]["value_at_risk"]) == (0, 0)
    assert 1 - answer["book"]["recovery_rate"] == pytest.approx(0.02 / dd, rel=2e-3)
    assert [warning["code"] for warning in answer["warnings"]] == ["few_defaults"]


def test_a_book_from_histories_is_the_book_of_their_fits():
    firms = [synthetic_firm(name, seed=seed, debt=90.0) for seed, name in enumerate("ABC")]
    request = synthetic_request(*firms, synthetic_firm("SHORT", days=9), drift=0.04)
    answer = simulate(**request, exposures={"B": 7, "A": 5, "SHORT": 3})
    assert [(row["firm"], row["exposure"]) for row in answer["firms"]] == [("A", 5), ("B", 7)]
    assert ([failure["firm"] for failure in answer["failures"]], answer["book"]["exposure_left_out"]) == (["SHORT"], 3)
    assert "leaves out 3" in answer["summary"]
    fits = run(PD_RR, request | {"replications": 2})["firms"]
    for row, firm, fit in zip(answer["firms"], firms, fits, strict=False):
        s, equity = fit["asset_volatility"], firm["market_cap"][-1]
        assets = optimize.brentq(lambda v, s=s, equity=equity: call_price(v, s, 90, 0.03) - equity, 1, 1000)
        u = -(np.log(assets / 90) + 0.04 - s * s / 2) / s
        assert (row["pd"], row["expected_loss"]) == pytest.approx((N.cdf(u), row["exposure"] * expected_loss(u, s)))


@needs_shared
def test_lehman_is_in_the_book_of_2008_only_if_it_is_asked_for():
    year, panel = [{"name": "2008", "start": "2008-01-01", "end": "2008-12-31"}], real_panel("us_financials")
    answer = simulate(panel, periods=year)
    assert ([failure["firm"] for failure in answer["failures"]], answer["book"]["firms"]) == (["LEH"], 19)
    assert_adds_up(answer)
    assert simulate(panel, periods=year, exposures={"LEH": 1, "GS": 1})["book"]["firms"] == 2


@needs_shared
def test_sp500_goes_through_with_its_debt_free_firms():
    panel = real_panel("sp500", adjusted_prices=True)
    answer = simulate(panel, exposures=dict.fromkeys(panel.firms, 1))
    assert (answer["book"]["exposure"], len(answer["sectors"]), answer["failures"]) == (236, 11, [])
    assert any(row["recovery_rate"] is None for row in answer["firms"])
    assert_adds_up(answer)


PORTFOLIO = {"size": 10, "pd": 0.02, "asset_volatility": 0.2}


@pytest.mark.parametrize(
    ("body", "location"),
    [
        ({}, "portfolio"),
        ({"portfolio": PORTFOLIO | {"asset_value": 1}}, "portfolio.asset_value"),
        ({"portfolio": PORTFOLIO | {"size": 10**9}}, "firms"),
        ({"portfolio": PORTFOLIO, "drift": 0.1}, "drift"),
        ({"portfolio": PORTFOLIO, "scenarios": 10**9}, "scenarios"),
        ({"portfolio": PORTFOLIO, "contribution_confidence": 0.9}, "contribution_confidence"),
        ({"firms": [borrower("A"), borrower("A")]}, "firms[1].id"),
        ({"firms": [borrower("A", horizon=2)]}, "firms[0].horizon"),
        ({"firms": [borrower("A", volatility=1e-300)]}, "firms"),
        ({"portfolio": PORTFOLIO | {"asset_volatility": 1e-300}}, "portfolio.asset_volatility"),
        ({"firms": [borrower("A", exposure=0)]}, "firms"),
        ({"firms": [borrower("A")], "exposures": {"A": 1}}, "exposures"),
        ({"dataset_id": "example", "exposures": {"NOBODY": 1}}, "exposures.NOBODY"),
    ],
)
def test_bad_input_is_refused_by_name(sqlite_client, body, location):
    response = sqlite_client.post("/pd-rr/simulation", json=body)
    assert (response.status_code, response.json()["errors"][0]["location"]) == (422, location)
