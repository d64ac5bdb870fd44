"""The validation pack that calibrations and backtests share: a verdict, and predicted beside observed."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from app.reports import formats as f
from app.reports.chapters.common import distinct, sentences, values, where
from app.reports.chapters.lending.words import GRADE, three
from app.reports.columns import Column, interval, table, text, under
from app.reports.document import Axis, Chart, Comparison, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

LEVEL = 0.05
_STRICT_LEVEL = 0.01
RATE_AXIS = Axis("Default rate within a year", percent=True, log=True)
AUC = Column("auc", "AUC", three)
_four = partial(f.fixed, decimals=4)
_RANKING = [(0.8, "well"), (0.7, "adequately"), (0.0, "poorly")]
_CLOSE = 0.1
_ENOUGH_TO_CONFIRM = 20
_DOUBTS = (
    "only_last_row_flagged",
    "factor_gives_away_outcome",
    "no_better_than_constant",
    "defaults_left_out",
    "last_year_incomplete",
)
_COUNTS = [
    Column("observations", "Points", f.whole),
    Column("defaults", "Defaults", f.whole),
    Column("expected_defaults", "Expected", lambda count: f.fixed(count, 1)),
]
_RATES = [Column("pd", "Mean PD", f.probability), Column("default_rate", "Observed", lambda rate: f.percent(rate, 2))]
_BINOMIAL, _JEFFREYS = Column("binomial_p", "Binomial", f.p_value), Column("jeffreys_p", "Jeffreys", f.p_value)
_SMALL_P = "A small p-value says that the PD is too low."


def gravest_doubt(run: Run, subject: str) -> list[str]:
    """The warning, if there is one, that must be read before the verdict."""
    doubts = [row["message"] for code in _DOUBTS for row in where(run.rows("warnings"), code=code)[:1]]
    return [f"Do not rely on this {subject} before you have looked into this. {doubt}" for doubt in doubts[:1]]


def verdict(subject: str, result: Row) -> str:
    """One sentence on the ranking and the level. It needs a singular subject."""
    return f"{subject} {_on_ranking(result)}, and {_on_level(result)}."


def _on_ranking(result: Row) -> str:
    auc = result["auc"]
    if auc is None:
        return "cannot be judged on its ranking"
    lower = result["auc_lower_by_firm"] or result["auc_lower"]
    if lower is None or result["defaults"] < 10:
        return f"has an AUC of {f.fixed(auc, 3)}, on too few defaults to judge its ranking"
    how = "no better than chance could" if lower <= 0.5 else next(word for least, word in _RANKING if auc >= least)
    return f"ranks borrowers {how} (AUC {f.fixed(auc, 3)})"


def _on_level(result: Row) -> str:
    """Off by a tenth and by two Poisson errors is wrong; off by less than either is no evidence."""
    expected, seen = result["expected_defaults"], result["defaults"]
    counts = f"it expected {f.fixed(expected, 0 if expected >= 100 else 1)} defaults, and there were {seen:,}"
    if abs(seen - expected) <= _CLOSE * expected and expected >= _ENOUGH_TO_CONFIRM:
        return f"its level is right: {counts}"
    if abs(seen - expected) <= 2 * max(expected, 0.25) ** 0.5:
        return f"its level is within chance: {counts}"
    return f"its PDs are too {'low' if seen > expected else 'high'}: {counts}"


def on_groups(run: Run, model: str, subject: str) -> str:
    """The grades and years in which the PDs fail their tests."""
    grades, years = where(run.rows("by_grade"), model=model), where(run.rows("by_year"), model=model)
    found = f"{subject}, Jeffreys' test at 5% finds no grade's PD too low."
    if low := [f.name(row["grade"]) for row in grades if row["defaults"] and row["jeffreys_p"] < LEVEL]:
        chance = f"chance alone would flag {f.fixed(LEVEL * len(grades), 1)} of the {len(grades)} grades"
        found = f"{subject}, Jeffreys' test at 5% finds the PD too low in {f.listed(low)}; {chance}."
    if high := [f.name(row["grade"]) for row in grades if row["jeffreys_p"] > 1 - _STRICT_LEVEL]:
        found += f" At {f.level(_STRICT_LEVEL)}, it finds the PD too high in {f.listed(high)}."
    if bad := [row for row in years if row["binomial_p"] < LEVEL]:
        beyond = [str(row["year"]) for row in bad if row["correlated_binomial_p"] < LEVEL]
        rest = f"that still holds for {f.listed(beyond)}" if beyond else "that is within chance"
        found += f" More defaults than predicted followed the ratings of {f.listed([str(row['year']) for row in bad])}."
        found += f" Allowing for defaults that move together, {rest}."
    return found


def highlights(result: Row) -> list[Highlight]:
    found = [Highlight(f.fixed(result["auc"], 3), "AUC")] if result["auc"] is not None else []
    expected, seen = f.fixed(result["expected_defaults"], 1), f.whole(result["defaults"])
    return [*found, Highlight(expected, "Defaults expected"), Highlight(seen, "Defaults observed")]


def performance_table(run: Run, label: Column, note: str = "") -> Table:
    rows: list[Row] = [row | {"interval": interval(row, three, "auc_")} for row in run.rows("results")]
    ranking = AUC, Column("interval", "95% interval", str), Column("accuracy_ratio", "Gini", three)
    scores = Column("brier", "Brier", _four), Column("log_loss", "Log loss", _four)
    constant = f"A constant PD has a log loss of {_four(rows[0]['constant_log_loss'])}; lower is better."
    note = sentences(note, constant, _dependence(rows[0]))
    return table("Performance", rows, label, *_COUNTS, *ranking, *scores, note=note)


def _dependence(result: Row) -> str:
    if result["auc_lower_by_firm"] is None:
        return "The interval is DeLong's, and takes the points to be independent."
    ends = f"{f.fixed(result['auc_lower_by_firm'], 3)} to {f.fixed(result['auc_upper_by_firm'], 3)}"
    return f"The interval is DeLong's, for independent points; if only firms are independent, the first is {ends}."


def curves(run: Run, labels: Mapping[str, str]) -> Chart:
    lines = [
        Series(label, values(rows, "defaulters"), values(rows, "borrowers"))
        for model, label in labels.items()
        if (rows := where(run.rows("curves"), model=model))
    ]
    lines += [Series("Chance", [0, 1], [0, 1])] if lines else []
    caught = Axis("Share of defaulters caught", percent=True)
    taken = Axis("Share of borrowers, the riskiest first", percent=True)
    return Plot("Cumulative accuracy profile (CAP)", [Panel("", lines)], caught, taken)


def by_grade(run: Run, model: str, whose: str) -> Iterator[Chart | Table]:
    rows = where(run.rows("by_grade"), model=model)[::-1]
    title, note = f"Predicted and observed by grade{whose}", "Lines are 95% intervals for independent defaults."
    yield Comparison(title, [Panel("", _beside(rows))], RATE_AXIS, values(rows, "grade"), note=_on_zeros(rows, note))
    note = f"{_SMALL_P} Both tests take defaults to be independent, and so reject too often."
    yield table(title, rows, GRADE, *_COUNTS, *_RATES, *under("p-value", _BINOMIAL, _JEFFREYS), note=note, most=100)


def _beside(rows: Sequence[Row]) -> list[Series]:
    lower, upper = values(rows, "default_rate_lower"), values(rows, "default_rate_upper")
    observed = Series("Observed", values(rows, "default_rate"), lower=lower, upper=upper, mark="points")
    return [Series("Predicted", values(rows, "pd"), mark="points"), observed]


def _on_zeros(rows: Sequence[Row], note: str) -> str:
    return f"{note} A rate of zero cannot be drawn on this scale." if 0 in values(rows, "defaults") else note


def by_year(run: Run, labels: Mapping[str, str]) -> Iterator[Chart | Table]:
    rows = {model: where(run.rows("by_year"), model=model) for model in labels}
    if not (first := next(iter(rows.values()))):
        return
    names, places = [str(year) for year in distinct(first, "year")], list(range(len(first)))
    series = [Series(label, values(rows[model], "pd"), places, mark="joined") for model, label in labels.items()]
    series.append(_beside(first)[1]._replace(at=places))
    axis, along = Axis(RATE_AXIS.label, percent=True, reference=0), Axis("Year of the rating", names=names)
    yield Plot("Predicted and observed by year", [Panel("", series)], axis, along, note="The band is a 95% interval.")
    tests = under("p-value", _BINOMIAL, Column("correlated_binomial_p", "Correlated", f.p_value))
    note = f"{_SMALL_P} The correlated test lets defaults move together, by {f.exact(run.parameters['correlation'])}."
    for model, label in labels.items():
        title = f"By year: {label}" if len(labels) > 1 else "By year"
        yield table(title, rows[model], text("year", "Year"), *_COUNTS, *_RATES, AUC, *tests, note=note)
