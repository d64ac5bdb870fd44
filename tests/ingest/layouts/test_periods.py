"""Balance sheets dated by a period, or by a date in several columns."""

import pytest

from app.arrays import to_date
from tests.ingest.files import (
    CAPS,
    DAYS,
    DEBT_FILE,
    HEADER,
    assert_holds,
    codes,
    csv,
    long_rows,
    places,
    read,
    refusal,
    xlsx,
)

CAP_FILE = csv(HEADER[:3], *(row[:3] for row in long_rows(firms=["GS"])))


def sheets_of(debts, name="liabilities.csv"):
    reading = read({"caps.csv": CAP_FILE, name: debts})
    panel = reading.panel
    assert (panel.firms, codes(reading)) == (("GS",), ["periods_for_dates"])
    return dict(zip((str(to_date(day)) for day in panel.sheet_days), panel.total_liabilities, strict=True))


@pytest.mark.parametrize("period", ["Sep-07", "Sep 07", "Sep '07", "3Q07", "3Q2007", "Q3 07", "Q3'07", "Q3 FY07"])
def test_months_and_quarters_with_short_years(period):
    assert sheets_of(f"period,firm,liabilities\n{period},GS,7\n") == {"2007-09-30": 7}


@pytest.mark.parametrize("years", ["2005,2006", "FY2005,FY2006", "FY05,FY06", "FY 2005,FY 2006"])
@pytest.mark.parametrize("form", ["Ticker,{}\nGS,7,8\n", "Ticker,Item,{}\nGS,Total liabilities,7,8\n", ",{}\nGS,7,8\n"])
def test_years_across_the_top(years, form):
    assert sheets_of(form.format(years)) == {"2005-12-31": 7, "2006-12-31": 8}


def test_years_across_a_worksheet_latest_first():
    book = xlsx(Liabilities=[["Ticker", 2006, 2005, 2004], ["GS", 8, 7, 6]])
    assert sheets_of(book, "book.xlsx") == {"2004-12-31": 6, "2005-12-31": 7, "2006-12-31": 8}


@pytest.mark.parametrize(
    ("header", "june", "september"),
    [
        ("Quarter", "2", "3"),
        ("Qtr", "Q2", "Q3"),
        ("Period", "Q2", "Q3"),
        ("Month", "6", "09"),
        ("Month", "Jun", "September"),
    ],
)
@pytest.mark.parametrize(
    "form", ["Year,{},firm,liabilities\n2007,{},GS,7\n2007,{},GS,8\n", "Year,{},GS\n2007,{},7\n2007,{},8\n"]
)
def test_a_year_beside_its_quarter_or_month(form, header, june, september):
    assert sheets_of(form.format(header, june, september)) == {"2007-06-30": 7, "2007-09-30": 8}


@pytest.mark.parametrize("kind", [int, float])
def test_a_day_in_three_columns(kind):
    rows = [
        [*map(kind, (day.day, day.month, day.year)), *caps] for day, *caps in zip(DAYS, *CAPS.values(), strict=True)
    ]
    caps = csv(["Day", "Month", "Year", *CAPS], *rows, [], ["", "", "Source: synthetic"])
    reading = read({"market caps.csv": caps, "debts.csv": DEBT_FILE})
    assert_holds(reading)
    assert codes(reading) == []


def test_a_year_whose_month_is_missing_is_not_taken_for_december():
    error = refusal({"caps.csv": CAP_FILE, "b.csv": "Year,Month,firm,liabilities\n2006,6,GS,7\n2007,,GS,8\n"})
    assert (error.code, places(error)) == ("invalid_date", ["b.csv, row 3, column A (Year)"])


def test_a_whole_date_comes_before_its_parts():
    assert_holds(read(csv(["Year", "Month", *HEADER], *([2008, 1, *row] for row in long_rows()))))
