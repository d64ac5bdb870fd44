"""Bodies that are packed or in another charset, answers that are compressed, and the header `Prefer`."""

import asyncio
import gzip
import json
import random
import zlib

import httpx
import pytest

from app.routers.codings import unpacked
from tests.conftest import serving
from tests.support.records import many_firms, one_firm, problem

LIMIT = 300_000
BODY = json.dumps(one_firm("Société"), ensure_ascii=False).encode()
PACKED = gzip.compress(BODY)


@pytest.fixture(scope="module")
def client(sqlite_databases):
    with sqlite_databases.new() as url, serving(url, max_body_bytes=LIMIT, max_upload_bytes=2 * LIMIT) as client:
        yield client


def post(client, body, coding=None, charset=None, **headers):
    headers["Content-Type"] = "application/json" + (f"; charset={charset}" if charset else "")
    return client.post("/dd", content=body, headers=headers | ({"Content-Encoding": coding} if coding else {}))


def firm(response):
    assert response.status_code == 200, response.text
    return response.json()["results"][0]["firm"]


@pytest.mark.parametrize(
    ("coding", "body"),
    [
        ("gzip", PACKED),
        ("X-GZIP", gzip.compress(BODY[:30]) + gzip.compress(BODY[30:])),
        ("deflate", zlib.compress(BODY)),
        ("identity", BODY),
        ("gzip", BODY),
        ("UTF-8", BODY),
    ],
    ids=["gzip", "in two parts", "deflate", "identity", "unpacked by a proxy", "a charset by mistake"],
)
def test_a_packed_body_is_read(client, coding, body):
    assert firm(post(client, body, coding)) == "Société"


@pytest.mark.parametrize(
    ("charset", "codec", "name"),
    [
        ("ISO-8859-1", "latin_1", "Société"),
        ("ISO-8859-1", "utf_8", "Société"),
        ('"windows-1252"', "cp1252", "L\u2019Oréal €"),
        ("windows-1251", "cp1251", "Сбербанк"),
        ("GBK", "gbk", "联通"),
        ("Shift_JIS", "shift_jis", "日本ソフト"),
        ("IBM037", "cp037", "Société"),
        ("UTF-16", "utf_16", "銀行"),
        ("UTF-16", "utf_16_be", "銀行"),
        ("utf-16le", "utf_16_le", "銀行"),
        ('"UTF-8"', "utf_8_sig", "銀行"),
        ("utf8mb4", "utf_8", "銀行"),
    ],
)
def test_a_declared_charset_is_read(client, charset, codec, name):
    body = json.dumps(one_firm(name), ensure_ascii=False).encode(codec)
    assert firm(post(client, body, charset=charset)) == firm(post(client, gzip.compress(body), "gzip", charset)) == name


@pytest.mark.parametrize(
    ("body", "coding", "charset", "status", "words"),
    [
        (PACKED[:-5], "gzip", None, 422, "stops before its end"),
        (PACKED[:-8] + bytes(8), "gzip", None, 422, "incorrect data check"),
        (PACKED + b"more", "gzip", None, 422, "cannot be unpacked"),
        (PACKED, "br", None, 415, "Content-Encoding: br"),
        (PACKED, None, None, 422, "Content-Encoding: gzip"),
        (b'{"reference": "\xe9"}', None, None, 422, "charset"),
        (b'{"reference": "\xe9"}', None, "us-ascii", 422, "not us-ascii"),
        (b'{"reference": "\xe9"}', None, "klingon", 415, "klingon"),
        (b'{"reference": "\xe9"}', None, "unicode_escape", 415, "unknown"),
        (BODY, None, "base64", 415, "unknown"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_its_cause(client, body, coding, charset, status, words):
    assert words in problem(post(client, body, coding, charset), status)["detail"]


def test_the_limit_is_on_the_unpacked_bytes(client):
    assert firm(post(client, gzip.compress(BODY.ljust(LIMIT)), "gzip")) == "Société"
    assert "BRINK_MAX_BODY_BYTES" in problem(post(client, gzip.compress(BODY.ljust(LIMIT + 1)), "gzip"), 413)["detail"]


def test_unpacking_goes_in_small_pieces_wherever_the_chunks_part():
    draw = random.Random(1)
    plain = bytes(5_000_000) + draw.randbytes(200_000) + bytes(3 << 20)
    packed = gzip.compress(plain[:999]) + gzip.compress(plain[999:])

    async def pieces(cuts):
        async def chunks():
            for start, end in zip([0, *cuts], [*cuts, None], strict=True):
                yield packed[start:end]

        return [piece async for piece in unpacked(chunks(), b"gzip")]

    for count in (0, 1, 30, 300):
        got = asyncio.run(pieces(sorted(draw.sample(range(1, len(packed)), count))))
        assert (b"".join(got) == plain, max(map(len, got)) <= 1 << 20) == (True, True)


def test_the_run_is_that_of_the_plain_request(client):
    key = {"Idempotency-Key": "packed"}
    first = post(client, gzip.compress(BODY.decode().encode("utf_16")), "gzip", "utf-16", **key).json()
    assert post(client, BODY, **key).json() == first
    assert client.post(f"/runs/{first['run_id']}/replay").json()["matches"]


def test_an_upload_may_be_packed(client):
    csv = "date,firm,market_cap,default_point\n2024-01-02,A,42,30\n2024-01-03,A,43,30\n2024-01-04,A,41,30\n"
    form = httpx.Request("POST", "/datasets", files={"files": ("a.csv", csv)})
    headers = {"Content-Type": form.headers["content-type"], "Content-Encoding": "gzip"}
    dataset = client.post("/datasets", content=gzip.compress(form.read()), headers=headers).json()
    assert client.get(dataset["originals"][0]["url"]).text == csv


@pytest.mark.parametrize(
    ("firms", "accepted", "coding"),
    [(50, "br, gzip;q=0.5", "gzip"), (1, "gzip", None), (50, "identity", None), (50, "gzip;q=0, br", None)],
)
def test_large_answers_are_compressed_for_those_who_ask(client, firms, accepted, coding):
    response = client.post("/dd", json=many_firms(firms), headers={"Accept-Encoding": accepted})
    assert (response.headers.get("content-encoding"), len(response.json()["results"])) == (coding, firms)
    assert (int(response.headers["content-length"]) < len(response.content)) == bool(coding)


@pytest.mark.parametrize(
    ("prefer", "status"),
    [
        ("Respond-Async", 202),
        ("wait=10, respond-async; foo=bar", 202),
        ('foo="a;b", respond-async=""', 202),
        ("foo;respond-async", 200),
        ('foo="a, respond-async, b"', 200),
        (r'foo; bar="\", respond-async, "', 200),
        ("foo=respond-async", 200),
        ("respond-async=no", 200),
    ],
)
def test_only_the_preference_itself_queues_a_job(client, prefer, status):
    assert post(client, BODY, Prefer=prefer).status_code == status
