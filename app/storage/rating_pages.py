"""An index into large ratings runs, so that one firm's rating is found without reading the whole book's.

A run's rows are sorted by firm and cut into pages. A page is sealed for its run's answer and says where the next one
starts, so it also proves that a firm is absent. Pages are not records: any that are lost or false can be made again.
"""

import zlib
from collections.abc import Mapping
from typing import Any

import orjson
import sqlalchemy as sa

from app.storage.chain import Chain
from app.storage.database import insert_new
from app.storage.runs import Run
from app.storage.tables import rating_pages

_FIRMS_IN_A_PAGE = 500

Row = dict[str, Any]


def put(chain: Chain, run: Run, rows: Mapping[str, Row]) -> None:
    """`rows` is by firm."""
    firms = sorted(rows)
    starts = ["", *firms[_FIRMS_IN_A_PAGE::_FIRMS_IN_A_PAGE]]
    pages = []
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], None], strict=True)):
        members = firms[number * _FIRMS_IN_A_PAGE : (number + 1) * _FIRMS_IN_A_PAGE]
        data = zlib.compress(orjson.dumps([start, end, {firm: rows[firm] for firm in members}]), 1)
        pages.append({"run_id": run.id, "first_firm": start, "data": data, "seal": chain.seal(_label(run), data)})
    with chain.database.write(durable=False) as connection:
        connection.execute(rating_pages.delete().filter_by(run_id=run.id))
        connection.execute(insert_new(connection, rating_pages), pages)


def around(chain: Chain, connection: sa.Connection, run: Run, firm: str) -> dict[str, Row] | None:
    """The rows, by firm, of the page on which this firm would be. None if there is no such page that can be trusted."""
    pages = sa.select(rating_pages.c.data, rating_pages.c.seal).filter_by(run_id=run.id)
    query = pages.where(rating_pages.c.first_firm <= firm).order_by(rating_pages.c.first_firm.desc()).limit(1)
    page = connection.execute(query).first()
    if page is None or not chain.has_sealed(_label(run), page.data, page.seal):
        return None
    start, end, rows = orjson.loads(zlib.decompress(page.data))
    return rows if start <= firm and (end is None or firm < end) else None


def _label(run: Run) -> str:
    return f"ratings of run {run.id}, answer {run.result_digest}"
