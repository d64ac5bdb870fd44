"""Edits to runs and datasets, which must not be served or built on."""

import hashlib

import pytest

from app.execution import job_work
from app.records.callers import LOCAL
from app.storage import jobs, links, tables
from tests.conftest import serving
from tests.records.tampering.checks import assert_refused, store_of
from tests.records.test_audit import SECRET
from tests.services.credit_losses.loans import loan
from tests.support.panels import synthetic_firm
from tests.support.records import AS_JOB, listed, one_firm, run_id


def forge_answer(edit, run, answer):
    edit(
        "UPDATE runs SET result = :result, result_digest = :digest WHERE id = :id",
        result=answer,
        digest=hashlib.sha256(answer).hexdigest(),
        id=run,
    )


def relink(store, run):
    """Make the run's link agree with its row, in all but the signature."""
    with store.database.write() as connection:
        row = connection.execute(tables.runs.select().filter_by(id=run)).one()
        link = links.link_of(connection, run)._replace(record_digest=links.record_digest("run", row))
        link = link._replace(hash=links.hash_of(link))
        connection.execute(tables.chain.update().filter_by(record_id=run).values(link._asdict()))


@pytest.mark.parametrize("link", ["untouched", "rehashed", "unsigned", "deleted"])
def test_a_result_forged_with_its_digest_is_not_served(service, edit, link):
    retry = {"json": one_firm(), "headers": {"Idempotency-Key": "once"}}
    answer, sound = service.post("/dd", **retry), run_id(service.post("/dd", json=one_firm()))
    run = run_id(answer)
    forge_answer(edit, run, answer.content.replace(b'"dd":', b'"dd":1'))
    if link != "untouched":
        relink(store_of(service), run)
    if link == "unsigned":
        edit("UPDATE chain SET secret_id = NULL, signature = NULL WHERE record_id = :id", id=run)
    if link == "deleted":
        edit("DELETE FROM chain WHERE record_id = :id", id=run)
    assert_refused(*(service.get(f"/runs/{run}{path}") for path in ("", "/report", "/export?format=csv")))
    assert_refused(service.post("/dd", **retry), service.post(f"/runs/{run}/replay"))
    assert (listed(service), service.get("/runs").json()["altered"]) == ([sound], [run])


def test_a_run_from_before_the_secret_is_held_by_the_first_signature(service, shared, edit):
    with serving(shared[0]) as unsigned:
        old = [unsigned.post("/dd", json=one_firm()) for _ in range(2)]
    with serving(shared[0], audit_secret=SECRET, audit_keyed_from=3) as signed:
        run_id(signed.post("/dd", json=one_firm()))
        assert signed.get(f"/runs/{run_id(old[0])}").status_code == 200
        forge_answer(edit, run_id(old[0]), old[0].content.replace(b'"dd":', b'"dd":1'))
        relink(store_of(signed), run_id(old[0]))
        assert_refused(signed.get(f"/runs/{run_id(old[0])}"))
        assert signed.get(f"/runs/{run_id(old[1])}").status_code == 200


def test_a_run_that_is_gone_is_not_passed_off_as_unknown(service, edit):
    run = run_id(service.post("/dd", json=one_firm()))
    edit("DELETE FROM runs")
    assert_refused(service.get(f"/runs/{run}"))


def test_a_row_that_cannot_be_read_is_named_and_does_not_end_a_listing(service, edit):
    oldest, middle, newest = (run_id(service.post("/dd", json=one_firm())) for _ in range(3))
    edit("UPDATE runs SET finished_at = 'infinity' WHERE id = :id", id=newest)
    assert_refused(service.get(f"/runs/{newest}"), service.get("/runs/latest"))
    page = service.get("/runs", params={"limit": 2}).json()
    assert ([run["run_id"] for run in page["runs"]], page["altered"]) == ([middle], [newest])
    assert listed(service, cursor=page["next_cursor"]) == [oldest]


def test_a_forged_dataset_is_not_used_even_if_it_is_in_memory(service, edit):
    body = {"dataset_id": "example"}
    run_id(service.post("/dd", json=body))
    edit("UPDATE datasets SET firms = 1")
    assert_refused(service.get("/datasets/example"), service.post("/dd", json=body))
    edit("DELETE FROM datasets")
    assert_refused(service.post("/dd", json=body, headers=AS_JOB))


def test_the_bytes_of_a_dataset_cannot_be_swapped_for_others(service, edit):
    uploads = [service.post("/datasets", json={"firms": [synthetic_firm(name)]}).json() for name in ("OURS", "OTHER")]
    (ours, other), store = uploads, store_of(service)
    edit("DELETE FROM blobs WHERE digest = :digest", digest=ours["digest"])
    edit("UPDATE blobs SET digest = :ours WHERE digest = :other", ours=ours["digest"], other=other["digest"])
    assert_refused(service.post("/dd", json={"dataset_id": ours["id"]}))

    dataset = store.datasets.get(LOCAL, ours["id"])
    for digest in dataset.summary_digest, dataset.originals[0].sha256:
        edit("UPDATE blobs SET codec = 'none', data = :data WHERE digest = :digest", data=b"{}", digest=digest)
    assert_refused(service.get(f"/datasets/{ours['id']}"), service.get(ours["originals"][0]["url"]))


def test_no_route_builds_on_a_forged_model(service, edit):
    answer = service.post("/calibrations", json={"dataset_id": "example-defaults"})
    model = run_id(answer)
    rating = run_id(service.post("/ratings", json=one_firm(model=model)))
    job = run_id(service.post("/ratings", json=one_firm(model=model), headers=AS_JOB))
    forge_answer(edit, model, answer.content.replace(b'"intercept":-', b'"intercept":-1'))
    assert_refused(
        service.post("/ratings", json=one_firm(model=model)),
        service.post("/calibrations", json=one_firm(model=model, central_tendency=0.01)),
        service.post("/backtests", json={"dataset_id": "example-defaults", "models": [model]}),
        service.post("/dd/history", json={"dataset_id": "example", "model": model}),
        service.post("/stress", json=one_firm(model=model, target_pd=0.2)),
        service.post("/pd-rr/simulation", json={"dataset_id": "example", "model": model}),
        service.post(f"/runs/{rating}/replay"),
    )
    job_work.compute(store_of(service), jobs.claim(store_of(service).database, job, "worker"))
    assert service.get(f"/runs/{job}").json()["error"]["code"] == "record_altered"


def test_no_route_builds_on_forged_ratings(service, edit):
    answer = service.post("/ratings", json=one_firm())
    ratings = run_id(answer)
    loans = {"loans": [loan(firm="ACME", pd=None)], "ratings_id": ratings}
    forge_answer(edit, ratings, answer.content.replace(b'"pd":0.', b'"pd":0.0'))
    assert_refused(
        service.post("/ratings", json=one_firm(compare_to=ratings)),
        service.post("/credit-losses", json=loans),
        service.post("/credit-losses", json=loans, headers=AS_JOB),
        service.post("/pd-rr/simulation", json=loans),
    )
    past = service.get("/ratings", params={"firm": "ACME"}).json()
    assert (past["ratings"], past["altered"]) == ([], [ratings])
