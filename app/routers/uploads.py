"""Receiving a multipart form into files on disk, where another process can read them."""

import asyncio
import email.errors
import email.header
import re
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple
from urllib.parse import unquote

from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from app.errors import InvalidInput, LimitExceeded, Unavailable
from app.routers.upload_folders import upload_folder

_MOST_PARTS = 20_000
_PIECE = 1 << 21
_EXTENDED_NAME = re.compile(r""";\s*filename\*="?([\w-]+)'[\w-]*'([^;"\s]+)""", re.IGNORECASE)
_ESCAPES = re.compile(r"(%[C-F][0-9A-F](%[89AB][0-9A-F])+|%2[02])", re.IGNORECASE)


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
    cleanup = ExitStack()
    try:
        try:
            form = _Form(await asyncio.to_thread(cleanup.enter_context, upload_folder()))
            cleanup.callback(form.close_part)
            await form.receive(boundary, request.stream())
        except FormParserError:
            raise InvalidInput.at("body", "This is not multipart data with the boundary given.") from None
        except OSError as error:
            message = f"The server cannot hold the upload in its folder for temporary files: {error.strerror}."
            raise Unavailable(message) from None
        yield form.parts
    finally:
        await asyncio.to_thread(cleanup.close)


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
        found = re.search(rb"(?im)^content-disposition(.*)", self._headers)
        self._headers, disposition = bytearray(), bytes(found[1]) if found else b""
        named = parse_options_header(disposition)[1]
        name = _file_name(disposition.decode(errors="replace"), named.get(b"filename"))
        field = _plain(named.get(b"name", b"").decode(errors="replace"))
        part = Part(field, name, self._folder / str(len(self.parts)))
        self.parts.append(part)
        self._file = part.path.open("wb")

    def _write(self, data: bytes, start: int, end: int) -> None:
        assert self._file is not None
        self._file.write(memoryview(data)[start:end])

    def _end(self) -> None:
        self._is_whole = True


def _file_name(disposition: str, written: bytes | None) -> str | None:
    """A name can state a unit, so it is decoded however the client wrote it: by RFC 8187 or 2047, or as in a URL."""
    if extended := _EXTENDED_NAME.search(disposition):
        with suppress(LookupError, UnicodeError):
            return _plain(unquote(extended[2], extended[1], "strict"))
    if written is None:
        return None
    try:
        name = written.decode()
    except UnicodeError:
        name = written.decode("windows-1252", "replace")
    if name.startswith("=?"):
        with suppress(email.errors.MessageError, LookupError, UnicodeError):
            name = str(email.header.make_header(email.header.decode_header(name)))
    return _plain(unquote(name) if _ESCAPES.search(name) else name)


def _plain(name: str) -> str:
    return re.sub(r".*[/\\]|[\x00-\x1f\x7f\ud800-\udfff]", "", name[-1000:])[-200:]
