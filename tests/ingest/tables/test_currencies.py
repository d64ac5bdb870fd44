"""Equity in one currency beside debts in another gives a DD that looks like any other."""

import pytest

from tests.ingest.tables.sheets import TWO_FIRMS, columns, read, refusal, tape


def sheet(extra, alder, birch, cap="Market cap", debts="Liabilities"):
    return f"Firm,{cap},Equity vol,{debts},{extra}\nAlder,300,0.8,1000,{alder}\nBirch,4000,0.3,3500,{birch}\n"


@pytest.mark.parametrize(
    "files",
    [
        sheet("Price currency,Reporting currency", "EUR,EUR", "SEK,EUR"),
        sheet("currency,financialCurrency", "USD,USD", "USD,JPY"),
        sheet("CRNCY,EQY_FUND_CRNCY", "GBp,GBP", "GBp,USD"),
        sheet("Trading currency,Currency", "EUR,", "SEK,EUR"),
        sheet("Currency", "USD", "JPY", cap="Market cap (USD m)"),
        sheet("Quote ccy", "$", "GBX", debts="Liabilities (USD m)"),
        {
            "market.csv": "Firm,Market cap,Equity vol,Currency\nAlder,300,0.8,EUR\nBirch,4000,0.3,SEK\n",
            "accounts.csv": "Firm,Liabilities,Currency\nAlder,1000,EUR\nBirch,3500,EUR\n",
        },
    ],
)
def test_a_firm_in_two_currencies_is_refused_by_name(files):
    error = refusal(files)
    assert error.code == "mixed_currencies"
    assert "Birch" in str(error)
    assert "Alder" not in str(error)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (sheet("Price currency,Reporting currency", "GBp,GBP", "SEK,SEK"), {}),
        (sheet("Price currency", "USD", "JPY", cap="Market cap (USD m)"), {}),
        (sheet("Reporting currency", "EUR", "JPY", "Market cap (USD m)", "Liabilities (USD m)"), {}),
        (sheet("Currency", "USD", "JPY", cap="Market cap (USD m)"), {"columns": {"Currency": "ignore"}}),
        (sheet("Currency", "EUR", "EUR", cap="Market cap (USD m)"), {"multipliers": {"Liabilities": 1}}),
    ],
)
def test_figures_in_one_currency_are_read_as_they_stand(text, options):
    found = columns(read(text, **options))
    found.pop("currency", None)
    assert found == TWO_FIRMS


@pytest.mark.parametrize("header", ["Loan currency", "Facility Ccy", "Exposure currency"])
def test_a_tape_in_several_currencies_is_said_to_be(header):
    reading = read(tape(header, "EUR", "JPY"))
    assert columns(reading)["id"] == ["L0", "L1"]
    assert "mixed_currencies" in {warning.code for warning in reading.warnings}
