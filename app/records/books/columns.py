"""A ratings run as columns, so that a page of it can be sorted, filtered and searched at any size.

Importing this imports pyarrow, which is slow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import json

from app.records.books.view import Move, View
from app.reports.back_matter import Cause, notices
from app.reports.run import Row

_TEXTS = ("firm", "name", "sector", "as_of", "grade", "basis")
_NUMBERS = (
    *("pd", "dd", "cdd", "merton_pd", "sector_percentile", "exposure", "equity_value", "equity_volatility"),
    *("asset_value", "asset_volatility", "default_point", "total_liabilities", "net_income", "risk_free_rate"),
)
_SHARES = ("from_equity", "from_volatility", "from_debt", "from_rate", "from_other")
_DRIVER = pa.struct({"factor": pa.string(), "value": pa.float64(), "log_odds": pa.float64()})
_RATING = pa.struct(
    dict.fromkeys(_TEXTS, pa.string())
    | dict.fromkeys(_NUMBERS, pa.float64())
    | {"cumulative_pd": pa.list_(pa.float64()), "drivers": pa.list_(_DRIVER)}
)
_CHANGE = pa.struct(
    {"firm": pa.string(), "grade_before": pa.string(), "notches": pa.int64()}
    | dict.fromkeys(("pd_before", *_SHARES), pa.float64())
)
_FROM_RESULTS_ON = pa.schema(
    {
        "results": pa.list_(_RATING),
        "changes": pa.list_(_CHANGE),
        "left": pa.list_(pa.struct(dict.fromkeys(("firm", "name", "grade"), pa.string()))),
        "compared_with": pa.struct({"as_of": pa.string(), "run_id": pa.string()}),
    }
)
_UNCLASSIFIED = "Unclassified"


@dataclass(frozen=True)
class RatedBook:
    head: Row
    """The stored answer, without `results` and `changes`."""
    firms: Any
    """An Arrow table: each rating with its change, the riskiest first. `rank` counts from 1."""
    warnings: list[Cause]
    failures: list[Cause]

    def select(self, view: View) -> Any:
        """The row numbers of a view."""
        firms, kept = self.firms, pa.array(np.ones(len(self.firms), bool))
        for word in view.search.split()[:10]:
            kept = pc.and_(kept, pc.match_substring(firms["words"], pc.utf8_lower(word).as_py()))
        for column, wanted in (("sector", view.sector), ("grade", view.grade)):
            if wanted:
                kept = pc.and_(kept, pc.equal(firms[column], wanted))
        if view.move:
            kept = pc.and_(kept, self._moved(view.move))
        rows = pc.indices_nonzero(kept)
        if view.sort == "pd":
            return rows if view.descending else rows[::-1]
        key = firms["words" if view.sort == "firm" else view.sort].take(rows)
        if view.sort in ("dd", "cdd"):  # a firm without debt is as far from default as can be
            key = pc.if_else(pc.equal(firms["default_point"].take(rows), 0), np.inf, key)
        return rows.take(pc.array_sort_indices(key, "descending" if view.descending else "ascending"))

    def rows(self, numbers: Any, columns: Sequence[str] | None = None) -> list[Row]:
        rows: list[Row] = (self.firms.select(columns) if columns else self.firms).take(numbers).to_pylist()
        return rows

    def borrower(self, firm: str) -> Row | None:
        number = pc.index(self.firms["firm"], firm).as_py()
        return None if number < 0 else self.rows([number])[0]

    def unrated(self, search: str, most: int) -> list[Row]:
        """The failures of the firms whose ids hold this text."""
        wanted = search.strip().lower()
        found = (failure for failure in self.head["failures"] if wanted in (failure["firm"] or "").lower())
        return list(islice(found, most)) if wanted else []

    def count(self, move: Move) -> int:
        return int(pc.sum(self._moved(move), min_count=0).as_py())

    def has(self, column: str) -> bool:
        return bool(self.firms[column].null_count < len(self.firms))

    def _moved(self, move: Move) -> Any:
        notches = self.firms["notches"]
        return pc.is_null(notches) if move == "new" else (pc.greater if move == "down" else pc.less)(notches, 0)


def from_answer(answer: bytes) -> RatedBook:
    """Arrow reads the long lists, in a fraction of the time and memory that Python's objects would take."""
    head = orjson.loads(answer[: answer.index(b',"results":[')] + b"}")
    rest = json.read_json(
        pa.BufferReader(answer),
        json.ReadOptions(use_threads=False, block_size=len(answer) + 1),
        json.ParseOptions(explicit_schema=_FROM_RESULTS_ON, unexpected_field_behavior="ignore"),
    )
    ratings, changes = (pa.Table.from_struct_array(rest[name].chunk(0).flatten()) for name in ("results", "changes"))
    head |= rest.select(["left", "compared_with"]).to_pylist()[0]
    firms = _joined(ratings, changes, _doubted(head["warnings"]))
    return RatedBook(head, firms, notices(head["warnings"]), notices(head["failures"]))


def _doubted(warnings: list[Row]) -> list[str]:
    """The firms whose figures draw a warning. A model's sample has its ends in any book, so that one is left out."""
    own = (warning for warning in warnings if warning["code"] != "outside_calibration")
    return [firm for warning in own for firm in (warning["firm"], *(warning["firms"] or ())) if firm]


def _joined(ratings: Any, changes: Any, doubted: list[str]) -> Any:
    firms = ratings.sort_by([("pd", "descending"), ("dd", "ascending"), ("firm", "ascending")])
    own_changes = changes.take(pc.index_in(firms["firm"], changes["firm"])).drop_columns("firm")
    columns = {name: table[name] for table in (firms, own_changes) for name in table.column_names}
    called = pc.coalesce(firms["name"], firms["firm"])
    columns |= {
        "sector": pc.fill_null(firms["sector"], _UNCLASSIFIED),
        "is_doubted": pc.is_in(firms["firm"], pa.array(doubted, pa.string())),
        "rank": np.arange(1, len(firms) + 1),
        "move": pc.subtract(firms["pd"], own_changes["pd_before"]),
        "words": pc.utf8_lower(pc.binary_join_element_wise(called, firms["firm"], " ")),
    }
    return pa.table(columns).combine_chunks()
