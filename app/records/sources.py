"""What a report says of a run's data: the dataset's name, the currency, and the firms' names."""

from typing import Any

import orjson

from app.records.callers import Caller
from app.records.runs import StoredRun
from app.records.store import Store
from app.reports.run import Source
from app.table import Table


def source_of(store: Store, caller: Caller, run: StoredRun) -> Source:
    if run.header.dataset_id is None:
        return Source(names=_names_in_request(run.request))
    dataset = store.datasets.get(caller, run.header.dataset_id)
    summary, data = orjson.loads(store.datasets.summary(dataset)), store.datasets.data(dataset)
    firms, names = (data.ids.texts, data.text("name").texts) if isinstance(data, Table) else (data.firms, data.names)
    return Source(
        dataset=f"{dataset.name}, version {dataset.version}" if dataset.name else None,
        files=[] if dataset.parent_id else [file.name for file in dataset.originals],
        currency=", ".join(filter(None, [summary.get("currency"), summary.get("money_unit")])) or None,
        names={firm: name for firm, name in zip(firms, names, strict=False) if name},
    )


def _names_in_request(body: bytes) -> dict[str, str]:
    """An entry of `firms` may be anything at all, if the request had `skip_invalid`."""
    if b'"name"' not in body:
        return {}
    request: dict[str, Any] = orjson.loads(body)
    firms = request.get("firms") or (request.get("data") or {}).get("firms") or ()
    named = (firm for firm in firms if isinstance(firm, dict) and isinstance(firm.get("name"), str))
    return {str(firm.get("id")): firm["name"] for firm in named}
