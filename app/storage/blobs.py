"""Large byte strings, stored once under their SHA-256, in compressed parts.

Each part is a transaction of its own, so that a large upload never holds up a run. A blob counts only once a
record names it; parts left by an upload that broke off are reused when it is sent again.
"""

import hashlib
import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count, takewhile
from typing import IO, Any, NamedTuple

import sqlalchemy as sa

from app.errors import RecordAltered
from app.storage.database import Database, insert_new
from app.storage.tables import blobs

_PART_BYTES = 4 << 20
"""Part of the stored format: two writers of one blob must cut it alike."""


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def put(database: Database, content: bytes) -> str:
    digest = digest_of(content)
    put_pieces(database, digest, [memoryview(content)])
    return digest


class Packed(NamedTuple):
    """A file that has been digested and compressed, and waits in a temporary file to be stored."""

    digest: str
    parts: list[tuple[int, str, int]]
    """The size of each, its codec, and its size when compressed."""
    spool: IO[bytes]


def pack(file: IO[bytes], spool: IO[bytes], abandoned: threading.Event) -> Packed:
    """The work of storing a file that needs no database, to be done while the file is still being judged."""
    sha, parts = hashlib.sha256(), []
    for piece in takewhile(lambda _: not abandoned.is_set(), _pieces(file)):
        sha.update(piece)
        codec, data = _compress(piece)
        if spool.write(data) < len(data):
            raise OSError("the temporary folder is full")
        parts.append((len(piece), codec, len(data)))
    return Packed(sha.hexdigest(), parts, spool)


def put_packed(database: Database, packed: Packed) -> tuple[str, int]:
    """As `put_file`."""
    present = _parts_present(database, packed.digest)
    packed.spool.seek(0)
    for part, (size, codec, length) in enumerate(packed.parts):
        data = packed.spool.read(length)
        if part not in present:
            _write(database, {"digest": packed.digest, "part": part, "size": size, "codec": codec, "data": data})
    return packed.digest, sum(size for size, _, _ in packed.parts)


def put_file(database: Database, file: IO[bytes]) -> tuple[str, int]:
    """Store a seekable file, from its start. Returns its digest and size."""
    sha = hashlib.sha256()
    for piece in _pieces(file):
        sha.update(piece)
    return sha.hexdigest(), put_pieces(database, sha.hexdigest(), map(memoryview, _pieces(file)))


def put_pieces(database: Database, digest: str, pieces: Iterable[memoryview]) -> int:
    """Store the pieces, end to end, under the digest that the caller has taken of them. Returns their size."""
    present = _parts_present(database, digest)
    size, writing = 0, None
    # Each part is compressed while the one before is being written.
    with ThreadPoolExecutor(1) as writer:
        for part, content in enumerate(_cut(pieces)):
            size += len(content)
            if part not in present:
                codec, data = _compress(content)
                if writing:
                    writing.result()
                row = {"digest": digest, "part": part, "size": len(content), "codec": codec, "data": data}
                writing = writer.submit(_write, database, row)
        if writing:
            writing.result()
    return size


def _parts_present(database: Database, digest: str) -> set[int]:
    with database.read() as connection:
        return set(connection.scalars(sa.select(blobs.c.part).where(blobs.c.digest == digest)))


def _write(database: Database, row: dict[str, Any]) -> None:
    with database.write() as connection:
        connection.execute(insert_new(connection, blobs), row)


def stream(database: Database, digest: str) -> Iterator[bytes]:
    """The blob, part by part. If it has been altered, the last part is withheld and `RecordAltered` is raised."""
    sha = hashlib.sha256()
    held = b""
    for part in parts(database, digest):
        if held:
            yield held
        held = part
        sha.update(part)
    if sha.hexdigest() != digest:
        raise altered(digest)
    yield held


def parts(database: Database, digest: str) -> Iterator[bytes]:
    """Whatever is stored under the digest, unchecked."""
    for part in count():
        query = sa.select(blobs.c.size, blobs.c.codec, blobs.c.data).filter_by(digest=digest, part=part)
        with database.read() as connection:
            row = connection.execute(query).first()
        if row is None:
            return
        yield _decompress(*row)


def get(database: Database, digest: str) -> bytes:
    return b"".join(stream(database, digest))


def get_sized(database: Database, digest: str, size: int) -> bytearray:
    """Like `get`, in half the memory."""
    content = bytearray(size)
    offset = 0
    for part in stream(database, digest):
        content[offset : offset + len(part)] = part
        offset += len(part)
    return content


def get_unchecked(database: Database, digests: Sequence[str]) -> list[bytearray]:
    """Several blobs in one query, for a caller who holds what it makes of them against a digest of its own."""
    contents = {digest: bytearray() for digest in digests}
    query = sa.select(blobs.c.digest, blobs.c.size, blobs.c.codec, blobs.c.data).where(blobs.c.digest.in_(contents))
    with database.read() as connection:
        for digest, *part in connection.execute(query.order_by(blobs.c.digest, blobs.c.part)):
            contents[digest] += _decompress(*part)
    return [contents[digest] for digest in digests]


def altered(digest: str) -> RecordAltered:
    return RecordAltered(f"The bytes stored under digest {digest} have been altered or removed. Run `brink verify`.")


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, _PART_BYTES), b"")


def _cut(pieces: Iterable[memoryview]) -> Iterator[bytes | memoryview]:
    held: list[memoryview] = []
    room = _PART_BYTES
    for piece in pieces:
        while len(piece) >= room:
            yield b"".join([*held, piece[:room]]) if held else piece[:room]
            held, piece, room = [], piece[room:], _PART_BYTES
        held.append(piece)
        room -= len(piece)
    if room < _PART_BYTES:
        yield b"".join(held)


def _compress(content: bytes | memoryview) -> tuple[str, bytes]:
    import pyarrow

    data: bytes = pyarrow.Codec("zstd", 1).compress(content, asbytes=True)
    return ("zstd", data) if len(data) < 0.9 * len(content) else ("none", bytes(content))


def _decompress(size: int, codec: str, data: bytes) -> bytes:
    """A part that cannot be read comes back empty, and so fails the digest."""
    import pyarrow

    if codec == "none":
        return data if isinstance(data, bytes) else b""
    try:
        content: bytes = pyarrow.decompress(data, min(size, _PART_BYTES), codec, asbytes=True)
    except (OSError, ValueError, TypeError, MemoryError, pyarrow.ArrowException):
        return b""
    return content


def size_of(database: Database, digest: str) -> int:
    """In bytes, unpacked."""
    with database.read() as connection:
        return int(connection.scalar(sa.select(sa.func.sum(blobs.c.size)).where(blobs.c.digest == digest)) or 0)
