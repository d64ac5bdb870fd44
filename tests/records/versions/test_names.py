"""Names, versions and retries, on both databases."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.records import uploads
from tests.records.versions.books import DAYS, book, codes, day, digest_whole, post, send
from tests.reports.runs import Page
from tests.support.live import working
from tests.support.records import AS_JOB, key_for, listed, problem, run_id


def versions(client, name="book"):
    return [entry["version"] for entry in client.get("/datasets", params={"name": name}).json()["datasets"]]


def test_a_name_means_its_latest_version_and_a_run_keeps_the_one_that_it_used(client, database_url):
    first = send(client, book(), name="book")
    request, key = {"dataset_id": "book"}, {"Idempotency-Key": "monday"}
    monday = client.post("/dd", json=request, headers=key).json()
    queued = run_id(client.post("/dd", json=request, headers=AS_JOB))
    second = send(client, day(60), extends="book")
    assert (second["name"], second["version"], second["extends"]) == ("book", 2, first["id"])
    assert client.get("/datasets/book").json() == second

    tuesday = client.post("/dd", json=request).json()
    assert [run["results"][0]["as_of"] for run in (monday, tuesday)] == DAYS[59:61]
    assert client.post("/dd", json=request, headers=key).json() == monday
    with working(database_url):
        while (job := client.get(f"/runs/{queued}").json())["finished_at"] is None:
            pass
    assert (job["dataset_id"], job["dataset_digest"]) == (first["id"], first["digest"])
    assert job["result"]["results"] == monday["results"]
    assert client.post(f"/runs/{monday['run_id']}/replay").json()["identical"]
    assert listed(client, dataset_id="book") == [tuesday["run_id"]]
    assert "book, version 1" in Page(client.get(monday["report_url"]).content).text


def test_names_belong_to_their_caller(client, store):
    ann, bob, auditor = key_for(store, "ann"), key_for(store, "bob"), key_for(store, "eve", "auditor")
    hers = send(client, book(), name="book", headers=ann)
    for extends in ("book", hers["id"]):
        assert problem(post(client, day(60), extends=extends, headers=bob), 404)["errors"][0]["location"] == "extends"
    his = send(client, book(50), name="book", headers=bob)
    assert his["version"] == 1
    assert [client.get("/datasets/book", headers=key).json()["id"] for key in (ann, bob)] == [hers["id"], his["id"]]
    assert client.get("/datasets/book", headers=auditor).status_code == 404
    assert len(client.get("/datasets", params={"name": "book"}, headers=auditor).json()["datasets"]) == 2


def test_an_old_version_can_be_branched_from_and_gone_back_to_but_not_added_to(client):
    first = send(client, book(), name="book")
    send(client, day(60), extends=first["id"])
    assert problem(post(client, day(61), extends=first["id"]), 409)["code"] == "not_the_latest_version"
    branch = send(client, day(61), extends=first["id"], name="what if")
    assert (branch["version"], client.get("/datasets/book").json()["end"]) == (1, DAYS[60])
    back = send(client, extends=first["id"], name="book")
    assert (back["version"], back["digest"], codes(back)) == (3, first["digest"], ["name_moved"])
    anew = send(client, book(30), name="book")
    assert (anew["version"], anew["extends"], codes(anew)) == (4, None, ["name_moved"])


def test_a_retried_append_is_applied_once(client):
    send(client, book(), name="book")
    key = {"Idempotency-Key": "day 60"}
    first = send(client, day(60), extends="book", remove="CORE", headers=key)
    send(client, day(61, ["ACME"]), extends="book")
    retry = post(client, day(60), extends="book", remove="CORE", headers=key)
    assert (retry.status_code, retry.headers["idempotent-replayed"], retry.json()) == (201, "true", first)
    assert problem(post(client, day(62), extends="book", headers=key), 422)["code"] == "idempotency_key_reused"
    without_a_key = post(client, day(61, ["ACME"]), extends="book")
    assert (without_a_key.status_code, codes(without_a_key.json())[0]) == (200, "nothing_new")
    dry = post(client, day(62), extends="book", dry_run=True).json()
    assert (dry["id"], dry["version"], versions(client)) == (None, 4, [3, 2, 1])


def test_appends_that_race_all_land(client):
    send(client, book(), name="book")
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda number: send(client, day(number), extends="book"), range(60, 66)))
    assert versions(client) == [7, 6, 5, 4, 3, 2, 1]
    assert client.get("/datasets/book").json()["digest"] == digest_whole(client, book(66))


@pytest.mark.parametrize(
    ("by", "key", "rival", "status", "end"),
    [("name", None, 61, 201, 62), ("id", None, 61, 409, None), ("name", "same", 60, 201, 61)],
)
def test_an_append_that_is_overtaken_at_the_last_moment(client, monkeypatch, by, key, rival, status, end):
    first = send(client, book(), name="book")
    headers, summarise = {"Idempotency-Key": key} if key else None, uploads.summarise

    def overtake(*arguments, **account):
        monkeypatch.setattr(uploads, "summarise", summarise)
        send(client, day(rival), extends="book", headers=headers)
        return summarise(*arguments, **account)

    monkeypatch.setattr(uploads, "summarise", overtake)
    assert post(client, day(60), extends=first[by], headers=headers).status_code == status
    assert versions(client) == ([3, 2, 1] if end == 62 else [2, 1])
    if end:
        assert client.get("/datasets/book").json()["digest"] == digest_whole(client, book(end))


@pytest.mark.parametrize(
    "query",
    [
        {"name": "example"},
        {"name": "template"},
        {"name": "01a2a9ac-ee7a-7f06-adb2-63a91e6cf565"},
        {"name": "a/b"},
        {"name": "book\n"},
        {"name": ""},
        {"remove": "ACME"},
        {"extend": "book"},
    ],
    ids=str,
)
def test_a_bad_name_or_parameter_is_refused(sqlite_client, query):
    assert problem(post(sqlite_client, book(3), **query), 422)["errors"][0]["location"] == next(iter(query))


def test_a_name_may_be_in_any_script(sqlite_client):
    created = send(sqlite_client, book(3), name="Kreditbuch Süd-2.1")
    assert sqlite_client.get("/datasets/Kreditbuch Süd-2.1").json()["id"] == created["id"]
