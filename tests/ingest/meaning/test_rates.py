"""Risk-free rates, in percent or not, and for a year or not."""

import pytest

from tests.ingest.files import DAYS, HEADER, RATES, assert_holds, codes, csv, data, long_rows, places, read, refusal

CLEAN = csv(HEADER, *long_rows())


def with_rates(header, write):
    return {"a.csv": CLEAN, "r.csv": csv(["date", header], *zip(DAYS, map(write, RATES), strict=True))}


def percent(rate):
    return f"{100 * rate:.2f}"


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("risk_free_rate", str),
        ("rf", "{:.2%}".format),
        ("rf", lambda rate: percent(rate).replace(".", ",") + " %"),
        ("Risk-free rate (%)", percent),
        ("Risk-free rate (%)", "{:.2%}".format),
        ("3-month T-bill, % p.a.", percent),
        ("Rate (bp)", lambda rate: round(rate * 1e4)),
        ("DGS1", percent),
    ],
)
def test_rates(header, write):
    assert_holds(read(with_rates(header, write)), data(rates=True))


def test_a_percentage_with_no_mark_is_asked_about():
    files = with_rates("rf", percent)
    error = refusal(files)
    assert (error.code, places(error)) == ("ambiguous_unit", ["r.csv, row 2, column B (rf)"])
    assert_holds(read(files, multipliers={"risk_free_rate": 0.01}), data(rates=True))
    assert read(files, multipliers={"risk_free_rate": 1}).panel.rates[0] == 4.81


def test_a_percentage_in_a_title_is_not_the_rates_unit():
    files = with_rates("rf", str)
    assert_holds(read(files | {"r.csv": "For the 95% tail\n" + files["r.csv"]}), data(rates=True))


def test_one_title_may_give_the_unit_of_money_and_of_rates():
    rows = [[*row, percent(rate)] for row, rate in zip(long_rows(), RATES * 2, strict=True)]
    assert_holds(read(csv(["USD millions; rates in percent"], [*HEADER, "rf"], *rows)), data(rates=True))


def test_decimals_under_a_header_that_says_percent_draw_a_warning():
    assert codes(read(with_rates("rf (%)", str))) == ["rate_may_be_decimal"]


def test_a_multiplier_does_not_divide_a_percentage_twice():
    assert_holds(read(with_rates("rf", "{:.2%}".format), multipliers={"rf": 0.01}), data(rates=True))


def test_low_percentages_with_no_mark_draw_a_warning():
    low = dict(zip(RATES, [0.13, 0.12, 0.1, 0.09], strict=True))
    assert codes(read(with_rates("rf", low.get))) == ["rate_may_be_percent"]


@pytest.mark.parametrize(("name", "header"), [("fx.csv", "rate"), ("a.csv", "growth rate"), ("a.csv", "Mkt-RF")])
def test_other_rates_are_not_the_risk_free_one(name, header):
    assert_holds(read({"data.csv": CLEAN, name: f"date,{header}\n2007-12-11,0.01\n"}))


def test_a_plain_rate_is_taken_for_the_risk_free_one_with_a_warning():
    assert codes(read(with_rates("Rate", str))) == ["column_assumed"]
    assert codes(read({"a.csv": CLEAN, "rates.csv": with_rates("Rate", str)["r.csv"]})) == []


def test_a_files_multiplier_that_would_change_nothing_is_refused():
    assert refusal(with_rates("rf", str), files={"r.csv": {"multiplier": 0.01}}).code == "unmatched_option"


@pytest.mark.parametrize("text", ["\N{MINUS SIGN}0,25%", "(0.0025)", "0.0025-", "(0.25%)", "(0.25)%"])
def test_negative_rates(text):
    assert set(read(with_rates("rf", lambda rate: text)).panel.rates) == {-0.0025}


def test_a_sheet_of_rates_needs_no_known_header():
    rates = csv(["Risk-free rate, percent"], ["Date", "3M"], *zip(DAYS, map(percent, RATES), strict=True))
    assert_holds(read({"a.csv": CLEAN, "b.csv": rates}), data(rates=True))


@pytest.mark.parametrize(
    ("header", "write", "factor"),
    [
        ("Risk-free rate (daily)", lambda rate: rate / 252, 252),
        ("Daily risk-free rate (%)", lambda rate: rate / 2.52, 2.52),
        ("rf (weekly)", lambda rate: f"{rate / 52:.12%}", 52),
        ("T-bill return per month", lambda rate: rate / 12, 12),
    ],
)
def test_a_rate_for_less_than_a_year_is_asked_about_and_the_advice_is_right(header, write, factor):
    error = refusal(with_rates(header, write))
    assert error.code == "ambiguous_unit"
    assert f'"risk_free_rate": {factor}}}' in error.message
    assert read(with_rates(header, write), multipliers={"risk_free_rate": factor}).panel.rates == pytest.approx(RATES)


def test_an_annual_rate_may_be_quoted_daily():
    reading = read(with_rates("Daily Treasury bill rate (%)", percent))
    assert_holds(reading, data(rates=True))
    assert codes(reading) == []


def test_tiny_rates_in_a_file_called_daily_draw_a_warning():
    files = {"a.csv": CLEAN, "rf_daily.csv": with_rates("rf", lambda rate: rate / 252)["r.csv"]}
    assert codes(read(files)) == ["rate_may_not_be_annual"]


def test_the_rate_beside_the_factors_of_fama_and_french_is_asked_about():
    files = {"a.csv": CLEAN, "f.csv": "Date,Mkt-RF,SMB,HML,RF\n20071211,-2.5,-0.4,-0.2,0.014\n"}
    columns = {"RF": "risk_free_rate"}
    assert refusal(files, columns=columns).code == "ambiguous_unit"
    assert read(files, columns=columns, multipliers={"risk_free_rate": 2.52}).panel.rates == pytest.approx([0.03528])


def test_a_rate_that_only_its_file_names_keeps_the_unit_of_its_header():
    rates = with_rates("Euribor 12M (%)", percent)["r.csv"]
    assert_holds(read({"a.csv": CLEAN, "rates.csv": rates}), data(rates=True))
