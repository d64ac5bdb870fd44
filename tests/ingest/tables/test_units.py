"""Money, percentages and terms: converted where the sheet is plain, and asked about where it is not."""

import numpy as np
import pandas as pd
import pytest

from tests.ingest.files import codes, xlsx
from tests.ingest.tables.sheets import answered, columns, read, refusal, tape

NO_PD, NO_MATURITY = ",0.45,3", "0.01,0.45,"


@pytest.mark.parametrize(
    ("headers", "cells", "picks"),
    [
        ("Market cap ($bn),Liabilities ($m)", "1.3,650", ()),
        ("Market cap,Liabilities", "1.3B,650M", ()),
        ("Market cap,Liabilities ($m)", "1.3B,650", ()),
        ("Market cap ($m),Liabilities ($m)", "1.3B,650", ()),
        ("Market cap (000),Liabilities", "1300,650", ()),
        ("Market cap,Liabilities", "1.3B,650", ("Millions",)),
    ],
)
def test_equity_and_debts_come_to_one_unit(headers, cells, picks):
    text = f"Firm,Vol,{headers}\nA,0.3,{cells}\n"
    found = columns(answered(text, *picks) if picks else read(text))
    assert found["equity_value"][0] == pytest.approx(2 * found["total_liabilities"][0])


def test_abbreviated_cells_among_far_smaller_ones_are_asked_about():
    assert columns(answered(tape("Undrawn", "1.3B", "400").replace("Exposure", "Exposure (m)"), "Millions"))[
        "undrawn"
    ] == [1300, 400]


def test_two_currencies_on_one_row_are_refused():
    assert refusal("Firm,Vol,Market cap (USD),Liabilities (EUR)\nA,0.3,1,2\n").code == "mixed_currencies"


@pytest.mark.parametrize(
    ("header", "cells", "picks"),
    [
        ("PD", ["0.012", "0.004"], ()),
        ("PD", ["1.2%", "0.4 %"], ()),
        ("PD (%)", ["1.2", "0.4%"], ()),
        ("PD (bps)", ["120", "40"], ()),
        ("Internal PD", ["1.2%", "0.004"], ()),
        ("PD", ["1.2", "0.4"], ("Percent",)),
    ],
)
def test_a_pd_however_it_is_written(header, cells, picks):
    text = tape(header, *cells, others=NO_PD)
    assert columns(answered(text, *picks) if picks else read(text))["pd"] == [0.012, 0.004]


def test_pds_under_one_percent_are_asked_about_beside_other_bare_percentages():
    found = columns(answered(tape("PD", "0.1", "0.05", others=",45,3"), "Percent", "Percent"))
    assert (found["pd"], found["lgd"]) == ([0.001, 0.0005], [0.45, 0.45])


@pytest.mark.parametrize("cells", [["0.5", "0.25"], ["1.2%", "0.8", "2%"]])
def test_pds_that_may_lack_their_sign_draw_a_warning(cells):
    assert codes(read(tape("PD", *cells, others=NO_PD))) == ["may_be_percent"]


def test_one_wild_pd_is_left_to_fail_alone():
    assert columns(read(tape("PD", "0.01", "2.5", "0.02", others=NO_PD)))["pd"] == [0.01, 2.5, 0.02]


def test_a_cell_shown_as_a_percentage_is_not_divided_again():
    def show_as_percent(book):
        book.active["B2"].number_format = "0%"

    assert columns(read(xlsx(show_as_percent, Book=[["Firm", "Vol (%)"], ["A", 0.8], ["B", 30]])))[
        "equity_volatility"
    ] == [0.8, 0.3]


@pytest.mark.parametrize(
    ("cell", "pick", "annual"),
    [("2%", "Over", 0.3175), ("2", "Over 1/252 of a year, in percent", 0.3175), ("0.3", "Annual, as decimals", 0.3)],
)
def test_a_daily_volatility_is_asked_about(cell, pick, annual):
    assert columns(answered(f"Firm,Daily vol\nA,{cell}\n", pick))["equity_volatility"] == [
        pytest.approx(annual, abs=1e-4)
    ]


@pytest.mark.parametrize(
    ("header", "cells", "picks"),
    [
        ("Maturity", ["3", "1.5"], ()),
        ("Maturity", ["3Y", "18M"], ()),
        ("Maturity", ["36M", "18 months"], ()),
        ("Maturity (m)", ["36", "18"], ()),
        ("Months to maturity", ["3 years", "18"], ()),
        ("Remaining term", ["36", "18"], ("Months",)),
    ],
)
def test_a_maturity_however_it_is_written(header, cells, picks):
    text = tape(header, *cells, others=NO_MATURITY)
    assert columns(answered(text, *picks) if picks else read(text))["maturity"] == [3, 1.5]


def test_a_remapped_column_and_a_row_of_units_give_a_term_its_unit():
    assert columns(read("Loan,EAD,RLZ (Monate)\nL,1,18\n", columns={"RLZ (Monate)": "maturity"}))["maturity"] == [1.5]
    assert columns(read("Loan,EAD,Maturity\n,,months\nL,1,18\n"))["maturity"] == [1.5]


@pytest.mark.parametrize("cell", ["2027-12-31", "31.12.2027", "46752", "2027"])
def test_maturity_dates_count_from_the_option_the_title_or_a_column(cell):
    text = tape("Maturity date", cell, others=NO_MATURITY)
    assert refusal(text).code == "missing_date"
    with_column = text.replace("Loan,", "Date,Loan,").replace("L0,", "2023-12-31,L0,")
    readings = read(text, as_of="2023-12-31"), read("Loans as of 31 Dec 2023\n" + text), read(with_column)
    assert [columns(reading)["maturity"] for reading in readings] == [[4]] * 3


@pytest.mark.parametrize(
    ("header", "cell", "picks"),
    [
        ("Turnover", "12", ()),
        ("Turnover (EUR k)", "12000", ()),
        ("Turnover", "12M", ()),
        ("Turnover", "12000000", ("Units",)),
    ],
)
def test_turnover_comes_to_millions(header, cell, picks):
    text = tape(header, cell)
    assert columns(answered(text, *picks) if picks else read(text))["turnover"] == [12]


def test_factors_keep_their_headers_and_units():
    text = "Borrower,Cover,ROA (%),Turnover (m),Audited,Default\nA,4.5x,3,1.2B,Yes,N\nB,1.5x,-2%,80,No,Y\n"
    factors = {"Cover": [4.5, 1.5], "ROA (%)": [0.03, -0.02], "Turnover (m)": [1200, 80], "Audited": [1, 0]}
    assert columns(read(text)) == {"id": ["A", "B"], "defaulted": [0, 1]} | factors


@pytest.mark.parametrize(
    ("headers", "cells", "picks"),
    [
        ("Price (GBp)", "A,200", ()),
        ("Currency,Price", "A,GBX,200", ()),
        ("Price (GBP)", "BARC.L,2", ()),
        ("Price", "BARC.L,200", ("Pence",)),
        ("UP", "BARC,200", ("Pence",)),
        ("qunit,prccd", "A,1000,2000", ()),
        ("prc", "A,-2", ()),
    ],
)
def test_a_price_comes_to_one_share_in_whole_units(headers, cells, picks):
    text = f"Firm,{headers},Shares,Vol,Liabilities\n{cells},30,0.3,9\n"
    assert columns(answered(text, *picks) if picks else read(text))["equity_value"] == [60]


@pytest.mark.parametrize(
    ("header", "cell", "code"), [("Customer deposits", "9", "debt_not_used"), ("Unit", "thousands", "unit_not_applied")]
)
def test_a_column_that_would_change_the_debts_draws_a_warning(header, cell, code):
    assert codes(read(f"Firm,Market cap,Vol,ST debt,LT debt,{header}\nA,3,0.3,4,6,{cell}\n")) == [code]


@pytest.mark.parametrize("seed", range(20))
def test_a_tape_survives_any_mix_of_order_marks_and_units(seed):
    random = np.random.default_rng(seed)
    exposure, basis_points, months = random.integers([1_000, 3, 1], [9_000_000, 900, 120], (12, 3)).T
    written = {
        "Facility": [f"{number:03}" for number in range(12)],
        "Drawn": [f"{amount:,.2f}" for amount in exposure],
        **random.choice([{"PD": [f"{n / 100:.2f}%" for n in basis_points]}, {"PD (bps)": basis_points}]),
        **random.choice([{"Maturity": [f"{n}M" for n in months]}, {"Tenor in months": months}]),
    }
    frame = pd.DataFrame(written).sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    text = frame.to_csv(index=False, sep=random.choice([";", "\t", "|"]))
    found = columns(read("Synthetic loans\n\n" + (text.translate(str.maketrans(",.", ".,")) if seed % 2 else text)))
    assert found.pop("id") == written["Facility"]
    expected = {"exposure": exposure, "pd": basis_points / 10_000, "maturity": months / 12}
    assert found == {field: pytest.approx(values, rel=1e-14) for field, values in expected.items()}
