"""What only the remote client does: retries, jobs and keys."""

import email.utils
import subprocess
import sys
import time
from types import SimpleNamespace

import httpx
import pytest

import brink
from app.records import keys
from app.records.store import Store
from app.routers.examples import BANKS, HULL, YEAR_2008
from app.settings import Settings
from tests.client.frames import DEBTS, LONG
from tests.support.live import live, working
from tests.support.processes import ROOT


class Flaky(httpx.HTTPTransport):
    """Passes requests on. Each of its faults in turn takes the place of an answer that the server gave."""

    def __init__(self, *faults):
        super().__init__()
        self.faults, self.requests = list(faults), []

    def handle_request(self, request):
        self.requests.append(request)
        response = super().handle_request(request)
        if not self.faults:
            return response
        response.close()
        if isinstance(fault := self.faults.pop(0), BaseException):
            raise fault
        return fault


def busy(retry_after):
    problem = {"status": 429, "code": "too_much_work", "detail": "Wait.", "errors": [], "run_id": None}
    return httpx.Response(429, headers={"Retry-After": retry_after}, json=problem)


@pytest.fixture
def pauses(monkeypatch):
    """The seconds for which the client would have slept between attempts."""
    seconds = []
    monkeypatch.setattr("brink.connections.remote.time", SimpleNamespace(sleep=seconds.append))
    return seconds


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    quick = SimpleNamespace(sleep=lambda _: time.sleep(0.02), monotonic=time.monotonic, time=time.time)
    monkeypatch.setattr("brink.connections.base.time", quick)


def test_an_answer_that_was_lost_is_fetched_and_not_computed_again(server, pauses):
    network = Flaky(httpx.ReadError("reset"), httpx.Response(502, text="<h1>Bad gateway</h1>"))
    client = brink.Client(server, transport=network)
    answer = client.dd(firms=[HULL], reference="lost twice")
    client.dd(firms=[HULL])
    first, second, third, other = (request.headers["idempotency-key"] for request in network.requests)
    assert first == second == third != other
    assert list(client.runs(reference="lost twice").run_id) == [answer.run_id]
    assert 0 < pauses[0] < pauses[1] < 1


def test_a_file_is_sent_whole_again(server, pauses, tmp_path):
    (tmp_path / "template.xlsx").write_bytes(workbook := brink.Client(server).template())
    client = brink.Client(server, transport=Flaky(httpx.WriteError("reset")))
    assert client.original(client.upload(tmp_path / "template.xlsx").id) == workbook


def test_an_upload_whose_answer_was_lost_is_stored_once(server, pauses):
    client = brink.Client(server, transport=Flaky(httpx.ReadError("reset")))
    dataset = client.upload(LONG, DEBTS, name="lost once")
    assert (len(pauses), list(client.datasets(name="lost once").id)) == (1, [dataset.id])


def test_retry_after_is_honoured_in_seconds_and_as_a_date(server, pauses):
    in_two_minutes = email.utils.formatdate(time.time() + 120, usegmt=True)
    brink.Client(server, transport=Flaky(busy("7"), busy(in_two_minutes), busy("soon"))).dd(firms=[HULL])
    assert pauses[0] == 7
    assert 60 < pauses[1] <= 120
    assert pauses[2] < 2


@pytest.mark.parametrize(
    ("faults", "kind", "attempts"),
    [
        ([busy("1")] * 9, brink.Busy, 3),
        ([busy("86400")], brink.Busy, 1),
        ([httpx.ConnectError("refused")] * 9, brink.Unreachable, 3),
        ([httpx.Response(302, headers={"Location": "/sign-in"})], brink.Unreachable, 1),
        ([httpx.Response(200, text="<html>Sign in</html>")], brink.Unreachable, 1),
        ([httpx.Response(200, json={"hello": "world"})], brink.Unreachable, 1),
    ],
)
def test_it_gives_up(server, pauses, faults, kind, attempts):
    network = Flaky(*faults)
    with pytest.raises(kind):
        brink.Client(server, retries=2, transport=network).dd(firms=[HULL])
    assert len(network.requests) == attempts


def test_a_refusal_is_not_tried_again(server):
    network = Flaky()
    with pytest.raises(brink.InvalidInput):
        brink.Client(server, transport=network).dd(firms=[])
    assert len(network.requests) == 1


def test_after_a_proxy_has_timed_out_it_asks_for_a_job(server, pauses):
    network = Flaky(httpx.Response(504))
    client = brink.Client(server, transport=network, progress=False)
    answer = client.dd(firms=[HULL], reference="timed out")
    assert [request.headers.get("prefer") for request in network.requests[:2]] == [None, "respond-async"]
    assert list(client.runs(reference="timed out").run_id) == [answer.run_id]


def test_a_job_shows_its_progress_and_gives_the_direct_answer(server, server_database, remote, capsys):
    request = YEAR_2008 | {"firm_ids": BANKS}
    client = brink.Client(server)
    job = client.submit("dd", **request)
    with pytest.raises(brink.StillRunning, match="still queued") as caught:
        client.wait(job, timeout=0.05)
    assert caught.value.run_id == job
    assert "dd: queued   0%" in capsys.readouterr().err
    with working(server_database):
        waited, queued = client.wait(job), client.dd(**request, as_job=True)
    assert waited.json["results"] == queued.json["results"] == remote.dd(**request).json["results"]


def test_a_job_that_fails_raises_what_the_direct_call_does(either, worker):
    request = YEAR_2008 | {"firm_ids": BANKS, "min_observations": 900}
    with pytest.raises(brink.InvalidInput) as direct:
        either.dd(**request)
    job = either.submit("dd", **request)
    with pytest.raises(brink.InvalidInput) as waited:
        either.wait(job)
    assert (str(waited.value), waited.value.code, waited.value.run_id) == (str(direct.value), direct.value.code, job)


def test_an_interrupt_cancels_the_job_that_only_this_call_knew_of(remote, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("brink.connections.base.time.sleep", interrupt)
    with pytest.raises(KeyboardInterrupt):
        remote.dd(firms=[HULL], reference="interrupted", as_job=True)
    with pytest.raises(brink.Cancelled):
        remote.wait(remote.runs(reference="interrupted").run_id[0])


def test_keys_and_work_too_long_for_a_direct_answer_under_a_path_prefix(sqlite_databases):
    with sqlite_databases.new() as url:
        with Store(Settings(database_url=url)) as store:
            _, key = keys.create(store, "Ann", "client")
        with live(url, max_request_seconds=1e-9, root_path="/risk") as address, working(url):
            with pytest.raises(brink.Unauthenticated):
                brink.Client(f"{address}/risk").runs()
            client = brink.Client(f"{address}/risk", key=f"{key}\n", progress=False)
            answer = client.dd(**YEAR_2008, firm_ids=BANKS)
            assert (len(answer.results), client.run(answer.run_id).caller) == (5, "Ann")
            with pytest.raises(brink.Forbidden):
                client.verify()
            assert key not in repr(client)


@pytest.mark.parametrize(
    "arguments",
    [{"url": "risk.example"}, {"url": "book.db"}, {"key": "secret"}, {"url": "http://localhost", "database": "a.db"}],
)
def test_arguments_that_make_no_sense_together_are_refused(arguments):
    with pytest.raises(ValueError, match="address"):
        brink.Client(**arguments)


def test_it_calculates_without_loading_the_engines(server):
    script = f"import brink, sys; brink.Client({server!r}).dd(firms=[{HULL!r}]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    packages = {module.partition(".")[0] for module in loaded.stdout.split()}
    assert "httpx" in packages
    assert not packages & {"app", "fastapi", "numba", "numpy", "pandas", "pydantic", "scipy", "sqlalchemy"}
