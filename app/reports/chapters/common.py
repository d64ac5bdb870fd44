"""What several chapters do alike."""

import bisect
import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import Any

from app.reports import formats as f
from app.reports.columns import COLUMNS
from app.reports.document import Axis, Panel, Plot, Series
from app.reports.run import Row, Run

ALL_FIRMS = "All firms"
MOST_NAMES = 20
"""Down the side of a chart."""
MOST_PANELS = 12
_FURTHEST_BAR = 1e100

DD_AXIS = Axis("Distance to default, standard deviations", reference=0)
POOL = COLUMNS["sector"]._replace(null=ALL_FIRMS)


def periods_of(run: Run, rows: Iterable[Row]) -> list[Any]:
    """Those that have rows, the one that ends last coming last. Snapshots have one, which is None."""
    dated = sorted(run.parameters.get("periods") or (), key=lambda period: (period["end"], period["start"]))
    order = {period["name"]: index for index, period in enumerate(dated)}
    return sorted(distinct(rows, "period"), key=lambda name: order.get(name, len(order)))


def pools_of(run: Run) -> list[Row]:
    """The rows of the sectors, if there are several, and of all firms together, whose `sector` is None."""
    sectors = run.rows("sectors")
    portfolio = [row | {"sector": None} for row in run.rows("portfolio")]
    return sectors + portfolio if len(distinct(sectors, "sector")) > 1 else portfolio


def subject(row: Row) -> str:
    return str(row.get("firm") or row.get("sector") or ALL_FIRMS)


def distinct(rows: Iterable[Row], field: str) -> list[Any]:
    return list(dict.fromkeys(row.get(field) for row in rows))


def where(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    found = list(rows)
    for field, value in wanted.items():
        found = [row for row in found if row.get(field) == value]
    return found


def known(rows: Iterable[Row], field: Hashable) -> list[Row]:
    return [row for row in rows if row.get(field) is not None]


def values(rows: Iterable[Row], field: Hashable) -> list[Any]:
    return [row.get(field) for row in rows]


def lowest_first(rows: Iterable[Row], field: Hashable) -> list[Row]:
    """Nulls come last: a distance is null where there is no debt."""
    return sorted(rows, key=lambda row: math.inf if row.get(field) is None else row[field])


def weakest_first(pools: Iterable[Row], field: Hashable) -> list[Row]:
    """Sectors from the lowest value up, and then all firms together."""
    return sorted(lowest_first(pools, field), key=lambda row: row["sector"] is None)


def first_pools(pools: Sequence[Row], most: int) -> list[Row]:
    """The head of `weakest_first`, which keeps the row of all firms."""
    return [*pools[: most - 1], pools[-1]] if len(pools) > most else list(pools)


def names_of(rows: Iterable[Row], field: str = "firm") -> str:
    return f.listed([f.name(row[field]) for row in rows])


def verb(rows: Sequence[Any], singular: str, plural: str) -> str:
    return singular if len(rows) == 1 else plural


def within(period: str | None, periods: Sequence[Any]) -> str:
    """Names the period where there are several."""
    return f" in {f.quoted(period)}" if period and len(periods) > 1 else ""


def showing(shown: Sequence[Any], every: Sequence[Any], which: str) -> str:
    return f"The {len(shown)} {which}, of {len(every):,}." if len(shown) < len(every) else ""


def spread_out(ordered: Sequence[Any], most: int) -> list[Any]:
    """The first, the last, and others at even steps between."""
    places = {round(step * (len(ordered) - 1) / (most - 1)) for step in range(most)}
    return [ordered[place] for place in sorted(places)]


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def moved(before: float, after: float) -> str:
    """`fell from 3.00 to 2.00`, true of the figures as they are printed."""
    if f.fixed(before) == f.fixed(after):
        return f"stayed at {f.fixed(after)}"
    return f"{'rose' if after > before else 'fell'} from {f.fixed(before)} to {f.fixed(after)}"


def histogram(title: str, figures: Iterable[float | None], along: Axis) -> Plot:
    """How many firms lie where. The safest few join the last bar, or they would flatten the rest."""
    ordered = sorted(figure for figure in figures if figure is not None)
    near, high = ordered[len(ordered) // 50], ordered[-1 - len(ordered) // 50]
    near, high = (min(max(end, -_FURTHEST_BAR), _FURTHEST_BAR) for end in (near, high))
    low = min(max(ordered[0], 2 * near - high), near)
    rough = max(high - low, 1e-6 * abs(high), 1e-6) / 40
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10 ** math.floor(math.log10(rough))) >= rough)
    edges = [step * place for place in range(math.floor(low / step), math.floor(high / step) + 2)]
    cuts = [0, *(bisect.bisect_left(ordered, edge) for edge in edges[1:-1]), len(ordered)]
    counts = [after - before for before, after in pairwise(cuts)]
    beyond = sum(not edges[0] <= figure <= edges[-1] for figure in ordered)
    note = f"Counted in the bar nearest to them: {f.count(beyond, 'firm')} beyond the axis." if beyond else ""
    panel = Panel("", [Series("", counts, edges, mark="bins")])
    return Plot(title, [panel], Axis("Number of firms", whole=True), along, note=note)
