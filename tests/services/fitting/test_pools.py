"""Sectors and the portfolio, also where their members are priced on different days."""

import numpy as np
import pytest
from pytest import approx

from app.services.cdd import CDD
from tests.support import plain
from tests.support.panels import codes, only, run, synthetic_firm, synthetic_request, thinned

DAYS = np.arange(1500)
MARKET, *OWN = np.random.default_rng(0).standard_normal((6, len(DAYS) - 1))


def member(number, days=DAYS, size=1.0, volatility=0.2, sector=None):
    """It has no debt, so that its assets are its market cap."""
    shocks = 0.7 * MARKET + 0.7 * OWN[number]
    firm = synthetic_firm(f"F{number}", shocks=shocks, debt=0, volatility=volatility, sector=sector)
    return thinned({**firm, "market_cap": [size * cap for cap in firm["market_cap"]]}, days)


def portfolio(*firms):
    return run(CDD, synthetic_request(*firms))["portfolio"][0]


def volatilities(row):
    return row["asset_volatility"], row["tail_volatility"], row["equity_volatility"]


def test_a_pool_weighs_returns_by_previous_assets_and_counts_a_failed_firm_while_it_lived():
    survivor, failed = synthetic_firm("A", seed=1), synthetic_firm("B", seed=2, days=120, debt=90, volatility=0.4)
    answer = run(CDD, synthetic_request(survivor, failed))
    gain, weight = np.zeros((2, 252)), np.zeros((2, 252))
    for firm in map(plain.Firm, (survivor, failed)):
        values, returns = firm.path(firm.iterate())
        gain[:, : len(returns)] += values[:-1] * returns, firm.equity[:-1] * np.diff(np.log(firm.equity))
        weight[:, : len(returns)] += values[:-1], firm.equity[:-1]
    returns, equity_returns = gain / weight
    m, s, z = plain.moments(returns, np.full(252, 1 / 252))
    (pool,) = answer["portfolio"]
    assert (pool["firms"], pool["default_point"], pool["asset_value"]) == (2, 60, answer["results"][0]["asset_value"])
    assert (pool["drift"], pool["asset_volatility"]) == approx((m, s))
    assert pool["tail_volatility"] == approx(np.sqrt(np.mean(np.sort(z)[:13] ** 2)))
    assert pool["equity_cvar"] == approx(-np.sort(equity_returns)[:13].mean())
    assert only(answer["warnings"], code="history_ends_early")["firm"] == "B"


def test_undiversified_is_the_asset_weighted_mean():
    firms = synthetic_firm("A", seed=1), synthetic_firm("B", seed=2, volatility=0.4)
    answer = run(CDD, synthetic_request(*firms, aggregation="undiversified"))
    (pool,), weights = answer["sectors"], [row["asset_value"] for row in answer["results"]]
    assert (pool["asset_value"], pool["default_point"]) == approx((sum(weights), 120))
    for name in ("drift", "asset_volatility", "tail_volatility"):
        assert pool[name] == approx(np.average([row[name] for row in answer["results"]], weights=weights))


@pytest.mark.parametrize(
    ("large", "tiny"),
    [
        (DAYS[2::5], DAYS[1::5]),
        (DAYS[1::5], DAYS[2::5]),
        (DAYS[DAYS % 25 != 7], DAYS),
        (DAYS[3:-3], DAYS),
        (DAYS[::5], DAYS),
        (DAYS, DAYS[::21]),
    ],
    ids=["a day earlier", "a day later", "on holidays", "at the edges", "more often", "less often"],
)
def test_a_tiny_member_on_another_calendar_never_speaks_for_the_pool(large, tiny):
    alone = portfolio(member(0, large), member(1, large))
    joined = portfolio(member(0, large), member(1, large), member(2, tiny, size=1e-6, volatility=1.0))
    assert volatilities(joined) == approx(volatilities(alone), rel=1e-3)
    assert joined["drift"] == approx(alone["drift"], abs=1e-4)


@pytest.mark.parametrize(
    "calendars",
    [
        [DAYS, np.delete(DAYS, np.s_[400:550])],
        [DAYS[DAYS % 25 != 7], DAYS[DAYS % 25 != 16]],
        [DAYS[1::5], DAYS[2::5]],
        [DAYS, DAYS[::5]],
        [np.flatnonzero(np.random.default_rng(seed).random(len(DAYS)) < 0.97) for seed in range(5)],
    ],
    ids=["a suspension", "two exchanges", "two weekdays", "daily and weekly", "missing at random"],
)
def test_uneven_calendars_give_about_what_full_ones_do(calendars):
    full = portfolio(*(member(number) for number in range(len(calendars))))
    uneven = portfolio(*(member(number, days) for number, days in enumerate(calendars)))
    assert volatilities(uneven) == approx(volatilities(full), rel=0.1)
    assert uneven["drift"] == approx(full["drift"], abs=0.01)


def test_a_suspension_of_a_large_member_is_one_long_return_and_draws_a_warning():
    days = np.delete(DAYS, np.s_[400:600])
    answer = run(CDD, synthetic_request(member(0), member(1, days, sector="Other")))
    assert answer["portfolio"][0]["observations"] == len(days)
    assert only(answer["warnings"], code="uneven_calendar")["sector"] is None


def test_a_pool_of_one_is_that_firm_whatever_the_other_calendars():
    answer = run(CDD, synthetic_request(member(0, DAYS[700::5], sector="A"), member(1, sector="B")))
    for firm, sector in zip(answer["results"], answer["sectors"], strict=True):
        assert (*volatilities(sector), sector["observations"]) == approx((*volatilities(firm), firm["observations"]))


def test_members_whose_lives_do_not_overlap_follow_one_another():
    answer = run(CDD, synthetic_request(member(0, DAYS[:500]), member(1, DAYS[900:])))
    returns = np.concatenate(
        [np.diff(np.log(member(*life)["market_cap"])) for life in [(0, DAYS[:500]), (1, DAYS[900:])]]
    )
    assert answer["portfolio"][0]["asset_volatility"] == approx(returns.std(ddof=1) * np.sqrt(252))
    assert "uneven_calendar" not in codes(answer["warnings"])
