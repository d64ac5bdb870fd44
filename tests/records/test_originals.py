"""Large files are compressed while they are read. Here every file counts as large."""

import errno
import hashlib

import pytest

from app.records import originals
from app.storage import blobs
from tests.ingest.files import HEADER, csv, long_rows

FILE = csv(HEADER, *long_rows()).encode()


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(originals, "_LARGE", 1)
    monkeypatch.setattr(blobs, "_PART_BYTES", 100)


def no_space(**_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("has_space", [True, False])
def test_a_file_comes_back_byte_for_byte(client, monkeypatch, has_space):
    monkeypatch.delattr(blobs, "put_file" if has_space else "put_packed")
    if not has_space:
        monkeypatch.setattr(originals.tempfile, "TemporaryFile", no_space)
    [original] = client.post("/datasets", files={"files": ("a.csv", FILE)}).json()["originals"]
    assert (original["size"], original["sha256"]) == (len(FILE), hashlib.sha256(FILE).hexdigest())
    assert client.get(original["url"]).content == FILE


def test_a_refused_file_is_not_stored(client, monkeypatch):
    written = []
    monkeypatch.setattr(blobs, "_write", lambda _, row: written.append(row))
    answer = client.post("/datasets", files={"files": ("a.csv", FILE.replace(b"88911.38", b"x"))})
    assert (answer.status_code, written) == (422, [])
