"""What a report says of a run's data: the dataset's name, the currency, and the firms' names."""

from collections.abc import Sequence
from typing import Any

import orjson

from app.errors import NotFound
from app.records import runs
from app.records.callers import Caller
from app.records.runs import StoredRun
from app.records.store import Store
from app.reports.run import Source
from app.table import Table


def source_of(store: Store, caller: Caller, run: StoredRun) -> Source:
    own = _own_source(store, caller, run)
    return own._replace(names={**_names_of_rated_firms(store, caller, run), **own.names})


def _own_source(store: Store, caller: Caller, run: StoredRun) -> Source:
    if run.header.dataset_id is None:
        return Source(names=_names_in_request(run.request))
    dataset = store.datasets.get(caller, run.header.dataset_id)
    summary, data = orjson.loads(store.datasets.summary(dataset)), store.datasets.data(dataset)
    firms, names = _firms_and_names(data) if isinstance(data, Table) else (data.firms, data.names)
    return Source(
        dataset=f"{dataset.name}, version {dataset.version}" if dataset.name else None,
        files=[] if dataset.parent_id else [file.name for file in dataset.originals],
        currency=", ".join(filter(None, [summary.get("currency"), summary.get("money_unit")])) or None,
        names={firm: name for firm, name in zip(firms, names, strict=False) if name},
    )


def _firms_and_names(table: Table) -> tuple[Sequence[str], Sequence[str | None]]:
    """On a loan tape, the name is the borrower's and the id is the loan's."""
    firms = [firm or own for firm, own in zip(table.text("firm").texts, table.ids.texts, strict=True)]
    return firms, table.text("name").texts.tolist()


def _names_of_rated_firms(store: Store, caller: Caller, run: StoredRun) -> dict[str, str]:
    """Loans know their borrowers only by id. The ratings that gave their PDs have the names."""
    ratings_id = orjson.loads(run.request).get("ratings_id") if b'"ratings_id"' in run.request else None
    if not ratings_id:
        return {}
    try:
        rated = orjson.loads(runs.read_succeeded(store, caller, ratings_id).result)["results"]
    except NotFound:  # the reader may see this run, and not that one
        return {}
    return {row["firm"]: row["name"] for row in rated if row["name"]}


def _names_in_request(body: bytes) -> dict[str, str]:
    """An entry of `firms` may be anything at all, if the request had `skip_invalid`."""
    if b'"name"' not in body:
        return {}
    request: dict[str, Any] = orjson.loads(body)
    firms = request.get("firms") or (request.get("data") or {}).get("firms") or ()
    named = (firm for firm in firms if isinstance(firm, dict) and isinstance(firm.get("name"), str))
    return {str(firm.get("id")): firm["name"] for firm in named}
