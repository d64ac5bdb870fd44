"""`/backtests`: the validation pack of one or more sets of PDs."""

from collections.abc import Iterator, Mapping

from app.reports import formats as f
from app.reports.chapters.common import distinct, where
from app.reports.chapters.lending import validation
from app.reports.chapters.lending.words import GRADE, three
from app.reports.columns import Column, table, text, under
from app.reports.document import Chapter, Chart, Table
from app.reports.run import Row, Run

_LABELS = {"merton": "Merton's formula", "grades": "The rating scale"}
_MOVED = 0.25
_BOUNDS_SHOWN = (0.75, 0.9, 0.99)
_CAVEAT = "A backtest judges the PDs on these borrowers and years alone. The tables say what each test assumes."


def chapter(run: Run) -> Chapter:
    results = run.rows("results")
    labels = {row["model"]: _LABELS.get(row["model"]) or f.name(row["model"]) for row in results}
    findings = [validation.verdict(labels[row["model"]], row) for row in results]
    if where(run.rows("warnings"), code="in_sample"):
        findings.insert(1, "Some of these models were fitted on these very points, which flatters them.")
    findings[:0] = validation.gravest_doubt(run, "test")
    findings += _on_comparisons(run, labels)
    exhibits: list[Chart | Table] = [
        validation.performance_table(run, text("model", "Model", labels.__getitem__)),
        validation.curves(run, labels),
    ]
    for model, label in labels.items():
        findings.append(validation.on_groups(run, model, f"For {label}" if len(labels) > 1 else "By grade"))
        exhibits += validation.by_grade(run, model, f": {label}" if len(labels) > 1 else "")
    findings += _on_stability(run, labels)
    exhibits += [*validation.by_year(run, labels), *_further_tests(run, labels)]
    return Chapter(findings, exhibits, validation.highlights(results[0]), ["auc", "point"], _CAVEAT)


def _on_comparisons(run: Run, labels: Mapping[str, str]) -> Iterator[str]:
    """The best ranker against the next."""
    if run.rows("comparisons"):
        best, second = (row["model"] for row in sorted(run.rows("results"), key=lambda row: -row["auc"])[:2])
        (test,) = (row for row in run.rows("comparisons") if {row["model"], row["against"]} == {best, second})
        if test["p_value"] is not None:
            better = "better" if test["p_value"] < validation.LEVEL else "no better, beyond chance,"
            yield f"{labels[best]} ranks {better} than {labels[second]} (DeLong's p: {f.p_value(test['p_value'])})."


def _on_stability(run: Run, labels: Mapping[str, str]) -> Iterator[str]:
    model, label = next(iter(labels.items()))
    stability = where(run.rows("stability"), model=model)
    if years := [str(row["year"]) for row in stability if row["since_last_year"] > _MOVED]:
        whose = f" under {label}" if len(labels) > 1 else ""
        yield f"The mix of grades{whose} moved markedly in {f.listed(years)}: its stability index is over {_MOVED}."


def _further_tests(run: Run, labels: Mapping[str, str]) -> Iterator[Table]:
    model, against = text("model", "Model", labels.__getitem__), text("against", "Against", labels.__getitem__)
    difference = Column("difference", "Difference in AUC", lambda value: f.signed(value, 4))
    note = "A small p-value says that the AUCs differ. The test takes the points to be independent."
    yield table("DeLong's test", run.rows("comparisons"), model, against, difference, "p_value", note=note, most=45)

    stability = {(row["model"], row["year"]): row for row in run.rows("stability")}
    rows = [row | stability.get((row["model"], row["year"]), {}) for row in run.rows("hosmer_lemeshow")]
    year, statistic = text("year", "Year")._replace(null="All"), Column("statistic", "Statistic", f.amount, "infinite")
    fit = under("Hosmer-Lemeshow", statistic, Column("degrees_of_freedom", "Grades", f.whole), "p_value")
    since = Column("since_last_year", "Since last year", three), Column("since_first_year", "Since the first", three)
    note = "A small p-value says that the PDs are too high or too low, if defaults are independent."
    title = "All grades together, and the stability of their mix"
    yield table(title, rows, model, year, *fit, *under("Stability index", *since), note=note, most=200)

    bounds = [
        column
        for kind in ("independent", "correlated")
        for column in under(f"If {kind}", *(Column((kind, at), f.level(at), f.probability) for at in _BOUNDS_SHOWN))
    ]
    note = "At each confidence, the PD is no higher than this, provided that the grades are in the right order."
    yield table("Pluto and Tasche's upper bounds", list(_bounds(run)), model, GRADE, *bounds, note=note, most=200)


def _bounds(run: Run) -> Iterator[Row]:
    for model in distinct(run.rows("pluto_tasche"), "model"):
        rows = where(run.rows("pluto_tasche"), model=model)
        for grade in distinct(rows, "grade")[::-1]:
            cells = {
                (kind, row["confidence"]): row[kind]
                for row in where(rows, grade=grade)
                for kind in ("independent", "correlated")
            }
            yield {"model": model, "grade": grade, **cells}
