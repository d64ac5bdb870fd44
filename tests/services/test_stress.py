"""`/stress`: scenarios against a direct calculation, and the reverse against the scenario that it implies."""

import numpy as np
import pytest
from pytest import approx

from app.services.cdd import CDD
from app.services.stress import STRESS
from tests.services.test_dd import ASSETS, HULL
from tests.support import plain
from tests.support.panels import codes, only, run, span, synthetic_firm, synthetic_request

SHOCKS = np.random.default_rng(0).standard_normal((3, 400)) * np.repeat([2.0, 1.0], 200)
FIRMS = [
    synthetic_firm(name, shocks=s, sector=sector, debt=45, volatility=0.1)
    for name, s, sector in zip("ABC", SHOCKS, "XXY", strict=True)
]
PERIODS = [span("wild", FIRMS[0], 0, 200), span("calm", FIRMS[0], 201, 400)]
TABLES = ("results", "sectors", "portfolio")


def stress(body, **scenario):
    return run(STRESS, {**body, "scenarios": [{"name": "s", **scenario}]})


@pytest.mark.parametrize("options", [{}, {"method": "naive"}, {"aggregation": "undiversified", "drift": "risk_free"}])
def test_no_shock_is_the_base_case(options):
    body = synthetic_request(*FIRMS, periods=PERIODS, **options)
    answer, base = stress(body), run(CDD, body)
    assert answer["parameters"]["base_period"] == "calm"
    for table in TABLES:
        for row, same in zip(answer[table], [row for row in base[table] if row["period"] == "calm"], strict=True):
            assert (row["base_dd"], row["base_cdd"]) == (same["dd"], same["cdd"])
            assert (row["dd"], row["cdd"]) == approx((same["dd"], same["cdd"]), rel=1e-9)


@pytest.mark.parametrize(("drift", "stressed_drift"), [(None, 0.07), (0.1, 0.1)])
def test_all_four_shocks(drift, stressed_drift):
    body = {"firms": [{**HULL, "drift": drift}]}
    (row,) = stress(body, equity_change=-0.3, volatility_change=0.5, debt_change=0.1, rate_change=0.02)["results"]
    s = 1.5 * 0.2123047134
    assets = plain.asset_value(2.1, s, 11, 0.07)
    assert row["dd"] == approx((np.log(assets / 11) + stressed_drift - s * s / 2) / s)
    assert (row["cdd"], row["dd_change"]) == (approx(row["dd"] / 2.096, rel=5e-4), row["dd"] - row["base_dd"])


def test_a_sectors_shock_replaces_the_scenarios_and_its_pool_adds_up():
    answer = stress(
        synthetic_request(*FIRMS),
        equity_change=-0.1,
        debt_change=0.2,
        sectors={"X": {"equity_change": -0.5, "volatility_change": 1}},
    )
    base = run(CDD, synthetic_request(*FIRMS))
    kept = [row["equity_value"] / firm["market_cap"][-1] for row, firm in zip(answer["results"], FIRMS, strict=True)]
    assert kept == approx([0.5, 0.5, 0.9])
    pool = only(answer["sectors"], sector="X")
    assert (pool["default_point"], pool["asset_value"]) == approx(
        (108, sum(r["asset_value"] for r in answer["results"][:2]))
    )
    assert pool["asset_volatility"] == approx(2 * base["sectors"][0]["asset_volatility"])
    assert only(answer["sectors"], sector="Y")["dd"] == approx(answer["results"][2]["dd"], rel=1e-7)


def test_todays_balance_sheets_under_a_past_volatility_or_tail():
    body = synthetic_request(*FIRMS, periods=PERIODS)
    base, by_volatility, by_tail = run(CDD, body), stress(body, volatility_from="wild"), stress(body, tail_from="wild")
    for table in TABLES:
        past = [row for row in base[table] if row["period"] == "wild"]
        for then, volatile, tailed in zip(past, by_volatility[table], by_tail[table], strict=True):
            assert (volatile["asset_volatility"], tailed["tail_volatility"]) == (
                then["asset_volatility"],
                then["tail_volatility"],
            )
            assert volatile["cdd"] / volatile["dd"] == approx(volatile["base_cdd"] / volatile["base_dd"])
            assert volatile["dd"] < tailed["dd"] == approx(tailed["base_dd"])


def test_a_firm_with_no_such_past_is_a_failure_not_an_unstressed_number():
    young = {**FIRMS[0], "id": "YOUNG", "dates": FIRMS[0]["dates"][250:], "market_cap": FIRMS[0]["market_cap"][250:]}
    answer = stress(synthetic_request(*FIRMS, young, periods=PERIODS), volatility_from="wild")
    assert [row["firm"] for row in answer["results"]] == ["A", "B", "C"]
    assert only(answer["failures"], code="no_past_volatility")["firm"] == "YOUNG"
    assert answer["portfolio"][0]["default_point"] == 4 * 45


@pytest.mark.parametrize(
    "body",
    [{"firms": [HULL]}, {"firms": [ASSETS]}, synthetic_request(FIRMS[0]), synthetic_request(FIRMS[0], method="naive")],
)
@pytest.mark.parametrize("target", [0.01, 0.3])
def test_the_reverse_fall_reaches_the_target(body, target):
    (reverse,) = run(STRESS, {**body, "target_pd": target})["reverse"]
    assert (reverse["equity_fall"] < 0) == (reverse["pd"] > target)
    assert stress(body, equity_change=-reverse["equity_fall"])["results"][0]["pd"] == approx(target, rel=1e-8)


def test_no_fall_is_enough_without_debt_or_beyond_the_naive_methods_reach():
    assert run(STRESS, {"firms": [{**HULL, "default_point": 0}], "target_pd": 0.1})["reverse"][0]["equity_fall"] is None
    answer = run(STRESS, synthetic_request(FIRMS[0], method="naive", target_pd=0.9999))
    assert (answer["reverse"][0]["equity_fall"], codes(answer["warnings"])) == (None, {"target_out_of_reach"})


@pytest.mark.parametrize("shock", [{"rate_change": 0.5}, {"volatility_change": 50}])
def test_a_shock_in_percent_draws_a_warning(shock):
    assert "shock_looks_like_percent" in codes(stress({"firms": [HULL]}, **shock)["warnings"])
