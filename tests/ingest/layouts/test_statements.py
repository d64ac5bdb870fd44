"""Statements in the layouts of five vendors. The figures are synthetic."""

import datetime

import numpy as np
import pytest

from app.arrays import to_date
from tests.ingest.files import codes, csv, read, xlsx

CAPS = "date,firm,market_cap (USD m)\n2021-01-04,ALDR,2300\n2021-01-05,ALDR,2400\n"
PRICES = "Date,Close\n2021-01-04,23\n2021-01-05,24\n"


def sheets(reading):
    panel = reading.panel
    return dict(zip(map(str, map(to_date, panel.sheet_days)), panel.total_liabilities.tolist(), strict=True))


def incomes(reading):
    return [None if np.isnan(income) else income for income in reading.panel.factors["net_income"].tolist()]


@pytest.mark.parametrize(
    "statement",
    [
        'Item,"Dec. 31, 2020","Dec. 31, 2019"\nAssets:, , \nCash,5,6\nLiabilities:,,\nTotal liabilities,1980,1940\n',
        "name,ttm,12/31/2020,12/31/2019\nTotalLiabilities,1990,1980,1940\n",
        "Item,Note,2020-12-31,2019-12-31,Change\nCash,3,5,6,-17%\nTotal liabilities,12,1980,1940,2%\n",
        "Section,Item,31-Dec-20,31-Dec-19\nAssets,Cash,5,6\nLiabilities,Total liabilities,1980,1940\n",
        "Item,2020-12-31,2019-12-31\nCurrency,USD,USD\nTotal liabilities,1980,1940\nAudited,yes,yes\n",
        "Breakdown,12/31/2020,12/31/2019\nTotal Liabilities Net Minority Interest,1.98B,1.94B\n",
        'Balance Sheets - USD ($) $ in Thousands,"Dec. 31, 2020","Dec. 31, 2019"\nTotal liabilities,1980000,1940000\n',
        "(in billions),2020-12-31,2019-12-31\nTotal liabilities,1.98,1.94\nTotal liabilities and equity,3,3\n",
        'Item,"Dec 31, 2020",,"Dec 31, 2019",\nCash,$,5,$,6\nTotal liabilities,,"1,980",,"1,940"\n',
        'Item,2020-12-31,2019-12-31\nTotal liabilities,"$1,980","$1,940"\n',
    ],
)
def test_text_around_a_statements_figures(statement):
    assert sheets(read({"caps.csv": CAPS, "ALDR.csv": statement})) == {"2019-12-31": 1940, "2020-12-31": 1980}


@pytest.mark.parametrize("top", [",June 30\n,2020,2019", '"As of June 30,",2020,2019', ",At 30 June,\nItem,2020,2019"])
def test_a_heading_gives_the_day_of_each_year(top):
    reading = read({"caps.csv": CAPS, "ALDR.csv": f"{top}\nTotal liabilities,1980,1940\n"})
    assert sheets(reading) == {"2019-06-30": 1940, "2020-06-30": 1980}


def test_yahoos_quarters_give_caps_debts_and_a_years_income():
    dates = ["12/31/2020", "09/30/2020", "06/30/2020", "03/31/2020"]
    balance = csv(
        ["name", *dates],
        ["TotalAssets", *["3,000,000"] * 4],
        ["\tTotalLiabilitiesNetMinorityInterest", "1,980,000", "1,970,000", "1,960,000", "1,950,000"],
        ["OrdinarySharesNumber", *["100,000"] * 4],
    )
    income = csv(["name", "ttm", *dates], ["TotalRevenue", 9, 9, 9, 9, 9], ["NetIncome", 80, 50, -10, 20, 20])
    reading = read(
        {"ALDR.csv": PRICES, "ALDR_quarterly_balance-sheet.csv": balance, "ALDR_quarterly_financials.csv": income}
    )
    assert (reading.panel.firms, reading.panel.market_cap.tolist()) == (("ALDR",), [2.3e6, 2.4e6])
    assert (sheets(reading)["2020-12-31"], incomes(reading)) == (1.98e6, [None, None, None, 80])
    assert codes(reading) == ["income_summed"]


def test_stockanalysis_has_a_sheet_a_statement():
    dates = ["Date", datetime.date(2020, 12, 31), datetime.date(2019, 12, 31)]
    book = xlsx(
        **{
            "Income-Annual": [dates, ["Revenue", 900, 890], ["Net Income", 90, -5], ["Shares Change", 0.01, -0.02]],
            "Balance-Sheet-Annual": [dates, ["Total Assets", 3000, 2990], ["Total Liabilities", 1980, 1940]],
            "Cash-Flow-Annual": [dates, ["Net Income", 90, -5], ["Debt Issued / Paid", -50, 20]],
            "Ratios-Annual": [dates, ["Market Capitalization", 2500, 2100], ["Debt / Equity Ratio", 1.1, 1.2]],
        }
    )
    reading = read({"aldr-financials.xlsx": book})
    assert (reading.panel.firms, reading.panel.market_cap.tolist()) == (("aldr",), [2100, 2500])
    assert (list(sheets(reading).values()), incomes(reading), codes(reading)) == ([1940, 1980], [-5, 90], [])


@pytest.mark.parametrize("turned", [False, True])
def test_alpha_vantage_either_way_round(turned):
    rows = [
        ["fiscalDateEnding", "reportedCurrency", "totalLiabilities", "goodwill", "commonStockSharesOutstanding"],
        ["2020-12-31", "USD", 1980, "None", 100],
        ["2019-12-31", "USD", 1940, "None", 100],
    ]
    prices = "date,1. open,4. close,5. adjusted close\n2021-01-05,1,24,12\n2021-01-04,1,23,11.5\n"
    statement = csv(*(zip(*rows, strict=True) if turned else rows))
    reading = read({"daily_adjusted_ALDR.csv": prices, "ALDR_balance_sheet.csv": statement})
    assert (reading.panel.firms, reading.panel.market_cap.tolist()) == (("ALDR",), [2300, 2400])
    assert (list(sheets(reading).values()), reading.habits.currency) == ([1940, 1980], "USD")


@pytest.mark.parametrize(
    "statement",
    [
        "ALDER CORP  (ALDR) CashFlowFlag BALANCE SHEET\n"
        "Fiscal year ends in September. USD in thousands except per share data.,2019-09,2020-09\n"
        "Liabilities and stockholders' equity\nLiabilities\nTotal liabilities,1940000,1980000\n",
        "ALDR_balance-sheet_Annual_As_Originally_Reported,2019,2020\nTotal Assets,3000000,3100000\n"
        "    Total Liabilities,1940000,1980000\nFiscal year ends in Sep 30 | USD in Thousand except per share data,,\n",
    ],
)
def test_morningstar_says_in_a_note_when_the_year_ends(statement):
    reading = read({"caps.csv": CAPS, "Balance Sheet_Annual_As Originally Reported.csv": statement})
    assert sheets(reading) == {"2019-09-30": 1940, "2020-09-30": 1980}


def test_a_filing_is_read_without_its_notes():
    dates = ["Dec. 31, 2020", "Dec. 31, 2019"]
    book = xlsx(
        Cover_Page=[
            ["Cover Page - USD ($)", "12 Months Ended"],
            [None, dates[0]],
            ["Entity Registrant Name", "Alder Corp"],
            ["Trading Symbol", "ALDR"],
        ],
        Statements_of_Income=[
            ["Consolidated Statements of Income - USD ($) $ in Millions", "3 Months Ended", "12 Months Ended", None],
            [None, dates[0], *dates],
            ["Net income", 20, 90, 85],
        ],
        Balance_Sheets=[
            ["Consolidated Balance Sheets - USD ($) $ in Thousands", *dates],
            ["Current liabilities:", " ", " "],
            ["Total liabilities", 1_980_000, 1_940_000],
            ["Total liabilities and equity", 3_000_000, 2_900_000],
        ],
        Leases=[["Leases (Details) - USD ($) $ in Millions", *dates], ["Total liabilities", 7, 8]],
    )
    reading = read({"caps.csv": CAPS, "Financial_Report.xlsx": book})
    assert (list(sheets(reading).values()), incomes(reading)) == ([1940, 1980], [85, 90])
    assert (reading.panel.names, reading.habits[:2]) == (("Alder Corp",), (1e6, "USD"))


@pytest.mark.parametrize("label", ["Shares Change", "Debt Issued", "Other liabilities", "Net debt", "Debt / Equity"])
def test_part_of_a_label_is_no_figure(label):
    statement = f"Date,2020-12-31,2019-12-31\n{label},3,4\nTotal liabilities,1980,1940\n"
    reading = read({"caps.csv": CAPS, "ALDR.csv": statement})
    assert (reading.panel.firms, list(sheets(reading).values())) == (("ALDR",), [1940, 1980])


@pytest.mark.parametrize("equity", ["Total equity,1200\n", "Equity Capital,100\nReserves,1100\n", ""])
def test_liabilities_that_include_equity(equity):
    statement = f"Item,2020-12-31\n{equity}Total Liabilities,2600\nTotal Assets,2600\n"
    reading = read({"caps.csv": CAPS, "ALDR.csv": statement})
    assert (list(sheets(reading).values()), codes(reading)) == (
        [1400 if equity else 2600],
        ["liabilities_include_equity"],
    )


def test_a_blank_debt_does_not_bring_back_an_old_balance_sheet():
    statement = "name,12/31/2020,12/31/2015\nTotalLiabilities,2100,300\nCurrentDebt,1500,100\nLongTermDebt,,120\n"
    reading = read({"caps.csv": CAPS, "ALDR.csv": statement})
    assert (sheets(reading)["2020-12-31"], codes(reading)) == (2100, ["incomplete_balance_sheet"])
