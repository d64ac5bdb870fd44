"""One caller cannot hold every helper, and work stops when its caller hangs up."""

import asyncio
import json
import socket
from contextlib import contextmanager

import pytest

from app.execution.sharing import Abandoned, Turns, hanging_up
from app.records.callers import LOCAL
from tests.support.processes import eventually, is_running
from tests.support.records import key_for, listed


class Requests:
    """Named `a1`, `b1`, ...: the letter is the caller."""

    def __init__(self, helpers):
        self.turns, self.started, self.tasks = Turns(helpers), [], {}
        self._ends, self._hang_ups = {}, {}

    async def arrive(self, *names):
        for name in names:
            self._ends[name], self._hang_ups[name] = asyncio.Event(), asyncio.Event()
            self.tasks[name] = asyncio.create_task(self._run(name))
        await self._settle()

    async def end(self, *names):
        for name in names:
            self._ends[name].set()
            await self._settle()

    async def hang_up(self, name):
        self._hang_ups[name].set()
        await self._settle()

    async def _run(self, name):
        hanging_up.set(self._hang_ups[name].wait)
        async with self.turns.take(LOCAL._replace(name=name[0])):
            self.started.append(name)
            await self._ends[name].wait()

    async def _settle(self):
        for _ in range(10):
            await asyncio.sleep(0)


def test_callers_take_turns():
    async def story():
        requests = Requests(helpers=1)
        await requests.arrive("a1", "a2", "a3", "b1", "b2", "c1")
        for _ in range(6):
            await requests.end(requests.started[-1])
        assert requests.started == ["a1", "b1", "c1", "a2", "b2", "a3"]

    asyncio.run(story())


def test_the_last_helper_is_kept_for_a_newcomer():
    async def story():
        requests = Requests(helpers=3)
        await requests.arrive("a1", "a2", "a3", "a4", "b1", "b2", "c1")
        assert requests.started == ["a1", "a2", "b1"]
        await requests.hang_up("a3")
        assert isinstance(requests.tasks["a3"].exception(), Abandoned)
        await requests.end("a1", "b1", "c1", "b2")
        assert requests.started[3:] == ["c1", "b2", "a4"]

    asyncio.run(story())


@pytest.mark.parametrize("databases", ["sqlite"], indirect=True)
def test_work_stops_when_its_caller_hangs_up(brink, store, tmp_path):
    ann, bob = key_for(store, "ann"), key_for(store, "bob")
    server = brink("serve", "--port", "0", "--no-jobs", processes=2)

    def held_in(name):
        (tmp_path / name).mkdir(exist_ok=True)
        return json.dumps({"folder": str(tmp_path / name)})

    def process_of(name):
        return int(eventually(lambda: list((tmp_path / name).glob("0.*")))[0].suffix[1:])

    def dropped():
        return sum(line["status"] == 499 for line in server.logged("request"))

    @contextmanager
    def calling(name, headers):
        body = held_in(name)
        fields = "".join(f"{field}: {value}\r\n" for field, value in (headers | {"Content-Length": len(body)}).items())
        with socket.create_connection(("127.0.0.1", client.base_url.port)) as connection:
            connection.sendall(f"POST /paced HTTP/1.1\r\nHost: localhost\r\n{fields}\r\n{body}".encode())
            yield

    with server.client() as client:
        with calling("running", ann):
            helper = process_of("running")
            with calling("waiting", ann):
                assert client.post("/paced", json={}, headers=bob).status_code == 200
            eventually(lambda: dropped() == 1)
            assert is_running(helper)
        eventually(lambda: dropped() == 2 and not is_running(helper))
        assert (list((tmp_path / "waiting").iterdir()), listed(client, ann)) == ([], [])

        with_key = ann | {"Idempotency-Key": "loan 4711"}
        with calling("keyed", with_key):
            process_of("keyed")
        assert client.get("/health").status_code == 200
        (tmp_path / "keyed" / "go").touch()
        retry = client.post("/paced", content=held_in("keyed"), headers=with_key)
        assert (retry.status_code, retry.headers["idempotent-replayed"]) == (200, "true")
    assert '"level":"error"' not in server.output
