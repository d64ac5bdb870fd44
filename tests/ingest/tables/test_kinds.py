"""Whether files are histories or a table."""

import pytest

from tests.ingest.files import CAP_FILE, DEBT_FILE, HEADER, assert_holds, codes, csv, long_rows, wide_rows
from tests.ingest.tables.sheets import columns, read, refusal


def with_columns(**cells):
    return csv([*HEADER, *cells], *([*row, *cells.values()] for row in long_rows()))


@pytest.mark.parametrize(
    "files",
    [
        with_columns(volatility=0.3),
        with_columns(defaulted=0),
        with_columns(exposure=5, pd=0.01),
        {"caps.csv": CAP_FILE, "debts.csv": DEBT_FILE, "firms.csv": "firm,volatility,defaulted\nGS,0.3,0\nJPM,0.2,0\n"},
    ],
)
def test_histories_stay_histories_beside_a_tables_columns(files):
    reading = read(files)
    assert_holds(reading)
    assert "read_as_histories" in codes(reading)


def test_tickers_that_spell_fields_are_firms():
    files = {
        "market caps.csv": csv(["date", "VOL", "PD"], *wide_rows()),
        "liabilities.csv": "date,VOL,PD\n2007-12-11,9,8\n",
    }
    assert read(files).panel.firms == ("PD", "VOL")


def test_outcomes_with_a_volatility_or_the_option_make_a_table():
    assert len(read(with_columns(volatility=0.3, defaulted=0)).table) == 8
    assert len(read(with_columns(volatility=0.3), kind="table").table) == 8
    assert_holds(read(with_columns(volatility=0.3, defaulted=0), kind="histories"))


def test_one_dated_row_a_firm_is_a_table():
    found = columns(read("Ticker,Date,Market cap,Sigma_E,Liabilities\nA,2021-06-30,300,0.45,400\n"))
    assert (found["date"], found["equity_volatility"]) == (["2021-06-30"], [0.45])


def test_histories_that_lack_their_debts_are_still_refused():
    assert refusal(CAP_FILE).code == "missing_data"


def test_dated_accounts_with_no_prices_are_a_table_once_that_is_confirmed():
    text = "Firm,Date,Leverage\nA,2020-12-31,0.5\nA,2021-12-31,0.6\n"
    question = next(each for each in refusal(text).questions if "private firms" in each.message)
    assert columns(read(text, **question.choices[0].options))["Leverage"] == [0.5, 0.6]


def test_the_column_of_ids_is_asked_for():
    error = refusal("Kto,Leverage\n1001,0.5\n1002,0.6\n", kind="table")
    assert columns(read("Kto,Leverage\n1001,0.5\n1002,0.6\n", **error.questions[0].choices[0].options))["id"] == [
        "1001",
        "1002",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Name,Elm - MARKET VALUE,Elm - SHORT TERM DEBT\n2021-01-04,2000,1800\n2021-01-05,2010,1800\n",
        csv(["When", "Firm", "Equity", "Owed"], *long_rows()),
    ],
)
def test_histories_with_a_fault_do_not_pass_for_a_table(text):
    assert refusal(text).code == "missing_data"
