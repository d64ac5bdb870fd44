"""Edits to jobs that are still open."""

import pytest

from app.errors import RecordAltered
from app.execution import job_work
from app.storage import jobs, links, tables
from tests.records.tampering.checks import assert_refused, store_of
from tests.records.test_audit import breach_in, changed_value
from tests.support.records import AS_JOB, listed, one_firm, run_id


def test_every_change_to_an_open_job_shows(service, edit):
    job, store = run_id(service.post("/dd", json=one_firm(reference="loan"), headers=AS_JOB)), store_of(service)
    assert breach_in(service) is None
    edit("CREATE TABLE saved_jobs AS SELECT * FROM jobs")
    columns = [tables.jobs.c[name] for name in (*links.FIELDS["job"], "request", "status")]
    for statement in [
        "DELETE FROM jobs",
        *(f"UPDATE jobs SET {each.name} = {changed_value(each)}" for each in columns),
    ]:
        edit(statement, some_bytes=b"{}")
        assert breach_in(service)[1:] == (1, job), statement
        assert_refused(service.get(f"/runs/{job}"))
        edit("DELETE FROM jobs", "INSERT INTO jobs SELECT * FROM saved_jobs")

    edit("UPDATE jobs SET caller = 'forger'")
    with pytest.raises(RecordAltered):
        job_work.compute(store, jobs.claim(store.database, job, "worker"))
    assert listed(service, status="succeeded") == []

    edit("DELETE FROM jobs", "INSERT INTO jobs SELECT * FROM saved_jobs")
    service.post(f"/runs/{job}/cancel")
    assert breach_in(service) is None
    edit("INSERT INTO jobs SELECT * FROM saved_jobs", "DROP TABLE saved_jobs")
    assert jobs.vouched(store.chain, job) is None
    assert (service.get(f"/runs/{job}").json()["status"], breach_in(service)) == ("cancelled", ("inserted", None, job))


def test_a_forged_chunk_does_not_enter_a_result(service, edit):
    chain = store_of(service).chain
    for chunk in (0, 1):
        jobs.put_chunk(chain, "job", chunk, "code", b"%d" % chunk)
    assert jobs.get_chunk(chain, "job", 1, "code") == b"1"
    edit("DELETE FROM job_chunks WHERE chunk = 1", "UPDATE job_chunks SET chunk = 1")
    assert jobs.get_chunk(chain, "job", 1, "code") is None
