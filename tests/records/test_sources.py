"""Reports and workbooks say whose figures they hold."""

import io

import openpyxl
import pytest

from app.reports.page import run_page
from app.reports.run import Source
from tests.reports.runs import Page, stored
from tests.services.test_dd import HULL
from tests.support.panels import synthetic_firm

NAMED = {"id": "ALD", "name": "Alder & Sons"}
HISTORIES = {"firms": [synthetic_firm() | NAMED]}


@pytest.mark.parametrize("given", ["firms", "data", "dataset_id"])
def test_a_firm_is_called_by_its_name(sqlite_client, given):
    data = [HULL | NAMED] if given == "firms" else HISTORIES
    if given == "dataset_id":
        data = sqlite_client.post("/datasets", json=HISTORIES).json()["id"]
    answer = sqlite_client.post("/dd", json={given: data, "risk_free_rate": 0.03}).json()
    assert "Alder & Sons (ALD) has a distance" in Page(sqlite_client.get(answer["report_url"]).content).text
    workbook = sqlite_client.get(f"/runs/{answer['run_id']}/export?format=xlsx").content
    header, row = openpyxl.load_workbook(io.BytesIO(workbook))["results"].values
    assert (header[:2], row[:2]) == (("firm", "firm_name"), ("ALD", "Alder & Sons"))


@pytest.mark.parametrize(("name", "shown"), [("Loan book", "Loan book"), (None, "caps.csv and debts.csv")])
def test_a_report_is_headed_by_its_data_and_currency(name, shown):
    source = Source(name, ["caps.csv", "debts.csv"], "EUR, millions")
    assert f"Data{shown}\nCurrencyEUR, millions" in Page(run_page(stored("dd")._replace(source=source))).text
