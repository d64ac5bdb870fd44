"""`/dd` and `/cdd`: who is closest to default."""

from collections.abc import Iterator, Sequence
from typing import Any

from app.reports import formats as f
from app.reports.chapters import dd_options, dd_periods
from app.reports.chapters.common import (
    DD_AXIS,
    MOST_NAMES,
    MOST_PANELS,
    POOL,
    distinct,
    first_pools,
    histogram,
    known,
    lowest_first,
    moved,
    names_of,
    periods_of,
    pools_of,
    sentences,
    showing,
    subject,
    values,
    verb,
    weakest_first,
    where,
    within,
)
from app.reports.columns import COLUMNS, Column, distance, table, under, widen
from app.reports.document import Axis, Chapter, Chart, Comparison, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_PD_OF = {"dd": "pd", "cdd": "cpd"}
_PERIODS_ABREAST = 4
_PERIODS_IN_A_TABLE = 10


class _Distances:
    """The run's rows, with those of its latest period set apart, the riskiest first."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.measure = run.kind
        self.measures = list(dict.fromkeys(["dd", self.measure]))
        self.periods = periods_of(run, run.rows("results"))
        self.period = self.periods[-1]
        self.when = within(self.period, self.periods)
        self.firms = lowest_first(where(run.rows("results"), period=self.period), self.measure)
        self.indebted = known(self.firms, self.measure)
        self.is_one_firm = len(distinct(run.rows("results"), "firm")) == 1
        self.all_pools = [] if self.is_one_firm else pools_of(run)
        self.pools = weakest_first(where(self.all_pools, period=self.period), self.measure)

    def figures(self, row: Row, measure: str = "") -> str:
        """`DD of 1.14 (PD 12.70%)`."""
        measure = measure or self.measure
        chance = _PD_OF[measure]
        return f"{measure.upper()} of {f.fixed(row[measure])} ({chance.upper()}\xa0{f.probability(row[chance])})"

    def in_full(self, row: Row) -> str:
        """The same, for a reader who has not met the terms."""
        distance, chance = "a distance to default (DD)", "default probability (PD)"
        if self.measure == "cdd":
            distance, chance = "a distance to default on the worst days (CDD)", "CPD"
        return (
            f"{distance} of {f.fixed(row[self.measure])} and a {chance} of {f.probability(row[_PD_OF[self.measure]])} "
            f"over {f.count(row['horizon'], 'year')}"
        )


def chapter(run: Run) -> Chapter:
    found = _Distances(run)
    every_period = run.rows("results"), found.all_pools, found.periods
    findings = [
        *_on_firms(found),
        *_on_pools(found),
        *dd_periods.findings(*every_period),
        *dd_options.findings(run, found.indebted[:1]),
    ]
    exhibits = [
        *_pool_exhibits(found),
        *_firm_exhibits(found),
        *dd_periods.exhibits(*every_period),
        _equity_losses(found),
        *dd_options.exhibits(run, found.pools, found.firms),
    ]
    return Chapter(findings, exhibits, _highlights(found), [*found.measures, "pool" if found.pools else ""])


def _on_firms(found: _Distances) -> Iterator[str]:
    firms, indebted, measure = found.firms, found.indebted, found.measure
    if not indebted:
        who = f"{f.name(firms[0]['firm'])} has no debt" if len(firms) == 1 else "None of the firms has debt"
        yield f"{who}{found.when}, so in this model there is no default to measure a distance to."
        return
    worst = indebted[0]
    dated = f", as of {f.day(worst['as_of'])}" if worst.get("as_of") else ""
    if len(firms) == 1:
        who = f.name(worst["firm"]) + ("" if found.is_one_firm else f", the only firm measured{found.when},")
        yield f"{who} has {found.in_full(worst)}{dated}."
        yield from _over_time("Its", where(found.run.rows("results"), firm=worst["firm"]), found)
    else:
        tied = where(indebted, **{measure: worst[measure]})
        yield (
            f"Of {len(firms):,} firms{found.when}, {names_of(tied)} {verb(tied, 'is', 'are')} closest to default, "
            f"with {found.in_full(worst)}{dated if len(tied) == 1 else ''}."
        )
    if measure == "cdd":
        yield f"At its ordinary volatility, {f.name(worst['firm'])} has a {found.figures(worst, 'dd')}."
    if under_water := [row for row in indebted if row["dd"] < 0]:
        meaning = "the model expects assets to end below the default point"
        who = f"{f.count(len(under_water), 'firm')} ({names_of(under_water)})"
        yield f"The distance is negative{'' if len(firms) == 1 else f' for {who}'}: {meaning}."
    if debt_free := firms[len(indebted) :]:
        yield f"{names_of(debt_free)} {verb(debt_free, 'has', 'have')} no debt, and so no distance to default."
    if len(distinct(firms, "horizon")) > 1:
        yield "The firms have different horizons, so their distances are not like for like."
    if found.measure == "cdd" and (assumed := where(firms, tail_source="normal")):
        whose = "The tail" if len(assumed) == len(firms) else f"For {f.count(len(assumed), 'firm')} the tail"
        yield f"{whose} is assumed to be normal, not measured: no returns were given."


def _on_pools(found: _Distances) -> Iterator[str]:
    measure = found.measure
    sectors = [row for row in known(found.pools, measure) if row["sector"] is not None]
    if len(sectors) > 1 and sectors[0][measure] < sectors[-1][measure]:
        yield (
            f"The weakest sector{found.when} is {f.name(sectors[0]['sector'])}, with a {found.figures(sectors[0])}. "
            f"The strongest{' with debt' * (len(sectors) < len(found.pools) - 1)} is {f.name(sectors[-1]['sector'])}, "
            f"at {f.fixed(sectors[-1][measure])}."
        )
    portfolio = where(found.all_pools, sector=None)
    if change := list(_over_time("For all firms together,", portfolio, found)):
        yield from change
    elif len(found.periods) == 1 and known(portfolio, measure):
        yield f"All firms together have a {found.figures(portfolio[0])}."


def _over_time(opening: str, rows: list[Row], found: _Distances) -> Iterator[str]:
    measure = found.measure
    rows = sorted(known(rows, measure), key=lambda row: found.periods.index(row.get("period")))
    if len(rows) > 1:
        before, after, lowest = rows[-2], rows[-1], lowest_first(rows, measure)[0]
        yield sentences(
            f"{opening} {measure.upper()} on the last day {moved(before[measure], after[measure])} "
            f"between {f.quoted(before['period'])} and {f.quoted(after['period'])}.",
            (f"It was lowest in {f.quoted(lowest['period'])}, at {f.fixed(lowest[measure])}." if len(rows) > 2 else ""),
        )


def _highlights(found: _Distances) -> list[Highlight]:
    if not found.indebted:
        return []
    if len(found.firms) == 1:
        row = found.firms[0]
        shown = []
        for name in found.measures:
            shown.append(Highlight(f.fixed(row[name]), name.upper()))
            shown.append(Highlight(f.probability(row[_PD_OF[name]]), _PD_OF[name].upper()))
        return [*shown, Highlight(f.percent(row["asset_volatility"]), "Asset volatility")]
    name = found.measure.upper()
    together = known(where(found.pools, sector=None), found.measure)
    return [
        Highlight(f.whole(len(found.firms)), f"Firms measured{found.when}"),
        *(Highlight(f.fixed(row[found.measure]), f"{name} of all firms together") for row in together),
        Highlight(f.fixed(found.indebted[0][found.measure]), f"Lowest {name} of a firm"),
        Highlight(f.whole(sum(row[found.measure] < 1 for row in found.indebted)), f"Firms with a {name} under 1"),
    ]


def _pool_exhibits(found: _Distances) -> Iterator[Chart | Table]:
    if len(found.pools) > 1 or (found.pools and len(found.periods) > 1):
        most = MOST_NAMES + 5 if len(found.periods) <= _PERIODS_ABREAST else MOST_PANELS
        shown = first_pools(found.pools, most)
        note = showing(shown[:-1], found.pools[:-1], "weakest sectors")
        yield _by_period(
            found, "by sector" if len(shown) > 1 else "of all firms", "sector", shown, found.all_pools, note
        )
    title = f"Sectors{found.when}, the weakest first" if len(found.pools) > 1 else f"All firms together{found.when}"
    yield from _tables(found, title, found.pools, found.all_pools, POOL, "firms", *_measured(found))


def _firm_exhibits(found: _Distances) -> Iterator[Chart | Table]:
    firms, results, name = found.firms, found.run.rows("results"), found.measure.upper()
    shown = found.indebted[: MOST_NAMES if len(found.periods) <= _PERIODS_ABREAST else MOST_PANELS]
    if shown:
        note = showing(shown, firms, f"firms closest to default{found.when}")
        yield _by_period(found, "by firm", "firm", shown, results, note)
    if len(found.indebted) > 2 * MOST_NAMES:
        axis = DD_AXIS._replace(label=f"{name}, standard deviations")
        yield histogram(
            f"{name} of all {len(found.indebted):,} firms with debt{found.when}", values(firms, found.measure), axis
        )
    if found.is_one_firm:
        title = f"The figures{found.when}"
        fields = ["equity_value", "equity_volatility", "risk_free_rate", "default_point", "asset_value"]
    else:
        title = f"Firms{found.when}, the closest to default first"
        fields = [field for field in ("sector", "as_of", "horizon") if len(distinct(firms, field)) > 1]
    yield from _tables(found, title, firms, results, COLUMNS["firm"], *dict.fromkeys(fields + _measured(found)))


def _equity_losses(found: _Distances) -> Table:
    rows, first = (found.pools, POOL) if len(found.pools) > 1 else (found.firms, COLUMNS["firm"])
    rows = sorted(known(rows, "equity_cvar"), key=lambda row: (row.get(first.key) is None, -row["equity_cvar"]))
    losses = [("equity_var", "Normal VaR"), ("equity_historical_var", "Historical VaR"), ("equity_cvar", "CVaR")]
    columns = [Column(field, label, lambda loss: f.percent(loss, 2)) for field, label in losses]
    level = f.level(found.run.parameters.get("confidence", 0.95))
    note = f"Log returns from one observation to the next, at {level} confidence. CVaR is the mean loss in the tail."
    return table(f"Losses on equity on the worst days{found.when}", rows, first, *columns, note=note)


def _measured(found: _Distances) -> list[str]:
    if found.measure == "dd":
        return ["asset_value", "default_point", "asset_volatility", "drift", "dd", "pd"]
    return ["asset_volatility", "tail_volatility", "dd", "pd", "cdd", "cpd"]


def _by_period(found: _Distances, whose: str, key: str, shown: Sequence[Row], rows: list[Row], note: str) -> Chart:
    """Bars while the periods fit side by side; beyond that, a line for each name."""
    wanted, periods = set(values(shown, key)), found.periods
    wide = widen([row for row in rows if row[key] in wanted], key, "period")
    lines = [wide[row[key]] for row in shown]
    names = [subject(row) for row in shown]
    title = f"{' beside '.join(name.upper() for name in found.measures)} {whose}"

    def bars(label: Any, period: Any, measure: str) -> Series:
        return Series(label, values(lines, (period, measure)), mark="bars")

    if len(periods) > _PERIODS_ABREAST:
        panels = [
            Panel(
                name,
                [
                    Series(measure.upper(), [line.get((period, measure)) for period in periods], range(len(periods)))
                    for measure in found.measures
                ],
            )
            for name, line in zip(names, lines, strict=True)
        ]
        return Plot(title, panels, DD_AXIS, Axis("Period", names=periods), 2 if len(panels) <= 6 else 3, note=note)
    several = len(periods) > 1
    if found.measure == "dd":
        panels = [Panel("", [bars(period if several else "", period, "dd") for period in periods])]
    else:
        panels = [Panel(p if several else "", [bars(m.upper(), p, m) for m in found.measures]) for p in periods]
    return Comparison(title, panels, DD_AXIS, names, note=sentences("Further to the left is riskier.", note))


def _tables(
    found: _Distances, title: str, latest: list[Row], rows: list[Row], first: Column, *fields: str
) -> Iterator[Table]:
    """The latest period in full, then the others: as one more column, or as a table in which nobody is missing."""
    key, periods = str(first.key), found.periods[-_PERIODS_IN_A_TABLE:]
    wide = widen([row for row in rows if row.get("period") in periods], key, "period") if len(periods) > 1 else {}
    if len(periods) == 2 and len(wide) == len(latest):
        earlier = distance((periods[0], found.measure), f"{found.measure.upper()} in {f.shorten(periods[0], 14)}")
        yield table(title, [row | wide[row[key]] for row in latest], first, *fields, earlier)
        return
    yield table(title, latest, first, *fields)
    measures = found.measures if len(periods) <= _PERIODS_ABREAST else [found.measure]
    columns = [
        column
        for measure in (measures if wide else ())
        for column in under(measure.upper(), *(distance((p, measure), f.shorten(p, 14)) for p in periods))
    ]
    lines = [wide[name] for name in dict.fromkeys([*values(latest, key), *wide]) if name in wide]
    note = showing(periods, found.periods, "latest periods")
    yield table(f"Each period, by {key}", lines, first, *columns, note=note)
