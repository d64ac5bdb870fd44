"""A refusal asks all that it can at once, and each answer's options settle its doubt."""

import datetime

import pytest

from app.arrays import to_date
from tests.ingest.files import (
    CAP_FILE,
    DAYS,
    DEBT_FILE,
    HEADER,
    RATES,
    answered,
    assert_holds,
    codes,
    csv,
    data,
    ignored,
    long_rows,
    read,
    refusal,
    wide_rows,
)

WHOLE = csv(HEADER, *long_rows())


def test_doubts_in_several_files_come_together():
    files = {
        "caps.csv": CAP_FILE,
        "gs.txt": "date;firm;total_liabilities\n11/12/2007;GS;903,849\n",
        "debts.csv": "date,total_liabilities\n2007-12-11,1338831\n",
        "rates.csv": csv(["date", "rf"], *((day, round(100 * rate, 2)) for day, rate in zip(DAYS, RATES, strict=True))),
    }
    asked = [(question.file, question.column, question.samples[0]) for question in refusal(files).questions]
    assert asked == [
        ("gs.txt", "date", "11/12/2007"),
        ("gs.txt", "total_liabilities", "903,849"),
        ("debts.csv", None, "date"),
        ("rates.csv", "rf", "4.81"),
    ]
    assert_holds(answered(files, "Day first", "A point", "JPM", "percent"), data(rates=True))


def test_an_answer_keeps_the_options_that_were_sent():
    files = {"a.csv": CAP_FILE.replace("market_cap", "E"), "b.csv": DEBT_FILE.replace("total_liabilities", "Owed")}
    assert_holds(answered(files, "'Owed' holds total liabilities", columns={"E": "market_cap"}))


def test_a_wide_table_that_does_not_say_what_it_holds():
    assert_holds(answered({"x.csv": csv(["date", "GS", "JPM"], *wide_rows()), "b.csv": DEBT_FILE}, "Each column"))


def test_prices_and_shares_under_two_names():
    files = {"wkn_1.csv": "Date,Close\n2021-01-04,40\n", "b.csv": "date,firm,shares,liabilities\n2020-12-31,A,10,9\n"}
    assert "Prices are for 'wkn_1'; counts of shares for 'A'" in refusal(files).message
    assert answered(files, "A").panel.market_cap.tolist() == [400]


def test_datastream_with_one_debt_and_its_customary_units():
    file = "Name,Elm Bank - MARKET VALUE,Elm Bank - SHORT TERM DEBT & CURRENT PORT\n2021-01-04,2000,1800000\n"
    panel = answered(file, "default point").panel
    assert (panel.firms, *panel.market_cap, *panel.default_point) == (("Elm Bank",), 2000, 1800)


@pytest.mark.parametrize(("market", "rate"), [("Mkt-RF", ("1.24", "0.008")), ("mktrf", ("0.0124", "0.00008"))])
def test_the_first_choice_beside_market_factors_is_the_annual_rate(market, rate):
    factors = csv(["", market, "SMB", "RF"], *([f"{day:%Y%m%d}", rate[0], 0.1, rate[1]] for day in DAYS))
    assert answered({"a.csv": WHOLE, "factors.csv": factors}, "").panel.rates.tolist() == [0.02016] * 4


def test_londons_summer_midnights():
    stamps = ["2023-03-23 00:00:00+00:00", "2023-03-24 00:00:00+00:00", "2023-03-26 23:00:00+00:00"]
    panel = answered(csv(HEADER, *([stamp, "A", 1, 2] for stamp in stamps)), "London").panel
    assert to_date(panel.days[-1]) == datetime.date(2023, 3, 27)


def test_days_since_1960():
    assert_holds(answered(csv(HEADER, *long_rows(lambda day: (day - datetime.date(1960, 1, 1)).days)), "SAS"))


@pytest.mark.parametrize(
    ("row", "place"),
    [
        ("2007-12-17,GS,tbd,", "column C"),
        ("2007-12-17,GS,,-7", "column D"),
        ("2007-12-17,GS,5%,", "column C"),
        ("2007-13-45,GS,100,", "column A"),
    ],
)
def test_bad_cells_can_be_skipped_and_are_listed(row, place):
    reading = answered(f"{WHOLE}{row}\n", "Leave out")
    assert_holds(reading)
    assert codes(reading) == ["cells_skipped"]
    assert f"row 10, {place}" in ignored(reading)


@pytest.mark.parametrize(
    ("name", "header"), [("rates.csv", "DGS10"), ("Elmland 1-Year Bond Yield Historical Data.csv", "Price")]
)
def test_a_governments_yield_needs_no_answer_and_gives_way_to_a_better_rate(name, header):
    files = {"a.csv": WHOLE, name: csv(["Date", header], *zip(DAYS, [4.81, 4.83, 3.1, 3.29], strict=True))}
    assert_holds(read(files), data(rates=True))
    assert read(files | {"rf.csv": "date,rf\n2007-12-11,0.02\n"}).panel.rates.tolist() == [0.02]


@pytest.mark.parametrize("code", ["-99.99", "999"])
def test_a_code_for_a_missing_rate(code):
    reading = read({"a.csv": WHOLE, "b.csv": f"date,rf\n2007-12-11,0.02\n2007-12-12,{code}\n"})
    assert (reading.panel.rates.tolist(), codes(reading)) == ([0.02], ["codes_read_as_missing"])


def test_one_rate_in_percent_among_decimals_does_not_change_their_unit():
    rates = csv(["date", "rf"], *([f"2007-12-{day:02}", 4.0 if day == 9 else 0.04] for day in range(1, 31)))
    assert answered({"a.csv": WHOLE, "b.csv": rates}, "Leave out").panel.rates.tolist() == [0.04] * 29


def test_the_search_for_a_table_gives_up_and_says_so():
    reading = read({"a.csv": WHOLE, "b.csv": "x,y\n" * 6000})
    assert "was not searched" in reading.warnings[0].message


def test_an_empty_file_is_called_empty():
    assert refusal({"a.csv": ""}).message.startswith("'a.csv' is empty.")
