"""`/stress`: what if, and how far equity would have to fall."""

import math
from collections.abc import Iterator, Sequence

from app.reports import formats as f
from app.reports.chapters import graded
from app.reports.chapters.common import (
    DD_AXIS,
    MOST_NAMES,
    POOL,
    distinct,
    first_pools,
    histogram,
    known,
    lowest_first,
    names_of,
    pools_of,
    showing,
    subject,
    values,
    verb,
    where,
)
from app.reports.columns import Column, distance, money, table, text, under, widen
from app.reports.document import Axis, Chapter, Chart, Comparison, Panel, Series, Table
from app.reports.run import Row, Run

_IN_FULL = "distance to default (DD)"
_BASE = "Base case"
_SCENARIOS_DRAWN = 4
_PD_AXIS = graded.PD_AXIS._replace(label="Calibrated one-year PD: further to the left is riskier", descending=True)
_VISIBLE = 0.005
_SHOCKS = {"equity_change": "equity", "volatility_change": "volatility", "debt_change": "debt"}
_BESIDE_THE_BASE = [
    *under(_BASE, distance("base_dd", "DD"), Column("base_pd", "PD", f.probability), distance("base_cdd", "CDD")),
    *under("Stressed", "dd", "pd", "cdd"),
    Column("dd_change", "Change in DD", f.signed),
]
_GRADES_BESIDE_THE_BASE = [
    *under(_BASE, distance("base_dd", "DD"), *graded.columns("base_{}")),
    *under("Stressed", "dd", *graded.columns()),
]


class _Scenarios:
    """The scenarios, the harshest first: that in which the `typical` row has the highest PD."""

    def __init__(self, run: Run) -> None:
        self.run, self.is_graded = run, graded.is_graded(run)
        self.measure = "calibrated_pd" if self.is_graded else "dd"
        self.firms: dict[str, list[Row]] = {}
        for row in graded.riskiest_first(run.rows("results")):
            self.firms.setdefault(row["scenario"], []).append(row)
        self.is_one_firm = len(distinct(run.rows("results"), "firm")) == 1
        self.pools = [] if self.is_one_firm else pools_of(run)
        self.typical = {name: self._typical(name) for name in distinct(run.rows("results"), "scenario")}
        self.names = values(graded.riskiest_first(self.typical.values()), "scenario")

    def _typical(self, scenario: str) -> Row:
        """All firms together; among snapshots, which are not pooled, the firm that ends closest to default."""
        return (where(self.pools, scenario=scenario, sector=None) or self.firms[scenario])[0]


def chapter(run: Run) -> Chapter:
    found, reverse = _Scenarios(run), _reverse_rows(run)
    findings: list[str] = []
    exhibits: list[Chart | Table] = []
    if found.names:
        findings += _on_scenarios(found)
        exhibits += _scenario_exhibits(found)
    if reverse:
        findings += _on_reverse(reverse)
        exhibits += _reverse_exhibits(reverse)
    if len(run.parameters.get("periods") or ()) > 1 and (base := run.parameters.get("base_period")):
        findings.append(f"The base case is the period {f.quoted(base)}.")
    terms = ["dd", "cdd" if found.names and not found.is_graded else "", "pool" if found.pools else ""]
    return graded.with_model(Chapter(findings or ["No scenario could be computed."], exhibits, terms=terms), run)


def _on_scenarios(found: _Scenarios) -> Iterator[str]:
    worst = found.names[0]
    typical, firms = found.typical[worst], found.firms[worst]
    opening = f"Under {f.quoted(worst)}"
    if typical.get("dd") is None:
        yield f"{opening} there is no debt, and so no distance to default."
        return
    if len(found.names) > 1:
        opening += f", the harshest of {len(found.names)} scenarios"
    if typical.get("firm") is None:
        yield f"{opening}, all firms together go {_change(typical, _IN_FULL)}."
    else:
        place = "" if found.is_one_firm else "ends closest to default, and "
        yield f"{opening}, {f.name(typical['firm'])} {place}goes {_change(typical, _IN_FULL)}."
    sectors = [row for row in known(where(found.pools, scenario=worst), "dd") if row["sector"] is not None]
    for row in graded.riskiest_first(sectors)[:1]:
        yield f"The weakest sector is then {f.name(row['sector'])}, which goes {_change(row)}."
    if sunk := [row for row in known(known(firms, "dd"), "base_dd") if row["base_dd"] + _VISIBLE < row["dd"] < 0]:
        yield (
            f"The DD of {names_of(sunk)} rises, and stays negative. Below zero, more volatility raises DD by itself, "
            "so this need not be an improvement."
        )
    if found.is_one_firm:
        return
    if typical.get("firm") is None and firms[0].get("dd") is not None:
        yield f"The firm closest to default is then {f.name(firms[0]['firm'])}, which goes {_change(firms[0])}."
    if rated := known(firms, "grade"):
        downgraded = [
            row
            for row in rated
            if row["grade"] != row["base_grade"] and row["calibrated_pd"] > row["base_calibrated_pd"]
        ]
        share = f"{len(downgraded):,} of {f.count(len(rated), 'firm')}"
        yield f"{share} {verb(downgraded, 'falls', 'fall')} to a worse grade."
    if crossed := [row for row in known(known(firms, "dd"), "base_dd") if row["dd"] < 0 <= row["base_dd"]]:
        yield f"The DD of {f.count(len(crossed), 'firm')} turns negative: {names_of(crossed)}."


def _change(row: Row, name: str = "DD") -> str:
    if row.get("calibrated_pd") is not None:
        chance = "calibrated PD" if row.get("firm") else "mean calibrated PD"
        return f"from a {chance} of {graded.figures(row, 'base_{}')} to {graded.figures(row)}"
    base = "no debt" if row.get("base_dd") is None else f"a {name} of {f.fixed(row['base_dd'])}"
    return f"from {base} to {f.fixed(row['dd'])} (PD {f.probability(row['base_pd'])} to {f.probability(row['pd'])})"


def _scenario_exhibits(found: _Scenarios) -> Iterator[Chart | Table]:
    worst, asked = found.names[0], {item["name"]: item for item in found.run.parameters.get("scenarios") or ()}
    rows = [found.typical[name] | {"shocks": _shocks(asked.get(name, {}))} for name in found.names]
    whose = "all firms together" if found.pools else "the firm" if found.is_one_firm else "the firm closest to default"
    who = [] if found.is_one_firm else ["firm"]
    columns: Sequence[str | Column] = distance("base_dd", "Base DD"), "dd", "pd", "cdd", "cpd"
    beside = _BESIDE_THE_BASE
    if found.is_graded:
        columns = beside = _GRADES_BESIDE_THE_BASE
    yield table(f"Each scenario, for {whose}", rows, "scenario", text("shocks", "Shocks", str), *who, *columns)

    pools = graded.weakest_first(where(found.pools, scenario=worst))
    if len(pools) > 1:
        shown = first_pools(pools, MOST_NAMES)
        yield _chart(found, "sector", shown, found.pools, showing(shown[:-1], pools[:-1], "weakest sectors"))
        yield table(f"Sectors under {f.quoted(worst)}, the weakest first", pools, POOL, "firms", *beside)
    firms = found.firms[worst]
    shown = known(firms, found.measure)[:MOST_NAMES]
    note = showing(shown, firms, f"firms closest to default under {f.quoted(worst)}")
    yield _chart(found, "firm", shown, found.run.rows("results"), note)
    title = f"Firms under {f.quoted(worst)}, the closest to default first"
    yield table(title, firms, "firm", "sector", *beside)


def _chart(found: _Scenarios, key: str, shown: Sequence[Row], rows: Sequence[Row], note: str) -> Chart:
    wanted, drawn = set(values(shown, key)), found.names[:_SCENARIOS_DRAWN]
    wide = widen([row for row in rows if row[key] in wanted], key, "scenario")
    lines = [wide[row[key]] for row in shown]
    series = [Series(_BASE, values(shown, f"base_{found.measure}"), mark="points")]
    series += [
        Series(f"“{name}”" if name == _BASE else name, values(lines, (name, found.measure)), mark="points")
        for name in drawn
    ]
    note = f"{note} {showing(drawn, found.names, 'harshest scenarios')}".strip()
    name, axis = ("Calibrated PD", _PD_AXIS) if found.is_graded else ("DD", DD_AXIS)
    return Comparison(f"{name} by {key} and scenario", [Panel("", series)], axis, list(map(subject, shown)), note=note)


def _shocks(scenario: Row) -> str:
    def change(value: float) -> str:
        return ("+" if value > 0 else "") + f.exact(value)

    parts = [f"{name}\xa0{change(100 * scenario[field])}%" for field, name in _SHOCKS.items() if scenario.get(field)]
    if scenario.get("rate_change"):
        parts.append(f"rate\xa0{change(10_000 * scenario['rate_change'])}\xa0bp")
    parts += [
        f"{what} of {f.quoted(scenario[f'{what}_from'])}"
        for what in ("volatility", "tail")
        if scenario.get(f"{what}_from")
    ]
    if scenario.get("sectors"):
        parts.append(f"own shocks for {f.listed([f.name(name) for name in scenario['sectors']], 2)}")
    return ", ".join(parts) or "none"


def _reverse_rows(run: Run) -> list[Row]:
    """The nearest to the target first. A firm that the model could not rate is left to the failures."""
    rows = known(run.rows("reverse"), "calibrated_pd") if graded.is_graded(run) else run.rows("reverse")
    past_for_good = {"equity_fall": -math.inf}
    return lowest_first(
        (row | past_for_good if row.get("equity_fall") is None and _is_past(row) else row for row in rows),
        "equity_fall",
    )


def _on_reverse(reverse: Sequence[Row]) -> Iterator[str]:
    target, past = _target(reverse), list(filter(_is_past, reverse))
    short = [row for row in reverse if not _is_past(row)]
    if past:
        who = names_of(past) if len(past) <= 6 else f"{len(past):,} firms ({names_of(past)})"
        yield f"{who} {verb(past, 'is', 'are')} at or past {target} with no shock at all."
    for row in known(short, "equity_fall")[:1]:
        rank = "" if len(reverse) == 1 else f", the least that any {'other ' if past else ''}firm needs,"
        yield f"A fall of {_fall(row['equity_fall'])} in equity{rank} takes {f.name(row['firm'])} to {target}."
    if never := where(short, equity_fall=None):
        yield f"No fall in equity takes {names_of(never)} to {target}."


def _target(reverse: Sequence[Row]) -> str:
    return f"a {'calibrated ' if known(reverse, 'calibrated_pd') else ''}PD of {f.level(reverse[0]['target_pd'])}"


def _is_past(row: Row) -> bool:
    """Under a model, a firm may be past a target that no market cap would bring it back to."""
    if row.get("calibrated_pd") is not None:
        return bool(row["calibrated_pd"] >= row["target_pd"])
    return row.get("equity_fall") is not None and row["equity_fall"] <= 0


def _fall(share: float) -> str:
    return (
        "past already" if share <= 0 else ">99.9%" if share > 0.999 else "<0.1%" if share < 0.001 else f.percent(share)
    )


def _reverse_exhibits(reverse: Sequence[Row]) -> Iterator[Chart | Table]:
    title = f"Fall in equity that takes a firm to {_target(reverse)}"
    short = [row for row in known(reverse, "equity_fall") if row["equity_fall"] > 0]
    shown, axis = short[:MOST_NAMES], Axis("Fall in the market value of equity", percent=True)
    panel = Panel("", [Series("", values(shown, "equity_fall"), mark="bars")])
    note = showing(shown, short, "smallest falls among the firms that are short of it")
    yield Comparison(title, [panel], axis, values(shown, "firm"), note=note)
    if len(short) > 2 * MOST_NAMES:
        yield histogram(
            f"The same for all {len(short):,} firms that are short of it", values(short, "equity_fall"), axis
        )
    yield table(
        title,
        reverse,
        "firm",
        "sector",
        *(under("Now", *graded.columns()) if known(reverse, "grade") else [Column("pd", "PD now", f.probability)]),
        money("equity_value", "Equity now"),
        money("equity_at_target", "Equity at the target"),
        Column("equity_fall", "Fall", _fall, "none is enough"),
        note="Asset volatility, drift, debt and the rate stay as they are. In a real fall, volatility tends to rise.",
    )
