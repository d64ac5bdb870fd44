"""A client that holds answers to the released contract, closed objects and all, accepts today's."""

import json
import re

import pytest
from jsonschema_rs import Draft202012Validator

from app.reports.tables import CONTEXT
from tests.contract.documents import RELEASED, read
from tests.ingest.files import HEADER, csv, long_rows

CONTRACT = read(RELEASED / "0.1.0.json")
HISTORIES = csv(HEADER, *long_rows())
TABLE = "firm,market_cap,equity_volatility,total_liabilities\nAlder,300,0.8,1000\nBirch,4000,0.3,3500\n"
OLD_OPTIONS = {"date_order": "year_first", "files": {"data.csv": {"decimal_mark": "."}}}


def faults(schema, response):
    assert response.is_success, response.text
    whole = {"$ref": f"#/components/schemas/{schema}", "components": CONTRACT["components"]}
    return [error.message for error in Draft202012Validator(whole, validate_formats=True).iter_errors(response.json())]


def upload(client, text, options):
    return client.post("/datasets", files={"files": ("data.csv", text)}, data={"options": json.dumps(options)})


@pytest.mark.parametrize("text", [HISTORIES, TABLE], ids=["histories", "table"])
def test_a_dataset_as_it_is_uploaded_described_and_listed(sqlite_client, text):
    uploaded = upload(sqlite_client, text, OLD_OPTIONS)
    assert faults("DatasetAnswer", uploaded) == []
    assert faults("DatasetAnswer", sqlite_client.get(uploaded.headers["location"])) == []
    assert faults("DatasetPage", sqlite_client.get("/datasets")) == []


def test_a_later_option_is_shown_where_it_was_given(sqlite_client):
    shown = upload(sqlite_client, HISTORIES, OLD_OPTIONS | {"bad_cells": "skip"}).json()["options"]
    assert shown["bad_cells"] == "skip"
    assert "bad_cells" not in shown["files"]["data.csv"]


def test_a_new_kind_of_run_as_it_is_read_listed_and_replayed(sqlite_client):
    body = {"dataset_id": upload(sqlite_client, TABLE, {}).json()["id"], "risk_free_rate": 0.03}
    url = f"/runs/{sqlite_client.post('/ratings', json=body).json()['run_id']}"
    assert faults("RunDetail", sqlite_client.get(url)) == []
    assert faults("RunPage", sqlite_client.get("/runs")) == []
    assert faults("Replay", sqlite_client.post(f"{url}/replay")) == []


def fields_of(schema):
    """Of the object that a schema names, lists or allows; in their order."""
    if named := re.search(r"schemas/([\w-]+)", json.dumps(schema)):
        return CONTRACT["components"]["schemas"][named[1]].get("properties", {})
    return {}


@pytest.mark.parametrize("route", ["/dd", "/cdd", "/dd/history", "/stress", "/qmc/betas", "/pd-rr/simulation"])
def test_an_export_has_each_released_column_before_any_new_one(sqlite_client, route):
    operation = CONTRACT["paths"][route]["post"]
    examples = [each["value"] for each in operation["requestBody"]["content"]["application/json"]["examples"].values()]
    answer = sqlite_client.post(route, json=next(body for body in examples if "dataset_id" in body)).json()
    tables = fields_of(operation["responses"]["200"])
    for table in tables.keys() - set(CONTEXT):
        if answer[table] and (released := fields_of(tables[table])):
            exported = sqlite_client.get(f"/runs/{answer['run_id']}/export", params={"format": "csv", "table": table})
            header = exported.text.splitlines()[0].split(",")
            kept = [column for column in released if column in header]
            assert header[: len(kept)] == kept, table
