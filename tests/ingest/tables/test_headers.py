"""Headers as analysts write them, and what is said of those that leave a doubt."""

import pytest

from tests.ingest.tables.sheets import TWO_FIRMS, columns, read, refusal, tape

ROWS = "\nAlder,300,0.8,1000\nBirch,4000,0.3,3500\n"


@pytest.mark.parametrize(
    "debts", ["Total liabs", "Tot. Liabilities", "Book value of liabilities", "Total Liabilities [LTM] ($USDmm)"]
)
def test_liabilities_are_known(debts):
    assert columns(read(f"Firm,Market cap,Equity vol,{debts}{ROWS}")) == TWO_FIRMS


def test_a_crore_of_rupees_is_a_hundred_lakhs():
    found = columns(read(f"Firm,Market cap (Rs crore),Equity vol,Liabilities (Rs. lakh){ROWS}"))
    assert found["total_liabilities"] == [10, 35]


@pytest.mark.parametrize(
    ("header", "is_outcome"),
    [
        ("Default in next 12m", True),
        ("Defaulted within 1 year", True),
        ("default_flag_1y", True),
        ("Default next year", True),
        ("Default in 5 years", False),
        ("Default in last 12m", False),
    ],
)
def test_only_a_default_in_the_year_ahead_is_the_outcome(header, is_outcome):
    text = f"Firm,Year,Cover,{header}\nA,2020,3.5,N\nA,2021,0.4,Y\nB,2020,6.1,N\n"
    assert columns(read(text, kind="table")).get("defaulted") == ([0, 1, 0] if is_outcome else None)


def test_a_loan_that_was_written_off_is_in_default():
    assert columns(read(tape("Loan status", "Current", "Charged Off", "NPL")))["defaulted"] == [0, 1, 1]


def test_what_is_outstanding_comes_before_what_was_lent():
    text = "Loan,Loan amount,Principal outstanding,PD,LGD,Maturity\nL1,900,400,0.01,0.4,3\n"
    assert columns(read(text))["exposure"] == [400]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (f"Firm,Equity,Vol,Liabilities{ROWS}", "not the books'"),
        (tape("Tenor (years)", "5", others="0.01,0.4,"), "not the term at the start"),
    ],
)
def test_a_loose_header_is_told_what_it_must_be(text, doubt):
    assert any(doubt in warning.message for warning in read(text).warnings)


def test_advice_favours_neither_of_two_columns():
    error = refusal("Firm,Market cap 2023,Market cap 2024,Equity vol,Liabilities\nAlder,500,300,0.8,1000\n")
    assert "Market cap" not in str(error).partition("Which is it?")[2]


@pytest.mark.parametrize(
    ("header", "is_doubted"),
    [("Volatility (1M)", True), ("VOLATILITY_30D", True), ("30d vol annualised", False), ("12 month vol", False)],
)
def test_a_volatility_that_may_be_a_months_is_doubted(header, is_doubted):
    reading = read(f"Firm,Market cap,{header},Liabilities{ROWS}")
    assert columns(reading) == TWO_FIRMS
    assert bool(reading.warnings) == is_doubted
