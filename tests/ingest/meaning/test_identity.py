import random

import pytest

from tests.ingest.files import codes, csv, read

DAYS = [f"2021-01-{day}" for day in (11, 12, 13, 14)]


def firms(reading):
    """Each firm's market caps and total liabilities."""
    panel = reading.panel
    prices, sheets = panel.price_offsets, panel.sheet_offsets
    return {
        name: (
            panel.market_cap[prices[i] : prices[i + 1]].tolist(),
            panel.total_liabilities[sheets[i] : sheets[i + 1]].tolist(),
        )
        for i, name in enumerate(panel.firms)
    }


def caps(header, *keys):
    return csv(
        [*header.split(","), "date", "market_cap"], *([*k.split(","), DAYS[i], 10 + i] for i, k in enumerate(keys))
    )


def debts(header, **by_key):
    return csv(
        [header, "date", "total_liabilities"], *([key.lstrip("_"), DAYS[0], debt] for key, debt in by_key.items())
    )


@pytest.mark.parametrize("kind", ["PERMNO", "gvkey", "CIK", "permco"])
def test_a_reused_ticker_is_two_firms(kind):
    reading = read({"a.csv": caps(f"ticker,{kind}", "A,1", "A,1", "A,2", "A,2"), "b.csv": debts(kind, _1=5, _2=7)})
    assert (firms(reading), codes(reading)) == ({"1": ([10, 11], [5]), "2": ([12, 13], [7])}, ["ticker_reused"])


def test_rows_with_only_the_reused_ticker_go_by_their_dates():
    sheets = f"ticker,date,total_liabilities\nA,2020-12-31,5\nA,{DAYS[2]},7\n"
    reading = read({"a.csv": caps("ticker,permno", "A,1", "A,1", "A,2", "A,2"), "b.csv": sheets})
    assert firms(reading) == {"1": ([10, 11], [5]), "2": ([12, 13], [7])}


@pytest.mark.parametrize(("header", "key"), [("LPERMNO", "_001"), ("firm", "_1"), ("tic", "OLD"), ("tic", "NEW")])
def test_a_firm_that_changes_ticker_has_its_latest(header, key):
    prices = caps("ticker,permno", "OLD,1", "OLD,1", ",1", "NEW,1")
    assert firms(read({"a.csv": prices, "b.csv": debts(header, **{key: 5})})) == {"NEW": ([10, 11, 12, 13], [5])}


@pytest.mark.parametrize("kind", ["permno", "isin"])
def test_debts_by_identifier_alone_join_quietly(kind):
    reading = read({"a.csv": caps(f"ticker,{kind}", "A,1", "B,2"), "b.csv": debts(kind, _2=7, _1=5)})
    assert (firms(reading), codes(reading)) == ({"A": ([10], [5]), "B": ([11], [7])}, [])


def test_a_list_of_firms_links_two_kinds_of_identifier_and_a_wide_table():
    wide = f"date,1,2\n{DAYS[0]},10.5,11.5\n{DAYS[1]},12.5,13.5\n"
    links = "ticker,lpermno,gvkey\nA,1,0071\nB,2,0072\n"
    reading = read({"market caps.csv": wide, "b.csv": debts("gvkey", _71=5, _72=7), "links.csv": links})
    assert firms(reading) == {"A": ([10.5, 12.5], [5]), "B": ([11.5, 13.5], [7])}


@pytest.mark.parametrize("placeholder", ["0", "-1", "unknown", "9999999999", "1.23E+08", "NA"])
def test_a_placeholder_joins_no_firms(placeholder):
    prices = caps("ticker,cik", f"A,{placeholder}", f"B,{placeholder}")
    assert firms(read({"a.csv": prices, "b.csv": debts("ticker", A=5, B=7)})) == {"A": ([10], [5]), "B": ([11], [7])}


def test_tickers_under_the_header_of_an_identifier():
    reading = read({"a.csv": caps("ticker,cik", "A,7"), "b.csv": debts("ISIN", A=5)})
    assert firms(reading) == {"A": ([10], [5])}


def test_a_new_cusip_does_not_part_a_firm():
    reading = read({"a.csv": caps("ticker,cusip", "A,11111111", "A,22222222"), "b.csv": debts("ticker", A=5)})
    assert firms(reading) == {"A": ([10, 11], [5])}


def test_naming_the_firm_column_sets_identifiers_aside():
    files = {"a.csv": caps("ticker,permno", "A,1", "A,2"), "b.csv": debts("ticker", A=5)}
    assert firms(read(files, columns={"ticker": "firm"})) == {"A": ([10, 11], [5])}


@pytest.mark.parametrize("second", ["A", "AB"])
@pytest.mark.parametrize("seed", range(3))
def test_classes_of_shares_add_up_in_any_order(second, seed):
    rows = [[1, 7, "A", day, 20, 3000, 90] for day in DAYS]
    rows += [[2, 7, second, day, 10, 1000, 90] for day in (DAYS[1], DAYS[3])]
    random.Random(seed).shuffle(rows)
    reading = read(csv(["permno", "permco", "ticker", "date", "prc", "shrout", "ltq"], *rows))
    assert firms(reading) == {"A": ([60, 70, 70, 70], [90] * 4)}
    assert len(set(reading.panel.adjusted_price)) == 1  # the new class is no return
    assert "share_classes" in codes(reading)


def test_classes_that_each_carry_the_companys_cap_count_once():
    rows = [[ticker, day, cap, 90] for ticker, cap in (("A", 100), ("AB", 101)) for day in DAYS]
    files = {"a.csv": csv(["ticker", "date", "market_cap", "liabilities"], *rows), "b.csv": "ticker,cik\nA,7\nAB,7\n"}
    reading = read(files)
    assert (firms(reading), codes(reading)) == ({"A": ([100] * 4, [90] * 4)}, ["share_classes"])
