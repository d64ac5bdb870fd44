"""Embedded and remote: the same numbers, the same exceptions, and a stored run."""

import datetime
import html
import pickle

import pandas as pd
import pytest
from pytest import approx

import brink
from app.routers.examples import BANKS, HULL, YEAR_2008
from app.schemas.runs import Receipt
from tests.client.frames import BOOK
from tests.contract import documents
from tests.contract.signatures import schemas

FIRST_EXAMPLES = {
    kind: next(iter(operation["requestBody"]["content"]["application/json"]["examples"].values()))["value"]
    for kind, operation in schemas.operations(documents.served()).items()
    if schemas.is_calculation(operation)
}


def numbers(answer):
    return {name: value for name, value in answer.json.items() if name not in Receipt.model_fields}


def raised(call):
    with pytest.raises(brink.BrinkError) as caught:
        call()
    return caught.value


@pytest.mark.parametrize("kind", FIRST_EXAMPLES)
def test_both_give_the_same_answer_and_store_it(embedded, remote, kind):
    here, there = (getattr(client, kind)(**FIRST_EXAMPLES[kind]) for client in (embedded, remote))
    assert numbers(here) == numbers(there)
    assert type(here) is type(there) is not brink.Answer
    assert embedded.run(here.run_id).result == here.json
    assert remote.run(there.run_id).result == there.json

    lists = {name for name, value in here.json.items() if isinstance(value, list) and value}
    for name in (name for name in lists if isinstance(here.json[name][0], dict)):
        assert list(getattr(here, name).columns) == list(here.json[name][0])
        assert len(here.tables[name]) == len(here.json[name])
    assert all(isinstance(table, pd.DataFrame) for table in here.tables.values())


def test_hulls_example_from_a_frame(either):
    answer = either.dd(firms=pd.DataFrame([HULL]), reference="loan 4711")
    firm = answer.results.set_index("firm").loc["ACME"]
    assert (firm.asset_value, firm.asset_volatility, firm.pd) == approx((12.40, 0.2123, 0.127), rel=1e-3)
    assert list(either.runs(reference="loan 4711").run_id) == [answer.run_id]
    assert either.wait(answer.run_id).json == answer.json
    assert answer.replay().identical
    assert either.verify().intact


@pytest.mark.parametrize(
    ("call", "kind", "code"),
    [
        (lambda c: c.dd(firms=[HULL | {"equity_value": -1}]), brink.InvalidInput, "invalid_input"),
        (lambda c: c.dd(firms=[HULL], horizon=float("nan")), brink.InvalidInput, None),
        (lambda c: c.dd(), brink.InvalidInput, "invalid_input"),
        (lambda c: c.calculate("dd", firms=[HULL], colour="red"), brink.InvalidInput, "invalid_input"),
        (lambda c: c.calculate("ddd"), brink.InvalidInput, "invalid_input"),
        (lambda c: c.dd(dataset_id="nothing"), brink.NotFound, "not_found"),
        (lambda c: c.dd(**YEAR_2008, firm_ids=BANKS, min_observations=900), brink.InvalidInput, "nothing_computed"),
        (lambda c: c.dd(dataset_id="example", replications=10**6), brink.LimitExceeded, "limit_exceeded"),
        (lambda c: c.run("no/such?run"), brink.NotFound, "not_found"),
        (lambda c: c.runs(status="asleep"), brink.InvalidInput, "invalid_input"),
        (lambda c: c.export(c.dd(firms=[HULL]).run_id, table="nothing"), brink.InvalidInput, None),
        (lambda c: c.upload({"notes.csv": b"no,figures\nat,all\n"}), brink.InvalidInput, None),
    ],
)
def test_both_raise_the_same_exception(embedded, remote, call, kind, code):
    here, there = raised(lambda: call(embedded)), raised(lambda: call(remote))
    assert type(here) is type(there) is kind
    assert (here.status, here.code, here.errors, str(here)) == (there.status, there.code, there.errors, str(there))
    assert code in (None, here.code)
    assert bool(here.run_id) == bool(there.run_id) == (code == "nothing_computed")


def test_an_exception_crosses_between_processes(remote):
    error = raised(lambda: remote.dd(firms=[HULL | {"equity_value": -1}]))
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), copy.code, copy.errors[0].location) == (type(error), error.code, "firms[0].equity_value")


def test_rows_that_are_missing_from_an_answer_draw_a_warning_at_the_callers_line(either):
    with pytest.warns(brink.FailuresWarning, match="could not compute everything") as caught:
        answer = either.dd(data=BOOK[(BOOK.firm == "MILL") | (BOOK.date < "2024-02-01")])
    assert caught[0].filename == __file__
    assert (list(answer.results.firm), list(answer.failures.firm)) == (["MILL"], ["NA"])


def test_a_tables_columns_and_types_do_not_depend_on_its_rows(embedded):
    snapshot = embedded.dd(firms=[HULL])
    history = embedded.dd(**YEAR_2008, firm_ids=BANKS)
    assert (len(snapshot.sectors), len(history.sectors)) == (0, 1)
    assert snapshot.sectors.dtypes.to_dict() == history.sectors.dtypes.to_dict()
    assert snapshot.results.dtypes.to_dict() == history.results.dtypes.to_dict()
    assert history.results.as_of.max() == pd.Timestamp("2008-12-31")
    assert abs(history.created_at - datetime.datetime.now(datetime.UTC)) < datetime.timedelta(hours=1)
    with pytest.raises(AttributeError, match=r"no field 'result'\. It has: .*results"):
        _ = snapshot.result


def test_a_notebook_shows_the_report_in_a_frame_that_runs_no_script(either):
    answer = either.dd(firms=[HULL | {"id": '"><b>ACME'}])
    opening, _, page = answer._repr_html_().removesuffix('"></iframe>').partition(' srcdoc="')
    assert opening.startswith("<iframe ")
    assert " sandbox " in opening
    assert not {'"', "<"} & set(page)
    assert answer.run_id in html.unescape(page)


def test_exports_take_their_format_from_the_path(either, tmp_path):
    answer = either.dd(firms=[HULL])
    answer.export(tmp_path / "book.csv")
    answer.export(tmp_path / "book.XLSX")
    assert pd.read_csv(tmp_path / "book.csv").pd[0] == answer.results.pd[0]
    assert pd.read_excel(tmp_path / "book.XLSX", "results", engine="calamine").pd[0] == approx(answer.results.pd[0])


def test_a_pickled_answer_keeps_its_tables_and_leaves_the_client_behind(remote):
    answer = remote.dd(firms=[HULL])
    copy = pickle.loads(pickle.dumps(answer))
    pd.testing.assert_frame_equal(copy.results, answer.results)
    assert "A pickled answer has no client" in copy._repr_html_()


def test_runs_come_from_every_page(embedded, monkeypatch):
    monkeypatch.setattr("brink.client._LARGEST_PAGE", 2)
    made = [embedded.dd(firms=[HULL], reference="paged").run_id for _ in range(5)]
    assert list(embedded.runs(reference="paged", limit=None).run_id) == made[::-1]
    assert list(embedded.runs(reference="paged", limit=3).run_id) == made[:1:-1]
