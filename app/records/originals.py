"""Getting an upload's large files ready to be stored while they are being read."""

import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Self

from app.records.readings import Sent, SentFiles
from app.storage import blobs

_LARGE = 1 << 24


class Originals:
    """Nothing reaches the database until they are asked for, so a refused upload leaves nothing there."""

    def __init__(self, sent: Sent | None) -> None:
        self._sent = sent
        self._cleanup, self._abandoned = ExitStack(), threading.Event()
        self._packer = ThreadPoolExecutor(1)
        self._packed: dict[int, Future[blobs.Packed]] = {}

    def __enter__(self) -> Self:
        for number, (_, path) in enumerate(self._sent.paths if isinstance(self._sent, SentFiles) else ()):
            with suppress(OSError):  # the reader will say what is wrong with it
                if path.stat().st_size >= _LARGE:
                    self._packed[number] = self._packer.submit(self._pack, path)
        return self

    def __exit__(self, *_: object) -> None:
        self._abandoned.set()
        self._packer.shutdown(cancel_futures=True)
        self._cleanup.close()

    def __iter__(self) -> Iterator[tuple[str, IO[bytes] | blobs.Packed]]:
        """A file that could not be packed, as for want of temporary space, is given as it is."""
        for number, (name, file) in enumerate(self._sent.opened() if self._sent else ()):
            packing = self._packed.get(number)
            yield name, packing.result() if packing and not packing.exception() else file

    def _pack(self, path: Path) -> blobs.Packed:
        spool = self._cleanup.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        with path.open("rb") as file:
            return blobs.pack(file, spool, self._abandoned)
