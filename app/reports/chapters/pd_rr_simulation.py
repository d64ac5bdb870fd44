"""`/pd-rr/simulation`: a portfolio's losses, and the capital that a constant recovery misses."""

from collections.abc import Iterator

from app.reports import formats as f
from app.reports.chapters.common import MOST_NAMES, known, lowest_first, showing, values
from app.reports.chapters.pd_rr import RECOVERY_AXIS
from app.reports.columns import Column, table, under
from app.reports.document import Axis, Chapter, Chart, Comparison, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_FALLING, _CONSTANT = "Recovery that falls with the market", "Constant recovery"


def chapter(run: Run) -> Chapter:
    book, tails = run.result["book"], lowest_first(run.rows("results"), "confidence")
    level = f.level(tails[-1]["confidence"])
    highlights = [
        Highlight(f.amount(book["expected_loss"]), "Expected loss"),
        Highlight(f.amount(tails[-1]["value_at_risk"]), f"Value at risk at {level}"),
        Highlight(f.amount(tails[-1]["economic_capital"]), f"Economic capital at {level}"),
        Highlight(f.amount(tails[-1]["capital_gap"]), "Missed by a constant recovery"),
    ]
    exhibits = [_distribution(run), *_tail_tables(tails), *_contributions(run), _recoveries(run)]
    return Chapter([run.result["summary"], *_findings(run, book)], exhibits, highlights, ["capital", "recovery"])


def _level(run: Run) -> str:
    return f.level(run.parameters.get("contribution_confidence", 0.99))


def _largest_first(run: Run, name: str) -> list[Row]:
    return sorted(run.rows(name), key=lambda row: -row["expected_shortfall"])


def _findings(run: Run, book: Row) -> Iterator[str]:
    recovery = (
        "" if book.get("recovery_rate") is None else f", and its mean recovery {f.percent(book['recovery_rate'])}"
    )
    size, chance = f.count(book["firms"], "firm"), f.probability(book["pd"])
    yield f"The book holds {size}. Its PD, weighted by exposure, is {chance}{recovery}."
    for level in ("sector", "firm"):
        rows = _largest_first(run, f"{level}s")
        if len(rows) > 1 and rows[0]["expected_shortfall"] > 0:
            yield (
                f"The {level} that adds most to the expected shortfall at {_level(run)} is {f.name(rows[0][level])}: "
                f"{f.amount(rows[0]['expected_shortfall'])}, on an exposure of {f.amount(rows[0]['exposure'])}."
            )
    if run.parameters.get("bankruptcy_cost") == 0:
        yield "No bankruptcy cost is deducted, so recoveries are higher, and losses lower, than a lender should expect."


def _distribution(run: Run) -> Chart:
    points = run.rows("distribution")
    series = [
        Series(label, values(points, "probability"), values(points, field))
        for label, field in [(_FALLING, "loss"), (_CONSTANT, "constant_recovery_loss")]
    ]
    axis = Axis("Chance of this loss or more, log scale", percent=True, log=True)
    note = "Both have the same expected loss. The lowest points rest on a few scenarios each."
    return Plot("The loss distribution", [Panel("", series)], axis, Axis("Loss, in the exposure's unit"), note=note)


def _tail_tables(tails: list[Row]) -> Iterator[Table]:
    """Each figure beside its Monte Carlo error."""
    write = f.amounts([row[field] for row in tails for field in ("value_at_risk", "expected_shortfall")])

    def with_error(group: str, field: str, error: str = "") -> list[Column]:
        errors = Column(f"{error or field}_standard_error", "Error")
        return under(group, Column(field, "Estimate", write), errors)

    yield table(
        "Economic capital",
        tails,
        "confidence",
        *with_error("Value at risk", "value_at_risk"),
        *under(
            "Economic capital",
            Column("economic_capital", "Falling recovery", write),
            Column("constant_recovery_economic_capital", "Constant recovery", write),
        ),
        *with_error("Capital missed", "capital_gap"),
        note="Errors are standard errors of the simulation, and say nothing of the model or its inputs.",
    )
    yield table(
        "Expected shortfall",
        tails,
        "confidence",
        *with_error("Falling recovery", "expected_shortfall"),
        *with_error("Constant recovery", "constant_recovery_expected_shortfall"),
        *with_error("Shortfall missed", "shortfall_gap"),
    )


def _contributions(run: Run) -> Iterator[Chart | Table]:
    fields = [
        ("expected_loss", "Expected loss"),
        ("expected_shortfall", "Expected shortfall"),
        ("economic_capital", "Economic capital"),
        ("capital_gap", "Capital missed"),
    ]
    for level in ("sector", "firm"):
        rows = _largest_first(run, f"{level}s")
        if len(rows) < 2:
            continue
        shown, title = rows[:MOST_NAMES], f"Contributions at {_level(run)} by {level}"
        series = [
            Series(label, values(shown, field), mark="bars")
            for label, field in [(_FALLING, "expected_shortfall"), (_CONSTANT, "constant_recovery_expected_shortfall")]
        ]
        axis = Axis("Contribution to the expected shortfall, in the exposure's unit")
        yield Comparison(title, [Panel("", series)], axis, values(shown, level), note=showing(shown, rows, "largest"))
        write = f.amounts(values(shown[:5], "expected_shortfall"))
        columns = [Column(field, label, write) for field, label in fields]
        yield table(f"{title}, the largest first", rows, level, "firms", "exposure", "pd", "recovery_rate", *columns)


def _recoveries(run: Run) -> Chart:
    scenarios = lowest_first(known(run.rows("outline"), "rr"), "pd")
    series = [Series("Scenarios", values(scenarios, "rr"), values(scenarios, "pd"), mark="cloud")]
    if on_curve := known(scenarios, "curve_rr"):
        series.append(Series("Structural curve", values(on_curve, "curve_rr"), values(on_curve, "pd")))
    along = Axis("Share of the exposure that defaults", percent=True)
    note = "Scenarios picked from the worst market to the best, among those with a default."
    if run.rows("firms"):
        note += " The book's recovery also depends on who defaults, so it can rise while each firm's falls."
    return Plot("Recovery against defaults", [Panel("", series)], RECOVERY_AXIS, along, note=note)
