"""`/pd-rr/simulation`: a portfolio's losses, and the capital that a constant recovery misses."""

from collections.abc import Iterator

from app.reports import formats as f
from app.reports.chapters.common import MOST_NAMES, known, lowest_first, showing, values
from app.reports.chapters.pd_rr import RECOVERY_AXIS
from app.reports.columns import Column, money, table, text, under
from app.reports.document import Axis, Chapter, Chart, Comparison, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_FALLING, _CONSTANT = "Recovery that falls with the market", "Constant recovery"
_CAVEAT = "The far tail rests on one normal market factor and one correlation, which are assumptions."


def chapter(run: Run) -> Chapter:
    book, tails = run.result["book"], lowest_first(run.rows("results"), "confidence")
    level = f.level(tails[-1]["confidence"])
    highlights = [
        Highlight(f.money(book["expected_loss"]), "Expected loss"),
        Highlight(f.money(tails[-1]["value_at_risk"]), f"Value at risk at {level}"),
        Highlight(f.money(tails[-1]["economic_capital"]), f"Economic capital at {level}"),
    ]
    if tails[-1]["capital_gap"] > 2 * tails[-1]["capital_gap_standard_error"]:
        highlights.append(Highlight(f.money(tails[-1]["capital_gap"]), "Missed by a constant recovery"))
    exhibits = [_distribution(run), *_tail_tables(tails), *_contributions(run), _recoveries(run)]
    findings = [_summary(book, tails[-1]), *_on_exposure(run, book), *_findings(run, book), *_on_inputs(run)]
    terms = ["capital", "recovery_sensitivity" if _has_lgd(run) else "recovery"]
    found = Chapter(findings, exhibits, highlights, terms)
    has_mertons_pds = "drift" in run.parameters and not run.result.get("model")
    return found if has_mertons_pds else found._replace(caveat=_CAVEAT)


def _has_lgd(run: Run) -> bool:
    return "recovery_sensitivity" in run.parameters


def _summary(book: Row, tail: Row) -> str:
    """From the figures: an older run's own sentence may give money with an exponent."""
    loss, exposure = book["expected_loss"], book["exposure"]
    share = f.percent(loss / exposure, 3) if loss >= 1e-5 * exposure else "under 0.001%"
    opening = f"On an exposure of {f.money(exposure)} the expected loss is {f.money(loss)} ({share})"
    if tail["value_at_risk"] == 0:
        return f"{opening}, and at least 99.9% of the scenarios have no loss."
    gap, capital = tail["capital_gap"], tail["economic_capital"]
    finding = f"A constant recovery would overstate it by {f.money(-gap)}"
    if abs(gap) <= 2 * tail["capital_gap_standard_error"]:
        finding = "The difference under a constant recovery is within Monte Carlo error"
    elif gap > 0:
        finding = f"A constant recovery would miss {f.money(gap)}"
        finding += f" of it ({f.percent(gap / capital, 0)})" if gap <= capital else ""
    return f"{opening}, and economic capital at 99.9% is {f.money(capital)}. {finding}."


def _on_exposure(run: Run, book: Row) -> Iterator[str]:
    if left_out := book.get("exposure_left_out"):
        yield f"These figures leave out {f.money(left_out)} of exposure, which is listed under the failures."
    default = "each firm counts as a loan of its whole default point, which is its debt to all lenders and not to you"
    if book.get("exposure_basis") == "default_point":
        yield f"No `exposures` were given, so {default}. Read the losses as shares of the exposure."
    elif "exposure_basis" not in book and "periods" in run.parameters:
        yield f"Unless the request gave `exposures`, {default}."


def _on_inputs(run: Run) -> Iterator[str]:
    if model := run.result.get("model"):
        doubt = ", which is indicative only" if model["indicative"] else ""
        yield f"The PDs are those of the model {f.name(model['name'])}{doubt}."
    elif ratings := run.result.get("ratings"):
        yield f"Loans with no PD of their own use ratings by the model {f.name(ratings['model'])}."
    if _has_lgd(run):
        sensitivity, correlation = run.parameters["recovery_sensitivity"], f.level(run.parameters["correlation"])
        yield f"The recovery sensitivity is {f.fixed(sensitivity)}, and the correlation between firms {correlation}."
    elif run.parameters.get("bankruptcy_cost") == 0:
        yield "No bankruptcy cost is deducted, so recoveries are higher, and losses lower, than a lender should expect."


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
                f"{f.money(rows[0]['expected_shortfall'])}, on an exposure of {f.money(rows[0]['exposure'])}."
            )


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
    write = f.moneys([row[field] for row in tails for field in ("value_at_risk", "expected_shortfall")])

    def with_error(group: str, field: str, error: str = "") -> list[Column]:
        errors = money(f"{error or field}_standard_error", "Error")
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
        write = f.moneys(values(shown[:5], "expected_shortfall"))
        columns = [Column(field, label, write) for field, label in fields]
        about = level, "firms", "exposure", text("grade", "Grade"), "pd", "recovery_rate"
        yield table(f"{title}, the largest first", rows, *about, *columns)


def _recoveries(run: Run) -> Chart:
    scenarios = lowest_first(known(run.rows("outline"), "rr"), "pd")
    series = [Series("Simulated scenarios", values(scenarios, "rr"), values(scenarios, "pd"), mark="cloud")]
    if on_curve := known(scenarios, "curve_rr"):
        series.append(Series("Structural curve", values(on_curve, "curve_rr"), values(on_curve, "pd")))
    along = Axis("Share of the exposure that defaults", percent=True)
    note = "Scenarios picked from the worst market to the best, among those with a default."
    if run.rows("firms"):
        note += " The book's recovery also depends on who defaults, so it can rise while each firm's falls."
    return Plot("Recovery against defaults", [Panel("", series)], RECOVERY_AXIS, along, note=note)
