"""`GET /runs/{id}/report` and `/export`."""

import base64
import hashlib
import io
import re

import openpyxl
import pandas as pd
import pytest

from app.records import keys
from tests.reports.runs import Page
from tests.routers.test_examples import CALCULATIONS
from tests.support.records import AS_JOB, one_firm, problem, run_id

ROUTES = ["report", "export"]


@pytest.mark.parametrize("path", CALCULATIONS)
def test_the_answer_of_every_calculation_links_to_its_report(sqlite_client, path):
    answer = sqlite_client.post(path, json=next(iter(CALCULATIONS[path].values()))["value"]).json()
    page = Page(sqlite_client.get(answer["report_url"]).content)
    assert answer["run_id"] in page.text
    assert page.drawn
    assert "cannot summarise" not in page.text


def test_a_report_carries_its_digests_and_a_policy_that_allows_only_its_own_style(client):
    run = run_id(client.post("/dd", json=one_firm(reference="<loan 7>")))
    response, record = client.get(f"/runs/{run}/report"), client.get(f"/runs/{run}").json()
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    text = Page(response.content).text
    assert all(record[field] in text for field in ("request_digest", "result_digest", "chain_hash", "reference"))

    style = re.search(rb"<style>(.*)</style>", response.content, re.DOTALL)[1]
    digest = base64.b64encode(hashlib.sha256(style).digest()).decode()
    assert response.headers["content-security-policy"].startswith(f"default-src 'none'; style-src 'sha256-{digest}';")

    client.post("/dd", json=one_firm())
    assert client.get(f"/runs/{run}/report").content == response.content


def test_exports_hold_the_answer_and_no_name_of_the_users_is_in_the_file_name(client):
    answer = client.post("/dd", json=one_firm("=1+1", drift=-2.0, reference='"; evil.exe')).json()
    run, (row,) = answer["run_id"], answer["results"]
    assert row["dd"] < 0

    response = client.get(f"/runs/{run}/export")
    assert response.headers["content-disposition"] == f'attachment; filename="brink-dd-{run}-results.csv"'
    table = pd.read_csv(io.BytesIO(response.content))
    assert list(table.columns) == list(row)
    assert (table["firm"][0], table["dd"][0]) == ("'=1+1", row["dd"])

    response = client.get(f"/runs/{run}/export?format=xlsx")
    assert response.headers["content-disposition"] == f'attachment; filename="brink-dd-{run}.xlsx"'
    book = openpyxl.load_workbook(io.BytesIO(response.content))
    assert dict(zip(*book["results"].values, strict=True)) == row
    assert dict(book["run"].values)["result_digest"] == client.get(f"/runs/{run}").json()["result_digest"]
    assert client.get(f"/runs/{run}/export?format=xlsx").content == response.content


def test_a_table_is_chosen_by_name(sqlite_client):
    export = f"/runs/{run_id(sqlite_client.post('/dd', json=one_firm(horizons=[1, 2])))}/export"
    assert len(sqlite_client.get(export, params={"table": "term_structure"}).text.splitlines()) == 3
    assert sqlite_client.get(export, params={"table": "sectors"}).text.startswith("sector,period,firms,")
    content = sqlite_client.get(export, params={"table": "term_structure", "format": "xlsx"}).content
    assert openpyxl.load_workbook(io.BytesIO(content)).sheetnames[:2] == ["term_structure", "parameters"]

    (fault,) = problem(sqlite_client.get(export, params={"table": "intervals"}), 422)["errors"]
    assert fault["location"] == "table"
    assert "term_structure" in fault["message"]
    assert problem(sqlite_client.get(export, params={"format": "pdf"}), 422)["errors"][0]["location"] == "format"


@pytest.mark.parametrize("route", ROUTES)
def test_a_run_without_a_result_says_why(paced_client, route):
    def refusal(run):
        found = problem(paced_client.get(f"/runs/{run}/{route}"), 409)
        assert found["code"] == "no_result"
        return found["detail"]

    assert "Nothing could be computed" in refusal(paced_client.post("/paced", json={"fate": "refuse"}).json()["run_id"])
    job = run_id(paced_client.post("/paced", json={}, headers=AS_JOB))
    assert "queued" in refusal(job)
    paced_client.post(f"/runs/{job}/cancel")
    assert "cancelled" in refusal(job)
    problem(paced_client.get(f"/runs/nothing/{route}"), 404)


@pytest.mark.parametrize("route", ROUTES)
def test_a_run_is_shown_to_its_caller_and_to_an_auditor_alone(store, make_client, route):
    roles = {"owner": "client", "other": "client", "auditor": "auditor"}
    headers = {name: {"X-API-Key": keys.create(store, name, role)[1]} for name, role in roles.items()}
    client = make_client()
    run = run_id(client.post("/dd", json=one_firm(), headers=headers["owner"]))
    statuses = [client.get(f"/runs/{run}/{route}", headers=key).status_code for key in [*headers.values(), {}]]
    assert statuses == [200, 404, 200, 401]
