"""A firm's equity and its debts are in one currency."""

import pytest

from tests.ingest.files import codes, ignored, places, read, refusal

CAPS = "date,firm,currency,market_cap\n2007-12-11,A,USD,5\n2007-12-11,B,EUR,6\n"


@pytest.mark.parametrize("rest", ["mv (USD),lt (EUR)\n2007-12-11,A,5,7", "mv,lt\n2007-12-11,A,$5,7 €"])
def test_equity_and_debt_in_different_currencies_are_refused(rest):
    assert refusal(f"date,firm,{rest}\n").code == "mixed_currencies"


def debts(of_a, of_b):
    return f"date,firm,Ccy,liabilities\n2007-12-11,A,{of_a},7\n2007-12-11,B,{of_b},8\n"


def test_firms_that_each_keep_to_one_currency_are_read_with_a_warning():
    reading = read({"caps.csv": CAPS, "debts.csv": debts("usd", "€")})
    assert (codes(reading), ignored(reading)) == (["mixed_currencies"], "")
    assert list(reading.panel.total_liabilities) == [7, 8]


def test_each_firm_is_held_to_its_own_currency():
    error = refusal({"caps.csv": CAPS, "debts.csv": debts("USD", "USD")})
    assert (error.code, places(error)) == ("mixed_currencies", ["debts.csv, row 3, column D (liabilities)"])


def test_so_is_each_firm_of_a_wide_table():
    files = {
        "market_cap.csv": "Date,A (USD),B (EUR)\n2007-12-11,5,6\n",
        "liabilities.csv": "Date,A (EUR),B (USD)\n2007-12-11,7,8\n",
    }
    assert len(refusal(files).faults) == 2


def test_a_fixed_rate_settles_it():
    files = {"caps.csv": CAPS.replace("EUR", "USD"), "debts.csv": debts("EUR", "EUR")}
    assert refusal(files).code == "mixed_currencies"
    assert list(read(files, multipliers={"liabilities": 1.5}).panel.total_liabilities) == [10.5, 12]


@pytest.mark.parametrize("headers", ["Price currency,Reporting currency", "CRNCY,EQY_FUND_CRNCY", "curcdd,curcdq"])
def test_one_table_may_give_the_currency_of_each_side(headers):
    file = f"date,firm,{headers},market_cap,liabilities\n2007-12-11,A,GBP,USD,5,7\n"
    assert refusal(file).code == "mixed_currencies"
    assert codes(read(file.replace("GBP", "USD"))) == []


def test_a_firm_may_not_change_its_currency():
    file = "date,firm,currency,market_cap,liabilities\n1998-12-31,A,DEM,10,14\n1999-01-04,A,EUR,5,7\n"
    assert places(refusal(file)) == ["data.csv, row 3, column D (market_cap)"]


@pytest.mark.parametrize("header", ["Price", "Price (GBp)"])
@pytest.mark.parametrize("pence", ["GBp", "GBX"])
def test_prices_whose_currency_is_pence_become_pounds_once(header, pence):
    reading = read(f"date,firm,Currency,{header},Shares (m),Liabilities (£m)\n2007-12-11,A,{pence},250,10,4\n")
    assert (list(reading.panel.market_cap), codes(reading)) == ([25], [])


def test_pence_and_pounds_in_one_column():
    file = "date,firm,currency,price,shares,liabilities\n2007-12-11,A,GBp,250,10,4\n2007-12-11,B,GBP,3,10,4\n"
    assert list(read(file).panel.market_cap) == [25, 30]
    assert list(read(file + "2007-12-12,A,\N{FULLWIDTH LATIN CAPITAL LETTER G}Bp.,260,10,4\n").panel.market_cap) == [
        25,
        26,
        30,
    ]
    for slip in ("", "GBP"):
        assert places(refusal(file + f"2007-12-12,A,{slip},251,10,4\n")) == ["data.csv, row 4, column D (price)"]


def test_pence_in_a_list_of_firms_draw_a_warning():
    files = {"a.csv": "date,firm,price,shares,liabilities\n2007-12-11,A,250,10,4\n"}
    assert codes(read(files | {"b.csv": "firm,sector,currency\nA,Banks,GBX\n"})) == ["unit_not_applied"]
