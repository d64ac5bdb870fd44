"""A fault whose right value the history settles gives the clean history's answer, and a warning with its date."""

import json

import numpy as np
import pytest
from pytest import approx

from app.errors import InvalidInput
from app.schemas.dd import DdRequest
from app.services.calculation import Context
from app.services.cdd import CDD
from app.services.corrections import FIRST_REVISION
from app.services.dd import DD
from app.services.dd_history import DD_HISTORY
from app.services.fitting.data_checks import data_warnings
from app.services.inline_data import panel_from_data
from app.services.ratings.rate import RATINGS
from tests.support.panels import (
    call_price,
    codes,
    only,
    real_panel,
    run,
    span,
    synthetic_firm,
    synthetic_request,
    thinned,
)
from tests.support.shared import needs_shared

FIRM = synthetic_firm(debt=80.0)
CAPS, DATES = np.array(FIRM["market_cap"]), FIRM["dates"]
DAY = np.arange(len(DATES))
RATES = 0.03 + 0.0001 * np.sin(DAY)


def body(rates=RATES, firm=FIRM, **changes):
    firm = firm | {name: np.asarray(values).tolist() for name, values in changes.items()}
    series = {"dates": DATES, "values": np.asarray(rates).tolist()}
    return {"data": {"firms": [firm], "rates": series}}


def filled(weekend=(5, 6)):
    """Every calendar day, for a market whose weekend is on these weekdays."""
    dates = np.array(DATES, "datetime64[D]") - (5 - weekend[0])
    every_day = np.arange(dates[0], dates[-1] + 1)
    caps = CAPS[np.searchsorted(dates, every_day, "right") - 1]
    return body(dates=every_day.astype(str), market_cap=caps), body(dates=dates.astype(str))


def last_rates(value, days):
    return body(np.where(np.isin(DAY, days), value, RATES)), body(
        np.where(np.isin(DAY, days), RATES[days[0] - 1], RATES)
    )


MENDED = {
    "a zero": (*last_rates(0, [100]), "stray_rate", DATES[100]),
    "zeros over Easter": (*last_rates(0, [100, 101, 102]), "stray_rate", DATES[100]),
    "a zero on the last day": (*last_rates(0, [252]), "stray_rate", DATES[252]),
    "a code for no rate": (*last_rates(-0.9999, [100]), "stray_rate", DATES[100]),
    "one rate in percent": (*last_rates(3.0, [100]), "stray_rate", DATES[100]),
    "a mean rate a year": (
        body(np.where(DAY < 130, 0.01, 0.03)),
        body(np.where(DAY < 130, 0.01, 0.03)) | {"rate_path": "held"},
        "rate_step",
        DATES[130],
    ),
    "weekends filled": (*filled(), "filled_days", "Saturdays and Sundays"),
    "a Gulf weekend filled": (*filled((4, 5)), "filled_days", "Fridays and Saturdays"),
    "a dead firm": (
        body(market_cap=CAPS[DAY.clip(max=180)]),
        body(firm=thinned(FIRM, DAY[:181])),
        "padded_prices",
        DATES[180],
    ),
    "prices from before a listing": (
        body(market_cap=CAPS[DAY.clip(min=50)]),
        body(firm=thinned(FIRM, DAY[50:])),
        "padded_prices",
        DATES[50],
    ),
    "a split of 4 for 3": (
        body(adjusted_price=CAPS * np.where(DAY < 99, 1, 0.75)),
        body(),
        "unadjusted_split",
        DATES[99],
    ),
    "a split of 1 for 10": (
        body(adjusted_price=CAPS * np.where(DAY < 99, 1, 10)),
        body(),
        "unadjusted_split",
        DATES[99],
    ),
    "a price of few digits": (body(adjusted_price=(CAPS / 150).round(2)), body(), "rounded_price", DATES[0]),
    "the last cap in pence": (
        body(market_cap=CAPS * np.where(DAY < 252, 1, 100), adjusted_price=CAPS),
        body(),
        "cap_in_another_unit",
        DATES[252],
    ),
    "the last caps in billions": (
        body(market_cap=CAPS * np.where(DAY < 250, 1, 0.001), adjusted_price=CAPS),
        body(),
        "cap_in_another_unit",
        DATES[250],
    ),
}


def as_released(body):
    request = DdRequest.model_validate_json(json.dumps(body))
    return DD.compute(request, Context(panel_from_data(request.data), revision=FIRST_REVISION)).results[0]


@pytest.mark.parametrize("case", MENDED)
def test_a_mended_history_gives_the_clean_answer_and_one_kind_of_warning(case):
    faulty, clean, code, mention = MENDED[case]
    answer, right = run(CDD, faulty), run(CDD, clean)
    for level in ("results", "portfolio"):
        for name in ("dd", "cdd", "mean_dd", "equity_volatility", "observations"):
            assert answer[level][0][name] == approx(right[level][0][name], rel=1e-9)
        assert answer[level][0]["as_of"] == right[level][0]["as_of"]
    assert codes(answer["warnings"]) - codes(right["warnings"]) == {code}
    assert mention in next(warning["message"] for warning in answer["warnings"] if warning["code"] == code)
    assert as_released(faulty).dd != approx(right["results"][0]["dd"], rel=1e-5)


@pytest.mark.parametrize("case", MENDED)
def test_a_point_is_the_same_to_the_bit_without_the_data_that_follows_it(case):
    data = MENDED[case][0]["data"]
    (firm,), rates = data["firms"], data["rates"]
    points = run(DD_HISTORY, {"data": data, "step": "daily"})["results"]
    for point in (point for point in points if point["date"] in {DATES[day] for day in (99, 100, 130, 185, 250)}):

        def known(series, names, day=point["date"]):
            kept = sum(date <= day for date in series["dates"])
            return series | {name: series[name][:kept] for name in names if name in series}

        early = {"firms": [known(firm, ("dates", "market_cap", "adjusted_price"))], "rates": known(rates, rates)}
        period = {"name": "p", "start": point["date"], "end": point["date"]}
        assert run(DD_HISTORY, {"data": early, "step": "daily", "periods": [period]})["results"] == [point]


def test_anchored_debt_is_that_of_a_dead_firms_last_real_price():
    sheets = [{"date": DATES[0], "default_point": 80}, {"date": DATES[200], "default_point": 120}]
    padded = body(market_cap=CAPS[DAY.clip(max=180)], balance_sheets=sheets) | {"debt_path": "anchored"}
    assert run(DD, padded)["results"][0]["default_point"] == 80


@pytest.mark.parametrize(
    ("week", "days_a_year", "kept", "code"),
    [("1111111", 365.25, 1, "trades_on_weekends"), ("1111110", 302.4, 1, "trades_on_weekends")]
    + [("1111100", 252, share, "missing_days") for share in (0.85, 0.65, 0.4)],
)
def test_the_true_volatility_is_found_on_any_calendar(week, days_a_year, kept, code):
    generator, count = np.random.default_rng(1), 20_000
    dates = np.busday_offset("1950-01-02", np.arange(count), weekmask=week)
    if week != "1111111":
        dates = dates[np.arange(count) % 29 > 0]  # holidays
    assets = 100 * np.exp(np.cumsum(0.02 * generator.standard_normal(len(dates)) / np.sqrt(days_a_year)))
    quoted = generator.random(len(dates)) < kept
    firm = FIRM | {
        "dates": dates[quoted].astype(str).tolist(),
        "balance_sheets": [{"date": "1950-01-01", "default_point": 20}],
    }
    firm["market_cap"] = call_price(assets[quoted], 0.02, 20, 0.03).tolist()
    answer = run(DD, synthetic_request(firm))
    assert answer["results"][0]["asset_volatility"] == approx(0.02, rel=0.015)
    assert only(answer["warnings"], code=code, firm="A")


CALM = np.array(synthetic_firm(volatility=0.12, debt=0)["market_cap"])
OVERDRAWN = {"short_term_debt": 50, "long_term_debt": 40, "total_liabilities": 70}


def sheets(*debts):
    return [{"date": date, "default_point": debt} for date, debt in zip(DATES[::100], debts, strict=False)]


@pytest.mark.parametrize(
    ("doubtful", "code", "mention"),
    [
        (body(market_cap=np.interp(DAY, DAY[::6], CAPS[::6])), "interpolated_prices", "of 252 returns"),
        (
            body(market_cap=np.interp(DAY, DAY[abs(DAY - 80) > 9], CAPS[abs(DAY - 80) > 9])),
            "interpolated_prices",
            DATES[70],
        ),
        (body(market_cap=CAPS[DAY // 3 * 3]), "stale_prices", "168 of 252"),
        (
            body(market_cap=CAPS * np.where(DAY < 200, 1, 0.25), adjusted_price=CAPS),
            "cap_and_price_disagree",
            DATES[200],
        ),
        (body(market_cap=CAPS * np.where(DAY < 200, 1, 4), adjusted_price=CAPS), "cap_and_price_disagree", DATES[200]),
        (body(adjusted_price=CAPS * np.where(DAY < 200, 1, 0.73)), "cap_and_price_disagree", DATES[200]),
        (body(balance_sheets=sheets(80, 80, 6)), "debt_jump", DATES[200]),
        (body(balance_sheets=sheets(80, 0, 0)), "debt_jump", DATES[100]),
        (body(np.where(DAY < 130, 0.022, 0.03)), "rate_step", DATES[130]),
        (body(balance_sheets=sheets(16, 80, 80)), "debt_jump", DATES[100]),
        (body(balance_sheets=sheets(80, 8)) | {"periods": [span("p", FIRM, 120, 252)]}, "debt_jump", DATES[100]),
        (body(market_cap=CALM * np.where(DAY < 99, 1, 0.8)), "price_jump", DATES[99]),
        (body(market_cap=CALM * np.where(DAY == 99, 0.88, 1)), "price_spike", DATES[99]),
        (body(market_cap=np.convolve(CAPS, np.ones(3) / 3, "valid"), dates=DATES[2:]), "smoothed_prices", DATES[2]),
        (body(market_cap=CALM * np.random.default_rng(0).choice([1, 0.94], len(DAY))), "prices_zigzag", DATES[0]),
        (body(market_cap=CALM**0.2), "prices_barely_move", DATES[0]),
        (body(market_cap=CAPS[DAY.clip(max=180)] + 1e-8 * np.sin(DAY)), "stale_prices", DATES[180]),
        (body(market_cap=CAPS[DAY.clip(max=180)], adjusted_price=CAPS), "stale_market_cap", DATES[180]),
        (body(market_cap=CAPS * np.where(DAY < 252, 1, 2), adjusted_price=CAPS), "cap_and_price_disagree", DATES[252]),
        (body(market_cap=CALM, adjusted_price=CALM[::-1]), "cap_and_price_disagree", "move differently"),
        (body(balance_sheets=[OVERDRAWN | {"date": DATES[0]}]), "debts_exceed_liabilities", f"90 on {DATES[0]}"),
    ],
)
def test_what_cannot_be_mended_is_named_with_its_date(doubtful, code, mention):
    answer = run(DD, doubtful)
    assert mention in only(answer["warnings"], code=code)["message"]
    assert answer["results"][0]["dd"] == approx(as_released(doubtful).dd)


@pytest.mark.parametrize(
    "innocent",
    [
        body(np.where(DAY % 40, 0.0003, 0)),
        body(np.linspace(0.004, -0.007, len(DAY)).round(4)),
        body(firm=thinned(FIRM, DAY[DAY % 17 > 0])),
        body(firm=thinned(FIRM, DAY[::5])) | {"min_observations": 30},
        body(market_cap=CAPS[np.where(DAY > 246, 246, DAY)]),
        body(balance_sheets=sheets(2, 0.4, 1)),
        body(balance_sheets=[OVERDRAWN | {"date": "2019-01-01"}, *sheets(70, 70)]),
        body(market_cap=CAPS * np.where(DAY < 99, 1, 1.3), adjusted_price=CAPS),
    ],
    ids=[
        *("a rate near zero", "a negative rate", "many holidays", "weekly", "a week of holidays"),
        *("a small debt repaid", "a faulty sheet that is not used", "a share issue"),
    ],
)
def test_ordinary_oddities_are_left_alone(innocent):
    answer = run(DD, innocent)
    assert answer["warnings"] == []
    assert answer["results"][0]["dd"] == approx(as_released(innocent).dd, rel=1e-12)


@pytest.mark.parametrize("calculation", [DD, RATINGS])
@pytest.mark.parametrize(
    ("figures", "code"),
    [
        (OVERDRAWN | {"risk_free_rate": 0.03}, "debts_exceed_liabilities"),
        ({"default_point": 60, "risk_free_rate": 99.99}, "stray_rate"),
    ],
)
def test_a_snapshot_is_told_the_true_cause(calculation, figures, code):
    sound = {"id": "B", "equity_value": 100, "equity_volatility": 0.3, "default_point": 60, "risk_free_rate": 0.03}
    doubtful = {"id": "A", "equity_value": 100, "equity_volatility": 0.3, **figures}
    warnings = run(calculation, {"firms": [sound, doubtful]})["warnings"]
    assert only(warnings, code=code)["firm"] == "A"
    assert "rate_looks_like_percent" not in codes(warnings)


@pytest.mark.parametrize("calculation", [DD, RATINGS])
def test_a_snapshot_that_an_absurd_rate_leaves_unsolved_is_told_so(calculation):
    firm = {"id": "A", "equity_value": 100, "equity_volatility": 0.3, "default_point": 60, "risk_free_rate": -99.99}
    with pytest.raises(InvalidInput, match=r"`risk_free_rate` is -99\.99"):
        run(calculation, {"firms": [firm]})


@needs_shared
def test_the_real_panels_stay_quiet():
    sp500 = data_warnings(real_panel("sp500", adjusted_prices=True))
    assert sum(warning.more or 1 for warning in sp500) <= 40
    assert codes(warning.model_dump() for warning in sp500) == {
        "price_jump",
        "price_spike",
        "debt_jump",
        "zero_debt",
        "little_debt",
    }
    financials = {warning.code for warning in data_warnings(real_panel("us_financials"))}
    assert financials == {"price_jump", "before_first_balance_sheet", "unit_mismatch"}
