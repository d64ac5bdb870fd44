"""Receiving a multipart form into files on disk, where another process can read them."""

import asyncio
import re
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import IO, NamedTuple

from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from app.errors import InvalidInput, LimitExceeded, Unavailable

_MOST_PARTS = 20_000
_PIECE = 1 << 21


class Part(NamedTuple):
    field: str
    file_name: str | None
    """Without its folder. None for a part that is not a file."""
    path: Path


@asynccontextmanager
async def received_form(request: Request) -> AsyncIterator[list[Part]]:
    """The form's parts. Their files are removed afterwards."""
    boundary = parse_options_header(request.headers["content-type"])[1].get(b"boundary")
    if not boundary:
        raise InvalidInput.at("Content-Type", "Multipart data needs a boundary. Let your client set this header.")
    folder = tempfile.TemporaryDirectory(prefix="brink-upload-")
    form = _Form(Path(folder.name))
    try:
        try:
            await form.receive(boundary, request.stream())
        except FormParserError:
            raise InvalidInput.at("body", "This is not multipart data with the boundary given.") from None
        except OSError as error:
            message = f"The server cannot hold the upload in its folder for temporary files: {error.strerror}."
            raise Unavailable(message) from None
        yield form.parts
    finally:
        form.close_part()
        await asyncio.to_thread(folder.cleanup)


class _Form:
    def __init__(self, folder: Path) -> None:
        self.parts: list[Part] = []
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._headers = bytearray()
        self._is_whole = False

    async def receive(self, boundary: bytes, body: AsyncIterator[bytes]) -> None:
        parser = MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._headers.extend(data[start:end]),
                "on_header_value": lambda data, start, end: self._headers.extend(data[start:end]),
                "on_header_end": lambda: self._headers.extend(b"\n"),
                "on_headers_finished": self._open_part,
                "on_part_data": self._write,
                "on_part_end": self.close_part,
                "on_end": self._end,
            },
        )
        held: list[bytes] = []
        size = 0
        async for chunk in body:
            held.append(chunk)
            size += len(chunk)
            if size >= _PIECE or not chunk:
                await asyncio.to_thread(parser.write, b"".join(held))
                held, size = [], 0
        if not self._is_whole:
            raise InvalidInput.at("body", "The upload stops before its closing boundary. Send it again.")

    def close_part(self) -> None:
        if self._file:
            self._file.close()

    def _open_part(self) -> None:
        if len(self.parts) == _MOST_PARTS:
            raise LimitExceeded.at("files", f"An upload holds at most {_MOST_PARTS:,} files. Join some of them.")
        disposition = re.search(rb"(?im)^content-disposition(.*)", self._headers)
        self._headers, named = bytearray(), parse_options_header(bytes(disposition[1]) if disposition else b"")[1]
        name = _text(named[b"filename"]) if b"filename" in named else None
        part = Part(_text(named.get(b"name", b"")), name, self._folder / str(len(self.parts)))
        self.parts.append(part)
        self._file = part.path.open("wb")

    def _write(self, data: bytes, start: int, end: int) -> None:
        assert self._file is not None
        self._file.write(memoryview(data)[start:end])

    def _end(self) -> None:
        self._is_whole = True


def _text(name: bytes) -> str:
    return re.sub(r".*[/\\]|[\x00-\x1f\x7f]", "", name[-1000:].decode(errors="replace"))[-200:]
