"""`/pd-rr`: whether recoveries fall as defaults rise."""

import re
from collections.abc import Iterator, Sequence

from app.reports import formats as f
from app.reports.chapters import pd_rr_diagnostics
from app.reports.chapters.common import MOST_PANELS, distinct, known, lowest_first, sentences, spread_out, values, where
from app.reports.columns import Column, date, interval, table, text
from app.reports.document import Axis, Chapter, Chart, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

PD_AXIS = Axis("Probability of default", percent=True)
RECOVERY_AXIS = Axis("Recovery rate", percent=True)

_QUANTILES_IN_A_TABLE = 5
_LEAST_ON_LOG_SCALE = 1e-200
_INTERCEPT = "intercept"
_CAUTIONS = {
    "autocorrelated": "The series are autocorrelated, so the true errors are larger.",
    "rare_dummy": "A term that marks only a few rows cannot be tested.",
    "loss_is_derived": "`loss` is made from `pd` and `rr`, so beside it the sign of `rr` says nothing.",
}
"""By the code of the warning that calls for them."""


def chapter(run: Run) -> Chapter:
    dependence = run.result.get("dependence") or {}
    figures = [
        ("spearman", "Rank correlation of PD and recovery"),
        ("spearman_of_changes", "The same for their changes"),
    ]
    highlights = [Highlight(f.fixed(dependence[name]), label) for name, label in figures if known([dependence], name)]
    highlights += [Highlight(f.amount(row["b"]), "B of the fitted curve") for row in known([dependence], "b")]
    if (sensitivity := dependence.get("recovery_sensitivity")) is not None:
        highlights.append(Highlight(f.fixed(sensitivity), "Recovery sensitivity"))
    exhibits = [
        *_series_charts(run, dependence),
        *_fits(dependence),
        *_regression_exhibits(run, dependence),
        *pd_rr_diagnostics.tables(run),
        *_firm_tables(run),
    ]
    terms = ["quantile_regression", *(("recovery", "b") if dependence else ())]
    terms += ["recovery_sensitivity"] if dependence.get("probit") else []
    found = Chapter([*_verdict(run, dependence), *_on_firms(run)], exhibits, highlights, terms)
    return found if run.rows("firms") else found._replace(caveat="A fit shows what moved together, not what caused it.")


def _verdict(run: Run, dependence: Row) -> Iterator[str]:
    if not dependence:
        yield from _without_a_verdict(run)
        return
    verdict, _, evidence = re.sub(r"(?<=[ (])-(?=\d)", f.MINUS, dependence["summary"]).partition(": over ")
    yield from [f"{verdict}.", f"Over {evidence}"] if evidence else [verdict]
    if (explained := dependence.get("r_squared")) is not None:
        yield f"The structural curve nearest the data, with B = {f.amount(dependence['b'])}, {_explains(explained)}."
    if probit := dependence.get("probit"):
        yield (
            f"The probit curve {_explains(probit['r_squared'])}. Its recovery sensitivity, for provisions and the loss "
            f"simulation, is {f.fixed(probit['recovery_sensitivity'])}, with a standard error of "
            f"{f.fixed(probit['recovery_sensitivity_standard_error'])}."
        )
    if run.rows("firms"):
        yield "Both series come from Merton's model and market prices, not from observed defaults and recoveries."


def _explains(share: float) -> str:
    explained = f"explains {f.percent(share, 0)} of the variation in recovery"
    return explained if share > 0 else "fits worse than a constant recovery"


def _fits(dependence: Row) -> Iterator[Table]:
    if not (probit := dependence.get("probit")):
        return
    rows = [probit | {"curve": "Probit", "fitted": f"a = {f.amount(probit['a'])}, b = {f.amount(probit['b'])}"}]
    rows += [row | {"curve": "Structural", "fitted": f"B = {f.amount(row['b'])}"} for row in known([dependence], "b")]
    columns = Column("r_squared", "Variation explained", f.percent), Column("rmse", "Typical gap", f.percent)
    note = "The typical gap is the root mean square of recovery less the curve, in points of recovery."
    yield table("How well each curve fits", rows, text("curve", "Curve"), text("fitted", "Fitted"), *columns, note=note)


def _without_a_verdict(run: Run) -> Iterator[str]:
    dependent = f.quoted(run.parameters.get("dependent", "pd"))
    fits = run.rows("regressions")
    if not fits:
        yield f"No model of {dependent} could be fitted. The failures say why."
        return
    central = min(where(fits, model=fits[0]["model"]), key=lambda fit: abs(fit["quantile"] - 0.5))
    terms = [row for row in central["coefficients"] if row["term"] != _INTERCEPT]
    clear = [row for row in known(terms, "p_value") if row["p_value"] < 0.05]
    links = [f"{'rises' if row['estimate'] > 0 else 'falls'} with {f.quoted(row['term'])}" for row in clear]
    opening = f"In model {central['model']}, at the {f.level(central['quantile'])} quantile,"
    if links:
        yield f"{opening} {dependent} {f.listed(links)} (significant at 95%)."
    else:
        yield f"{opening} no term is shown to be linked to {dependent} at 95%."
    if where(run.rows("warnings"), code="autocorrelated"):
        yield _CAUTIONS["autocorrelated"]
    rows = f.count(central["observations"], "row")
    yield f"The fit rests on {rows}, with a pseudo R² of {f.fixed(central['pseudo_r2'])}."


def _on_firms(run: Run) -> Iterator[str]:
    for change, words in [("exit", "Leaving the panel"), ("entry", "Entering the panel")]:
        if rows := where(run.rows("firm_changes"), change=change):
            who = f.listed([f"{f.name(row['firm'])} on {f.day(row['date'])}" for row in rows])
            yield f"{words}: {who}."


def _series_charts(run: Run, dependence: Row) -> Iterator[Chart]:
    outline, curve = run.rows("outline"), dependence.get("curve") or []
    if not outline:
        return
    dated = outline[0].get("date") is not None
    places = values(outline, "date" if dated else "row")
    events = [(event["date"], f.quoted(event["name"])) for event in run.parameters.get("events") or ()]
    exits = where(run.rows("firm_changes"), change="exit")
    events += [(row["date"], f"exit of {f.name(row['firm'])}") for row in exits if len(exits) <= 3]
    events = sorted(event for event in events if dated and places[0] <= event[0] <= places[-1])
    observations = dependence.get("observations", 0)
    thinned = len(outline) < observations
    marked = f.listed([f"{name} on {f.day(day)}" for day, name in events])
    note = sentences(
        f"Vertical lines: {marked}." if events else "",
        "Drawn through the highs and lows of each stretch of time." if thinned else "",
    )
    panels = [
        Panel(axis.label, [Series("", values(outline, field), places)], axis._replace(label=label))
        for field, axis, label in [("pd", PD_AXIS, "PD"), ("rr", RECOVERY_AXIS, "Share of the debt")]
    ]
    along = Axis("Date", dates=True) if dated else Axis("Row", whole=True)
    yield Plot("PD and recovery over time", panels, PD_AXIS, along, one_scale=False, events=events, note=note)

    source = "Modelled, day by day" if run.rows("firms") else "Your data"
    series = [Series(source, values(outline, "rr"), values(outline, "pd"), mark="cloud")]
    if curve:
        label = f"Structural curve, B = {f.amount(dependence['b'])}"
        series.append(Series(label, values(curve, "recovery_rate"), values(curve, "pd")))
    if probit := (dependence.get("probit") or {}).get("curve"):
        series.append(Series("Probit curve", values(probit, "recovery_rate"), values(probit, "pd")))
    note = sentences(
        f"{len(outline)} of {observations:,} rows; the fit uses all." if thinned else "",
        dependence.get("reason") or "",
    )
    yield Plot("Recovery against PD", [Panel("", series)], RECOVERY_AXIS, pd_axis(outline, 1000), note=note)


def pd_axis(rows: Sequence[Row], ratio: float) -> Axis:
    """On a log scale where the highest `pd` is over `ratio` times the lowest."""
    lowest, highest = min(values(rows, "pd")), max(values(rows, "pd"))
    if 0 < ratio * lowest < highest <= 1 and highest > _LEAST_ON_LOG_SCALE:
        return PD_AXIS._replace(label=f"{PD_AXIS.label}, log scale", log=True)
    return PD_AXIS


def _band(title: str, rows: Sequence[Row]) -> Panel:
    rows = lowest_first(rows, "quantile")
    estimates, lower, upper = (values(rows, field) for field in ("estimate", "lower", "upper"))
    return Panel(title, [Series("", estimates, values(rows, "quantile"), lower, upper, "joined")])


def _regression_exhibits(run: Run, dependence: Row) -> Iterator[Chart | Table]:
    fits, dependent = run.rows("regressions"), f.name(run.parameters.get("dependent", "pd"))
    axis = Axis("Coefficient", reference=0)
    along = Axis("Quantile", percent=True, ticks=run.parameters.get("quantiles") or ())
    if slopes := dependence.get("slopes"):
        blocks = dependence.get("block_length") or 1
        resampled = f"blocks of {blocks:,} rows" if blocks > 1 else "single rows"
        note = f"The 95% intervals come from resampling {resampled}."
        title = "Slope of PD on recovery alone, across quantiles"
        yield Plot(title, [_band("", slopes)], axis._replace(label="Slope"), along, note=note)
        rows = [row | {"interval": interval(row, f.amount)} for row in lowest_first(slopes, "quantile")]
        columns = Column("estimate", "Slope"), Column("standard_error", "Standard error"), "t", "p_value"
        yield table(title, rows, "quantile", *columns, Column("interval", "95% interval", str))
    if not fits:
        return
    codes = distinct(run.rows("warnings"), "code")
    caution = sentences(*(words for code, words in _CAUTIONS.items() if code in codes))
    fullest = max(fits, key=lambda fit: len(fit["coefficients"]))["model"]
    terms = _terms(where(fits, model=fullest))
    if not slopes or set(terms) != {"rr", _INTERCEPT}:
        panels = [_band(term, rows) for term, rows in terms.items()][:MOST_PANELS]
        note = sentences("Bands are 95% intervals.", caution)
        title = (
            f"Coefficients across quantiles in model {fullest}{', the fullest' * (len(distinct(fits, 'model')) > 1)}"
        )
        yield Plot(title, panels, axis, along, 2 if len(panels) in (2, 4) else 3, one_scale=False, note=note)
    yield _coefficient_table(run, f"Quantile regressions of {dependent}", caution)


def _terms(fits: Sequence[Row]) -> dict[str, list[Row]]:
    terms: dict[str, list[Row]] = {}
    for fit in fits:
        for row in fit["coefficients"]:
            terms.setdefault(row["term"], []).append(row | {"quantile": fit["quantile"]})
    return terms


def _coefficient_table(run: Run, title: str, caution: str) -> Table:
    """A block of rows a model, and a pair of columns a quantile."""
    fits = run.rows("regressions")
    every = sorted(distinct(fits, "quantile"))
    quantiles = spread_out(every, _QUANTILES_IN_A_TABLE)
    tests = {(test["model"], test["term"]): test.get("p_value") for test in run.rows("equality_tests")}
    rows: list[Row] = []
    alike: dict[str, list[int]] = {}
    for model in distinct(fits, "model"):
        alike.setdefault(repr(values(where(fits, model=model), "coefficients")), []).append(model)
    for model, *twins in alike.values():
        own, numbers = where(fits, model=model), ", ".join(map(str, [model, *twins]))
        for index, (term, estimates) in enumerate(_terms(own).items()):
            row: Row = {"model": "" if index else numbers, "term": term, "equal": tests.get((model, term))}
            for estimate in estimates:
                row[estimate["quantile"], "estimate"] = f.amount(estimate["estimate"])
                row[estimate["quantile"], "t"] = estimate.get("t")
            rows.append(row)
        goodness = {(fit["quantile"], "estimate"): f.fixed(fit["pseudo_r2"], 3) for fit in own}
        blank = {(quantile, "t"): "" for quantile in quantiles}
        rows.append({"model": "", "term": "pseudo R²", "equal": "" if tests else None} | blank | goodness)
    columns = [
        Column((quantile, field), label, write, group=f"{f.level(quantile)} quantile")
        for quantile in quantiles
        for field, label, write in [
            ("estimate", "Estimate", str),
            ("t", "t", lambda t: t if t == "" else f.fixed(t, 1)),
        ]
    ]
    equal = Column("equal", "Equal, p", lambda p: p if p == "" else f.p_value(p))
    note = sentences(
        "A t beyond about 2 in size is significant at 95%.",
        ("The last column tests whether a coefficient is the same at every quantile." if tests else ""),
        "Models that differ only by a dropped term share a block." if len(alike) < len(distinct(fits, "model")) else "",
        caution,
        ("The export has every quantile." if quantiles != every else ""),
    )
    return table(title, rows, text("model", "Model"), "term", *columns, equal, note=note, most=200)


def _firm_tables(run: Run) -> Iterator[Table]:
    span = date("first_date", "From"), date("last_date", "To")
    firms = lowest_first(run.rows("firms"), "last_date")
    yield table("Firms behind the series", firms, "firm", "sector", *span, "observations", "asset_volatility", "drift")
