"""Callers that offer HTTP/2 are answered over HTTP/1.1, on a real socket."""

import http.client
import json
import re
import shutil
import socket
import subprocess
import time
from urllib.parse import urlsplit

import pytest

from tests.support.live import live
from tests.support.processes import ROOT
from tests.support.records import many_firms, one_firm

HULLS_DD = pytest.approx(1.1408, abs=1e-4)
OFFER = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAAAAIAAAAB\r\n"


@pytest.fixture(scope="module")
def address(sqlite_databases):
    with sqlite_databases.new() as url, live(url) as address:
        yield address


class Wire:
    def __init__(self, connection):
        self.send, self._file = connection.sendall, connection.makefile("rb")

    def head(self):
        return int(self._file.readline().split()[1]), http.client.parse_headers(self._file)

    def answer(self):
        status, headers = self.head()
        return status, self._file.read(int(headers["content-length"]))


@pytest.fixture
def wire(address):
    with socket.create_connection(("127.0.0.1", urlsplit(address).port), timeout=120) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        wire = Wire(connection)
        with wire._file:
            yield wire


def post(request, *, chunked=False, headers=OFFER):
    body = json.dumps(request).encode()
    head = b"POST /dd HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n" + headers
    if chunked:
        chunks = b"".join(b"%x\r\n%b\r\n" % (len(part), part) for part in (body[:20], body[20:], b""))
        return head + b"Transfer-Encoding: chunked\r\n\r\n" + chunks
    return head + b"Content-Length: %d\r\n\r\n%b" % (len(body), body)


def rows(wire):
    status, body = wire.answer()
    assert status == 200, body
    return json.loads(body)["results"]


@pytest.mark.parametrize("chunked", [False, True])
def test_the_body_is_read_wherever_the_packets_part(wire, chunked):
    request = post(one_firm(), chunked=chunked)
    body_starts = request.index(b"\r\n\r\n") + 4
    for cut in (0, 7, request.index(b"h2c"), body_starts - 1, body_starts, body_starts + 1, len(request) - 1):
        wire.send(request[:cut])
        time.sleep(0.01)
        wire.send(request[cut:])
        assert rows(wire)[0]["dd"] == HULLS_DD
    wire.send(post(many_firms(3000), chunked=chunked))
    assert len(rows(wire)) == 3000


def test_pipelined_requests_keep_their_order(wire):
    websocket = b"Connection: upgrade\r\nUpgrade: websocket\r\n"
    wire.send(post(one_firm("A")) + post(one_firm("B"), headers=b"") + post(one_firm("C"), headers=websocket))
    assert [rows(wire)[0]["firm"] for _ in range(3)] == ["A", "B", "C"]


def test_a_caller_may_wait_to_be_asked_for_the_body(wire):
    head, gap, body = post(one_firm(), headers=OFFER + b"Expect: 100-continue\r\n").partition(b"\r\n\r\n")
    wire.send(head + gap)
    assert wire.head()[0] == 100
    wire.send(body)
    assert rows(wire)[0]["dd"] == HULLS_DD


def test_head_has_the_length_of_get_and_no_body(wire):
    for method in (b"HEAD", b"GET"):
        wire.send(method + b" /health HTTP/1.1\r\nHost: localhost\r\n" + OFFER + b"\r\n")
    (status, headers), (_, body) = wire.head(), wire.answer()
    assert (status, int(headers["content-length"]), json.loads(body)["status"]) == (200, len(body), "ok")


@pytest.mark.parametrize(
    "sent", [b"CONNECT localhost:1 HTTP/1.1\r\n\r\n", post({}, chunked=True, headers=OFFER + b"Content-Length: 2\r\n")]
)
def test_what_is_no_request_is_still_refused(wire, sent):
    wire.send(sent)
    assert wire.answer()[0] == 400


@pytest.mark.skipif(not shutil.which("javac"), reason="no Java compiler is on the path")
def test_the_manuals_call_from_java(address, tmp_path):
    source = tmp_path / "Distance.java"
    source.write_text(re.search(r"```java\n(.*?)```", (ROOT / "docs/loan-systems.md").read_text(), re.DOTALL)[1])
    java = subprocess.run(["java", "-XX:TieredStopAtLevel=1", source, address], capture_output=True, timeout=300)
    assert java.returncode == 0, java.stderr
    row = json.loads(java.stdout)["results"][0]
    assert (row["firm"], row["dd"]) == ("1042", HULLS_DD)


def test_headers_have_a_limit(wire):
    large = b"X-Filling: %b\r\n" % (b"a" * 600_000)
    for _ in range(3):
        wire.send(post(one_firm(), headers=large))
        assert rows(wire)[0]["dd"] == HULLS_DD
    wire.send(b"GET /health HTTP/1.1\r\n".ljust(1_000_001, b"a"))
    assert wire.answer() == (400, b"The address and headers are over the limit of 1,000,000 bytes.")


def test_trailers_have_a_limit(wire):
    wire.send(b"GET /health/live HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n")
    assert wire.answer()[0] == 200
    wire.send(b"0\r\nX-Filling: ".ljust(1_000_001, b"a"))
    assert wire.answer()[0] == 400
