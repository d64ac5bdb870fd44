"""`/qmc/betas`: how much riskier than the benchmark each sector is, on ordinary days and on extreme ones."""

from collections.abc import Iterator
from typing import Any

from app.reports import formats as f
from app.reports.chapters.common import (
    DD_AXIS,
    MOST_NAMES,
    MOST_PANELS,
    POOL,
    distinct,
    first_pools,
    known,
    moved,
    periods_of,
    sentences,
    showing,
    spread_out,
    subject,
    weakest_first,
    where,
    within,
)
from app.reports.columns import Column, table
from app.reports.document import Axis, Chapter, Chart, Comparison, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_TOTAL = "total"
_BETA_AXIS = Axis("Beta, as a multiple of the benchmark's risk", reference=1)
_MOST_QUANTILES = 5
_PERIODS_ABREAST = 4
_PERIODS_IN_A_TABLE = 3


class _Betas:
    def __init__(self, run: Run) -> None:
        self.run = run
        sectors, portfolio = run.rows("results"), [row | {"sector": None} for row in run.rows("portfolio")]
        self.rows = sectors + portfolio if len(distinct(sectors, "sector")) > 1 or not portfolio else portfolio
        self.cells = {(row["sector"], row["period"], row["quantile"]): row for row in self.rows}
        every = periods_of(run, self.rows)
        self.periods = [period for period in every if period != _TOTAL] or every
        self.shown_periods = every if len(self.periods) > 1 else self.periods
        self.period, self.quantiles = self.periods[-1], sorted(distinct(self.rows, "quantile"))
        self.when = within(self.period, self.periods)
        self.pools = weakest_first(where(self.rows, period=self.period, quantile=self.quantiles[-1]), "dd")

    def get(self, pool: Row, period: str, quantile: float, field: str) -> Any:
        return self.cells.get((pool["sector"], period, quantile), {}).get(field)


def chapter(run: Run) -> Chapter:
    found, benchmark = _Betas(run), run.result.get("benchmark") or {}
    highlights = [Highlight(f.fixed(row["dd"]), "DD of the benchmark") for row in known([benchmark], "dd")]
    for quantile in dict.fromkeys([found.quantiles[0], found.quantiles[-1]]):
        for row in known(where(found.rows, sector=None, period=found.period, quantile=quantile), "beta"):
            highlights.append(Highlight(f.fixed(row["beta"]), f"Beta of all firms at {f.level(quantile)}{found.when}"))
    exhibits: list[Chart | Table] = [
        _chart(found, "beta", "Beta", _BETA_AXIS),
        _chart(found, "dd", "DD", DD_AXIS),
        *_tables(found),
    ]
    return Chapter(list(_findings(found)), exhibits, highlights, ["dd", "beta", "pool"])


def _findings(found: _Betas) -> Iterator[str]:
    top, options = found.quantiles[-1], found.run.parameters
    measured = known(found.pools, "dd")
    opening = f"At the {f.level(top)} quantile of asset swings{found.when},"
    if not measured:
        yield f"{opening} no distance to default is defined. The warnings say why."
    for worst in measured[:1]:
        who = (
            "all firms together have"
            if worst["sector"] is None
            else f"{f.name(worst['sector'])} is the weakest sector, with"
        )
        figures = f"a distance to default (DD) of {f.fixed(worst['dd'])} (PD {f.probability(worst['pd'])})"
        beta = "" if worst.get("beta") is None else f" and {f.fixed(worst['beta'])} times the benchmark's risk"
        yield f"{opening} {who} {figures}{beta}."
        if len(found.quantiles) > 1 and (usual := found.get(worst, found.period, found.quantiles[0], "dd")) is not None:
            why = " Below zero, larger swings move a DD towards zero: that is no sign of safety." if usual < 0 else ""
            yield f"At the {f.level(found.quantiles[0])} quantile that DD is {f.fixed(usual)}.{why}"
    if len(found.periods) > 1:
        before, after = (found.get({"sector": None}, period, top, "beta") for period in found.periods[-2:])
        if before is not None and after is not None:
            between = " and ".join(map(f.quoted, found.periods[-2:]))
            yield f"For all firms together, the {f.level(top)} beta {moved(before, after)} between {between}."
    if undefined := [f.name(subject(row)) for row in found.pools if row.get("beta") is None]:
        yield f"The beta{found.when} is undefined for {f.listed(undefined)}: see the warnings."
    if (options.get("sampler"), options.get("estimator")) == ("normal", "fluctuation") and len(found.quantiles) > 1:
        yield (
            "Scenarios are drawn from a normal distribution, so the quantile scales every sector alike. "
            "Only the `historical` sampler can tell a fat tail from a thin one."
        )


def _chart(found: _Betas, field: str, name: str, axis: Axis) -> Chart:
    periods = found.shown_periods
    quantiles = {f"{f.level(quantile)} quantile": quantile for quantile in spread_out(found.quantiles, _MOST_QUANTILES)}
    abreast = len(periods) <= _PERIODS_ABREAST
    pools = first_pools(found.pools, MOST_NAMES if abreast else MOST_PANELS)
    title = f"{name} by sector, quantile and period"
    note = sentences(
        ("A higher beta is riskier. The line at 1 is the benchmark." if field == "beta" else "A lower DD is riskier."),
        ("`total` is the span of all periods." if abreast and _TOTAL in periods else ""),
        showing(pools[:-1], found.pools[:-1], "weakest sectors"),
    )
    if abreast:
        panels = [
            Panel(
                period if len(periods) > 1 else "",
                [
                    Series(label, [found.get(pool, period, quantile, field) for pool in pools], mark="bars")
                    for label, quantile in quantiles.items()
                ],
            )
            for period in periods
        ]
        return Comparison(title, panels, axis, [subject(pool) for pool in pools], note=note)
    places = range(len(found.periods))
    panels = [
        Panel(
            subject(pool),
            [
                Series(label, [found.get(pool, period, quantile, field) for period in found.periods], places)
                for label, quantile in quantiles.items()
            ],
        )
        for pool in pools
    ]
    if field == "beta":
        note += " Each panel has its own scale. A gap is an undefined beta, which is no sign of safety."
    along, columns = Axis("Period", names=found.periods), 2 if len(pools) <= 6 else 3
    return Plot(title, panels, axis, along, columns, one_scale=field != "beta", note=note)


def _tables(found: _Betas) -> Iterator[Table]:
    """One table a period, with the lowest and the highest quantile side by side."""
    ends = list(dict.fromkeys([found.quantiles[0], found.quantiles[-1]]))
    tests = where(found.run.rows("f_tests"), quantile_low=ends[0], quantile_high=ends[-1])
    fields = [
        ("beta", "Beta", f.fixed),
        ("beta_standard_error", "Error", lambda error: f.fixed(error, 3)),
        ("dd", "DD", f.fixed),
        ("pd", "PD", f.probability),
    ]
    columns = [
        Column((quantile, field), label, write, group=f"{f.level(quantile)} quantile")
        for quantile in ends
        for field, label, write in fields
    ]
    columns += [Column("f", "F", f.fixed, group="F test"), Column("p_value", "p", f.p_value, group="F test")]
    shown = found.shown_periods if len(found.shown_periods) <= _PERIODS_IN_A_TABLE else found.periods[-2:]
    note = sentences(
        "The error is that of the simulation alone.",
        ("The F test asks whether fluctuations are larger at the higher quantile." if tests else ""),
        (
            "The export has every period and quantile."
            if shown != found.shown_periods or ends != found.quantiles
            else ""
        ),
    )
    for period in shown:
        tested = {test.get("sector"): test for test in where(tests, period=period)}
        rows = [
            tested.get(pool["sector"], {})
            | {"sector": pool["sector"]}
            | {(quantile, field): found.get(pool, period, quantile, field) for quantile in ends for field, *_ in fields}
            for pool in weakest_first(where(found.rows, period=period, quantile=ends[-1]), "dd")
        ]
        title = f"Betas{within(period, found.shown_periods)}, the weakest sector first"
        yield table(title, rows, POOL, *columns, note=note if period == shown[-1] else "")
