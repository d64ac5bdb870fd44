"""The service on a real port, in a thread of the test's own process, for clients that need a socket."""

import socket
import threading
from contextlib import contextmanager

import sqlalchemy as sa
import uvicorn

from app.execution import job_work
from app.http11 import Http11
from app.main import create_app
from app.records.store import Store
from app.settings import Settings
from app.storage import jobs, tables


@contextmanager
def live(database_url, **settings):
    """Gives the service's address."""
    app = create_app(Settings(**{"database_url": database_url, "processes": 0, **settings}))
    config = uvicorn.Config(app, http=Http11, lifespan="on", ws="none", log_config=None, timeout_graceful_shutdown=5)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def working(database_url):
    """A thread that plays a worker's part, for tests that cannot afford to start one."""
    stopping = threading.Event()

    def work(store):
        while not stopping.wait(0.05):
            with store.database.read() as connection:
                queued = connection.scalars(sa.select(tables.jobs.c.id).filter_by(status="queued")).all()
            for run_id in queued:
                if job := jobs.claim(store.database, run_id, "a thread"):
                    job_work.compute(store, job)

    with Store(Settings(database_url=database_url)) as store:
        thread = threading.Thread(target=work, args=(store,))
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join()
