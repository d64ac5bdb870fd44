"""The committed document is the served one, it keeps what was released, and no command writes over a break."""

import copy

import pytest

from app import __version__
from tests.contract import documents
from tests.contract.__main__ import refresh, release


@pytest.fixture(scope="module")
def served(sqlite_client):
    return sqlite_client.get("/openapi.json").json()


def test_the_committed_document_is_current(served):
    is_current = documents.read(documents.COMMITTED) == served
    assert is_current, "docs/openapi.json is out of date: run `python -m tests.contract refresh`"


def test_no_client_of_any_release_would_break(served):
    assert documents.DIGESTS
    assert documents.broken_promises(served) == []


def test_schemas_keep_the_names_that_generated_clients_give_their_classes(served):
    """Two models with one name would both be renamed after their modules."""
    names = served["components"]["schemas"].keys()
    assert [name for name in names if "__" in name] == []
    for release_file in documents.RELEASED.glob("*.json"):
        assert documents.read(release_file)["components"]["schemas"].keys() - names == set()


def test_this_version_has_its_document_on_record():
    assert ".dev" in __version__ or __version__ in documents.DIGESTS, "run `python -m tests.contract release`"


def having(*paths, version="1.0"):
    route = {"get": {"responses": {"200": {"description": "Done."}}}}
    return {"info": {"version": version}, "paths": {path: copy.deepcopy(route) for path in paths}}


@pytest.fixture
def released(tmp_path, monkeypatch):
    """A project whose release 1.0 has the route /old. Gives that release's file."""
    monkeypatch.setattr(documents, "COMMITTED", tmp_path / "openapi")
    monkeypatch.setattr(documents, "RELEASED", tmp_path)
    monkeypatch.setattr(documents, "DIGESTS", {})
    release(having("/old"))
    documents.DIGESTS["1.0"] = documents.digest(having("/old"))
    return tmp_path / "1.0.json"


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: refresh(having("/new")),
        lambda: refresh(having("/new"), unreleased=True),
        lambda: release(having("/new", version="2.0")),
    ],
    ids=["refresh", "refresh --unreleased", "release"],
)
def test_no_command_writes_over_a_break(released, attempt):
    with pytest.raises(SystemExit, match=r"1\.0: GET /old: the route is gone"):
        attempt()
    assert documents.read(documents.COMMITTED) == having("/old")
    assert list(released.parent.glob("*.json")) == [released]


def test_a_release_is_not_made_twice(released):
    released.unlink()
    with pytest.raises(SystemExit, match="has been released"):
        release(having("/new"))


@pytest.mark.parametrize("tamper", [lambda file: file.unlink(), lambda file: documents.write(file, having("/new"))])
def test_replacing_or_deleting_a_released_document_does_not_hide_a_break(released, tamper):
    tamper(released)
    assert documents.broken_promises(having("/new")) == [
        "1.0: the released document is not the one that DIGESTS records"
    ]


def test_what_was_added_since_the_release_is_withdrawn_only_on_purpose(released):
    refresh(having("/old", "/new"))
    with pytest.raises(SystemExit, match="GET /new: the route is gone"):
        refresh(having("/old"))
    refresh(having("/old"), unreleased=True)
    assert documents.read(documents.COMMITTED) == having("/old")
