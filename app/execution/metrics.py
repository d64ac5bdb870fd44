"""Prometheus metrics. No label names a caller or a firm."""

import os
from collections.abc import Iterator
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector

from app.errors import Misconfigured, Unavailable
from app.records.store import Store
from app.storage import chain, jobs, workers

_registry = CollectorRegistry()
_requests = Counter("brink_http_requests", "Requests answered.", ["method", "route", "status"], registry=_registry)
_seconds = Histogram(
    "brink_http_request_seconds",
    "Time from a request to the end of its answer.",
    ["method", "route"],
    registry=_registry,
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60, 600),
)


def observe(method: str, route: str, status: int, seconds: float) -> None:
    counter, histogram = _series(method, route, status)
    counter.inc()
    histogram.observe(seconds)


def exposition(store: Store) -> bytes:
    """The counters of all this server's processes, and gauges of the database that all servers share."""
    registry = CollectorRegistry()
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(_registry)
    registry.register(_DatabaseGauges(store))
    return generate_latest(registry)


@cache
def _series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _requests.labels(method, route, status), _seconds.labels(method, route)


class _DatabaseGauges:
    def __init__(self, store: Store) -> None:
        self._store, self._database = store, store.database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._database.read() as connection:
                head, open_jobs = chain.head(connection), jobs.count_by_status(connection)
                alive = workers.count_alive(connection)
        except Unavailable:
            yield GaugeMetricFamily("brink_database_up", "Whether the database answers.", 0)
            return
        yield GaugeMetricFamily("brink_database_up", "Whether the database answers.", 1)
        yield GaugeMetricFamily("brink_database_writable", "Whether a run could be stored.", self._is_writable())
        yield GaugeMetricFamily("brink_chain_records", "Links in the audit chain.", head.position if head else 0)
        yield GaugeMetricFamily("brink_workers", "Workers that are alive.", alive)
        by_status = GaugeMetricFamily("brink_jobs", "Jobs that are open.", labels=["status"])
        for status in ("queued", "running"):
            by_status.add_metric([status], open_jobs.get(status, 0))
        yield by_status

    def _is_writable(self) -> bool:
        try:
            self._store.check_writable()
        except (Misconfigured, Unavailable):
            return False
        return True
