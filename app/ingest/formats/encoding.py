"""A text file's bytes, as UTF-8."""

import codecs
import io
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import IO, NamedTuple

from app.errors import InvalidInput

_PIECE = 1 << 20
_FALLBACK = "windows-1252"
_LIKELY = (
    *("windows-1252", "windows-1250", "windows-1251", "windows-1253", "windows-1254", "windows-1255", "windows-1256"),
    *("cp850", "mac-roman", "gb18030", "big5", "cp932", "cp949"),
)
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A letter from U+00C0 to U+07FF. In a Western code page these pairs of bytes spell nothing.
_UTF8_LETTER = re.compile(rb"[\xc3-\xd1][\x80-\xbf]")


class Text(NamedTuple):
    utf8: IO[bytes]
    encoding: str
    assumed: bool
    """Whether nothing but the failure of UTF-8 speaks for the encoding."""


def as_utf8(name: str, file: IO[bytes], encoding: str | None, cleanup: ExitStack) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else as strict UTF-8, else as Windows-1252."""
    stated = _marked_encoding(file) or encoding
    if stated is None or codecs.lookup(stated).name == "utf-8":
        offset = _first_invalid_byte(file)
        if offset is None:
            return Text(file, "utf-8", False)
        file.seek(0)
        if _CONTROLS.search(file.read(_PIECE // 8)):
            raise not_a_table(name)
        if stated or any(_UTF8_LETTER.search(piece) for piece in _pieces(file)):
            raise _undecodable(name, file, offset, "utf-8")
    copy = cleanup.enter_context(tempfile.SpooledTemporaryFile(16 * _PIECE))  # noqa: SIM115
    encoding = stated or _FALLBACK
    decoder = codecs.getincrementaldecoder(encoding)()
    offset = 0
    try:
        for piece in _pieces(file):
            copy.write(decoder.decode(piece, final=not piece).encode())
            offset += len(piece)
    except UnicodeError as error:
        raise _undecodable(name, file, offset + getattr(error, "start", 0), encoding) from None
    return Text(copy, encoding, stated is None)


def not_a_table(name: str) -> InvalidInput:
    return InvalidInput.at(name, "This is not a CSV, TSV, xlsx, xls, Stata or Parquet file.", "unreadable_file")


def readings_of(file: IO[bytes]) -> dict[str, str]:
    """The first words that are not ASCII, in each likely encoding that the file's bytes there could be in."""
    piece = next((piece for piece in _pieces(file) if not piece.isascii()), b"")
    words = re.search(rb"[^\n\r,;\t]{0,20}[\x80-\xff][^\n\r,;\t]*", piece)
    readings = {}
    for encoding in _LIKELY if words and not _marked_encoding(file) else ():
        with suppress(UnicodeError):
            codecs.getincrementaldecoder(encoding)().decode(piece)
            readings[encoding] = words[0].decode(encoding)[:40] if words else ""
    return readings


def _marked_encoding(file: IO[bytes]) -> str | None:
    file.seek(0)
    start = file.read(400)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """The whole file, and then an empty piece."""
    file.seek(0)
    while piece := file.read(_PIECE):
        yield piece
    yield b""


def _first_invalid_byte(file: IO[bytes]) -> int | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    offset = 0
    for piece in _pieces(file):
        pending = len(decoder.getstate()[0])
        try:
            if pending or not piece.isascii():
                decoder.decode(piece, final=not piece)
        except UnicodeDecodeError as error:
            return offset + error.start - pending
        offset += len(piece)
    return None


def _undecodable(name: str, file: IO[bytes], offset: int, encoding: str) -> InvalidInput:
    file.seek(0, io.SEEK_SET)
    row = 1 + sum(file.read(min(_PIECE, offset - done)).count(b"\n") for done in range(0, offset, _PIECE))
    message = (
        f"This is not {encoding} text. Save the file as UTF-8, or give its encoding in the options, "
        'such as {"encoding": "windows-1251"}.'
    )
    return InvalidInput.at(f"{name}, row {row}", message, "unknown_encoding")
