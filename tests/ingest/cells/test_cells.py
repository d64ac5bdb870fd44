"""Numbers, dates and names, as people write them."""

import datetime

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.arrays import to_date
from app.ingest.cells import numbers
from tests.ingest.files import (
    DAYS,
    DEBT_FILE,
    HEADER,
    assert_holds,
    codes,
    csv,
    data,
    long_rows,
    places,
    read,
    refusal,
)


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


NUMBERS = {
    "thousands": "{:,.2f}".format,
    "decimal comma": lambda number: str(number).replace(".", ","),
    "german": german,
    "french": lambda number: german(number).replace(".", "\N{NARROW NO-BREAK SPACE}"),
    "swiss": lambda number: f"{number:,.2f}".replace(",", "'"),
    "dollars": "${:,.2f}".format,
    "accounting": " $ {:,.2f} ".format,
    "euros": lambda number: f"{german(number)} €",
    "a code": "USD {:.2f}".format,
    "scientific": "{:.8E}".format,
    "signed": "{:+}".format,
}


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("form", NUMBERS)
def test_numbers(form, delimiter):
    assert_holds(read(csv(HEADER, *long_rows(number=NUMBERS[form]), delimiter=delimiter)))


@pytest.mark.parametrize("blank", ["NA", "ND", "--", "#N/A N/A", "#N/A", "n.a.", "NaN", "null", ".", "-", " "])
def test_marks_of_a_missing_number(blank):
    reading = read(csv(HEADER, *long_rows(blank=blank)))
    assert_holds(reading)
    assert (reading.files[0].tables[0].columns[-1].missing, reading.warnings) == (6, [])


def test_an_accountants_dash_is_zero():
    assert read("date,firm,mv,dlc,dlttq\n2007-12-11,A,$ 5,$ -  ,$ 7\n").panel.short_term_debt[0] == 0


def test_a_formulas_error_is_missing_with_a_warning():
    reading = read(csv(HEADER, *long_rows(blank="#REF!")))
    assert_holds(reading)
    assert codes(reading) == ["error_cells"]


@pytest.mark.parametrize("text", ["1.2B", "12 34", "1,23,4.5", "inf", "1e999", "0x10", "5%", "-5", "(5)", "1_000"])
def test_what_is_no_market_cap_is_refused(text):
    rows = long_rows()
    rows[2][2] = text
    assert places(refusal(csv(HEADER, *rows))) == ["data.csv, row 4, column C (market_cap)"]


@pytest.mark.parametrize(("text", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")])
def test_a_number_that_could_be_either_is_asked_about(text, delimiter):
    file = csv(HEADER, [DAYS[0], "A", 5, 7], [DAYS[1], "A", text, 7], delimiter=delimiter)
    error = refusal(file)
    assert (error.code, places(error)) == ("ambiguous_number", ["data.csv, row 3, column C (market_cap)"])
    assert read(file, decimal_mark=text[1]).panel.market_cap[1] == 1.234
    assert read(file, decimal_mark=",."[text[1] == ","]).panel.market_cap[1] == 1234


def test_another_column_settles_the_decimal_mark():
    assert read("date;firm;mv;lt\n2007-12-11;A;1.234;0,5\n").panel.market_cap[0] == 1234
    assert read("date;firm;mv;lt\n2007-12-11;A;1.234;0.5\n").panel.market_cap[0] == 1.234


def test_another_file_does_not():
    files = {"caps.csv": "date;firm;mv\n2007-12-11;GS;1.234\n", "debts.csv": DEBT_FILE.replace("849", "849.5")}
    assert refusal(files).code == "ambiguous_number"


def test_two_decimal_marks_in_a_column_are_refused():
    rows = long_rows()
    rows[3][2] = "90720,56"
    assert places(refusal(csv(HEADER, *rows, delimiter=";"))) == ["data.csv, row 5, column C (market_cap)"]


CELLS = st.one_of(
    st.floats().map(repr),
    st.text("0123456789.eE+-, ", max_size=8),
    st.sampled_from(["", "NA", "nan", "-nan", "NaN", "nan(1)", "Infinity", "0x1p3", "1d5", "#N/A", ".", "-"]),
)


@settings(max_examples=500, deadline=None, derandomize=True)
@given(st.lists(CELLS, min_size=1, max_size=3))
def test_the_quick_way_with_numbers_gives_what_the_general_way_does(cells):
    texts = pa.array(cells)
    quick, general = numbers.parse_numbers(texts, None, "."), numbers._parse_any(texts, ".")
    for ours, theirs in zip(quick, general, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    for cell, value in zip(cells, quick.values, strict=True):
        assert np.isnan(value) or cell.strip().endswith("-") or value == float(cell.replace(",", "").replace(" ", ""))


DATES = [
    "%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%d-%b-%y", "%d%b%Y", "%Y%m%d",
    "%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT16:00:00.000Z", "%m/%d/%Y 4:00 PM",
    "%Y-%m-%d 00:00:00+09:00", "%Y-%m-%d 23:00:00-05:00", "%d. Dez. %Y", "%Y年%m月%d日",
]  # fmt: skip


@pytest.mark.parametrize("form", DATES)
def test_dates(form):
    assert_holds(read(csv(HEADER, *long_rows(date=lambda day: day.strftime(form)))))


@pytest.mark.parametrize("fraction", ["", ".0", ".75"])
def test_serial_dates(fraction):
    assert_holds(read(csv(HEADER, *long_rows(date=lambda day: f"{39416 + day.day}{fraction}"))))


def dates_read(texts, **options):
    return [str(to_date(day)) for day in read(dated(texts), **options).panel.days]


def dated(texts):
    return csv(HEADER, *([text, "A", 5, 7] for text in texts))


def test_day_and_month_that_cannot_be_told_apart_are_asked_about():
    texts = ["01/01/2024", "01/02/2024"]
    error = refusal(dated(texts))
    assert (error.code, places(error)) == ("ambiguous_date", ["data.csv, row 3, column A (date)"])
    assert "date_order" in error.message
    assert dates_read(texts, date_order="day_first") == ["2024-01-01", "2024-02-01"]
    assert dates_read(texts, date_order="month_first") == ["2024-01-01", "2024-01-02"]


def test_a_date_in_the_other_order_is_refused():
    assert places(refusal(dated(["13/01/2024", "14/01/2024", "01/15/2024"]))) == ["data.csv, row 4, column A (date)"]


def test_a_date_order_that_the_dates_contradict_is_refused():
    assert refusal(dated(["13/01/2024", "12/01/2024"]), date_order="month_first").code == "invalid_date"


def test_dates_that_a_spreadsheet_half_swapped_are_refused():
    assert refusal(dated([*(f"2024-{day:02}-01" for day in range(8, 13)), "15/01/2024"])).code == "ambiguous_date"


def test_two_digit_years():
    assert dates_read(["31-Dec-99", "03-Jan-00", "29-Apr-25"]) == ["1999-12-31", "2000-01-03", "2025-04-29"]


def test_a_date_in_the_future_draws_a_warning():
    assert codes(read(dated(["31-Dec-2107"]))) == ["future_dates"]


def test_a_year_that_may_come_first_is_asked_about():
    texts = [f"07/12/{day}" for day in (13, 20, 31)]
    assert refusal(dated(texts)).code == "ambiguous_date"
    assert dates_read(texts, date_order="year_first") == ["2007-12-13", "2007-12-20", "2007-12-31"]


WEEKDAYS = np.busday_offset("2024-01-08", np.arange(15)).tolist()


def test_midnights_written_in_utc_need_the_time_zone():
    texts = [f"{day - datetime.timedelta(1)}T23:00:00Z" for day in WEEKDAYS]
    assert "time_zone" in refusal(dated(texts)).message
    assert dates_read(texts, time_zone="Europe/Berlin") == list(map(str, WEEKDAYS))


def test_serial_dates_that_count_from_1904_are_noticed():
    assert "1904" in refusal(dated([(day - datetime.date(1904, 1, 1)).days for day in WEEKDAYS])).message


@pytest.mark.parametrize("period", ["2007Q3", "Q3 2007", "2007-09", "Sep 2007", "200709"])
def test_a_period_is_dated_at_its_end_and_that_is_said(period):
    reading = read(dated([period]))
    assert (str(to_date(reading.panel.days[0])), codes(reading)) == ("2007-09-30", ["periods_for_dates"])


@pytest.mark.parametrize("names", [("NA", "007"), ("NULL", "1E5"), ("TRUE", "nan"), ("DAY", "LOW"), ("10001", "10002")])
def test_tickers_stay_text(names):
    text = csv(HEADER, *long_rows()).replace("GS", names[0]).replace("JPM", names[1])
    assert_holds(read(text), data(dict(zip(("GS", "JPM"), names, strict=True))))


def test_a_ticker_that_is_guarded_against_excel_is_unwrapped():
    assert_holds(read(csv(HEADER, *long_rows()).replace("GS", '="007"')), data({"GS": "007", "JPM": "JPM"}))
