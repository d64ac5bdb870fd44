"""A firm's ratings over past runs."""

import pytest

from app.records import keys, ratings
from app.storage import rating_pages
from tests.support.lending import borrower
from tests.support.records import key_for, problem, run_id, unprotected

FIELDS = ("as_of", "pd", "grade", "dd", "cdd")
NAMES = [f"F{number}" for number in range(120)] + ["BRK/B", "Ærø", "株式会社", "\U0001f3e6", "\uffee", "a b"]


def rate(client, names, headers=None, equity=100, **options):
    firms = [borrower(name, equity_value=equity + number) for number, name in enumerate(names)]
    answer = client.post("/ratings", json={"firms": firms, **options}, headers=headers)
    run_id(answer)
    return answer.json()


def history(client, firm, headers=None, **query):
    response = client.get("/ratings", params={"firm": firm, **query}, headers=headers)
    assert response.status_code == 200, response.text
    return response.json()


def as_answered(answer, firm):
    [row] = [row for row in answer["results"] if row["firm"] == firm]
    return answer["run_id"], answer["model"]["name"], *(row[name] for name in FIELDS)


def as_listed(found):
    return [(row["run_id"], row["model"], *(row[name] for name in FIELDS)) for row in found["ratings"]]


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(rating_pages, "_FIRMS_IN_A_PAGE", 7)


def test_ratings_are_listed_as_answered_to_those_who_may_see_them(client, store, monkeypatch):
    monkeypatch.setattr(keys, "FRESH_SECONDS", 0)
    ours, theirs, auditor = key_for(store, "ours"), key_for(store, "theirs"), key_for(store, "audit", "auditor")
    small, large = rate(client, ["F1"], ours, reference="daily"), rate(client, NAMES, ours, equity=50)
    other = rate(client, ["F1"], theirs, equity=20)
    rate(client, ["F2"], ours)
    client.post("/dd", json={"firms": [borrower("F1")]}, headers=ours)
    failed = client.post("/ratings", json={"firms": [{"id": "F1"}, borrower("F3")], "skip_invalid": True}, headers=ours)

    found = history(client, "F1", ours)
    assert as_listed(found) == [as_answered(large, "F1"), as_answered(small, "F1")]
    assert found["unrated"] == [run_id(failed)]
    assert as_listed(history(client, "F1", theirs)) == [as_answered(other, "F1")]
    assert history(client, "F1", theirs, caller="ours")["ratings"] == []
    assert [row["caller"] for row in history(client, "F1", auditor)["ratings"]] == ["theirs", "ours", "ours"]
    assert as_listed(history(client, "F1", ours, reference="daily")) == [as_answered(small, "F1")]
    cursor = history(client, "F1", ours, limit=2)["next_cursor"]
    assert as_listed(history(client, "F1", ours, cursor=cursor)) == [as_answered(small, "F1")]
    assert problem(client.get("/ratings", params={"firm": "F1", "sinse": "2020"}, headers=ours), 422)


def test_a_large_book_is_searched_without_its_answer_and_cannot_be_forged(make_client, database_url, monkeypatch):
    client = make_client(audit_secret="0123456789abcdef")
    first, second = rate(client, NAMES), rate(client, NAMES, equity=50)

    def assert_right(*names):
        for name in names:
            assert as_listed(history(client, name)) == [as_answered(second, name), as_answered(first, name)]

    for statement in (
        "UPDATE rating_pages SET run_id = :second WHERE run_id = :first",
        "INSERT INTO rating_pages SELECT :second, first_firm, data, seal FROM rating_pages WHERE first_firm = ''",
    ):
        with unprotected(database_url) as sql:
            sql("DELETE FROM rating_pages WHERE run_id = :second", second=second["run_id"])
            sql(statement, first=first["run_id"], second=second["run_id"])
        assert_right("F0")
    with unprotected(database_url) as sql:
        sql("DELETE FROM rating_pages WHERE first_firm != ''")
    assert_right("F77")

    with monkeypatch.context() as patch:
        patch.delattr(ratings, "read_body")
        assert_right(*NAMES[::9], *NAMES[-6:])
        third = rate(client, NAMES)
        assert as_listed(history(client, "F5"))[0] == as_answered(third, "F5")

    with unprotected(database_url) as sql:
        sql("UPDATE runs SET result_digest = 'forged' WHERE id = :id", id=third["run_id"])
    assert history(client, "F5")["altered"] == [third["run_id"]]
    assert_right("F5")
