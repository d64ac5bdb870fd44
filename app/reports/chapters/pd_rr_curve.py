"""`/pd-rr/curve`: the recovery that goes with each default probability."""

from app.reports import formats as f
from app.reports.chapters.common import lowest_first, values
from app.reports.chapters.pd_rr import RECOVERY_AXIS, pd_axis
from app.reports.columns import Column, table, text
from app.reports.document import Axis, Chapter, Panel, Plot, Series
from app.reports.run import Row, Run

_MOST_MARKERS = 40


def chapter(run: Run) -> Chapter:
    points = lowest_first(run.rows("results"), "pd")
    first, last, b = points[0], points[-1], f.amount(run.result["b"])
    if first["pd"] == last["pd"]:
        finding = f"With B = {b}, the model recovers {_point(first)}."
    else:
        finding = f"With B = {b}, the model recovers {_point(first)}, and {_point(last)}."
    cost = run.parameters.get("bankruptcy_cost")
    findings = [
        finding,
        f"The expected loss at a PD of {_share(last['pd'])} is {_share(last['expected_loss'])} of the debt.",
        f"Bankruptcy is taken to use up {f.level(cost)} of the assets." if cost else "No bankruptcy cost is deducted.",
    ]

    def panel(title: str, field: str, axis: Axis) -> Panel:
        line = Series("", values(points, field), values(points, "pd"))
        return Panel(title, [line._replace(mark="joined") if len(points) <= _MOST_MARKERS else line], axis)

    loss_axis = Axis("Share of the debt", percent=True)
    panels = [panel("Recovery", "recovery_rate", RECOVERY_AXIS), panel("Expected loss", "expected_loss", loss_axis)]
    along = pd_axis(points, 50)
    columns = text("pd", "PD", _share), "recovery_rate", Column("expected_loss", "Expected loss", _share)
    exhibits = (
        Plot("The structural curve", panels, RECOVERY_AXIS, along, 2, False),
        table("Its points", points, *columns),
    )
    return Chapter(findings, exhibits, terms=["recovery", "b"])


def _point(row: Row) -> str:
    return f"{f.probability(row['recovery_rate'])} of the debt at a PD of {_share(row['pd'])}"


def _share(value: float) -> str:
    """Here a PD is the caller's own, however small."""
    return f"{100 * value:.3g}%".replace("-", f.MINUS) if value <= 0.99 else f.level(value)
