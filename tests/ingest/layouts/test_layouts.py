"""Long, wide and one-firm tables, under the headers that people and vendors give them."""

import pandas as pd
import pytest

from tests.ingest.files import (
    CAPS,
    DAYS,
    DEBT_FILE,
    DEBTS,
    HEADER,
    RATES,
    assert_holds,
    codes,
    csv,
    data,
    ignored,
    long_rows,
    one_firm_rows,
    places,
    read,
    refusal,
    wide_rows,
    xlsx,
)

HEADERS = [
    " DATE ,Firm,Market  Cap,TOTAL-LIABILITIES",
    "As of,Company Name,Market Capitalisation,Liabilities",
    "tradeDate,symbol,mktCap,totalLiab",
    "Dates,Security,CUR_MKT_CAP,BS_TOT_LIAB2",
    "datadate,tic,mkvaltq,ltq",
    "Datum,Unternehmen,Börsenwert,Verbindlichkeiten",
    "Date (yyyy-mm-dd),Ticker,Market value (USD m),Total liabilities [$mn]",
    ",,market_cap,total_liabilities",
    "When,Ticker,market_cap,total_liabilities",
    ",,Market,Total\nDate,Ticker,cap,liabilities",
    ",,Equity side,Debt side\nDate,Ticker,Market cap,Liabilities",
    "Date,Ticker,Market cap,Liabilities\n,,USD m,USD m",
]


@pytest.mark.parametrize("header", HEADERS)
def test_headers(header):
    reading = read(f"{header}\n" + csv(*long_rows()))
    assert_holds(reading)
    assert not reading.warnings


def test_columns_can_be_named_in_the_options():
    file = csv(["Stand", "Kunde", "Equity", "Owed"], *long_rows())
    assert "'Kunde'" in refusal(file).faults[1].message
    assert_holds(read(file, columns={"kunde": "firm", "Equity": "market_cap", "column D": "total_liabilities"}))


@pytest.mark.parametrize(
    "options",
    [{"columns": {"mcap": "ignore"}}, {"multipliers": {"debt": 2}}, {"files": {"b.csv": {}}}, {"sheet": "Data"}],
)
def test_an_option_that_matches_nothing_is_refused(options):
    assert refusal(csv(HEADER, *long_rows()), **options).code == "unmatched_option"


def with_column(header, value):
    return csv([*HEADER, header], *([*row, value(row)] for row in long_rows()))


def test_two_equal_claims_to_a_quantity_are_asked_about():
    file = with_column("Market cap (EUR)", lambda row: 5)
    error = refusal(file)
    assert (error.code, places(error)) == ("ambiguous_column", ["data.csv, column E (Market cap (EUR))"])
    assert_holds(read(file, columns={"Market cap (EUR)": "ignore"}))


def test_a_repeated_header_is_told_apart_by_its_letter():
    file = with_column("market_cap", lambda row: 5)
    assert '"column E": "ignore"' in refusal(file).message
    assert_holds(read(file, columns={"column E": "ignore"}))


def test_a_copy_of_a_column_is_harmless():
    assert_holds(read(with_column("market_cap", lambda row: row[2])))


def test_the_better_of_two_claims_wins_with_a_warning():
    reading = read(with_column("MVC", lambda row: 5))
    assert_holds(reading)
    assert codes(reading) == ["column_chosen"]


@pytest.mark.parametrize("header", ["Market cap (log)", "Market cap change", "Market cap (%)", "prev_market_cap"])
def test_a_header_that_only_mentions_a_quantity_is_not_it(header):
    reading = read(with_column(header, lambda row: 5))
    assert_holds(reading)
    assert header in ignored(reading)


def test_a_near_synonym_is_read_with_a_warning():
    assert codes(read(csv([*HEADER[:3], "Total debt"], *long_rows()))) == ["column_assumed"]


WIDE = {
    "named by the file": ("market_caps.csv", "Date,GS,JPM"),
    "named by a title": ("a.csv", "Daily market capitalisation\n\nDate,GS,JPM"),
    "named by a title over the figures": ("a.csv", ",Daily market capitalisation,\nDate,GS,JPM"),
    "with no corner": ("market_caps.csv", ",GS,JPM"),
    "with no corner, as R writes it": ("market_caps.csv", "GS,JPM"),
    "with units": ("market_caps.csv", "Date,GS (USD m),JPM (USD m)"),
    "Datastream names": ("a.csv", "Name,GS - MARKET VALUE,JPM - MARKET VALUE"),
    "Datastream codes": ("a.csv", "Code,GS(MV),JPM(MV)"),
    "a Datastream request": (
        "a.csv",
        "Start,2007-12-11\nEnd,2007-12-14\nFrequency,D\nName,GS - MARKET VALUE,JPM - MARKET VALUE\n"
        "Code,U:GS(MV),U:JPM(MV)\nCURRENCY,U$,U$",
    ),
    "suffixes": ("a.csv", "date,GS_market_cap,JPM_market_cap"),
    "prefixes": ("a.csv", "date,mcap.GS,mcap.JPM"),
    "fields above firms": ("a.csv", "Price,Market cap,Market cap\nTicker,GS,JPM\nDate,,"),
    "firms above fields": ("a.csv", "Ticker,GS,JPM\nPrice,Market cap,Market cap\nDate,,"),
    "a field merged over firms": ("a.csv", ",Market cap,\nDate,GS,JPM"),
    "Bloomberg": (
        "a.csv",
        "Start Date,12/11/2007\n\n,GS,JPM\n,Current Market Cap,Current Market Cap\nDates,CUR_MKT_CAP,CUR_MKT_CAP",
    ),
}


@pytest.mark.parametrize("form", WIDE)
def test_wide_tables(form):
    name, header = WIDE[form]
    reading = read({name: f"{header}\n" + csv(*wide_rows()), "debts.csv": DEBT_FILE})
    assert_holds(reading)
    assert (reading.files[0].tables[0].layout, reading.warnings) == ("wide", [])


@pytest.mark.parametrize("corner", ["Date", "Name", ""])
def test_a_wide_table_with_serial_dates(corner):
    caps = csv([corner, "GS", "JPM"], *wide_rows(lambda day: 39416 + day.day))
    assert_holds(read({"market_caps.csv": caps, "debts.csv": DEBT_FILE}))


@pytest.mark.parametrize("ticker", ["RF", "LOW", "P", "MV", "ID", "DAY", "NA", "007", "7203", "K", "T. Rowe Price"])
def test_a_ticker_that_spells_a_field_is_a_firm_in_a_wide_table(ticker):
    files = {"market_caps.csv": csv(["Date", ticker, "JPM"], *wide_rows()), "b.csv": DEBT_FILE.replace("GS", ticker)}
    assert_holds(read(files), data({"GS": ticker, "JPM": "JPM"}))


def test_a_wide_table_that_does_not_say_what_it_holds_is_asked_about():
    files = {"a.csv": csv(["Date", "GS", "JPM"], *wide_rows()), "debts.csv": DEBT_FILE}
    assert '"quantity"' in refusal(files).faults[1].message
    assert_holds(read(files, files={"a.csv": {"quantity": "market_cap"}}))


def test_a_wide_table_of_something_else_is_ignored_with_a_warning():
    other = "Market cap growth\n" + csv(["Date", "GS", "JPM"], *wide_rows())
    reading = read({"a.csv": csv(HEADER, *long_rows()), "prices.csv": other})
    assert_holds(reading)
    assert codes(reading) == ["table_ignored"]


def test_a_wide_table_may_carry_the_rate_a_comment_and_the_sectors():
    rows = [[*row, rate, "checked"] for row, rate in zip(wide_rows(), RATES, strict=True)]
    caps = csv(["Date", "GS", "JPM", "Risk-free rate", "Status"], ["Sector", "Brokers", "Banks"], *rows)
    expected = data(rates=True, sector={"GS": "Brokers", "JPM": "Banks"})
    assert_holds(read({"market value.csv": caps, "debts.csv": DEBT_FILE}), expected)


def test_a_column_of_totals_is_not_a_firm():
    caps = csv(["Date", "GS", "JPM", "TOTAL"], *([day, a, b, a + b] for day, a, b in wide_rows()))
    debts = csv(["Date", "GS", "JPM", "TOTAL"], [DAYS[0], *DEBTS.values(), sum(DEBTS.values())])
    assert_holds(read({"market_caps.csv": caps, "liabilities.csv": debts}))


def test_the_firm_called_total_is_one():
    reading = read(csv(HEADER, *long_rows()).replace("GS", "Total"))
    assert_holds(reading, data({"GS": "Total", "JPM": "JPM"}))
    assert codes(reading) == ["total_read_as_firm"]


@pytest.mark.parametrize("firms", [("GS",), ("GS", "JPM")])
@pytest.mark.parametrize("by_ticker", [False, True])
def test_the_header_rows_of_yfinance(firms, by_ticker):
    scales = {"Adj Close": 0.25, "Close": 0.5, "High": 2, "Low": 0.125, "Open": 1, "Volume": 100}
    columns = {(field, firm): [cap * scale for cap in CAPS[firm]] for field, scale in scales.items() for firm in firms}
    frame = pd.DataFrame(columns, pd.DatetimeIndex(DAYS, name="Date")).rename_axis(columns=["Price", "Ticker"])
    frame = frame.swaplevel(axis=1).sort_index(axis=1) if by_ticker else frame
    sheets = csv(["date", "firm", "liabilities", "shares"], *([DAYS[0], firm, DEBTS[firm], 2] for firm in firms))
    expected = data(firms, adjusted_price={firm: columns["Adj Close", firm] for firm in firms})
    assert_holds(read({"download.csv": frame.to_csv(), "sheets.csv": sheets}), expected)


def test_a_firm_written_once_above_its_fields():
    rows = [[*gs, *jpm[1:]] for gs, jpm in zip(one_firm_rows("GS"), one_firm_rows("JPM"), strict=True)]
    assert_holds(read(",GS,,JPM,\nDates,CUR_MKT_CAP,BS_TOT_LIAB2,CUR_MKT_CAP,BS_TOT_LIAB2\n" + csv(*rows)))


def test_dates_across_the_page():
    caps = csv(["Market value"], ["Ticker", "Sector", *DAYS], *([firm, "Banks", *caps] for firm, caps in CAPS.items()))
    assert_holds(read({"a.csv": caps, "b.csv": DEBT_FILE}), data(sector=dict.fromkeys(CAPS, "Banks")))
    assert places(refusal({"a.csv": caps.replace("89779.5", "x"), "b.csv": DEBT_FILE})) == ["a.csv, row 3, column E"]


def test_tables_with_dates_across_keep_their_own_dates():
    gs, jpm = [["Ticker", *DAYS], ["GS", *CAPS["GS"]]], [["Ticker", *DAYS[::-1]], ["JPM", *CAPS["JPM"][::-1]]]
    debts = [["Liabilities"], ["", *DAYS[:2]], *([firm, debt, ""] for firm, debt in DEBTS.items())]
    assert_holds(read(csv(["Market value"], *gs, *jpm, [], *debts)))


ONE_FIRM = ["Date", "Market cap", "Total liabilities"]


@pytest.mark.parametrize("name", ["GS.csv", "GS_daily_data (2).csv", "market cap GS.csv", "GS-prices.csv"])
def test_a_one_firm_file_is_named_after_itself(name):
    reading = read({name: csv(ONE_FIRM, *one_firm_rows("GS"))})
    assert_holds(reading, data(["GS"]))
    assert (reading.files[0].tables[0].layout, reading.files[0].tables[0].firm) == ("one_firm", "GS")


@pytest.mark.parametrize(
    "title", ["Ticker: GS", "Company:,GS", "Security,GS\nStart Date,12/11/2007\nPeriod,D\nCurrency,USD"]
)
def test_a_one_firm_file_is_named_by_its_title(title):
    assert_holds(read(f"{title}\n\n" + csv(ONE_FIRM, *one_firm_rows("GS"))), data(["GS"]))


def test_a_one_firm_file_is_named_in_the_options():
    assert_holds(read(csv(ONE_FIRM, *one_firm_rows("GS")), firm="Goldman"), data({"GS": "Goldman"}))


def test_a_file_a_firm():
    assert_holds(read({f"{firm}.csv": csv(ONE_FIRM, *one_firm_rows(firm)) for firm in CAPS}))


def test_a_table_that_names_no_firm_goes_with_the_only_one_and_not_with_one_of_two():
    caps = {f"{firm}.csv": csv(ONE_FIRM[:2], *(row[:2] for row in one_firm_rows(firm))) for firm in CAPS}
    debts = {"balance sheet.csv": "Date,Liabilities\n2007-12-11,903849\n"}
    reading = read({"GS.csv": caps["GS.csv"], **debts})
    assert_holds(reading, data(["GS"]))
    assert codes(reading) == ["firm_assumed"]
    assert refusal(caps | debts).code == "missing_firm"


def test_firms_under_an_unknown_header_are_not_mixed_into_one():
    assert '"firm"' in refusal(csv(["date", "Kunde", *HEADER[2:]], *long_rows())).message


def test_tables_side_by_side_keep_their_own_dates():
    rows = [[*gs, "", *jpm] for gs, jpm in zip(one_firm_rows("GS"), reversed(one_firm_rows("JPM")), strict=True)]
    assert_holds(read(csv(["GS", "", "", "", "JPM"], [*ONE_FIRM, "", *ONE_FIRM], *rows)))


def test_unlike_tables_side_by_side():
    beside = [["firm", "sector"], ["JPM", "Banks"], ["GS", "Brokers"], *[["", ""]] * 6]
    file = csv(*([*left, "", *right] for left, right in zip([HEADER, *long_rows()], beside, strict=True)))
    assert_holds(read(file), data(sector={"GS": "Brokers", "JPM": "Banks"}))


@pytest.mark.parametrize("corner", ["Date", ""])
def test_tables_one_under_the_other(corner):
    header = [corner, "GS", "JPM"]
    caps, debts = [["Market value"], header, *wide_rows()], [["Liabilities"], header, [DAYS[0], *DEBTS.values()]]
    others = [
        ["firm", "sector"],
        ["GS", "Brokers"],
        ["JPM", "Bank"],
        [],
        ["date", "rf"],
        *zip(DAYS, RATES, strict=True),
    ]
    assert_holds(read(csv(*caps, [], *debts, [], *others)), data(rates=True, sector={"GS": "Brokers", "JPM": "Bank"}))


def test_a_block_a_firm():
    assert_holds(read("".join(csv([firm], ONE_FIRM, *one_firm_rows(firm), []) for firm in CAPS)))


def test_a_second_table_without_a_header_is_not_read_as_more_of_the_first():
    file = csv(["Market value"], ["Date", "GS", "JPM"], *wide_rows(), ["Liabilities"], ["2007-09-30", *DEBTS.values()])
    assert refusal(file).code == "missing_header"


def test_a_name_speaks_only_for_the_table_that_has_none_of_its_own():
    caps, betas = [["Date", *CAPS], *wide_rows()], [["Date", *CAPS], ["2007-12-17", 1.1, 1.2]]
    for file in xlsx(Data=caps, Beta=betas), xlsx(Market_value=[*caps, [], ["Beta"], *betas]):
        reading = read({"market_caps.xlsx": file, "debts.csv": DEBT_FILE})
        assert_holds(reading)
        assert codes(reading) == ["table_ignored"]


def test_a_repeated_header_continues_the_table_just_above():
    header = ["Date", *CAPS]
    debts = [["Liabilities"], header, [DAYS[0], DEBTS["GS"], ""], header, [DAYS[0], "", DEBTS["JPM"]]]
    assert_holds(read(csv(["Market value"], header, *wide_rows(), *debts)))


@pytest.mark.parametrize("title", ["Debt to equity", "Net debt", "Market value of assets", "Price to book"])
def test_a_title_that_only_mentions_a_quantity_is_not_it(title):
    reading = read({"a.csv": csv(HEADER, *long_rows()), "b.csv": csv([title], ["Date", *CAPS], ["2007-12-12", 1, 2])})
    assert_holds(reading)
    assert codes(reading) == ["table_ignored"]


def test_datastream_names_a_price_by_its_code_alone():
    header = "Name,GS,GS - NUMBER OF SHARES,GS - TOTAL LIABILITIES\nCode,U:GS(P),U:GS(NOSH),U:GS(WC03351)\n"
    panel = read(header + "13/12/2007,200,400000,903849000\n").panel
    assert (panel.firms, panel.market_cap[0], panel.total_liabilities[0]) == (("GS",), 80_000_000, 903_849_000)


def test_an_id_that_counts_rows_is_not_a_firm():
    rows = [[number, *row] for number, row in enumerate(one_firm_rows("GS"))]
    assert_holds(read({"GS.csv": csv(["id", *ONE_FIRM], *rows)}), data(["GS"]))


def test_a_list_of_firms_needs_no_dates_though_it_has_some():
    firms = "Symbol,Security,GICS Sector,Date added,CIK\nGS,Goldman,Banks,2002-07-22,886982\nJPM,Morgan,Banks,,19617\n"
    expected = data(sector=dict.fromkeys(CAPS, "Banks"), name={"GS": "Goldman", "JPM": "Morgan"})
    assert_holds(read({"a.csv": csv(HEADER, *long_rows()), "b.csv": firms}), expected)


def test_compact_dates_under_an_unknown_header():
    rows = [[firm, day, *figures] for day, firm, *figures in long_rows(lambda day: f"{day:%Y%m%d}")]
    assert_holds(read(csv(["firm", "Bilanztag", *HEADER[2:]], *rows)))


def test_a_column_of_values_holds_what_the_file_is_named_for():
    caps = csv(["date", "firm", "value"], *(row[:3] for row in long_rows()))
    assert_holds(read({"market_caps.csv": caps, "debts.csv": DEBT_FILE}))
