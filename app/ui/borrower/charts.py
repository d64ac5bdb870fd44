"""A borrower's charts. They sort and word the figures of stored runs, and compute none."""

from collections.abc import Sequence
from typing import NamedTuple

import orjson
from markupsafe import Markup

from app.records import runs
from app.records.callers import Caller
from app.records.store import Store
from app.reports.chapters.common import values
from app.reports.document import Axis, Chart, Panel, Plot, Series
from app.reports.run import Row
from app.ui.rendering import fragment

_WIDTH = 520
_DATES = Axis("", dates=True)
_FEW_POINTS = 25


class Charts(NamedTuple):
    drawn: dict[str, Markup]
    """`lifetime`, and where there is a past `pd` and `assets`."""
    problem: str | None
    """Why the run that was to give the past has no result."""
    doubts: list[str]
    """The codes of that run's warnings about the figures."""


def draw(store: Store, caller: Caller, rating: Row, trend_id: str | None, past: Sequence[Row]) -> Charts:
    """`past` has the borrower's earlier ratings, for want of a run on its trend. Heavy work."""
    points, problem, doubts = list(past), None, set[str]()
    if trend_id:
        header, _, result = runs.read(store, caller, trend_id)
        problem = header.error.message if header.error else None
        if answer := orjson.loads(result):
            points = _points(header.kind, answer["results"])
            doubts = {warning["code"] for warning in answer["warnings"] if warning["firm"]} - {"outside_calibration"}
    charts: dict[str, Chart] = {"lifetime": _lifetime(rating)}
    if len(points) > 1:
        charts["pd"] = _pd_over_time(points)
        if any(point.get("asset_value") for point in points):
            charts["assets"] = _assets(points)
    drawn = {name: fragment("small_chart", chart, name, _WIDTH) for name, chart in charts.items()}
    return Charts(drawn, problem, sorted(doubts))


def _points(kind: str, results: list[Row]) -> list[Row]:
    if kind == "ratings":
        return [row | {"date": row["firm"]} for row in results]
    return [row | {"pd": row["calibrated_pd"]} for row in results]


def _over_time(label: str, points: Sequence[Row], name: str) -> Series:
    mark = "joined" if len(points) <= _FEW_POINTS else "line"
    return Series(label, values(points, name), values(points, "date"), mark=mark)  # type: ignore[arg-type]


def _pd_over_time(points: Sequence[Row]) -> Chart:
    axis = Axis("One-year PD", percent=True, reference=0)
    return Plot("PD over time", [Panel("", [_over_time("", points, "pd")])], axis, _DATES)


def _assets(points: Sequence[Row]) -> Chart:
    series = [_over_time("Market value of assets", points, "asset_value")]
    series.append(_over_time("Default point", points, "default_point"))
    return Plot("Assets against the default point", [Panel("", series)], Axis("In the data's unit of money"), _DATES)


def _lifetime(rating: Row) -> Chart:
    pds = rating["cumulative_pd"]
    series = Series("", pds, range(1, len(pds) + 1), mark="joined")
    axis, years = Axis("Chance of default by then", percent=True, reference=0), Axis("Years from now", whole=True)
    return Plot("Lifetime PD", [Panel("", [series])], axis, years)
