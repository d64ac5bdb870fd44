"""Models and ratings as stored runs."""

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
