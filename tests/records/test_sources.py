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


def report_of(client, route, **body):
    return Page(client.get(client.post(route, json=body).json()["report_url"]).content).text


@pytest.mark.parametrize("route", ["/credit-losses", "/pd-rr/simulation"])
def test_a_loans_borrower_has_the_name_that_its_rating_has(sqlite_client, route):
    ratings = sqlite_client.post("/ratings", json={"firms": [HULL | NAMED], "risk_free_rate": 0.03}).json()
    terms = {"exposure": 100, "maturity": 3, "lgd": 0.4}
    loans = [{"id": "L1", "firm": "ALD"} | terms, {"id": "L2", "firm": "BIR", "pd": 0.01} | terms]
    assert "Alder & Sons (ALD)" in report_of(sqlite_client, route, ratings_id=ratings["run_id"], loans=loans)


def test_a_tapes_names_are_its_borrowers_though_its_loans_are_numbered_alike(sqlite_client):
    tape = "Loan ID,firm,name,exposure,maturity,pd,lgd\n1,2,Birch,900,3,0.02,0.4\n2,1,Alder,100,3,0.02,0.4\n"
    dataset = sqlite_client.post("/datasets", files={"files": ("tape.csv", tape)}).json()
    assert "on loan 1, to Birch (2)" in report_of(sqlite_client, "/credit-losses", dataset_id=dataset["id"])
