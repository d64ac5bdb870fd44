"""`brink serve`: the HTTP server, and the worker beside it."""

import gc
import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import uvicorn
from starlette.types import ASGIApp
from uvicorn.supervisors import Multiprocess

from app.errors import Misconfigured
from app.execution.processes import when_parent_ends
from app.execution.warming import compiler_beside
from app.execution.worker import work
from app.http11 import Http11
from app.logs import configure_logs
from app.records import keys
from app.records.store import Store
from app.settings import Settings, load_settings

log = logging.getLogger(__name__)


def serve(host: str, port: int, processes: int, *, with_jobs: bool) -> None:
    settings = load_settings()
    configure_logs(settings.log_level)
    # uvicorn raises the signal again once it has drained its requests. The worker is still to be stopped then.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        if processes > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = stack.enter_context(tempfile.TemporaryDirectory(prefix="brink-"))
        listener = stack.enter_context(_bind(host, port))
        address, port = listener.getsockname()[:2]
        with Store.migrated(settings) as store:
            store.check_at_start()
            _check_exposure(store, address)
            import app.main  # noqa: F401
        stack.enter_context(compiler_beside())

        config = uvicorn.Config(
            f"{__name__}:{application.__name__}",
            factory=True,
            workers=processes,
            http=Http11,
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=settings.shutdown_seconds,
            timeout_worker_healthcheck=60,
        )
        listener.listen(config.backlog)
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(address, f"[{address}]" if ":" in address else address)
        site = f"http://{shown}:{port}"
        print(f"Brink is serving. Swagger UI: {site}/docs  Workbench: {site}{settings.root_path}/ui", flush=True)
        if with_jobs:
            stack.enter_context(_worker_beside(settings))
        if processes > 1:
            Multiprocess(config, [listener]).run()
        else:
            uvicorn.Server(config).run([listener])


def application() -> ASGIApp:
    """What each process that answers HTTP runs."""
    from app.engines.compiled import load_cached
    from app.main import create_app

    settings = load_settings()
    configure_logs(settings.log_level)
    when_parent_ends(partial(signal.raise_signal, signal.SIGTERM))
    app = create_app(settings)
    load_cached()
    # A full collection walks all that was imported, and would hold up every request for a tenth of a second.
    gc.freeze()
    return app


def _bind(host: str, port: int) -> socket.socket:
    """Take the port, but do not listen yet."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise Misconfigured(
            f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port or --host."
        ) from None
    return listener


def _check_exposure(store: Store, address: str) -> None:
    from app.routers.access import is_loopback

    if is_loopback(address) or store.settings.require_keys or keys.standing(store).ever:
        return
    if not store.settings.allow_unauthenticated:
        raise Misconfigured(
            f"There are no keys, so anyone who can reach {address} could read every run. "
            "Make one with `brink keys create NAME`, or give --allow-unauthenticated."
        )
    log.warning("There are no keys: anyone who can reach this port can read and write")


@contextmanager
def _worker_beside(settings: Settings) -> Iterator[None]:
    """Keep a worker process running for as long as the block."""
    ending = threading.Event()

    def supervise() -> None:
        while not ending.is_set():
            target = partial(work, settings, beside_server=True)
            process = multiprocessing.get_context("spawn").Process(target=target, name="brink-worker")
            process.start()
            while process.is_alive() and not ending.wait(0.5):
                pass
            if process.exitcode and not ending.is_set():
                log.error("The worker ended with status %s, and will be started again", process.exitcode)
            process.terminate()
            process.join(5)
            process.kill()
            ending.wait(2)

    supervisor = threading.Thread(target=supervise, name="worker-supervisor")
    supervisor.start()
    try:
        yield
    finally:
        ending.set()
        supervisor.join()
