"""`/calibrations`: the model, and how it did out of sample."""

from collections.abc import Iterator

import numpy as np

from app.reports import formats as f
from app.reports.chapters.common import values, where
from app.reports.chapters.lending import validation
from app.reports.chapters.lending.words import FACTOR_LABELS, factor_value, three
from app.reports.columns import Column, table, text, under, widen
from app.reports.document import Axis, Chapter, Chart, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_TESTS = {"folds_of_firms": "Firms left out", "latest_years": "Latest years", "in_sample": "In sample"}
_FOLDS = "folds_of_firms"
_FITTED = {"terms": "Level and terms", "intercept": "Level only", "nothing": "Nothing: as the year before"}
_HARDER = "Firms left out share their years with the fit, so the latest years are the harder test of its level."
_CAVEAT = "A model holds for borrowers like those it was fitted on, and for the same definition of default."


def chapter(run: Run) -> Chapter:
    findings: list[str] = []
    exhibits: list[Chart | Table] = list(_curves(run))
    highlights: list[Highlight] = []
    if results := run.rows("results"):
        findings += _on_fit(run)
        highlights += validation.highlights(results[0])
        exhibits += [
            validation.performance_table(run, text("test", "Tested on", _TESTS.__getitem__), _HARDER),
            validation.curves(run, _TESTS),
            *validation.by_grade(run, _FOLDS, ", on firms left out"),
            *validation.by_year(run, {_FOLDS: "Predicted"}),
        ]
    if shift := run.result["shift"]:
        findings.append(_on_shift(shift))
        highlights.append(Highlight(f.probability(shift["central_tendency"]), "Mean PD, as set"))
    findings.append(f"To use it, give {run.header['run_id']} as `model`.")
    terms = ["rating", *(["auc", "point"] if results else [])]
    return Chapter(findings, [*exhibits, *_definition(run)], highlights, terms, run.result["caveat"] or _CAVEAT)


def _on_fit(run: Run) -> Iterator[str]:
    results, sample = {row["test"]: row for row in run.rows("results")}, run.result["sample"]
    yield from validation.gravest_doubt(run, "model")
    yield validation.verdict("On firms that it has not seen, the model", results[_FOLDS])
    if latest := results.get("latest_years"):
        yield validation.verdict(f"From {f.day(latest['since'])}, fitted only on what was known before, it", latest)
    yield validation.on_groups(run, _FOLDS, "By grade")
    factors = f.listed([_label(row["factor"]) for row in run.rows("factors")])
    counts = f"{f.count(sample['observations'], 'point')} of {f.count(sample['firms'], 'firm')}"
    yield f"It is fitted on {factors}, over {counts}, of which {sample['defaults']:,} defaulted."


def _on_shift(shift: Row) -> str:
    model = f"The model {shift['model']['name']}" if shift["model"] else "After those tests, the model"
    means = f"from {f.probability(shift['mean_pd_before'])} to {f.probability(shift['central_tendency'])}"
    return f"{model} was shifted to take the book's mean PD {means}. That sets its level, and leaves its ranking."


def _label(factor: str) -> str:
    return FACTOR_LABELS.get(factor) or f.quoted(factor)


def _curves(run: Run) -> Iterator[Chart]:
    """With one factor the model is a curve. With more, each band shows its points' mean PD."""
    factors, shift = run.rows("factors"), run.result["shift"]
    for factor in factors:
        name, bands = factor["factor"], where(run.rows("bands"), factor=factor["factor"])
        places, series, note = values(bands, "median"), [], ""
        if bands and len(factors) > 1:
            series.append(Series("Predicted", values(bands, "pd"), places, mark="joined"))
        else:
            span = (places[0], places[-1]) if len(places) > 1 else (factor["lowest_usual"], factor["highest_usual"])
            series.append(_curve(run, name, span, "The model", 0))
            series += [_curve(run, name, span, "Before the shift", -shift["log_odds"])] if shift else []
            note = "Other factors are at their medians." if len(factors) > 1 else ""
        if bands:
            lower, upper = values(bands, "default_rate_lower"), values(bands, "default_rate_upper")
            series.append(Series("Observed", values(bands, "default_rate"), places, lower, upper, mark="points"))
            note = (
                "Each mark is a band of points, at its median, with a 95% interval. A band with no default has no mark."
            )
        along = Axis(FACTOR_LABELS[name].capitalize() if name in FACTOR_LABELS else name)
        yield Plot(f"PD against {_label(name)}", [Panel("", series)], validation.RATE_AXIS, along, note=note)


def _curve(run: Run, factor: str, span: tuple[float, float], label: str, shift: float) -> Series:
    knots, places = where(run.rows("terms"), year=1, factor=factor), np.linspace(*span, 100)
    term = np.interp(places, values(knots, "value"), values(knots, "log_odds"))
    log_odds = run.rows("years")[0]["intercept"] + shift + term
    return Series(label, (1 / (1 + np.exp(-log_odds))).tolist(), places.tolist())


def _definition(run: Run) -> Iterator[Table]:
    factors = [
        row | {key: factor_value(row["factor"], row[key]) for key in ("lowest_usual", "median", "highest_usual")}
        for row in run.rows("factors")
    ]
    direction = text("direction", "Higher is", lambda words: words.removeprefix("higher_is_"))
    spread = Column("lowest_usual", "1%", str), Column("median", "Median", str), Column("highest_usual", "99%", str)
    source, auc = text("direction_source", "Direction"), validation.AUC._replace(label="AUC alone")
    yield table("Factors", factors, text("factor", "Factor"), direction, source, auc, *under("Sample", *spread))

    counts = Column("observations", "Points", f.whole), Column("defaults", "Defaults", f.whole)
    intercept, fitted = Column("intercept", "Intercept", three), text("fitted", "Fitted", _FITTED.__getitem__)
    note = "The intercept is the log-odds of default of a firm at every factor's median."
    yield table("Each year ahead", run.rows("years"), text("year", "Year"), fitted, *counts, intercept, note=note)

    by_year = [Column((year, "log_odds"), f"Year {year}", three) for year in values(run.rows("years"), "year")]
    for name in values(factors, "factor"):
        knots = list(widen(where(run.rows("terms"), factor=name), "value", "year").values())
        columns = Column("value", "Knot", f.amount), *under("Added to the log-odds", *by_year)
        yield table(f"The term in {_label(name)}", knots, *columns, note="The term is straight between its knots.")
