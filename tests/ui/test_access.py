"""Signing in, the guard against forged forms, roles and ownership, and a path prefix."""

import datetime
import re

import pytest

from app.records import keys, sign_ins
from app.ui.pages import audit, book, borrower, data, forms, home, progress, runs, uploads
from tests.support.records import key_for, listed, one_firm, problem, run_id, unprotected
from tests.ui.surfer import borrowers, histories, rated, sign_in, visit

on_sqlite = pytest.mark.parametrize("databases", ["sqlite"], indirect=True)

NAVIGATION = {"Sec-Fetch-Mode": "navigate"}
SECRET = "a test value that is long enough"


def routes(method):
    pages = (audit, book, borrower, data, forms, home, progress, runs, uploads)
    return [route.path for page in pages for route in page.router.routes if method in route.methods]


def filled(path, **ids):
    given = {"run_id": "latest", "draft_id": "0" * 32, "slug": "stress", "dataset_id": "example"} | ids
    return f"{path.format(**given)}?firm=F0&run={given['run_id']}"


def test_the_life_of_a_sign_in(client, make_client, store):
    key = key_for(store, "ann")
    report = client.post("/dd", json=one_firm(), headers=key).json()["report_url"]
    form = visit(client, report, headers=NAVIGATION)
    anonymous = client.cookies["brink_visit"]
    assert "unknown or has been revoked" in form.press("Sign in", {"key": "brink_wrong"}).text

    page = form.press("Sign in", {"key": key["Authorization"][7:]})
    cookie, token = page.response.history[0].headers["set-cookie"], client.cookies["brink_visit"]
    assert (page.address, page.heading) == (report, "Distance to default")
    assert set(cookie.split("; ")[1:]) == {"HttpOnly", "Path=/", "SameSite=lax"}
    assert token != anonymous
    assert token not in key["Authorization"]

    another_server = make_client()
    another_server.cookies["brink_visit"] = token
    assert another_server.get(report).status_code == 200
    assert problem(client.get("/runs"), 401)
    assert problem(client.post("/dd", json=one_firm()), 401)

    assert visit(client).press("Sign out").heading == "Sign in"
    assert problem(another_server.get(report), 401)


@on_sqlite
def test_a_sign_in_ends_with_its_key_or_its_time(client, store, monkeypatch):
    first, second = key_for(store, "ann"), key_for(store, "ann")
    page = sign_in(client, first)
    keys.revoke(store, first["Authorization"].split("_")[1])
    assert visit(client).heading == page.press("Rate the example").heading == "Sign in"
    assert listed(client, second) == []

    monkeypatch.setattr(sign_ins, "LIFETIME", datetime.timedelta(0))
    assert sign_in(client, second).heading == "Sign in"


@on_sqlite
def test_an_edited_sign_in_is_worth_nothing(make_client, database_url):
    client = make_client(audit_secret=SECRET)
    store = client.app.state.dispatcher.store
    ann, auditor = key_for(store, "ann"), key_for(store, "audit", "auditor")
    assert "ann" in sign_in(client, ann).text
    with unprotected(database_url) as execute:
        execute("UPDATE sign_ins SET key_id = :other", other=auditor["Authorization"].split("_")[1])
    assert visit(client).heading == "Sign in"


@on_sqlite
def test_every_page_needs_a_sign_in_and_leads_back_only_to_brink(client, store):
    key = key_for(store, "ann")
    for method in ("GET", "POST"):
        for path in routes(method):
            response = client.request(method, filled(path), follow_redirects=False)
            assert response.headers["location"].startswith("/ui/sign-in"), path
    for wanted in ("//elsewhere.test/ui", "https://elsewhere.test", "/ui/../..//elsewhere.test", "/ui/\\x", "/uix"):
        client.cookies.clear()
        page = visit(client, "/ui/sign-in").press(
            "Sign in", {"key": key["Authorization"][7:], "next": wanted}, follow_redirects=True
        )
        assert page.response.history[0].headers["location"] == "/ui"


@pytest.mark.parametrize("claim", [{"X-Forwarded-Proto": "https"}, {"Origin": "https://localhost"}])
def test_the_cookie_is_secure_behind_tls(sqlite_client, claim):
    sqlite_client.cookies.clear()
    assert "Secure" in sqlite_client.get("/ui", headers=claim).headers["set-cookie"]
    sqlite_client.cookies.clear()


@on_sqlite
@pytest.mark.parametrize("has_keys", [False, True])
def test_no_form_is_taken_without_its_proof_or_from_another_site(client, store, has_keys):
    key = key_for(store, "ann") if has_keys else None
    strangers = re.search(r'name="proof" value="(\w+)"', client.get("/ui").text)[1]
    client.cookies.clear()
    page = sign_in(client, key) if key else visit(client)
    for path in [*routes("POST"), "/ui/sign-in", "/ui/sign-out"]:
        for proof in ("", strangers, "é"):
            assert client.post(filled(path), data={"proof": proof}).status_code == 403, path
    assert client.post("/ui/uploads", files={"files": ("book.csv", borrowers())}).status_code == 403
    for elsewhere in ({"Origin": "http://elsewhere.test"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
        assert page.press("Rate the example", headers=elsewhere).status == 403
    assert listed(client, key) == []
    without_cookie = client.post("/ui/sign-in", headers={"Cookie": "", "Sec-Fetch-Site": "cross-site"})
    assert (without_cookie.status_code, "set-cookie" in without_cookie.headers) == (403, False)
    assert page.press("Rate the example", headers={"Origin": "http://localhost"}).status == 200


def test_without_keys_the_pages_are_for_this_machine_only(sqlite_client):
    refused = visit(sqlite_client, headers={"Host": "rebound.test"})
    assert (refused.status, "BRINK_ALLOWED_HOSTS" in refused.text) == (403, True)


@on_sqlite
def test_a_client_sees_its_own_and_an_auditor_reads_all(client, store):
    ann, bob, auditor = key_for(store, "ann"), key_for(store, "bob"), key_for(store, "audit", "auditor")
    draft = sign_in(client, ann).upload({"book.csv": borrowers()})
    anns = rated(client, histories(), risk_free_rate="3", name="Secret")
    trend = anns.follow("MILL").href("the trend")
    ids = {"run_id": anns.run_id, "dataset_id": anns.href("its data")[9:], "draft_id": draft.address[12:]}

    bobs = sign_in(client, bob)
    proof = {"proof": re.search(r'name="proof" value="(\w+)"', bobs.response.text)[1]}
    for method in ("GET", "POST"):
        for path in routes(method):
            if "_id}" in path or "progress" in path or "study" in path:
                assert client.request(method, filled(path, **ids), data=proof).status_code == 404, path
    for query in (f"like={anns.run_id}", f"dataset_id={ids['dataset_id']}"):
        assert client.get(f"/ui/new/ratings?{query}").status_code == 404
    for path in ("/ui", "/ui/runs", "/ui/data", "/ui/new/ratings"):
        assert "Secret" not in visit(client, path).text
    assert client.get(anns.href("Report")).status_code == 404
    assert client.post("/ui/audit", data=proof).status_code == 403

    before = listed(client, auditor)
    seen = sign_in(client, auditor).follow("Secret")
    assert seen.follow("MILL").href("the trend") == trend
    assert "An auditor's key makes no runs" in seen.follow("FORGE").text
    assert "The replay matches" in seen.follow("The stored run").press("Replay").text
    assert "intact" in seen.follow("Audit").press("Verify the chain").text
    proof = {"proof": re.search(r'name="proof" value="(\w+)"', seen.response.text)[1]}
    for path in set(routes("POST")) - {"/ui/audit", "/ui/runs/{run_id}/replay"}:
        assert client.post(filled(path, **ids), data=proof).status_code == 403, path
    assert listed(client, auditor) == before


@on_sqlite
def test_every_link_carries_the_prefix_and_opens(make_client):
    client = make_client(root_path="/risk/brink")
    first = visit(client, "/risk/brink/ui")
    assert "Path=/risk/brink;" in first.response.headers["set-cookie"]
    reading = first.upload({"book.csv": borrowers(2)})
    rated_book = reading.press("Keep and rate")
    pages = [first, reading, rated_book, rated_book.follow("Mill 0").press("Calculate")]
    pages += [rated_book.follow(text) for text in ("Calculate", "Data", "Runs", "Audit", "its data", "The stored run")]
    addresses = {
        element.attributes[name].partition("#")[0]
        for page in pages
        for element in page.root.find("a", "link", "script", "img", "form")
        for name in element.attributes.keys() & {"href", "src", "action"}
    }
    for address in addresses - {""}:
        assert address.startswith("/risk/brink/"), address
        if "grade=" not in address:
            assert client.get(address).status_code in (200, 405), address


def test_pages_have_a_policy_and_stay_out_of_the_contract(sqlite_client):
    for address, status in (("/ui", 200), ("/ui/nowhere", 404), ("/ui/example", 405), ("/ui/books/x?sort=y", 422)):
        page = visit(sqlite_client, address)
        policy = page.response.headers["content-security-policy"]
        assert page.status == status
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
    document = sqlite_client.get("/openapi.json").json()
    assert not [path for path in document["paths"] if path.startswith("/ui")]
    assert "[workbench](ui)" in document["info"]["description"][:200]
    assert visit(sqlite_client, f"/ui/books/{run_id(sqlite_client.post('/dd', json=one_firm()))}").status == 404
