"""Models and ratings as stored runs."""

import pytest

from tests.support.lending import borrower
from tests.support.records import key_for

FIT = {"dataset_id": "example-defaults"}


def test_a_model_is_its_callers_and_each_rating_records_its_digest(client, store):
    mine, other = key_for(store, "one"), key_for(store, "two")
    model = client.post("/calibrations", json=FIT, headers=mine).json()["run_id"]
    request = {"firms": [borrower()], "model": model}
    rating = client.post("/ratings", json=request, headers=mine).json()
    assert rating["model"]["digest"] == client.get(f"/runs/{model}", headers=mine).json()["result_digest"]

    for path, body in [
        ("/ratings", request),
        ("/ratings", {"firms": [borrower()], "compare_to": rating["run_id"]}),
        ("/backtests", {**FIT, "models": [model]}),
        ("/calibrations", {**request, "central_tendency": 0.01}),
    ]:
        refusal = client.post(path, json=body, headers=other)
        assert (refusal.status_code, "There is no run" in refusal.text) == (404, True)


def test_a_run_of_another_kind_or_a_misspelt_name_is_no_model(sqlite_client):
    request = {"firms": [borrower()]}
    rating = sqlite_client.post("/ratings", json=request).json()["run_id"]
    assert "one of calibrations is needed" in sqlite_client.post("/ratings", json=request | {"model": rating}).text
    assert "reference-hybrid-1" in sqlite_client.post("/ratings", json=request | {"model": "hybrid"}).text


def test_from_two_sheets_to_a_provision_that_replays(sqlite_client):
    def upload(text):
        return sqlite_client.post("/datasets", files={"files": ("sheet.csv", text)}).json()["id"]

    borrowers = upload("Company,Market cap,Equity vol,Default point\nAcme,3,80%,10\n")
    tape = upload(
        "Loan;Borrower;Exposure;Maturity;LGD;Interest rate\n7;Acme;1.000,00;0,5;45%;0%\n8;Zed;20,00;2;45%;5%\n"
    )
    ratings = sqlite_client.post("/ratings", json={"dataset_id": borrowers, "risk_free_rate": 0.05}).json()
    request = {"dataset_id": tape, "ratings_id": ratings["run_id"], "skip_invalid": True}
    answer = sqlite_client.post("/credit-losses", json=request).json()
    within_half_a_year = 1 - (1 - ratings["results"][0]["pd"]) ** 0.5
    assert answer["totals"]["provision"] == pytest.approx(450 * within_half_a_year)
    assert (answer["failures"][0]["firm"], answer["totals"]["exposure_left_out"]) == ("8", 20)
    assert sqlite_client.post(f"/runs/{answer['run_id']}/replay").json()["identical"]
