"""Versions as they are stored: differences that add up, few pieces, and links that show an edit."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.differences import Difference, applied, combined
from app.records import pieces
from app.records.callers import LOCAL
from app.records.store import Store
from app.schemas.additions import HistoryAddition, TableData
from app.schemas.data import HistoryData
from app.services.extending.extend import extend, without
from app.services.extending.from_json import parts_of
from app.services.inline_data import panel_from_data
from app.services.tables import table_of
from app.settings import Settings
from app.storage import blobs
from tests.conftest import serving
from tests.records.versions.books import DAYS, book, cap, day, digest_whole, post, send
from tests.support.records import problem, unprotected

FIGURES = st.integers(1, 4).map(float)
DATES = st.sampled_from([datetime.date(1969, 12, 30) + datetime.timedelta(n) for n in range(5)])
IDS = st.sampled_from("BCD")
SECTORS = st.sampled_from([None, "Food", "Oil"])
MARKET = st.dictionaries(DATES, st.tuples(FIGURES, st.none() | FIGURES), min_size=1, max_size=3)
SHEETS = st.dictionaries(DATES, st.tuples(FIGURES, st.none() | FIGURES), min_size=1, max_size=2)
REMOVALS = st.sets(IDS, max_size=1)


def overlay(stored, sent):
    """What an addition is to do, on plain dictionaries of tuples."""
    for key, cells in sent.items():
        stored[key] = tuple(old if new is None else new for old, new in zip(stored.get(key, cells), cells, strict=True))


def histories(firms):
    def one(name, sector, market, sheets):
        caps, prices = map(list, zip(*market.values(), strict=True))
        accounts = [{"date": date, "default_point": debt, "net_income": net} for date, (debt, net) in sheets.items()]
        dated = {"dates": list(market), "market_cap": caps, "adjusted_price": prices, "balance_sheets": accounts}
        return {"id": name, "sector": sector, "name": sector, **dated}

    return {"firms": [one(name, *figures) for name, figures in firms.items()]}


def table(rows):
    fields = "id", "date", "sector", "equity_value", "net_income"
    return TableData(firms=[dict(zip(fields, (*key, *cells), strict=True)) for key, cells in rows.items()])


def step(data, removed, addition, differences):
    present = data.firms if hasattr(data, "firms") else data.ids.names
    removed = tuple(sorted(removed.intersection(present)))
    extended = extend(without(data, removed), removed, parts_of(addition))
    differences.append(Difference.from_bytes(extended.difference.to_bytes()))
    return extended.data


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(REMOVALS, st.dictionaries(IDS, st.tuples(SECTORS, MARKET, SHEETS))), min_size=1, max_size=5))
def test_a_panels_differences_give_what_dictionaries_do_one_by_one_and_combined(steps):
    date = datetime.date(1970, 1, 1)
    firms = {
        "B": (None, {date: (1.0, None)}, {date: (1.0, None)}),
        "Z": (None, {date: (1.0, None)}, {date: (2.0, None)}),
    }
    first = data = panel_from_data(HistoryData(**histories(firms)))
    differences = []
    for removed, sent in steps:
        data = step(data, removed, HistoryAddition(**histories(sent)), differences)
        firms = {name: figures for name, figures in firms.items() if name not in removed}
        for name, (sector, market, sheets) in sent.items():
            stored = firms.get(name, (None, {}, {}))
            overlay(stored[1], market)
            overlay(stored[2], sheets)
            firms[name] = (sector or stored[0], *stored[1:])
    whole = panel_from_data(HistoryData(**histories(firms)))
    assert data.digest == applied(first, combined(differences)).digest == whole.digest


ROWS = st.dictionaries(st.tuples(IDS, DATES), st.tuples(SECTORS, st.none() | FIGURES, st.none() | FIGURES), max_size=4)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(REMOVALS, ROWS), min_size=1, max_size=5))
def test_a_tables_differences_give_what_a_dictionary_does_one_by_one_and_combined(steps):
    rows = {("C", datetime.date(1970, 1, 1)): ("Oil", 1.0, 2.0), ("Z", datetime.date(1970, 1, 1)): (None, 1.0, None)}
    first = data = table_of(table(rows).rows).in_stored_order()
    differences = []
    for removed, sent in steps:
        data = step(data, removed, table(sent), differences)
        rows = {key: cells for key, cells in rows.items() if key[0] not in removed}
        overlay(rows, sent)
    whole = table_of(table(rows).rows).in_stored_order()
    assert data.digest == applied(first, combined(differences)).digest == whole.digest


def test_every_version_of_a_long_line_loads_from_a_few_small_pieces(sqlite_databases, monkeypatch):
    monkeypatch.setattr(pieces, "_BASE", 3)
    dates = [str(date) for date in np.busday_offset("2000-01-03", np.arange(1_014))]
    sheets = [{"date": dates[0], "default_point": 5}]

    def body(numbers):
        caps = [10 + number % 7 / 10 for number in numbers]
        return {
            "firms": [{"id": "A", "dates": [dates[n] for n in numbers], "market_cap": caps, "balance_sheets": sheets}]
        }

    with sqlite_databases.new() as url, serving(url) as client, Store(Settings(database_url=url)) as other_process:
        answers = [send(client, body=body(range(1_000)), name="long")]
        answers += [send(client, body=body([number]), extends="long") for number in range(1_000, 1_014)]
        assert answers[-1]["digest"] == digest_whole(client, body=body(range(1_014)))
        stored = [other_process.datasets.get(LOCAL, answer["id"]) for answer in answers]
        assert [len(other_process.datasets.panel(each).days) for each in stored] == list(range(1_000, 1_015))
        assert [piece.versions for piece in stored[8].stored.pieces] == [0, 3, 3, 1, 1]
        assert [piece.versions for piece in stored[14].stored.pieces] == [0, 9, 3, 1, 1]
        assert blobs.size_of(other_process.database, stored[14].digest) == 0
        assert client.get("/audit/verify").json()["records"] == 15


def test_a_version_that_changes_most_figures_is_stored_whole(client, store):
    send(client, book(5), name="book")
    grown = send(client, book(60), extends="book")
    assert [piece.digest for piece in store.datasets.get(LOCAL, "book").stored.pieces] == [grown["digest"]]


EDITS = {
    "renamed": "UPDATE datasets SET name = 'other' WHERE id = :id",
    "given another parent": "UPDATE datasets SET parent_id = 'example' WHERE id = :id",
    "deleted": "DELETE FROM datasets WHERE id = :id",
    "its difference altered": "UPDATE blobs SET codec = 'none' WHERE digest = :difference",
    "its difference deleted": "DELETE FROM blobs WHERE digest = :difference",
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edited_version_is_refused_and_the_name_does_not_fall_back(make_client, store, database_url, edit):
    client = make_client(panel_cache_bytes=1)
    first = send(client, book(), name="book")
    second = send(client, day(60), extends="book")
    difference = store.datasets.get(LOCAL, "book").stored.pieces[1].digest
    with unprotected(database_url) as sql:
        sql(edit, id=second["id"], difference=difference)
    assert problem(client.post("/dd", json={"dataset_id": "book"}), 409)["code"] == "record_altered"
    assert problem(post(client, day(61), extends="book"), 409)["code"] == "record_altered"
    assert client.get("/audit/verify").json()["breach"]["record_id"] == second["id"]
    assert client.get(f"/datasets/{first['id']}").json() == first
    assert client.get("/datasets").json()["altered"] == ([second["id"]] if "UPDATE datasets" in edit else [])


def test_a_difference_with_one_figure_changed_is_refused(make_client, store, database_url):
    client = make_client(panel_cache_bytes=1)
    send(client, book(), name="book")
    send(client, day(60), extends="book")
    digest = store.datasets.get(LOCAL, "book").stored.pieces[1].digest
    true, false = (np.float64(figure).tobytes() for figure in (cap("ACME", DAYS[60]), 9_999))
    forged = blobs.get(store.database, digest).replace(true, false)
    with unprotected(database_url) as sql:
        sql("UPDATE blobs SET codec = 'none', data = :data WHERE digest = :digest", data=forged, digest=digest)
    assert problem(client.post("/dd", json={"dataset_id": "book"}), 409)["code"] == "record_altered"


def test_a_name_cannot_be_given_to_a_dataset_that_had_none(client, database_url):
    plain = send(client, book(3))
    with unprotected(database_url) as sql:
        sql("UPDATE datasets SET name = 'book', version = 1 WHERE id = :id", id=plain["id"])
    assert problem(client.get("/datasets/book"), 409)["code"] == "record_altered"
