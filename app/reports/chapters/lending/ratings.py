"""`/ratings`: who is riskiest, and why."""

import math
from collections.abc import Iterator, Sequence

from app.reports import formats as f
from app.reports.chapters.common import MOST_NAMES, known, names_of, showing, values, verb
from app.reports.chapters.lending import moves
from app.reports.chapters.lending.words import FACTOR_LABELS, GRADE, PD_AXIS, caveat_of, factor_value, with_names
from app.reports.columns import Column, money, table
from app.reports.document import Axis, Chapter, Chart, Comparison, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_EXPLAINED = 3
_CURVES = 5
_SLIGHT = 0.1
"""A part of the log-odds under this moves the odds by a tenth or less."""


def chapter(run: Run) -> Chapter:
    firms = sorted(with_names(run.rows("results")), key=lambda row: -row["pd"])
    findings = [*_on_riskiest(run, firms), *_on_book(run, firms)]
    exhibits = [*_firm_exhibits(run, firms), *_book_exhibits(run, firms)]
    if run.result.get("compared_with"):
        findings, exhibits = [*moves.findings(run), *findings], [*moves.exhibits(run), *exhibits]
    terms = ["rating", "distance" if known(firms, "dd") else ""]
    return Chapter(findings, exhibits, _highlights(run, firms), terms, caveat_of(run.result["model"]))


def _on_riskiest(run: Run, firms: Sequence[Row]) -> Iterator[str]:
    first, when = firms[0], f" as of {f.day(run.result['as_of'])}" if run.result["as_of"] else ""
    if len(firms) == 1:
        yield f"{f.name(first['firm'])} has {_rating(first)}{when}. {why(first)}"
    else:
        lead = f"{f.name(first['firm'])} is the riskiest of {len(firms):,} borrowers{when}, with {_rating(first)}."
        if run.result.get("compared_with"):
            yield f"{lead} {why(first)}"
            return
        yield from (lead, why(first))
    for row in firms[1:_EXPLAINED]:
        yield f"Next is {f.name(row['firm'])}, with {_rating(row)}. {why(row)}"


def _rating(row: Row) -> str:
    return f"a one-year PD of {f.probability(row['pd'])} and the grade {f.name(row['grade'])}"


def why(row: Row) -> str:
    """The drivers in words, the strongest first."""
    if any(driver["log_odds"] is None for driver in row["drivers"]):
        return "It has no debt, so its PD is the lowest that the model gives."
    drivers = sorted(row["drivers"], key=lambda driver: -abs(driver["log_odds"]))
    effects = [_effect(driver) for driver in drivers[:_EXPLAINED] if abs(driver["log_odds"]) >= _SLIGHT]
    found = f"Beside the model's typical firm, {f.listed(effects)}." if effects else "It is much like a typical firm."
    if row["dd"] is not None and any(driver["factor"] in ("dd", "cdd") for driver in drivers):
        debt, volatility = f.percent(row["default_point"] / row["asset_value"], 0), f.percent(row["asset_volatility"])
        found += f" Its default point is {debt} of its assets, whose volatility is {volatility} a year."
    return found


def _effect(driver: Row) -> str:
    times = math.exp(min(abs(driver["log_odds"]), 20))
    change = "multiplies" if driver["log_odds"] > 0 else "divides"
    factor = FACTOR_LABELS.get(driver["factor"]) or f.quoted(driver["factor"])
    value = factor_value(driver["factor"], driver["value"])
    return f"its {factor} of {value} {change} its odds of default by {f.fixed(times, 1 if times < 10 else 0)}"


def _on_book(run: Run, firms: Sequence[Row]) -> Iterator[str]:
    sectors = sorted(run.rows("sectors"), key=lambda row: -row["mean_pd"])
    if len(sectors) > 1:
        riskiest, safest = (f"{f.name(row['sector'])} ({f.probability(row['mean_pd'])})" for row in _ends(sectors))
        yield f"By mean PD, the riskiest sector is {riskiest} and the safest {safest}."
    if debtless := [row for row in firms if any(driver["value"] is None for driver in row["drivers"])]:
        has = verb(debtless, "has", "have")
        yield f"{names_of(debtless)} {has} no debt in the data, and so the lowest PD. Check that none is missing."


def _ends(rows: Sequence[Row]) -> tuple[Row, Row]:
    return rows[0], rows[-1]


def _highlights(run: Run, firms: Sequence[Row]) -> list[Highlight]:
    if len(firms) == 1:
        cumulative = firms[0]["cumulative_pd"]
        years = [Highlight(f.probability(cumulative[year - 1]), f"PD in {f.count(year, 'year')}") for year in (1, 3, 5)]
        return [Highlight(f.name(firms[0]["grade"]), "Grade"), *years]
    book = run.result["book"]
    return [
        Highlight(f.whole(book["firms"]), "Borrowers rated"),
        Highlight(f.probability(book["median_pd"]), "Median PD"),
        Highlight(f.probability(book["mean_pd"]), "Mean PD"),
        Highlight(f.probability(firms[0]["pd"]), "Highest PD"),
    ]


def _firm_exhibits(run: Run, firms: Sequence[Row]) -> Iterator[Chart | Table]:
    shown, factors = firms[:MOST_NAMES], run.result["model"]["factors"]
    note = showing(shown, firms, "riskiest")
    if len(firms) > 1:
        bars = Panel("", [Series("", values(shown, "pd"), mark="bars")])
        yield Comparison("The riskiest borrowers", [bars], PD_AXIS, values(shown, "firm"), note=note)
    rows = [row | {"pd_5": row["cumulative_pd"][4]} for row in firms]
    pds = Column("pd", "PD, 1 year", f.probability), Column("pd_5", "PD, 5 years", f.probability)
    distances = ("dd", "cdd") if known(firms, "dd") else ()
    place = Column("sector_percentile", "Percentile in sector", f.whole)
    columns: list[str | Column] = ["firm", "sector", GRADE, *pds, *distances, place, money("exposure", "Exposure")]
    yield table("Ratings, the riskiest first", rows, *columns, note="A high percentile is risky.")

    if len(factors) > 1:
        series = [
            Series(FACTOR_LABELS.get(name, name), [row["drivers"][index]["log_odds"] for row in shown], mark="bars")
            for index, name in enumerate(factors)
        ]
        axis = Axis("Part of the log-odds of default: 0.69 doubles the odds", reference=0)
        yield Comparison("What drives the PD", [Panel("", series)], axis, values(shown, "firm"), note=note)
    years = list(range(1, len(firms[0]["cumulative_pd"]) + 1))
    curves = [Series(row["firm"], row["cumulative_pd"], years, mark="joined") for row in firms[:_CURVES]]
    note = f"{showing(curves, firms, 'riskiest')} After the fifth year, each year repeats the fifth's hazard.".strip()
    axis = Axis("Cumulative PD", percent=True, reference=0)
    yield Plot("Chance of default over ten years", [Panel("", curves)], axis, Axis("Years", whole=True), note=note)


def _book_exhibits(run: Run, firms: Sequence[Row]) -> Iterator[Chart | Table]:
    if len(firms) == 1:
        return
    counts = run.result["book"]["grades"]
    grades = list(counts)[::-1]
    bars = Panel("", [Series("", [counts[grade] for grade in grades], mark="bars")])
    yield Comparison("Borrowers by grade, the riskiest first", [bars], Axis("Number of firms", whole=True), grades)
    sectors = sorted(run.rows("sectors"), key=lambda row: -row["mean_pd"])
    if len(sectors) > 1:
        rows = [row | {"worst": [grade for grade, count in row["grades"].items() if count][-1]} for row in sectors]
        pds = Column("mean_pd", "Mean PD", f.probability), Column("median_pd", "Median PD", f.probability)
        worst = GRADE._replace(key="worst", label="Worst grade")
        yield table("Sectors, the riskiest first", rows, "sector", "firms", *pds, worst, note="Each firm counts once.")
