"""A period's DD is that of its last day, which may be a good one. This tells of its other days."""

from collections.abc import Iterator, Sequence

from app.reports import formats as f
from app.reports.chapters.common import (
    DD_AXIS,
    MOST_NAMES,
    POOL,
    known,
    lowest_first,
    moved,
    sentences,
    showing,
    subject,
    values,
    verb,
    weakest_first,
    where,
    within,
)
from app.reports.columns import COLUMNS, Column, date, table, under, widen
from app.reports.document import Chart, Comparison, Panel, Series, Table
from app.reports.run import Row

_PERIODS_ABREAST = 3
_MEASURES = {"dd": "Last day", "mean_dd": "Mean", "lowest_dd": "Lowest"}


def findings(firms: Sequence[Row], pools: Sequence[Row], periods: Sequence[str]) -> Iterator[str]:
    """`firms` and `pools` are the rows of all `periods`, of which the last is the latest."""
    latest = lowest_first(known(where(firms, period=periods[-1]), "lowest_dd"), "lowest_dd")
    if not latest:
        return
    lowest, name = latest[0], f.name(latest[0]["firm"])
    whose = f"the lowest DD of any firm was that of {name}:" if len(latest) > 1 else f"the lowest DD of {name} was"
    yield (
        f"A period's DD is that of its last day. Over all its days, {whose} "
        f"{f.fixed(lowest['lowest_dd'])} on {f.day(lowest['lowest_dd_date'])}. "
        f"Its mean over the period was {f.fixed(lowest['mean_dd'])}."
    )
    if len(periods) < 2:
        return
    between = f"between {f.quoted(periods[-2])} and {f.quoted(periods[-1])}"
    for before, after in _pairs(where(pools, sector=None), "sector", periods):
        yield f"The mean DD of all firms together {moved(before['mean_dd'], after['mean_dd'])} {between}."
    flattered = [
        (before, after)
        for before, after in _pairs(latest + where(firms, period=periods[-2]), "firm", periods)
        if after["dd"] > before["dd"] and after["mean_dd"] < before["mean_dd"]
    ]
    for before, after in flattered[:1]:
        names = f.listed([f.name(row["firm"]) for _, row in flattered])
        yield (
            f"{names} {verb(flattered, 'looks', 'look')} safer in {f.quoted(periods[-1])} by the last day, and riskier "
            f"by the mean. For {f.name(after['firm'])}, DD {moved(before['dd'], after['dd'])}, while its mean "
            f"{moved(before['mean_dd'], after['mean_dd'])}."
        )


def exhibits(firms: Sequence[Row], pools: Sequence[Row], periods: Sequence[str]) -> Iterator[Chart | Table]:
    for first, rows in ((POOL, pools), (COLUMNS["firm"], firms)):
        if latest := known(where(rows, period=periods[-1]), "mean_dd"):
            ordered = (weakest_first if first is POOL else lowest_first)(latest, "mean_dd")
            wide = widen(rows, str(first.key), "period")
            lines = [wide[row[first.key]] | row for row in ordered]
            if len(lines) > 1:
                yield _chart(lines, str(first.key), periods)
            yield _table(lines, first, periods)


def _pairs(rows: Sequence[Row], key: str, periods: Sequence[str]) -> list[tuple[Row, Row]]:
    """Each name's rows in the last two periods, where both have a DD and a mean."""
    rows = known(known(rows, "mean_dd"), "dd")
    earlier = {row[key]: row for row in where(rows, period=periods[-2])}
    return [(earlier[row[key]], row) for row in where(rows, period=periods[-1]) if row[key] in earlier]


def _chart(lines: Sequence[Row], key: str, periods: Sequence[str]) -> Chart:
    shown = lines[:MOST_NAMES]
    panels = [
        Panel(
            period if len(periods) > 1 else "",
            [Series(label, values(shown, (period, field)), mark="points") for field, label in _MEASURES.items()],
        )
        for period in periods[-_PERIODS_ABREAST:]
    ]
    note = sentences(
        "Further to the left is riskier.", showing(shown, lines, f"lowest means{within(periods[-1], periods)}")
    )
    return Comparison(f"DD over the whole period, by {key}", panels, DD_AXIS, list(map(subject, shown)), note=note)


def _table(lines: Sequence[Row], first: Column, periods: Sequence[str]) -> Table:
    columns: list[Column] = []
    for period in periods[-2:]:
        own = [Column((period, field), label, f.fixed) for field, label in _MEASURES.items()]
        dated = [date("lowest_dd_date", "Lowest on")] if period == periods[-1] else []
        columns += under(f.shorten(period, 24) if len(periods) > 1 else "DD", *own, *dated)
    note = "Each day's DD is at that day's assets and debt, and at the volatility and drift of the whole period."
    return table(f"DD over the whole period, by {first.key}, the lowest mean first", lines, first, *columns, note=note)
