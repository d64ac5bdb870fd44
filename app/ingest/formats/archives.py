"""The files in a zip, gzip, bzip2 or xz archive."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from app.errors import InvalidInput, LimitExceeded
from app.ingest.formats.allowance import Allowance
from app.ingest.formats.signatures import Packing

_PIECE = 1 << 20
_MOST_FILES = 20_000
_COST_OF_A_FILE = 10_000
"""Even an empty file takes as long to read as this many bytes."""
_STREAMS: dict[Packing, Callable[[IO[bytes]], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]+$|~\$|Thumbs\.db$|desktop\.ini$)")
_ENCRYPTED = 0x1
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError),
    MemoryError,  # xz asks for as much as its header says
)


def unpack(name: str, file: IO[bytes], packing: Packing, allowance: Allowance) -> Iterator[tuple[str, IO[bytes]]]:
    """Each file, which can be read until the next is asked for. Those of a zip are named `book.zip/prices.csv`."""
    for inner_name, open_stream in _members(name, file, packing, allowance):
        with tempfile.SpooledTemporaryFile(16 * _PIECE) as copy:
            for piece in _pieces(inner_name, open_stream):
                allowance.spend(len(piece))
                copy.write(piece)
            yield inner_name, copy


def _members(
    name: str, file: IO[bytes], packing: Packing, allowance: Allowance
) -> list[tuple[str, Callable[[], IO[bytes]]]]:
    file.seek(0)
    if packing != "zip":
        return [(name, partial(_STREAMS[packing], file))]
    archive = zipfile.ZipFile(file)
    members = [one for one in archive.infolist() if one.filename[-1:] != "/" and not _LITTER.search(one.filename)]
    if len(members) > _MOST_FILES:
        raise LimitExceeded.at(name, f"An archive holds at most {_MOST_FILES:,} files. Join some of them.")
    if any(member.flag_bits & _ENCRYPTED for member in members):
        raise InvalidInput.at(name, "The archive is protected by a password. Send the files in it.", "unreadable_file")
    allowance.charge(_COST_OF_A_FILE * len(members))
    allowance.check(sum(member.file_size for member in members))
    return [(_name_within(name, member.filename), partial(archive.open, member)) for member in members]


def _name_within(archive: str, path: str) -> str:
    """Short enough for the options to name it."""
    return re.sub(r"[\x00-\x1f\x7f]", "", f"{archive}/{path}".replace("\\", "/"))[-200:]


def _pieces(name: str, open_stream: Callable[[], IO[bytes]]) -> Iterator[bytes]:
    try:
        with open_stream() as stream:
            yield from iter(partial(stream.read, _PIECE), b"")
    except _DAMAGE:
        message = "The archive is damaged, cut short, or packed by a rare method. Send the files in it."
        raise InvalidInput.at(name, message, "unreadable_file") from None
