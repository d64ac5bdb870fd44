"""Files that the release read rightly, and that hold a word which Brink has learnt since. They are read as before."""

import pytest

from tests.ingest.files import (
    CAPS,
    DAYS,
    DEBT_FILE,
    DEBTS,
    HEADER,
    RATES,
    assert_holds,
    csv,
    data,
    long_rows,
    one_firm_rows,
    wide_rows,
    xlsx,
)
from tests.ingest.tables.sheets import read

LONG = csv(HEADER, *long_rows())


@pytest.mark.parametrize("name", ["Target", "SENIOR"])
def test_a_firm_whose_name_could_qualify_a_figure(name):
    caps = csv(["Name", f"{name} - MARKET VALUE", "JPM - MARKET VALUE"], *wide_rows())
    reading = read({"caps.csv": caps, "debts.csv": DEBT_FILE.replace("GS", name)})
    assert_holds(reading, data({"GS": name, "JPM": "JPM"}))


def prices(firm):
    return [["Date", "Close"], *([str(day), cap] for day, cap in zip(DAYS, CAPS[firm], strict=True))]


def accounts(**names):
    rows = ([str(DAYS[0]), name, 1, DEBTS[firm]] for firm, name in names.items())
    return [["date", "firm", "shares", "total_liabilities"], *rows]


def test_prices_in_a_workbook_whose_name_mentions_yields():
    book = xlsx(GS=prices("GS"), JPM=prices("JPM"), Accounts=accounts(GS="GS", JPM="JPM"))
    assert_holds(read({"prices and treasury yields.xlsx": book}))


def test_a_share_whose_ticker_starts_like_that_of_a_yield():
    reading = read({"TNX.TO.csv": csv(*prices("GS")), "accounts.csv": csv(*accounts(GS="TNX.TO"))})
    assert_holds(reading, data({"GS": "TNX.TO"}))


def test_yields_of_several_maturities_beside_the_rate():
    rates = csv(["date", "risk_free_rate"], *zip(DAYS, RATES, strict=True))
    yields = csv(["DATE", "DGS10", "DGS5"], *([day, 4.1, 3.5] for day in DAYS))
    assert_holds(read({"data.csv": LONG, "rates.csv": rates, "fred.csv": yields}), data(rates=True))
    assert read({"data.csv": LONG, "fred.csv": yields}).panel.rates == pytest.approx(0.035)


def identified(firm, header, number):
    return csv(["date", "market_cap", header], *([*row[:2], number] for row in one_firm_rows(firm)))


@pytest.mark.parametrize("header", ["cik", "LEI", "permco"])
def test_one_firms_file_keeps_its_name_beside_an_identifier(header):
    files = {"GS.csv": identified("GS", header, 886982), "JPM.csv": identified("JPM", header, 19617)}
    assert_holds(read(files | {"debts.csv": DEBT_FILE}))
    files = {"export.csv": files["GS.csv"], "debts.csv": DEBT_FILE}
    assert_holds(read(files, files={"export.csv": {"firm": "GS"}}), data(["GS"]))


def test_a_listings_status_beside_a_volatility_is_no_record_of_defaults():
    assert_holds(read(csv([*HEADER, "Volatility", "Status"], *([*row, 0.3, "Active"] for row in long_rows()))))


def test_a_list_of_sectors_whose_dates_are_words():
    sectors = csv(["firm", "sector", "As of"], ["GS", "Brokers", "Q1"], ["JPM", "Banks", "Q1"])
    assert_holds(read({"data.csv": LONG, "firms.csv": sectors}), data(sector={"GS": "Brokers", "JPM": "Banks"}))
