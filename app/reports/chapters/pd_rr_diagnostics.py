"""The tables that describe the series of a `/pd-rr` study."""

from collections.abc import Iterator

from app.reports import formats as f
from app.reports.chapters.common import distinct, known
from app.reports.columns import Column, table, under, widen
from app.reports.document import Table
from app.reports.run import Row, Run

_TESTS = {
    "adf": "Dickey-Fuller",
    "phillips_perron_rho": "Phillips-Perron Z(rho)",
    "phillips_perron_t": "Phillips-Perron Z(t)",
}
_MATRIX_WIDTH = 10


def tables(run: Run) -> Iterator[Table]:
    moments = [
        Column(field, label, f.amount)
        for field, label in [("mean", "Mean"), ("sd", "SD"), ("min", "Lowest"), ("max", "Highest")]
    ]
    shape = Column("skewness", "Skewness", f.fixed), Column("kurtosis", "Kurtosis", f.fixed)
    rows = run.rows("descriptives")
    note = f"The kurtosis of a normal series is 3. {_reasons(rows)}"
    yield table("The series", rows, "variable", Column("count", "Rows", f.whole), *moments, *shape, note=note)
    yield _correlations(run.rows("correlations"))
    yield _stability(run.rows("unit_root_tests"), run.rows("kruskal_wallis"))
    losses: list[Row] = [row | {"variable": "loss"} for row in run.rows("loss_var")]
    if known(losses, "value_at_risk"):
        columns = [Column((row["confidence"], "value_at_risk"), f.level(row["confidence"]), f.amount) for row in losses]
        rows = list(widen(losses, "variable", "confidence").values())
        yield table("Value at risk of the loss series", rows, "variable", *columns, note=_reasons(losses))


def _correlations(pairs: list[Row]) -> Table:
    """Each pair once, below the diagonal."""
    pairs = known(pairs, "correlation")
    names = distinct(pairs, "variable_a")[:_MATRIX_WIDTH]
    rows: dict[str, Row] = {}
    for pair in pairs:
        row = rows.setdefault(pair["variable_b"], {"variable": pair["variable_b"]} | {(name,): "" for name in names})
        row[pair["variable_a"],] = f.fixed(pair["correlation"])
    columns = [Column((name,), f.shorten(name, 12), str) for name in names]
    return table("Correlations", list(rows.values()), "variable", *columns, note="Pearson's. The export has p-values.")


def _stability(unit_roots: list[Row], by_year: list[Row]) -> Table:
    tests = [*unit_roots, *(row | {"test": "years"} for row in by_year)]
    columns = [
        column
        for test, group in (_TESTS | {"years": "Kruskal-Wallis"}).items()
        for column in under(
            group, Column((test, "statistic"), "Statistic", f.fixed), Column((test, "p_value"), "p", f.p_value)
        )
    ]
    note = (
        "In the unit-root tests, a p under 0.05 says that the series is stationary; in Kruskal-Wallis, that it "
        f"differs between years. The export has the critical values. {_reasons(tests)}"
    )
    rows = list(widen(tests, "variable", "test").values())
    return table("Are the series stable?", rows, "variable", *columns, note=note)


def _reasons(rows: list[Row]) -> str:
    """Why figures are missing: each reason once, with the series that it concerns."""
    concerned: dict[str, dict[str, None]] = {}
    for row in known(rows, "reason"):
        concerned.setdefault(row["reason"], {})[f.quoted(row["variable"])] = None
    return " ".join(
        f"Missing for {f.listed(list(names))}: {reason[:1].lower()}{reason[1:]}" for reason, names in concerned.items()
    )
