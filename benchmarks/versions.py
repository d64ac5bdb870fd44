"""A living book: what one more day costs in storage and in time, and how a long line of versions loads."""

import json
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa

from app.arrays import Bools, to_date
from app.panel import Panel
from app.records import uploads
from app.records.callers import LOCAL
from app.records.names import Destination
from app.records.store import Store
from app.settings import Settings
from app.storage.tables import blobs
from benchmarks.harness import SHARED, Row, require, timed
from benchmarks.servers import database, server
from benchmarks.synthetic import market

YEAR = 253
MORNINGS = 3
APPENDS = 1_000
_SAME_DIGEST = "the digest of the same data sent whole"


def rows() -> Iterator[Row]:
    if (SHARED / "data" / "sp500").is_dir():
        yield storage_of_a_day()
    yield appending(20_000)
    yield from long_line(firms=236)
    yield morning(100_000)


def storage_of_a_day(days: int = 64) -> Row:
    """The mean of enough days to include those on which differences are packed."""
    folder = SHARED / "data" / "sp500"
    daily = {
        name: pd.read_csv(folder / name, dtype=str) for name in ("market_caps.csv", "adjusted_prices.csv", "rates.csv")
    }
    dates = sorted(set(daily["market_caps.csv"].date))[-days:]

    def upload(store: Store, into: Path, first: str, last: str, to: Destination) -> str:
        for name, frame in daily.items():
            frame[frame.date.between(first, last)].to_csv(into / name, index=False)
        fixed = [] if to.extends else [folder / "balance_sheets.csv", folder / "firms.csv"]
        return uploads.create_from_paths(store, LOCAL, [into, *fixed], to=to).digest

    with tempfile.TemporaryDirectory() as scratch, _store() as living, _store() as anew:
        whole = upload(anew, Path(scratch), "", dates[-1], Destination())
        upload(living, Path(scratch), "", str(np.datetime64(dates[0]) - 1), Destination(name="book"))
        before = _bytes_stored(living)
        digests = [upload(living, Path(scratch), date, date, Destination(extends="book")) for date in dates]
        require(digests[-1] == whole, "the digests differ")
        a_day, the_book = (_bytes_stored(living) - before) / days, _bytes_stored(anew)
    work = "Storage for one more day of `sp500`, files included"
    return Row(work, "The whole book", a_day / 1e3, the_book / 1e3, 0.03, "at most", _SAME_DIGEST, "kB")


def appending(firms: int) -> Row:
    with tempfile.TemporaryDirectory() as folder, database() as url, server(url, "--no-jobs") as (client, _):
        book = _Book(firms, Path(folder))
        book.upload(client, book.until(0), name="book")
        ours, theirs = [], []
        for day in range(1, MORNINGS + 1):
            one_day, everything = book.only(day), book.until(day)
            (append, added), (upload, whole) = timed(
                partial(book.upload, client, one_day, extends="book"),
                partial(book.upload, client, everything),
                repeats=1,
            )
            require(added["digest"] == whole["digest"], "the digests differ")
            ours.append(append)
            theirs.append(upload)
    work = f"Appending a day to {firms:,} firms by a year"
    return Row(
        work, "Uploading it whole", statistics.median(ours), statistics.median(theirs), 0.25, "at most", _SAME_DIGEST
    )


def long_line(firms: int) -> Iterator[Row]:
    """The last version, and the one in most pieces. Each is read from the database, and checked against its digest."""
    panel = market(firms, 3 * YEAR + APPENDS)
    caps, days = panel.market_cap.reshape(firms, -1), panel.rate_days
    with _store() as store:
        with tempfile.TemporaryDirectory() as folder:
            files = _write(panel, days <= days[-APPENDS - 1], Path(folder), with_the_rest=True)
            uploads.create_from_paths(store, LOCAL, files, to=Destination(name="book"))
        for day in range(-APPENDS, 0):
            date = [str(to_date(days[day]))]
            added = [
                {"id": firm, "dates": date, "market_cap": [cap]}
                for firm, cap in zip(panel.firms, caps[:, day].tolist(), strict=True)
            ]
            uploads.answer_json(store, LOCAL, json.dumps({"firms": added}).encode(), False, Destination(extends="book"))
        versions = store.datasets.page(LOCAL, None, APPENDS, "book").sound
        require(versions[0].digest == panel.digest, "the digests differ")
        most_pieces = max(versions, key=lambda version: len(version.stored.pieces))
        with Store(store.settings.model_copy(update={"panel_cache_bytes": 0})) as cold:
            for version in (versions[0], most_pieces):
                whole = store.datasets.save(LOCAL, store.datasets.data(version), b"{}", {})
                loads = (partial(_load, cold, dataset.id) for dataset in (version, whole))
                (ours, _), (theirs, _) = timed(*loads, repeats=15)
                appends, pieces = (version.version or 0) - 1, len(version.stored.pieces)
                work = f"Loading {firms} firms by three years after {appends:,} appends, from {pieces} pieces"
                yield Row(work, "The same data sent whole", ours, theirs, 2, "at most", _SAME_DIGEST)


def morning(firms: int) -> Row:
    """Append a day, rate the book and compare it with the day before. Without versions, the year is uploaded again."""
    with tempfile.TemporaryDirectory() as folder, database() as url, server(url, "--no-jobs") as (client, _):
        book = _Book(firms, Path(folder))
        book.upload(client, book.until(0), name="book")

        def job(files: list[Path], **query: str) -> tuple[list[float], Any]:
            start = time.perf_counter()
            dataset = book.upload(client, files, **query)
            uploaded = time.perf_counter()
            rated = client.post("/ratings", json={"dataset_id": dataset["id"], "compare_to": book.date(0)})
            require(rated.is_success, rated.text[:500])
            return [uploaded - start, time.perf_counter() - uploaded], rated.json()["changes"]

        ours, moves = job(book.only(1), extends="book")
        theirs, same_moves = job(book.until(1))
    require(len(moves) == firms and moves == same_moves, "the moves differ")
    work = f"A morning for {firms:,} firms: append ({ours[0]:.1f} s), rate and compare ({ours[1]:.1f} s)"
    return Row(work, "With the year uploaded again", sum(ours), sum(theirs), 1, "at most", "the same moves")


class _Book:
    """A synthetic year and a few days more, as files. Day 0 is the year's last."""

    def __init__(self, firms: int, folder: Path) -> None:
        panel = market(firms, YEAR + MORNINGS)
        figures = {name: (1e4 * getattr(panel, name)).round(2) + 1 for name in ("market_cap", "default_point")}
        self._panel, self._folder = replace(panel, **figures), folder

    def date(self, day: int) -> str:
        return str(to_date(self._panel.rate_days[YEAR - 1 + day]))

    def until(self, day: int) -> list[Path]:
        return _write(self._panel, np.arange(YEAR + MORNINGS) < YEAR + day, self._folder, with_the_rest=True)

    def only(self, day: int) -> list[Path]:
        return _write(self._panel, np.arange(YEAR + MORNINGS) == YEAR - 1 + day, self._folder, with_the_rest=False)

    @staticmethod
    def upload(client: httpx.Client, paths: list[Path], **query: str) -> Any:
        with ExitStack() as stack:
            files = [("files", stack.enter_context(path.open("rb"))) for path in paths]
            response = client.post("/datasets", files=files, params=query)
        require(response.status_code == 201, response.text[:500])
        return response.json()


def _write(panel: Panel, days: Bools, folder: Path, *, with_the_rest: bool) -> list[Path]:
    """The market caps of some days; and perhaps all the debts, sectors and rates."""
    firms, numbers = pa.array(panel.firms), np.arange(len(panel.firms))
    tables = {
        "history" if with_the_rest else "day": {
            "date": pa.array(np.tile(panel.rate_days[days], len(firms)), pa.date32()),
            "firm": firms.take(numbers.repeat(days.sum())),
            "market_cap": panel.market_cap.reshape(len(firms), -1)[:, days].ravel(),
        }
    }
    if with_the_rest:
        owners = firms.take(numbers.repeat(np.diff(panel.sheet_offsets)))
        tables["debts"] = {
            "date": pa.array(panel.sheet_days, pa.date32()),
            "firm": owners,
            "default_point": panel.default_point,
        }
        tables["firms"] = {"firm": firms, "sector": panel.sectors}
        tables["rates"] = {"date": pa.array(panel.rate_days, pa.date32()), "risk_free_rate": panel.rates}
    for name, columns in tables.items():
        pyarrow.csv.write_csv(pa.table(columns), folder / f"{name}.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    return [folder / f"{name}.csv" for name in tables]


@contextmanager
def _store() -> Iterator[Store]:
    with database() as url, Store.migrated(Settings(database_url=url)) as store:
        yield store


def _load(store: Store, dataset_id: str) -> Any:
    return store.datasets.data(store.datasets.get(LOCAL, dataset_id))


def _bytes_stored(store: Store) -> int:
    """In blobs, as compressed."""
    with store.database.read() as connection:
        return int(connection.scalar(sa.select(sa.func.sum(sa.func.length(blobs.c.data)))) or 0)
