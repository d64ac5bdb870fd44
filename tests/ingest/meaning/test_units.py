"""Money units."""

import pytest

from tests.ingest.files import (
    CAP_FILE,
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

CLEAN = csv(HEADER, *long_rows())
IN_THOUSANDS = csv(*([*row[:3], row[3] and f"{row[3]}000"] for row in long_rows()))


@pytest.mark.parametrize(
    "header",
    [
        "date,firm,Market value (USD millions),Liabilities (USD '000)",
        "date,firm,market_cap_usd_m,liabilities_usd_k",
        "date,firm,Marktwert in Mio. EUR,Verbindlichkeiten (TEUR)",
        "date,firm,Market value,Liabilities\n,,$m,$000",
        ",,millions,thousands\ndate,firm,Market value,Liabilities",
        "All figures in millions\ndate,firm,Market value,Liabilities (thousands)",
        "date,firm,MV,WC03351",
        "# units: millions\ndate,firm,Market value,Liabilities ($000s)",
    ],
)
def test_stated_units_are_brought_to_that_of_the_market_caps(header):
    reading = read(f"{header}\n{IN_THOUSANDS}")
    assert_holds(reading)
    assert codes(reading) == ["unit_converted"]
    caps, debts = reading.files[0].tables[0].columns[2:]
    assert (caps.unit, caps.multiplier, debts.unit, debts.multiplier) == ("millions", 1, "thousands", 0.001)


def test_units_in_the_titles_of_two_files():
    debts = "In thousands of dollars\n" + DEBT_FILE.replace("849", "849000").replace("831", "831000")
    assert_holds(read({"a.csv": "Market data ($m)\n" + CAP_FILE, "b.csv": debts}))


@pytest.mark.parametrize("name", ["total_liabilities", "Owed"])
def test_a_multiplier_for_a_column(name):
    file = f"date,firm,market_cap,Owed\n{IN_THOUSANDS}"
    assert_holds(read(file, columns={"Owed": "total_liabilities"}, multipliers={name: 0.001}))


def test_a_multiplier_for_a_file_leaves_its_rates_alone():
    debts = "date,firm,liabilities,rf\n2007-12-11,GS,903849000,0.0481\n2007-12-11,JPM,1338831000,0.0481\n"
    reading = read({"a.csv": CAP_FILE, "b.csv": debts}, files={"b.csv": {"multiplier": 0.001}})
    assert_holds(reading, data() | {"rates": {"dates": ["2007-12-11"], "values": [0.0481]}})


def test_multipliers_that_go_against_the_stated_units_draw_a_warning():
    assert codes(read(f"date,firm,MV,WC03351\n{IN_THOUSANDS}", multiplier=1000)) == ["units_differ"]


def test_a_title_with_two_units_is_asked_about():
    file = f"Market value in millions, liabilities in thousands\n{','.join(HEADER)}\n{IN_THOUSANDS}"
    assert refusal(file).code == "ambiguous_unit"
    assert_holds(read(file, multipliers={"market_cap": 1, "total_liabilities": 0.001}))


def test_a_column_with_no_unit_among_columns_that_differ_is_asked_about():
    error = refusal("date,firm,MV,WC03051,long term debt\n2007-12-11,A,1,2,3\n")
    assert (error.code, places(error)) == ("ambiguous_unit", ["data.csv, column E (long term debt)"])


def test_a_unit_in_a_footnote_draws_a_warning():
    assert codes(read(CLEAN + "\nLiabilities are in thousands.\n")) == ["unit_not_applied"]


@pytest.mark.parametrize("name", ["K.csv", "M.csv", "BP.csv", "THS.csv", "PCT.csv", "CR.csv", "Plan B.csv"])
def test_a_ticker_in_a_files_name_is_no_unit(name):
    reading = read({name: "date,market cap,liabilities (bn),rf\n2007-12-11,5,7,0.05\n"})
    assert (reading.panel.total_liabilities[0], reading.panel.rates[0]) == (7, 0.05)


def test_compustat_counts_daily_shares_singly_and_debts_in_millions():
    panel = read("datadate,tic,prccd,cshoc,dlcq,dlttq\n20071211,A,20,3000000,4,12\n").panel
    assert (panel.market_cap[0], panel.short_term_debt[0], panel.long_term_debt[0]) == (60, 4, 12)


def test_crsp_counts_shares_in_thousands_and_marks_quotes_with_a_minus():
    assert read("date,permno,prc,shrout,ltq\n20071211,10001,-20,3000,4\n").panel.market_cap[0] == 60


def test_datastreams_adjusted_price_times_its_shares_draws_a_warning():
    file = "date,firm,P,NOSH,WC03351\n2007-12-11,U:A,20,3000,4000\n"
    assert (codes(read(file)), codes(read(file.replace(",P,", ",UP,")))) == (["column_assumed"], [])


def test_prices_in_pence():
    assert read("date,firm,Price (GBp),Shares (m),Liabilities (£m)\n2007-12-11,A,250,10,4\n").panel.market_cap[0] == 25


def test_shares_with_no_unit_beside_debts_in_millions_are_asked_about():
    assert refusal("date,firm,price,shares,liabilities ($m)\n2007-12-11,A,20,3000000,4\n").code == "ambiguous_unit"


@pytest.mark.parametrize(
    ("file", "code"),
    [
        ("date,firm,mcap,debt unit,liabilities\n2007-12-11,A,5,thousands,7000\n", "unit_not_applied"),
        ("date,firm,currency,mcap,liabilities\n2007-12-11,A,GBp,5,7\n", "unit_assumed"),
        ("Name,A - MARKET VALUE,A - TOTAL LIABILITIES\n2007-12-11,5,70\n", "unit_assumed"),
    ],
)
def test_other_hints_that_units_differ_draw_a_warning(file, code):
    assert codes(read(file)) == [code]
