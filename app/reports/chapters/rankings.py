"""`/rankings`: who is riskiest, who moved, and whether the orders agree."""

from collections.abc import Iterator

from app.reports import formats as f
from app.reports.chapters.common import (
    MOST_NAMES,
    distinct,
    known,
    lowest_first,
    names_of,
    periods_of,
    sentences,
    showing,
    values,
    verb,
    where,
    within,
)
from app.reports.columns import Column, interval, table, text, under, widen
from app.reports.document import Axis, Chapter, Chart, Comparison, Panel, Series, Table
from app.reports.run import Row, Run

_METRICS = {"dd": "DD", "cdd": "CDD", "pd": "PD", "cpd": "CPD", "qmc_dd": "quantile DD", "equity_cvar": "equity CVaR"}
_METRICS |= {f"{which}_{name}": f"{which} {name.upper()}" for which in ("mean", "lowest") for name in ("dd", "cdd")}
_RANK_AXIS = Axis("Rank: further to the left is riskier, and 1 is the safest", whole=True, descending=True)
_MOST_METRICS = 4
_MOST_PERIODS = 3


class _Ranks:
    """The first metric leads. Its latest period sets the order of the names, the riskiest first."""

    def __init__(self, run: Run) -> None:
        self.run, self.rows = run, run.rows("results")
        self.metrics = distinct(self.rows, "metric")
        self.metric = self.metrics[0]
        self.periods = periods_of(run, where(self.rows, metric=self.metric))
        self.latest = self.riskiest_first(self.metric, self.periods[-1])
        self.noun = run.parameters.get("level", "name")
        self.between = self.periods[-2:]
        self.movements = [
            row for row in run.rows("movements") if {row["from_period"], row["to_period"]} == {*self.between}
        ]
        if self.movements:
            self.between = [self.movements[0]["from_period"], self.movements[0]["to_period"]]
        self.moves = lowest_first(where(self.movements, metric=self.metric), "movement")

    def riskiest_first(self, metric: str, period: str) -> list[Row]:
        return sorted(where(self.rows, metric=metric, period=period), key=lambda row: -row["rank"])

    @property
    def span(self) -> str:
        return " to ".join(map(f.quoted, self.between))


def chapter(run: Run) -> Chapter:
    found = _Ranks(run)
    findings = [*_on_ranks(found), *_on_movements(found), *_on_associations(found)]
    exhibits: list[Chart | Table] = [
        *_movement_chart(found),
        _rank_chart(found),
        *_rank_tables(found),
        _association_table(found),
    ]
    fitted = [metric.rpartition("_")[2] for metric in run.parameters.get("metrics", ()) if metric.endswith("dd")]
    if fitted and found.metric in ("dd", "cdd") and len(found.periods) > 1:
        findings.append(
            f"A period's {_metric(found.metric)} is that of its last day. To rank by all its days, ask for the "
            f"metric `mean_{found.metric}` or `lowest_{found.metric}`."
        )
    return Chapter(findings, exhibits, terms=["rank", *fitted])


def _metric(name: str) -> str:
    return _METRICS.get(name) or f.shorten(name, 30)


def _on_ranks(found: _Ranks) -> Iterator[str]:
    rows = found.latest
    metric = "distance to default (DD)" if found.metric == "dd" else f.name(_metric(found.metric))
    opening = f"By {metric}{within(found.periods[-1], found.periods)},"
    riskiest, safest = where(rows, rank=rows[0]["rank"]), where(rows, rank=rows[-1]["rank"])
    if len(rows) == 1:
        yield f"{opening} {names_of(rows, 'name')} is the only {found.noun}, so there is nothing to rank it against."
    elif len(riskiest) == len(rows):
        yield f"{opening} all {f.count(len(rows), found.noun)} are tied."
    else:
        yield (
            f"{opening} {names_of(riskiest, 'name')} {verb(riskiest, 'is', 'are')} the riskiest of "
            f"{f.count(len(rows), found.noun)}, and {names_of(safest, 'name')} the safest."
        )


def _on_movements(found: _Ranks) -> Iterator[str]:
    moves = found.moves
    if len(moves) < 2:
        return
    parts = []
    for extreme, sign, word in [(moves[0], -1, "fell"), (moves[-1], 1, "rose")]:
        if sign * extreme["movement"] > 0:
            who = names_of(where(moves, movement=extreme["movement"]), "name")
            parts.append(f"{who} {word} furthest, by {f.count(abs(extreme['movement']), 'place')}")
    yield f"From {found.span}, {'; '.join(parts) or f'no {found.noun} changed its rank'}."
    if parts and {len(where(found.rows, metric=found.metric, period=period)) for period in found.between} != {
        len(moves)
    }:
        yield "The two periods do not hold the same names, so a rank can move just because others enter or leave."
    if parts and (tested := known(moves, "movement_lower")):
        real = [row for row in tested if row["movement_lower"] > 0 or row["movement_upper"] < 0]
        level = f.level(found.run.parameters.get("interval_level", 0.95))
        if real:
            who = names_of(real, "name")
            yield f"The movement's {level} interval excludes zero for {who}. Any other movement may be noise."
        else:
            yield f"Every movement may be noise: each {level} interval includes zero."


def _on_associations(found: _Ranks) -> Iterator[str]:
    tests = known(found.run.rows("associations"), "rho")
    over_time = where(tests, metric_a=found.metric, metric_b=found.metric)
    for test in over_time:
        if {test["period_a"], test["period_b"]} == {*found.between}:
            yield f"The orders in {' and '.join(map(f.quoted, found.between))} {_agreement(test)}."
    for test in where(tests, metric_a=found.metric, period_a=found.periods[-1], period_b=found.periods[-1])[:3]:
        pair = f"{f.name(_metric(test['metric_a']))} and by {f.name(_metric(test['metric_b']))}"
        yield f"The orders by {pair}{within(test['period_a'], found.periods)} {_agreement(test)}."


def _agreement(test: Row) -> str:
    """With few names the t test overstates: four in the same order are no proof. The exact p-value then decides."""
    chance = test.get("p_value") if test.get("exact_p_value") is None else test["exact_p_value"]
    figures = f"rank correlation {f.fixed(test['rho'])}"
    if chance is not None:
        figures += f", {'p' if test.get('exact_p_value') is None else 'exact p'} {f.p_value(chance)}"
    if chance is not None and chance < 0.05:
        return f"{'agree' if test['rho'] > 0 else 'run against each other'} by more than chance ({figures})"
    if abs(test["rho"]) == 1:
        alike = "the same" if test["rho"] > 0 else "opposite"
        return f"are {alike}, but {test['n']} names are too few to rule out chance ({figures})"
    return f"show no significant link ({figures})"


def _movement_chart(found: _Ranks) -> Iterator[Chart]:
    moves, half = found.moves, MOST_NAMES // 2
    if not any(values(found.movements, "movement")):
        return
    shown = moves if len(moves) <= MOST_NAMES + 5 else moves[:half] + moves[-half:]
    wide = widen(found.movements, "name", "metric")
    lines, has_intervals = [wide[row["name"]] for row in shown], bool(known(moves, "movement_lower"))
    panels = []
    for metric in distinct(found.movements, "metric")[:_MOST_METRICS]:
        series = Series("", values(lines, (metric, "movement")), mark="bars")
        if has_intervals:
            lower, upper = (values(lines, (metric, f"movement_{end}")) for end in ("lower", "upper"))
            series = series._replace(lower=lower, upper=upper, mark="points")
        panels.append(Panel(f"By {_metric(metric)}", [series]))
    axis = Axis("Places moved: further to the left is riskier", reference=0, whole=True)
    note = sentences(
        ("Lines are bootstrap intervals." if has_intervals else ""), showing(shown, moves, "largest falls and rises")
    )
    yield Comparison(f"Change in rank from {found.span}", panels, axis, values(shown, "name"), note=note)


def _rank_chart(found: _Ranks) -> Chart:
    shown = found.latest if len(found.latest) <= MOST_NAMES + 5 else found.latest[:MOST_NAMES]
    names, has_intervals = values(shown, "name"), bool(known(found.rows, "rank_lower"))
    panels = []
    for metric in found.metrics[:_MOST_METRICS]:
        rows = where(found.rows, metric=metric)
        wide, series = widen(rows, "name", "period"), []
        lines = [wide.get(name, {}) for name in names]
        for period in periods_of(found.run, rows)[-_MOST_PERIODS:]:
            ends = [values(lines, (period, f"rank_{end}")) if has_intervals else () for end in ("lower", "upper")]
            series.append(Series(period, values(lines, (period, "rank")), (), ends[0], ends[1], "points"))
        panels.append(Panel(f"By {_metric(metric)}", series))
    note = sentences(
        ("Lines are bootstrap intervals." if has_intervals else ""), showing(shown, found.latest, "riskiest")
    )
    return Comparison("Ranks", panels, _RANK_AXIS, names, note=note)


def _rank_tables(found: _Ranks) -> Iterator[Table]:
    for metric in found.metrics[:_MOST_METRICS]:
        rows = where(found.rows, metric=metric)
        every = periods_of(found.run, rows)
        periods, wide = every[-(2 if known(rows, "rank_lower") else _MOST_PERIODS) :], widen(rows, "name", "period")
        for row in rows:
            wide[row["name"]][row["period"], "interval"] = interval(row, f.exact, "rank_")
        for row in where(found.movements, metric=metric):
            ends = interval(row, _places, "movement_")
            wide[row["name"]] |= {"movement": row["movement"], "movement_interval": ends}
        order = dict.fromkeys([*values(found.riskiest_first(metric, periods[-1]), "name"), *wide])
        write = f.amounts(values(known(rows, "value"), "value"))
        if "metrics" in found.run.parameters:
            write = (lambda loss: f.percent(loss, 2)) if metric == "equity_cvar" else f.fixed
        columns = [
            column
            for period in periods
            for column in under(
                f.shorten(period, 24),
                Column((period, "value"), "Value", write, "no debt"),
                Column((period, "rank"), "Rank", f.exact),
                Column((period, "interval"), "Interval", str),
            )
        ]
        moved = Column("movement", "Places", _places), Column("movement_interval", "Interval", str)
        columns += under("Movement" if len(periods) < 3 else "Last movement", *moved)
        note = sentences(
            f"A {'higher' if rows[0].get('higher_is_riskier') else 'lower'} value is riskier.",
            showing(periods, every, "latest periods"),
            ("The export has the other metrics." if len(found.metrics) > _MOST_METRICS else ""),
        )
        title = f"Ranks by {_metric(metric)}, the riskiest first"
        yield table(title, [wide[name] for name in order], text("name", found.noun.capitalize()), *columns, note=note)


def _places(movement: float) -> str:
    return ("+" if movement > 0 else "") + f.exact(movement)


def _association_table(found: _Ranks) -> Table:
    rows = [
        row | {end: f"{_metric(row[f'metric_{end}'])}, {row[f'period_{end}']}" for end in "ab"}
        for row in found.run.rows("associations")
    ]
    return table(
        "Spearman's test of whether two orders agree",
        rows,
        text("a", "First order"),
        text("b", "Second order"),
        Column("n", "Names", f.whole),
        Column("rho", "Correlation", lambda rho: f.fixed(rho, 3)),
        *under("t test", Column("t", "t", lambda t: f.fixed(t, 3)), "p_value", "significance"),
        Column("exact_p_value", "Exact p", f.p_value),
        note=("With few names, trust the exact p-value over the t test." if known(rows, "exact_p_value") else ""),
    )
