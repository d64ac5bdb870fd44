"""The /datasets routes. tests/ingest has the forms that a file may take."""

import hashlib
import json
import os
import tempfile
from dataclasses import replace

import pandas as pd
import pytest

from app.errors import InvalidInput
from app.records.callers import LOCAL
from app.records.uploads import create_from_paths
from tests.ingest.files import DEBT_FILE, HEADER, csv, data, long_rows
from tests.support.panels import real_panel
from tests.support.shared import SHARED, needs_shared, reference

CLEAN = csv(HEADER, *long_rows())


def upload(client, files, options=None, **query):
    form = {"options": json.dumps(options)} if options is not None else None
    return client.post("/datasets", files=[("files", file) for file in files.items()], data=form, params=query)


def test_an_upload_is_described_stored_and_listed(client):
    created = upload(client, {"q4.csv": "Review\n" + CLEAN})
    answer = created.json()
    assert created.status_code == 201
    assert (answer["firms"], answer["observations"], answer["end"]) == (2, 8, "2007-12-14")
    assert [column["read_as"] for column in answer["files"][0]["tables"][0]["columns"]] == HEADER
    assert answer["ignored"][0]["location"] == "q4.csv, row 1"
    assert answer["coverage"][0] == {
        "firm": "GS",
        "sector": "Unclassified",
        "start": "2007-12-11",
        "end": "2007-12-14",
        "observations": 4,
        "adjusted_prices": 0,
        "balance_sheets": 1,
        "last_balance_sheet": "2007-12-11",
    }
    assert client.get(created.headers["location"]).json() == answer
    first = client.get("/datasets", params={"limit": 1}).json()
    second = client.get("/datasets", params={"cursor": first["next_cursor"]}).json()
    assert [entry["id"] for entry in first["datasets"] + second["datasets"]] == ["example", answer["id"]]


def test_json_and_files_give_one_digest_and_keep_their_own_bytes(module_client):
    content = CLEAN.encode("utf-16")
    by_file = upload(module_client, {"C:\\data\\Übersicht; =1+1.csv": content}).json()
    by_json = module_client.post("/datasets", json=data()).json()
    assert by_file["digest"] == by_json["digest"]
    [kept] = by_file["originals"]
    assert (kept["name"], kept["sha256"]) == ("Übersicht; =1+1.csv", hashlib.sha256(content).hexdigest())
    download = module_client.get(kept["url"])
    assert download.content == content
    assert download.headers["content-disposition"] == "attachment; filename*=UTF-8''%C3%9Cbersicht%3B%20%3D1%2B1.csv"
    assert module_client.get(by_json["originals"][0]["url"]).json() == data()
    assert module_client.get(f"/datasets/{by_file['id']}/originals/2").status_code == 404


def test_a_dry_run_gives_the_same_account_and_stores_nothing(client):
    dry = upload(client, {"a.csv": CLEAN}, dry_run=True)
    assert (dry.status_code, dry.json()["id"]) == (200, None)
    assert client.post("/datasets", json=data(), params={"dry_run": True}).status_code == 200
    assert [entry["id"] for entry in client.get("/datasets").json()["datasets"]] == ["example"]
    real = upload(client, {"a.csv": CLEAN}).json()
    assert {key for key, value in dry.json().items() if real[key] != value} == {"id", "created_at", "originals"}


def test_options_are_used_and_kept_and_the_data_is_checked(module_client):
    answer = upload(module_client, {"a.csv": CLEAN}, {"multipliers": {"total_liabilities": 1e6}}).json()
    assert {warning["firm"] for warning in answer["warnings"]} == {"GS", "JPM"}
    stored = module_client.get(f"/datasets/{answer['id']}").json()
    assert stored["options"]["multipliers"] == {"total_liabilities": 1e6}


def test_options_may_come_as_a_file(sqlite_client):
    parts = [("files", ("a.csv", CLEAN)), ("options", ("blob", '{"decimal_mark": ","}', "application/json"))]
    assert sqlite_client.post("/datasets", files=parts).json()["code"] == "invalid_number"


FILE = [("files", ("a.csv", CLEAN))]
MULTIPART = {"content-type": "multipart/form-data; boundary=b"}
CUT = f'--b\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n{CLEAN}'


@pytest.mark.parametrize(
    ("request_", "location"),
    [
        ({"files": FILE, "data": {"options": "day_first"}}, "options"),
        ({"files": FILE, "data": {"options": '{"date_format": "dmy"}'}}, "options.date_format"),
        ({"files": FILE, "data": {"options": '{"encoding": "hex"}'}}, "options.encoding"),
        ({"files": FILE, "data": {"options": '{"time_zone": "Mars"}'}}, "options.time_zone"),
        ({"files": FILE, "data": {"options": '{"multiplier": 0}'}}, "options.multiplier"),
        ({"files": FILE, "data": {"date_order": "day_first"}}, "date_order"),
        ({"files": [("file", ("a.csv", CLEAN))]}, "file"),
        ({"files": [("files", (None, CLEAN))]}, "files"),
        ({"files": [("files", ("a.csv", CLEAN.replace("89779.5", "x")))]}, "a.csv, row 4, column C (market_cap)"),
        ({"content": CUT, "headers": MULTIPART}, "body"),
        ({"content": "nonsense", "headers": MULTIPART}, "body"),
        ({"content": CUT, "headers": {"content-type": "multipart/form-data"}}, "Content-Type"),
        ({"json": data(market_cap={"GS": [1, 2, 3, -4], "JPM": [1, 2, 3, 4]})}, "firms[0].market_cap[3]"),
    ],
)
def test_a_bad_request_is_told_where_and_leaves_no_file(sqlite_client, request_, location, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    refused = sqlite_client.post("/datasets", **request_)
    assert (refused.status_code, refused.json()["errors"][0]["location"]) == (422, location)
    assert not list(tmp_path.iterdir())


def test_another_media_type_is_told_what_to_send(sqlite_client):
    assert sqlite_client.post("/datasets", content=CLEAN, headers={"content-type": "text/csv"}).status_code == 415


def test_the_limits_on_firms_and_workbooks(make_client):
    client = make_client(max_firms=1, max_workbook_bytes=1000)
    assert "BRINK_MAX_FIRMS" in upload(client, {"a.csv": CLEAN}).json()["detail"]
    workbook = client.get("/datasets/template").content
    assert "BRINK_MAX_WORKBOOK_BYTES" in upload(client, {"a.xlsx": workbook}).json()["detail"]


def test_the_example_says_that_it_is_synthetic(module_client):
    example = module_client.get("/datasets/example").json()
    assert (len(example["sectors"]), example["warnings"][0]["code"]) == (10, "synthetic_data")
    assert module_client.get("/datasets/another").status_code == 404


def test_the_template_can_be_uploaded_as_it_is_and_fitted(sqlite_client):
    answer = upload(sqlite_client, {"template.xlsx": sqlite_client.get("/datasets/template").content}).json()
    assert (answer["firms"], len(answer["sectors"]), answer["warnings"]) == (4, 4, [])
    fitted = sqlite_client.post("/dd", json={"dataset_id": answer["id"]}).json()
    assert (len(fitted["results"]), fitted["failures"]) == (4, [])


def test_files_and_folders_on_disk(store, tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    for name, text in {"a.csv": CLEAN, os.fsdecode(b"b\xe9.csv"): DEBT_FILE, "~$lock.xlsx": "\1"}.items():
        (folder / name).write_text(text)
    assert [file.name for file in create_from_paths(store, LOCAL, [folder]).files] == ["a.csv", "b\ufffd.csv"]
    with pytest.raises(InvalidInput, match=r"c\.csv: No such file"):
        create_from_paths(store, LOCAL, [folder / "c.csv"])


@needs_shared
@pytest.mark.parametrize("name", ["clean.csv", "german.csv", "bloomberg_fields.csv", "wide_workbook.xlsx"])
def test_files_as_they_were_saved_give_the_reference(module_client, name):
    answer = upload(module_client, {name: (SHARED / "data" / "as_saved" / name).read_bytes()}).json()
    assert answer["warnings"] == []
    rows, by_mean = (
        module_client.post("/cdd", json={"dataset_id": answer["id"], "tail": tail}).json()["results"]
        for tail in ("stdev", "mean")
    )
    for row, other, expected in zip(rows, by_mean, reference("as_saved").to_dict("records"), strict=True):
        row["cdd_tail_mean"] = other["cdd"]
        assert row["firm"] == expected.pop("firm")
        assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-5)


@needs_shared
@pytest.mark.parametrize(("folder", "unused"), [("us_financials", ["cds_spreads.csv"]), ("sp500", [])])
def test_a_whole_folder_of_real_data_reads_as_pandas_reads_it(module_client, folder, unused):
    answer = upload(
        module_client, {path.name: path.read_bytes() for path in (SHARED / "data" / folder).iterdir()}
    ).json()
    panel = real_panel(folder, adjusted_prices=True)
    names = pd.read_csv(SHARED / "data" / folder / "firms.csv", keep_default_na=False).set_index("firm")["name"]
    full_names = tuple(None if names[firm] == firm else names[firm] for firm in panel.firms)
    assert answer["digest"] == replace(panel, names=full_names).digest
    assert [file["name"] for file in answer["files"] if not file["tables"]] == unused
    assert set(unused) <= {item["location"] for item in answer["ignored"]}


def test_doubts_about_reading_reach_every_run_that_they_concern(client):
    caps = csv(HEADER[:3], *(row[:3] for row in long_rows()))
    dataset = upload(client, {"caps.csv": caps, "debts.csv": "".join(DEBT_FILE.splitlines(True)[:2])}).json()
    body = {"dataset_id": dataset["id"], "risk_free_rate": 0.03, "min_observations": 4}
    answer = client.post("/dd", json=body).json()
    assert [(warning["code"], warning["firm"]) for warning in answer["warnings"]] == [("firm_left_out", "JPM")]
    assert "JPM" in client.get(answer["report_url"]).text
    assert client.post(f"/runs/{answer['run_id']}/replay").json()["identical"]
    assert client.post("/dd", json={**body, "firm_ids": ["GS"]}).json()["warnings"] == []


@pytest.mark.parametrize(("firm", "expected"), [("A", True), ("B", True), ("C", False)])
def test_a_reading_warning_reaches_a_run_on_any_firm_that_it_names(client, firm, expected):
    rows = [f"2007-12-{day},{name},{day % 4 + 5},7" for name in "ABC" for day in (11, 12, 13)]
    file = "\n".join(["date,firm,market_cap,liabilities", *rows, "2007-12-10,A,0,", "2007-12-10,B,0,", ""])
    dataset = client.post("/datasets", files={"files": ("data.csv", file)}).json()
    request = {"dataset_id": dataset["id"], "firm_ids": [firm], "risk_free_rate": 0.03, "min_observations": 3}
    warnings = client.post("/dd", json=request).json()["warnings"]
    assert ("zeros_read_as_missing" in [warning["code"] for warning in warnings]) == expected
