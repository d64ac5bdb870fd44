"""Figures that are not what they are read as, in histories and in tables."""

import pytest

from tests.ingest import files
from tests.ingest.files import CAP_FILE, DEBT_FILE, assert_holds, codes
from tests.ingest.tables import sheets

DEBTS_AHEAD = "date,firm,type,total_liabilities\n2007-12-11,GS,Actual,903849\n2007-12-13,GS,{},500000\n"
SHEET = "Firm,Market cap (USD m),Equity vol,Liabilities ({}),Basis\nAlder,300,0.8,1000,{}\n"


@pytest.mark.parametrize(("label", "is_doubted"), [("Budget", True), ("FORECAST", True), ("Restated", False)])
def test_rows_marked_as_forecasts_are_doubted(label, is_doubted):
    histories = files.read({"caps.csv": CAP_FILE, "debts.csv": DEBTS_AHEAD.format(label)})
    for reading in (histories, sheets.read(SHEET.format("USD m", label))):
        assert ("forecasts_read" in codes(reading)) == is_doubted


@pytest.mark.parametrize(("unit", "is_doubted"), [("local currency m", True), ("LCY m", True), ("m", False)])
def test_a_local_currency_beside_a_named_one_is_doubted(unit, is_doubted):
    caps = CAP_FILE.replace("market_cap", "Market cap (USD m)")
    histories = files.read({"a.csv": caps, "b.csv": DEBT_FILE.replace("total_liabilities", f"Liabilities ({unit})")})
    for reading in (histories, sheets.read(SHEET.format(unit, "Actual"))):
        assert ("mixed_currencies" in codes(reading)) == is_doubted


def test_liabilities_in_brackets_are_owed_only_if_all_are():
    one = DEBT_FILE.replace("903849", "(903849)")
    both = one.replace("1338831", "(1338831)")
    reading = files.read({"caps.csv": CAP_FILE, "debts.csv": both})
    assert_holds(reading)
    assert "signs_dropped" in codes(reading)
    for debts in (one, both.replace("total_liabilities", "Total debt")):
        assert files.refusal({"caps.csv": CAP_FILE, "debts.csv": debts}).code == "invalid_value"
