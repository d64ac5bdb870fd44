"""Names that are nearly a quantity's, and tables that name the quantity on each row."""

import pytest

from tests.ingest.files import (
    CAP_FILE,
    DAYS,
    DEBTS,
    HEADER,
    RATES,
    assert_holds,
    codes,
    csv,
    data,
    ignored,
    long_rows,
    places,
    read,
    refusal,
    wide_rows,
)

WIDE_DEBTS = csv(["Date", *DEBTS], [DAYS[0], *DEBTS.values()])
MELTED = [
    [date, firm, name, figure]
    for date, firm, *figures in long_rows()
    for name, figure in zip(["Market cap", "Total liabilities"], figures, strict=True)
    if figure
]


def titled(title):
    return {"a.csv": CAP_FILE, "b.csv": f"{title}\n{WIDE_DEBTS}"}


@pytest.mark.parametrize(
    "title",
    [
        "Total liabilities and shareholders' equity",
        "Total Liabilities & Stockholders Equity",
        "Total equity and liabilities",
        "Deferred tax liabilities",
        "Other liabilities",
    ],
)
def test_another_line_of_the_balance_sheet_is_not_the_debt(title):
    assert refusal(titled(title)).code == "missing_data"


@pytest.mark.parametrize("title", ["Interest-bearing liabilities", "Liabilities held for sale"])
def test_a_title_that_qualifies_the_quantity_draws_a_warning(title):
    [warning] = read(titled(title)).warnings
    assert (warning.code, title in warning.message) == ("column_assumed", True)
    assert codes(read(titled(title), files={"b.csv": {"quantity": "total_liabilities"}})) == []


@pytest.mark.parametrize("title", ["Wall Street: total liabilities by firm", "Consolidated liabilities, 2007"])
def test_a_plain_title_draws_none(title):
    assert_holds(reading := read(titled(title)))
    assert codes(reading) == []


@pytest.mark.parametrize("header", ["Total liabilities (consolidated)", "Consolidated total liabilities, USD"])
def test_words_that_leave_a_quantity_what_it_is(header):
    assert_holds(reading := read(csv([*HEADER[:3], header], *long_rows())))
    assert codes(reading) == []


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Current portion of long-term debt", ["debt_not_used"]),
        ("Customer deposits", ["debt_not_used"]),
        ("Net debt", []),
        ("Debt to equity", []),
        ("Total debt to EBITDA", []),
    ],
)
@pytest.mark.parametrize("firm", ["firm,", ""])
def test_a_debt_that_is_not_in_the_default_point_draws_a_warning(header, expected, firm):
    file = f"date,{firm}market cap,short-term debt,long-term debt,{header}\n2007-12-11,{firm and 'A,'}5,1,2,3\n"
    assert codes(read(file)) == expected
    assert codes(read(file, columns={header: "ignore"})) == []


@pytest.mark.parametrize("name", ["variable", "Field", "Item"])
def test_a_row_a_figure(name):
    others = [[DAYS[0], "GS", "Rating", "AA-"], [DAYS[0], "GS", "Volume", 9]]
    rates = [[day, "", "Risk-free rate", rate] for day, rate in zip(DAYS, RATES, strict=True)]
    reading = read(csv(["date", "firm", name, "value"], *others, *MELTED, *rates))
    assert_holds(reading, data(rates=True))
    assert (codes(reading), "'Rating', 'Volume'" in ignored(reading)) == ([], True)


def test_a_row_a_figure_for_one_firm():
    rows = ([date, *rest] for date, firm, *rest in MELTED if firm == "GS")
    assert_holds(read({"GS.csv": csv(["date", "variable", "value"], *rows)}), data(["GS"]))


def test_each_variable_has_its_own_unit_and_its_own_faults():
    file = "date,firm,variable,value\n2007-12-11,A,Market cap ($m),5\n2007-12-11,A,Liabilities ($000),7000\n"
    assert list(read(file).panel.total_liabilities) == [7]
    assert places(refusal(file.replace("7000", "tbc"))) == ["data.csv, row 3, column D (Liabilities ($000))"]


def test_a_figure_with_no_variable_is_refused():
    error = refusal(csv(["date", "firm", "variable", "value"], *MELTED, [DAYS[1], "GS", "", 1]))
    assert (error.code, places(error)) == ("missing_header", ["data.csv, row 12, column C (variable)"])


def test_the_better_of_two_variables_wins_with_a_warning():
    reading = read(csv(["date", "firm", "variable", "value"], *MELTED, [DAYS[0], "GS", "Total debt", 1]))
    assert_holds(reading)
    assert codes(reading) == ["column_chosen"]


def test_a_melted_wide_table_has_its_firms_under_variable():
    rows = ([date, firm, cap] for date, *caps in wide_rows() for firm, cap in zip(DEBTS, caps, strict=True))
    assert_holds(read({"market_cap.csv": csv(["date", "variable", "value"], *rows), "liabilities.csv": WIDE_DEBTS}))


@pytest.mark.parametrize("top", ["{} balance sheet,", "{} - Balance sheet\nItem,", "Ticker: {}\nItem,"])
def test_a_balance_sheet_is_named_by_its_corner_or_title(top):
    sheets = {
        f"sheet{number}.csv": f"{top.format(firm)}2007-12-11,2008-12-11\nCash,1,1\nTotal liabilities,{debt},\n"
        for number, (firm, debt) in enumerate(DEBTS.items())
    }
    assert_holds(read({"caps.csv": CAP_FILE, **sheets}))
