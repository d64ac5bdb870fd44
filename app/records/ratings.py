"""A firm's ratings over past runs."""

from contextlib import suppress

from app.errors import RecordAltered, Unavailable
from app.records.callers import Caller
from app.records.runs import find, newest
from app.records.store import Store
from app.schemas.lending.rating_history import PastRating, RatingHistory, RatingQuery
from app.storage import rating_pages
from app.storage.rating_pages import Row
from app.storage.runs import Filters, Run, read_body

_KIND = "ratings"


def history(store: Store, caller: Caller, query: RatingQuery) -> RatingHistory:
    filters = Filters(kind=_KIND, status="succeeded", **query.model_dump(exclude={"cursor", "limit"}))
    found = newest(store, caller, filters, query.cursor, query.limit)
    ratings, unrated, altered = [], [], found.altered.copy()
    for run in found.sound:
        assert isinstance(run, Run)
        try:
            row = _row_of(store, caller, run, query.firm)
        except RecordAltered:
            altered.append(run.id)
            continue
        if row is None:
            unrated.append(run.id)
        else:
            source = {name: getattr(run, name) for name in ("created_at", "caller", "reference", "dataset_id")}
            ratings.append(PastRating.model_validate({"run_id": run.id, **source, **row}, strict=False))
    return RatingHistory(
        firm=query.firm, ratings=ratings, unrated=unrated, altered=altered, next_cursor=found.next_cursor
    )


def index(store: Store, run: Run, answer: bytes) -> None:
    """Prepare for `history`, if this is a ratings run whose answer is too large to be read for one firm."""
    if _is_large_rating(run):
        _put_pages(store, run, _rows_in(answer))


def _row_of(store: Store, caller: Caller, run: Run, firm: str) -> Row | None:
    with store.database.read() as connection:
        rows = rating_pages.around(store.chain, connection, run, firm)
    if rows is None:
        whole = find(store, caller, run.id)
        assert isinstance(whole, Run)
        rows = _rows_in(read_body(store.database, whole.result_digest, whole.result))
        if _is_large_rating(whole):
            _put_pages(store, whole, rows)
    return rows.get(firm)


def _is_large_rating(run: Run) -> bool:
    return (run.kind, run.status, run.result) == (_KIND, "succeeded", None)


def _put_pages(store: Store, run: Run, rows: dict[str, Row]) -> None:
    # Without its pages a run is only slower to search.
    with suppress(Unavailable):
        rating_pages.put(store.chain, run, rows)


def _rows_in(answer: bytes) -> dict[str, Row]:
    """By firm. Arrow passes over the fields that it is not asked for, which are nearly all of the answer."""
    import pyarrow as pa
    from pyarrow import json

    texts = [(name, pa.string()) for name in ("firm", "as_of", "grade")]
    numbers = [(name, pa.float64()) for name in ("pd", "dd", "cdd")]
    schema = pa.schema({"model": pa.struct({"name": pa.string()}), "results": pa.list_(pa.struct(texts + numbers))})
    [found] = json.read_json(
        pa.BufferReader(answer),
        json.ReadOptions(use_threads=False, block_size=len(answer) + 1),
        json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
    ).to_pylist()
    return {row.pop("firm"): row | {"model": found["model"]["name"]} for row in found["results"]}
