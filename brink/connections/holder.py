"""Keeping a connection open for as long as it is wanted."""

import os
import threading
import weakref
from collections.abc import Callable

from brink.connections.base import Connection


class Holder:
    """Opens it again if it is used after `close` or a fork, and closes it when the holder is dropped."""

    def __init__(self, connect: Callable[[], Connection]) -> None:
        self._connect = connect
        self._lock = threading.Lock()
        self._open()

    def get(self) -> Connection:
        with self._lock:
            if self._process != os.getpid() or not self._closer.alive:
                self._open()
            return self._connection

    def close(self) -> None:
        self._closer()

    def _open(self) -> None:
        self._connection, self._process = self._connect(), os.getpid()
        self._closer = weakref.finalize(self, _close, self._connection, self._process)


def _close(connection: Connection, process: int) -> None:
    """A fork must not close the sockets that it shares with its parent."""
    if os.getpid() == process:
        connection.close()
