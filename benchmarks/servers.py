"""Real servers for the benchmarks, each on a loopback port and a database of its own."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import httpx
import psycopg
import sqlalchemy as sa

from app.panel import Panel
from app.records.callers import LOCAL
from app.records.store import Store
from app.settings import Settings
from benchmarks.harness import require

BRINK = [sys.executable, "-m", "app"]
POSTGRES_URL = os.environ.get("BRINK_TEST_POSTGRES_URL")
"""A server on which the benchmarks may create databases."""


class Server(NamedTuple):
    client: httpx.Client
    pid: int
    """Heavy requests run in its grandchildren, unless BRINK_PROCESSES is 0."""


@contextmanager
def database() -> Iterator[str]:
    """The URL of a new, empty database: on PostgreSQL if there is one, else SQLite."""
    if not POSTGRES_URL:
        with tempfile.TemporaryDirectory() as folder:
            yield f"sqlite:///{folder}/brink.db"
        return
    name = f"brink_bench_{uuid.uuid4().hex}"
    with psycopg.connect(POSTGRES_URL, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield sa.make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def store_dataset(url: str, panel: Panel) -> str:
    """The new dataset's id."""
    with Store.migrated(Settings(database_url=url)) as store:
        return store.datasets.save(LOCAL, panel, b"{}", {}).id


@contextmanager
def server(url: str, *options: str, command: list[str] | None = None, **settings: str) -> Iterator[Server]:
    """`brink serve` with these options and `BRINK_*` variables, once it is healthy."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [*(command or [*BRINK, "serve"]), *options, "--port", str(port)]
    client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=600, trust_env=False)
    with process(command, url, **settings) as running, client:
        while True:
            require(running.poll() is None, f"{' '.join(command)} did not start")
            with suppress(httpx.TransportError):
                if client.get("/health").status_code == 200:
                    break
            time.sleep(0.05)
        yield Server(client, running.pid)


@contextmanager
def process(command: list[str], url: str, **settings: str) -> Iterator[subprocess.Popen[bytes]]:
    """Its log is written to a file, as it would be in use."""
    environment = os.environ | {"BRINK_DATABASE_URL": url, **settings}
    with tempfile.TemporaryFile() as log, subprocess.Popen(command, env=environment, stdout=log, stderr=log) as running:
        try:
            yield running
        finally:
            running.terminate()


def peak_gigabytes(pid: int) -> float:
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e9
