"""Bad input is refused by name; doubtful input is answered, with a warning."""

import json

import pytest

from app.records.example_data import example_panel
from app.services.cdd import CDD
from app.services.dd import DD
from app.services.fitting.data_checks import data_warnings
from tests.services.test_dd import ASSETS, HULL
from tests.support.panels import codes, only, run, synthetic_firm, synthetic_request

FIRM = synthetic_firm()
CAPS, DATES = FIRM["market_cap"], FIRM["dates"]
EXAMPLE = {"dataset_id": "example"}


def snapshot(**changes):
    return {"firms": [{**HULL, **changes}]}


def history(options=None, **changes):
    return synthetic_request({**FIRM, **changes}, **options or {})


def sheets(*figures):
    return [{"date": date, **figure} for date, figure in zip(DATES[::100], figures, strict=False)]


def period(start, end, name="p"):
    return {"periods": [{"name": name, "start": start, "end": end}]}


@pytest.mark.parametrize(
    ("path", "body", "location"),
    [
        ("/dd", snapshot(equity_value=float("nan")), "firms[0].equity_value"),
        ("/dd", json.dumps(snapshot(equity_value=7)).replace("7", "1e999"), "firms[0].equity_value"),
        ("/dd", snapshot(equity_value=-3), "firms[0].equity_value"),
        ("/dd", snapshot(equity_value=True), "firms[0].equity_value"),
        ("/dd", snapshot(equity_volatility=None), "firms[0].equity_volatility"),
        ("/dd", snapshot(asset_value=12), "firms[0].asset_value"),
        ("/dd", snapshot(default_point=None, short_term_debt=4), "firms[0].long_term_debt"),
        ("/dd", snapshot(risk_free_rate=None), "firms[0].risk_free_rate"),
        ("/dd", snapshot(equity_vol=0.8), "firms[0].equity_vol"),
        ("/dd", snapshot(equity_value=1e-200, equity_volatility=0.01), "firms"),
        ("/dd", {"firms": [HULL, HULL]}, "firms[1].id"),
        ("/dd", {"firms": [HULL], "drift": "historical"}, "drift"),
        ("/dd", {"firms": [HULL], "method": "mle"}, "method"),
        ("/dd", {"firms": [HULL], "replications": 100}, "replications"),
        ("/dd", {"firms": [HULL], **EXAMPLE}, "dataset_id"),
        ("/dd", {}, "firms"),
        ("/dd", history(dates=[DATES[0], *DATES[:-1]]), "data.firms[0].dates[1]"),
        ("/dd", history(market_cap=CAPS[1:]), "data.firms[0].market_cap"),
        ("/dd", history(market_cap=[0, *CAPS[1:]]), "data.firms[0].market_cap[0]"),
        ("/dd", history({"risk_free_rate": None}), "risk_free_rate"),
        ("/dd", history({"min_observations": 500}), "data"),
        ("/dd", history({"replications": 20, "block_length": 100}), "block_length"),
        ("/dd", {**EXAMPLE, "interval_level": 0.9}, "replications"),
        ("/cdd", {**EXAMPLE, **period("1990-01-01", "1990-12-31")}, "periods[0]"),
        ("/cdd", {**EXAMPLE, **period("2005-01-01", "2004-12-31")}, "periods[0].end"),
        ("/cdd", {**EXAMPLE, "firm_ids": ["SYN-BANK-1", "NOBODY"]}, "firm_ids[1]"),
        ("/cdd", {**EXAMPLE, "confidence": 95}, "confidence"),
        ("/qmc/betas", {**EXAMPLE, **period("2004-01-01", "2004-12-31", "total")}, "periods[0].name"),
        ("/qmc/betas", {**EXAMPLE, "quantiles": [0.5, 1]}, "quantiles[1]"),
        ("/rankings", {"columns": [{"metric": "dd", "period": "p", "values": {"A": 1}}] * 2}, "columns[1]"),
        ("/dd/history", {**EXAMPLE, **period("2020-01-01", "2020-12-31")}, "periods[0]"),
        ("/stress", {"firms": [HULL]}, "scenarios"),
        (
            "/stress",
            {"firms": [HULL], "scenarios": [{"name": "s", "equity_change": -30}]},
            "scenarios[0].equity_change",
        ),
        ("/stress", {"firms": [HULL], "scenarios": [{"name": "s", "sectors": {"Oil": {}}}]}, "scenarios[0].sectors"),
        ("/stress", {**EXAMPLE, "scenarios": [{"name": "s", "tail_from": "gfc"}]}, "scenarios[0].tail_from"),
    ],
)
def test_bad_input_is_refused_by_name(sqlite_client, path, body, location):
    content = body if isinstance(body, str) else json.dumps(body)
    response = sqlite_client.post(path, content=content, headers={"content-type": "application/json"})
    assert response.status_code == 422
    assert [error["location"] for error in response.json()["errors"]] == [location]


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (snapshot(equity_volatility=30), "volatility_looks_like_percent"),
        ({"firms": [{**ASSETS, "asset_volatility": 25}]}, "volatility_looks_like_percent"),
        (snapshot(risk_free_rate=5), "rate_looks_like_percent"),
        (snapshot(drift=5), "rate_looks_like_percent"),
        (snapshot(equity_value=3000), "unit_mismatch"),
        (snapshot(default_point=10_000), "unit_mismatch"),
        ({"firms": [{**ASSETS, "asset_volatility": 1e-320}]}, "not_finite"),
        (history(market_cap=[cap * 1000 for cap in CAPS]), "unit_mismatch"),
        (history(market_cap=CAPS[:99] + [cap / 2 for cap in CAPS[99:]]), "price_jump"),
        (history(market_cap=CAPS[:99] + CAPS[98:99] * 15 + CAPS[114:]), "stale_prices"),
        (history(balance_sheets=[{"date": "2018-12-31", "default_point": 60}]), "stale_balance_sheet"),
        (history(balance_sheets=[{"date": "2020-03-31", "default_point": 60}]), "before_first_balance_sheet"),
        (history(balance_sheets=sheets({"default_point": 0.06}, {"default_point": 60})), "debt_jump"),
        (history(balance_sheets=sheets({"default_point": 60}, {"total_liabilities": 90})), "mixed_default_points"),
        (history(balance_sheets=sheets({"default_point": 0})), "zero_debt"),
        (history({"drift": -0.9}), "negative_cushion"),
        (
            synthetic_request({**FIRM, "dates": DATES[::3], "market_cap": CAPS[::3]}, synthetic_firm("B")),
            "mixed_frequency",
        ),
    ],
)
def test_doubtful_input_draws_a_warning_that_names_the_firm(body, code):
    answer = run(DD, body)
    assert only(answer["warnings"], code=code, firm=answer["results"][0]["firm"])


@pytest.mark.parametrize(
    ("rates", "code"),
    [
        ({"2020-01-01": 0.03, "2020-06-01": 3.1}, "rate_looks_like_percent"),
        ({"2020-06-01": 0.03}, "before_first_rate"),
        ({"2015-01-01": 0.03, "2016-01-01": 0.03}, "stale_rate"),
    ],
)
def test_doubtful_rates_draw_a_warning(rates, code):
    data = {"firms": [FIRM], "rates": {"dates": list(rates), "values": list(rates.values())}}
    assert code in codes(run(DD, {"data": data})["warnings"])


def test_a_jump_counts_only_where_it_is_used_as_a_return():
    issued = {"market_cap": CAPS[:99] + [cap * 2 for cap in CAPS[99:]]}
    assert run(DD, history(**issued, adjusted_price=CAPS))["warnings"] == []
    assert run(DD, history(period(DATES[99], DATES[-1]), **issued))["warnings"] == []
    stepped = run(DD, history({"debt_path": "stepped"}, **issued, adjusted_price=CAPS))
    assert DATES[99] in only(stepped["warnings"], code="price_jump")["message"]


def test_clean_series_draw_no_warning():
    firms = [synthetic_firm(str(seed), seed=seed, debt=20, volatility=0.1 + seed / 200) for seed in range(40)]
    assert run(CDD, synthetic_request(*firms))["warnings"] == []
    assert data_warnings(example_panel()) == []


def test_many_warnings_of_a_kind_fold_into_one_that_still_names_every_firm():
    firms = [{**HULL, "id": f"F{number:04}", "default_point": 0} for number in range(2000)]
    *shown, rest = run(DD, {"firms": firms})["warnings"]
    assert len(shown) == 10
    assert [warning["firm"] for warning in shown] + rest["firms"] == [firm["id"] for firm in firms]


def test_a_daily_volatility_is_named_and_a_banks_calm_assets_are_not():
    bank = {"id": "B", "asset_value": 100, "asset_volatility": 0.02, "default_point": 93, "risk_free_rate": 0.03}
    assert run(DD, {"firms": [bank]})["warnings"] == []
    for daily in ({**HULL, "equity_volatility": 0.8 / 252**0.5}, {**bank, "asset_volatility": 0.02 / 252**0.5}):
        assert only(run(DD, {"firms": [daily]})["warnings"], code="volatility_looks_daily", firm=daily["id"])


def test_little_debt_is_no_unit_mismatch_where_liabilities_or_other_firms_vouch_for_the_unit():
    thrifty = {**HULL, "id": "T", "default_point": None, "short_term_debt": 0.001, "long_term_debt": 0.002}
    others = [{**HULL, "id": str(number)} for number in range(4)]

    def warned(*firms):
        return codes(run(DD, {"firms": firms})["warnings"])

    assert warned(thrifty) == {"unit_mismatch"}
    assert warned(thrifty | {"total_liabilities": 1}) == set()
    assert warned(thrifty | {"total_liabilities": 0.004}, *others) == {"unit_mismatch"}
    assert warned(thrifty, *others) == {"little_debt"}
    assert warned(*(thrifty | {"id": str(number)} for number in range(5))) == {"unit_mismatch"}

    sheet = {"date": DATES[0], "short_term_debt": 0.01, "long_term_debt": 0.02}
    book = synthetic_request(FIRM | {"balance_sheets": [sheet]}, *map(synthetic_firm, "BCDE"), firm_ids=["A"])
    assert codes(run(DD, book)["warnings"]) == {"little_debt"}
