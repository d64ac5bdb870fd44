"""Where a table's header, rows and columns are."""

import pytest

from tests.ingest.files import codes, ignored, xlsx
from tests.ingest.tables.sheets import TWO_FIRMS, answered, columns, read, refusal

HEADER = "Company,Market cap,Equity vol,Liabilities\n"
ROWS = "Alder,300,0.8,1000\nBirch,4000,0.3,3500\n"
SHEETS = {
    "plain": HEADER + ROWS,
    "titles and notes": f"Watch list\nQ4 review,,,\n\n{HEADER}{ROWS}\nSource:,Bloomberg,,\n(1) unaudited\n",
    "German": "Buch\n\nFirma;Marktwert;Volatilität;Fremdkapital\nAlder;300,0;80 %;1.000,0\nBirch;4.000,0;30 %;3.500\n",
    "French": "Société;Capitalisation (M€);Volatilité;Dettes (M€)\nAlder;300;80%;1 000\nBirch;4 000;30%;3 500\n",
    "currency signs": HEADER + 'Alder,$300,80.0%,"$1,000.00"\nBirch,"$4,000",30.0%,"$3,500.00"\n',
    "row of units": HEADER + ",USD m,%,USD m\nAlder,300,80,1000\nBirch,4000,30,3500\n",
    "footnotes and years": "Company,Market cap (1),Equity vol*,Liabilities FY23\n" + ROWS,
    "totals": HEADER + ROWS + "Total,4300,,4500\nAverage,2150,0.55,2250\n",
    "sections": HEADER + "Energy,,,\nAlder,300,.8,1000\nRetail,,,\nBirch,4000,.3,3500\n,4300,,4500\n",
    "header on each page": HEADER + ROWS.replace("\n", "\n" + HEADER, 1),
    "a column a borrower": ",Alder,Birch\nMarket cap,300,4000\nEquity vol,80%,30%\nLiabilities,1000,3500\n",
    "R's row names": HEADER + "1,Alder,300,0.8,1000\n2,Birch,4000,0.3,3500\n",
    "price and shares": "Ticker,Price,Shares,Vol,Liabilities\nAlder,30,10,.8,1000\nBirch,40,100,.3,3500\n",
    "Markdown": "|Firm|MCap|Vol|Liabilities|\n|--|--|--|--|\n| Alder | 300 | 80% | 1000 |\n|Birch|4000|30%|3500|\n",
    "two sheets": xlsx(
        Market=[["Ticker", "Market cap", "Vol"], ["Alder", 300, 0.8], ["Birch", 4000, 0.3]],
        Debts=[["Ticker", "Total liabilities"], ["Birch", 3500], ["Alder", 1000]],
        Notes=[["Made up"]],
    ),
    "two files": {"a.csv": HEADER + "Birch,4000,0.3,3500\n", "b.csv": HEADER + "Alder,300,0.8,1000\n"},
}


@pytest.mark.parametrize("name", SHEETS)
def test_the_same_firms_however_they_are_laid_out(name):
    assert columns(read(SHEETS[name])) == TWO_FIRMS


def test_a_merged_cell_heads_each_column_under_it():
    rows = [
        [None, "Market", "Equity", "Debt", None],
        ["Firm", "cap", "vol", "Short term", "Long term"],
        ["A", 3, 0.8, 4, 6],
    ]
    figures = {"equity_value": [3], "equity_volatility": [0.8], "short_term_debt": [4], "long_term_debt": [6]}
    assert columns(read(xlsx(Book=rows))) == {"id": ["A"]} | figures


def test_the_textbook_letters():
    found = columns(read("Firm,E,\N{GREEK SMALL LETTER SIGMA}E,D,r,T\nA,3,0.8,10,0.05,2\n"))
    figures = {"equity_value": [3], "equity_volatility": [0.8], "default_point": [10], "risk_free_rate": [0.05]}
    assert found == {"id": ["A"], "horizon": [2]} | figures


@pytest.mark.parametrize(
    "header",
    [
        "Market cap change",
        "Equity vol rank",
        "Debt/Equity",
        "Net debt",
        "Liabilities (%)",
        "Equity",
        "Vol (m)",
        "PD 5y",
    ],
)
def test_part_of_a_label_makes_no_field(header):
    assert columns(read(f"Firm,{header},Defaulted\nA,0.5,0\n")).keys() == {"id", header, "defaulted"}


def test_a_volume_is_no_volatility_and_what_is_lacking_is_said():
    reading = read("Company,Market cap,Vol,Liabilities\nAlder,300,1200000,1000\nBirch,4000,530000,3500\n")
    assert codes(reading) == ["incomplete_table"]
    assert "`equity_volatility`. Not recognised: 'Vol'" in reading.warnings[0].message


def test_any_column_can_be_remapped_left_out_or_kept_as_a_factor():
    text = "Kto,Wert,Schwankung,Passiva,Debt,Rate\nAlder,300,0.8,1000,7,1\nBirch,4000,0.3,3500,8,2\n"
    roles = {"Kto": "firm", "Wert": "market_cap", "column C": "equity_volatility", "passiva": "total_liabilities"}
    reading = read(text, columns=roles | {"Debt": "factor", "Rate": "ignore"})
    assert (columns(reading), codes(reading)) == (TWO_FIRMS | {"Debt": [7, 8]}, [])
    assert refusal(HEADER + ROWS, columns={"Lost": "pd"}).code == "unmatched_option"


def test_rival_columns_are_asked_about_and_the_other_is_kept():
    found = columns(answered("Firm,Market cap,Vol 30d,Vol 1y,Liabilities\nA,3,0.9,0.8,10\n", "Vol 1y"))
    assert (found["equity_volatility"], found["Vol 30d"]) == ([0.8], [0.9])


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("ID,Borrower", {"id": ["007"], "firm": ["Alder"]}),
        ("Facility ID,Customer name", {"id": ["007"], "firm": ["Alder"]}),
        ("ID,Name", {"id": ["007"], "name": ["Alder"]}),
    ],
)
def test_a_tape_tells_the_loan_from_its_borrower(header, expected):
    assert columns(read(f"{header},EAD,LGD\n007,Alder,100,0.4\n")) == expected | {"exposure": [100], "lgd": [0.4]}


def test_a_tape_says_which_columns_count_for_nothing():
    reading = read("Loan,EAD,LGD,Late by\nL1,100,0.4,45\n")
    assert codes(reading) == ["columns_not_used"]
    assert "'Late by'" in reading.warnings[0].message


def test_a_firm_called_total_is_kept():
    assert columns(read(HEADER + ROWS + "Total,900,0.2,700\n"))["id"] == ["Alder", "Birch", "Total"]


def test_a_whole_row_taken_for_a_total_draws_a_warning():
    assert codes(read(HEADER + "Alder,300,0.8,1000\nMax,9,0.2,7\nBirch,4000,0.3,3500\n")) == ["row_ignored"]


def test_a_firm_with_no_figure_at_all_stays_to_fail_by_name():
    assert columns(read(HEADER + ROWS + "Cedar,#N/A,#N/A,#N/A\n"))["equity_value"] == [300, 4000, None]


def test_an_unreadable_cell_never_passes_for_a_blank():
    reading = read("Loan,EAD,LGD,DPD\nL1,100,0.4,\nL2,100,0.4,ask Bob\n")
    assert columns(reading)["days_past_due"] == [None, float("inf")]
    assert "row 3, column D" in reading.warnings[0].message


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (HEADER + "Alder,300,0.8,1000\n,9,0.2,7\nBirch,4000,0.3,3500\n", "missing_firm"),
        ("Firm,Date,PD\nAlder,2020-12-31,0.01\nCedar,soon,0.01\nBirch,2020-12-31,0.01\n", "invalid_date"),
    ],
)
def test_a_row_that_cannot_be_named_is_refused_or_left_out(text, code):
    assert refusal(text).code == code
    reading = answered(text, "Leave")
    assert (columns(reading)["id"], codes(reading)) == (["Alder", "Birch"], ["row_ignored"])
    assert "row 3" in ignored(reading)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (HEADER + ROWS + "Cedar,1,200,0.5,10\n", "broken_row"),
        (HEADER + ROWS + "Cedar,12", "truncated_file"),
        (HEADER + ROWS + "\nCompany,Equity vol,Market cap,Liabilities\nCedar,0.5,12,10\n", "second_table"),
    ],
)
def test_figures_that_would_land_in_the_wrong_column_are_refused(text, code):
    assert refusal(text).code == code


def test_sheets_named_for_years_date_their_rows():
    sheets = {year: [["Firm", "PD"], ["A", pd]] for year, pd in (("2023", 0.02), ("2022", 0.01))}
    assert columns(read(xlsx(**sheets))) == {"id": ["A", "A"], "date": ["2022-12-31", "2023-12-31"], "pd": [0.01, 0.02]}


def test_a_date_of_default_gives_each_row_its_outcome():
    rows = [f"A,{year}-12-31,0.5,2020-12-31\n" for year in (2018, 2019, 2020)]
    found = columns(read("Firm,Date,Leverage,Default date\n" + "".join(rows) + "B,2019-12-31,0.3,\n"))
    assert found["defaulted"] == [0, 1, None, 0]


LOANS = [["Loan", "Borrower", "EAD", "LGD"], ["L1", "Birch", 1, 0.4], ["L2", "Birch", 2, 0.4], ["L3", None, 4, 0.4]]


@pytest.mark.parametrize("first", ["Sector", "Segment"])
def test_a_summary_sheet_does_not_count_the_book_twice(first):
    reading = read(xlsx(Tape=LOANS, Summary=[[first, "EAD", "LGD"], ["Retail", 7, 0.4]]))
    assert columns(reading)["exposure"] == [1, 2, 4]
    assert "table_ignored" in codes(reading)


def test_a_sheet_of_borrowers_is_joined_to_their_loans():
    found = columns(read(xlsx(Borrowers=[["Borrower", "PD"], ["Alder", 0.02], ["Birch", 0.01]], Tape=LOANS)))
    assert (found["id"], found["pd"]) == (["L1", "L2", "L3"], [0.01, 0.01, None])
    assert refusal(xlsx(Tape=LOANS, Totals=[["Borrower", "EAD"], ["Birch", 3]])).code == "ambiguous_column"


def test_a_status_is_read_or_is_said_to_be_unused():
    text = "Loan,EAD,LGD,Loan status\nA,1,0.4,Default\nB,1,0.4,Performing\n"
    assert columns(read(text))["defaulted"] == [1, 0]
    assert codes(read(text.replace("Performing", "Pass").replace("Default", "Doubtful"))) == ["columns_not_used"]
