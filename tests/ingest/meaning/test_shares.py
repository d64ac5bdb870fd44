"""One firm is worth 1,000 throughout. It splits its 25 shares 4 for 1 on the third day."""

import pytest

from tests.ingest.files import codes, csv, read, refusal

DAYS = [f"2021-01-{day}" for day in (11, 12, 13, 14)]
TRADED, ADJUSTED, SPLITS = [40, 40, 10, 10], [10] * 4, [0, 0, 4, 0]
STALE, AS_REPORTED, RESTATED = (
    {"2020-12-31": 25},
    {"2020-12-31": 25, "2021-03-31": 100},
    {"2020-12-31": 100, "2021-03-31": 100},
)


def priced(counts, **columns):
    prices = csv(["Date", *(name.replace("_", " ") for name in columns)], *zip(DAYS, *columns.values(), strict=True))
    sheets = csv(["date", "firm", "shares", "total_liabilities"], *([day, "A", n, 5] for day, n in counts.items()))
    return read({"A.csv": prices, "sheets.csv": sheets})


@pytest.mark.parametrize("counts", [STALE, AS_REPORTED, RESTATED, {"2021-03-31": 100}])
@pytest.mark.parametrize(
    "columns",
    [
        {"Close": ADJUSTED, "Stock_Splits": SPLITS},
        {"Close": TRADED, "Stock_Splits": ["", "", "4:1", ""]},
        {"Close": TRADED, "Adj_Close": ADJUSTED},
        {"Close": TRADED, "Adj_Close": ADJUSTED, "Stock_Splits": SPLITS},
    ],
)
def test_prices_and_counts_are_put_on_one_footing(counts, columns):
    assert priced(counts, **columns).panel.market_cap.tolist() == [1000] * 4


@pytest.mark.parametrize(
    ("counts", "expected"), [(AS_REPORTED, ["shares_split"]), (dict(zip(DAYS, [25, 25, 100, 100], strict=True)), [])]
)
def test_a_split_shows_in_prices_and_counts_alone(counts, expected):
    reading = priced(counts, Close=TRADED)
    assert (reading.panel.market_cap.tolist(), codes(reading)) == ([1000] * 4, expected)


def test_a_crash_and_a_rescue_in_one_quarter_are_no_split():
    assert priced({"2020-12-31": 25, "2021-03-31": 90}, Close=TRADED).panel.market_cap.tolist() == [
        1000,
        1000,
        250,
        250,
    ]


def test_new_shares_are_no_return():
    reading = priced({DAYS[0]: 100, DAYS[2]: 135}, Close=ADJUSTED)
    assert (reading.panel.market_cap.tolist(), reading.panel.adjusted_price.tolist()) == (
        [1000, 1000, 1350, 1350],
        ADJUSTED,
    )
    assert codes(reading) == ["share_count_steps"]


@pytest.mark.parametrize("header", [["Close"], ["Open", "Close Close price adjusted for splits."]])
def test_yahoos_rows_for_dividends_and_splits(header):
    rows = [*([day, *[10] * len(header)] for day in DAYS), [DAYS[1], "0.04 Dividend"], [DAYS[2], "4:1 Stock Split"]]
    reading = read(
        {"A.csv": csv(["Date", *header], *rows), "b.csv": "date,firm,shares,liabilities\n2020-12-31,A,25,5\n"}
    )
    assert (reading.panel.market_cap.tolist(), codes(reading)) == ([1000] * 4, ["row_ignored", "shares_split"])


@pytest.mark.parametrize(
    ("file", "cap", "code"),
    [
        ("firm,currency,UP,NOSH,WC03351\nBARC,£,200,3000,9", 6000, "unit_converted"),
        ("firm,UP,NOSH,WC03351 (GBP)\nBARC,200,3000,9", 6000, "unit_converted"),
        ("isin,UP,NOSH,WC03351\nGB0000000001,200,3000,9", 6000, "unit_converted"),
        ("firm,UP,NOSH,WC03351\nBARC,200,3000,9", 600_000, "price_may_be_pence"),
        ("firm,Close,shares,liabilities\nBARC.L,200,3000,9", 600_000, "price_may_be_pence"),
        ("gvkey,prccd,qunit,shares,liabilities\n1,200,1000,3000,9", 600, "unit_converted"),
        ("firm,MV,MVC,liabilities\nA,60,100,9", 100, "column_chosen"),
    ],
)
def test_what_a_vendors_quote_is_for(file, cap, code):
    reading = read("date," + file.replace("\n", f"\n{DAYS[0]},") + "\n")
    assert (reading.panel.market_cap.tolist(), codes(reading)) == ([cap], [code])


def test_a_class_value_serves_only_a_firm_with_no_company_value():
    files = {
        "MV.csv": f"date,A,B\n{DAYS[0]},60,70\n",
        "MVC.csv": f"date,A,B\n{DAYS[0]},100,NA\n",
        "b.csv": "date,firm,liabilities\n2020-12-31,A,5\n2020-12-31,B,5\n",
    }
    assert read(files).panel.market_cap.tolist() == [100, 70]


def test_a_conflict_quotes_the_cells_as_they_are_written():
    file = f"date,firm,prc,shrout,ltq\n{DAYS[0]},A,2,30000,9\n{DAYS[0]},A,2,20000,9\n"
    assert "is 20000 here, and 30000 at" in refusal(file).message
