"""What `/dd` and `/cdd` add on request: intervals, and the term structure."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from app.reports import formats as f
from app.reports.chapters.common import DD_AXIS, MOST_NAMES, known, lowest_first, sentences, subject, values
from app.reports.columns import Column, interval, money, table, text, under
from app.reports.document import Axis, Chart, Comparison, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_CURVES = 5
_MEASURES: dict[str, Callable[[float], str]] = {
    "asset_volatility": f.percent,
    "dd": f.fixed,
    "pd": f.probability,
    "cdd": f.fixed,
}


def findings(run: Run, worst: Sequence[Row]) -> Iterator[str]:
    """On the firm that is closest to default, if there is one."""
    for intervals in _rows_of(run, "intervals", worst):
        for row in intervals:
            if row["measure"] == run.kind and (ends := interval(row, f.fixed)):
                yield f"The {_level(run)} interval for the {run.kind.upper()} of {f.name(row['firm'])} is {ends}."
    for terms in _rows_of(run, "term_structure", worst):
        for row in lowest_first(known(terms, "credit_spread"), "horizon")[-1:]:
            yield (
                f"At {f.count(row['horizon'], 'year')}, {f.name(row['firm'])} has a PD of {f.probability(row['pd'])} "
                f"and a credit spread of {_basis_points(row['credit_spread'])} basis points."
            )
    if any(warning["code"] == "pd_falls_with_horizon" for warning in run.rows("warnings")):
        yield (
            "A PD here is the chance of being below the default point on that one date, so it can fall as the horizon "
            "grows. The chance of a default by then is the `cumulative_pd` of a rating."
        )


def exhibits(run: Run, pools: Sequence[Row], firms: Sequence[Row]) -> Iterator[Chart | Table]:
    """`pools` and `firms` are the rows of one period, the riskiest first."""
    if run.rows("intervals"):
        yield from _intervals(run, "sector", pools)
        yield from _intervals(run, "firm", firms)
    if run.rows("term_structure"):
        yield from _term_structure(run, "sector", pools)
        yield from _term_structure(run, "firm", firms)


def _rows_of(run: Run, name: str, subjects: Sequence[Row]) -> list[list[Row]]:
    """For each subject, its rows in the named table."""

    def key(row: Row) -> tuple[object, ...]:
        return row.get("firm"), None if row.get("firm") else row.get("sector"), row.get("period")

    found: dict[tuple[object, ...], list[Row]] = {key(row): [] for row in subjects}
    for row in run.rows(name):
        if (rows := found.get(key(row))) is not None:
            rows.append(row)
    return list(found.values())


def _level(run: Run) -> str:
    return f.level(run.parameters.get("interval_level", 0.95))


def _period(run: Run, subjects: Sequence[Row]) -> str:
    return f" in {f.quoted(subjects[0]['period'])}" if subjects and len(run.parameters.get("periods") or ()) > 1 else ""


def _intervals(run: Run, level: str, subjects: Sequence[Row]) -> Iterator[Chart | Table]:
    rows = []
    for whom, intervals in zip(subjects, _rows_of(run, "intervals", subjects), strict=True):
        row: Row = {"name": subject(whom)}
        for found in intervals:
            if write := _MEASURES.get(measure := found["measure"]):
                row |= {(measure, field): found.get(field) for field in ("estimate", "lower", "upper")}
                row[measure, "interval"] = interval(found, write)
        rows += [row] if intervals else []
    shown, title = rows[:MOST_NAMES], f"{_level(run)} intervals by {level}{_period(run, subjects)}"
    series = [
        Series(
            measure.upper(),
            values(shown, (measure, "estimate")),
            lower=values(shown, (measure, "lower")),
            upper=values(shown, (measure, "upper")),
            mark="points",
        )
        for measure in dict.fromkeys(["dd", run.kind])
    ]
    note = sentences(
        "The intervals come from resampling the returns, and leave out errors in the model and the balance sheets.",
        (f"The {len(shown)} riskiest, of {len(rows):,}." if len(shown) < len(rows) else ""),
    )
    series = series if len(series) > 1 else [series[0]._replace(label="")]
    yield Comparison(f"Distances with {title}", [Panel("", series)], DD_AXIS, values(shown, "name"), note=note)
    columns = [
        column
        for measure, write in _MEASURES.items()
        for column in under(
            "Asset volatility" if measure == "asset_volatility" else measure.upper(),
            Column((measure, "estimate"), "Estimate", write),
            Column((measure, "interval"), "Interval", str),
        )
        if (measure, run.kind) != ("pd", "cdd")
    ]
    yield table(title, rows, text("name", level.capitalize()), *columns)


def _term_structure(run: Run, level: str, subjects: Sequence[Row]) -> Iterator[Chart | Table]:
    curves = [lowest_first(rows, "horizon") for rows in _rows_of(run, "term_structure", subjects) if rows]
    shown = curves[:_CURVES]
    note = f"The {len(shown)} riskiest, of {len(curves):,}." if len(shown) < len(curves) else ""
    title = f"Term structure by {level}{_period(run, subjects)}"

    def panel(title: str, field: str, label: str) -> Panel:
        lines = [Series(subject(c[0]), values(c, field), values(c, "horizon"), mark="joined") for c in shown]
        return Panel(title, lines, Axis(label, percent=True, reference=0))

    panels = [
        panel("Merton", "pd", "Default at the horizon"),
        panel("First passage", "first_passage_pd", "Default at any time up to it"),
        panel("Credit spread", "credit_spread", "Annual yield over the rate"),
    ]
    yield Plot(
        title,
        panels,
        DD_AXIS,
        Axis("Horizon, years", ticks=values(shown[0], "horizon") if shown else ()),
        columns=3,
        one_scale=False,
        note=note,
    )
    yield table(
        title,
        [row | {"name": subject(row) if row is curve[0] else ""} for curve in shown for row in curve],
        text("name", level.capitalize()),
        "horizon",
        "dd",
        "pd",
        Column("first_passage_pd", "First-passage PD", f.probability),
        *under(
            "Risk-neutral",
            Column("risk_neutral_pd", "PD", f.probability),
            "recovery_rate",
            Column("expected_loss", "Expected loss", partial(f.percent, decimals=2)),
        ),
        money("debt_value", "Value of debt"),
        Column("credit_spread", "Spread, bp", _basis_points),
        note=note,
    )


def _basis_points(spread: float) -> str:
    return f.fixed(10_000 * spread, 1)
