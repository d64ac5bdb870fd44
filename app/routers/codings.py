"""Undoing a body's `Content-Encoding` and its `charset`."""

import asyncio
import json
import re
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from encodings import normalize_encoding
from encodings.aliases import aliases

from app.errors import InvalidInput, UnsupportedMediaType

Chunks = AsyncIterator[bytes]

_CHARSETS = frozenset({*aliases.values(), "cp874", "koi8_u"})
"""Python's character sets, without its codecs for other things, such as `unicode_escape` and `punycode`."""
_DEFAULT_LABELS = ("ascii", "latin_1", "cp1252")
"""Older libraries put one of these on whatever they send."""

_LOOKS_UNPACKED = re.compile(rb"[\s{-]|\xef")
_CODINGS = (b"gzip", b"x-gzip", b"deflate")
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_PACKED_PIECE, _UNPACKED_PIECE = 1 << 16, 1 << 20
_MOST_MEMBERS = 100_000


async def unpacked(chunks: Chunks, coding: bytes) -> Chunks:
    """A proxy may unpack a body and leave the header, and some libraries put a charset there. Such bodies pass."""
    inflater = None
    async for chunk in chunks:
        if inflater is None and (coding == b"identity" or _LOOKS_UNPACKED.match(chunk)):
            yield chunk
            async for rest in chunks:
                yield rest
            return
        if coding not in _CODINGS:
            name = coding[:40].decode("latin-1")
            raise UnsupportedMediaType(f"`Content-Encoding: {name}` cannot be read. Send the body plain, or as gzip.")
        inflater = inflater or _Inflater()
        for piece in inflater.pieces(chunk):
            yield piece
            await asyncio.sleep(0)
    if inflater and not inflater.is_at_an_end:
        raise _damaged("it stops before its end")


class _Inflater:
    """Unpacks in pieces, however much a few bytes stand for. A gzip stream may be several, end to end."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(_GZIP_OR_ZLIB)
        self._members = 1

    @property
    def is_at_an_end(self) -> bool:
        return self._member.eof

    def pieces(self, chunk: bytes) -> Iterator[bytes]:
        for start in range(0, len(chunk), _PACKED_PIECE):
            packed = chunk[start : start + _PACKED_PIECE]
            while packed:
                yield self._piece(packed)
                packed = self._member.unused_data if self._member.eof else self._member.unconsumed_tail

    def _piece(self, packed: bytes) -> bytes:
        if self._member.eof:
            self._member, self._members = zlib.decompressobj(_GZIP_OR_ZLIB), self._members + 1
            if self._members > _MOST_MEMBERS:
                raise _damaged(f"it is in more than {_MOST_MEMBERS:,} parts")
        try:
            return self._member.decompress(packed, _UNPACKED_PIECE)
        except zlib.error as error:
            raise _damaged(str(error).rpartition(": ")[2]) from None


def _damaged(cause: str) -> InvalidInput:
    return InvalidInput.at("body", f"It cannot be unpacked as `Content-Encoding` declares: {cause}.")


async def in_utf8(chunks: Chunks, charset: str) -> Chunks:
    body = b"".join([chunk async for chunk in chunks])
    try:
        recoded = body.decode(_codec(body, charset)).encode()
    except LookupError:
        raise UnsupportedMediaType(f"The charset {charset} is unknown. Send the body in UTF-8.") from None
    except UnicodeError as error:
        raise InvalidInput.at("body", f"It is not {charset}, as `Content-Type` declares: {error}.") from None
    yield recoded


def _codec(body: bytes, charset: str) -> str:
    name = normalize_encoding(charset)
    codec = aliases.get(name, name)
    if codec in ("utf_16", "utf_32"):
        return json.detect_encoding(body)
    if codec in _DEFAULT_LABELS or codec not in _CHARSETS:
        # Western text is next to never valid UTF-8 by chance. If it is valid, the label is what is wrong.
        with suppress(UnicodeError):
            body.decode()
            return "utf_8"
    if codec not in _CHARSETS:
        raise LookupError(charset)
    return codec
