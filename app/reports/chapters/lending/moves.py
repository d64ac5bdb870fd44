"""`compare_to` on `/ratings`: who moved, and why."""

from collections.abc import Iterator, Sequence

from app.reports import formats as f
from app.reports.chapters.common import names_of, showing, values, verb
from app.reports.chapters.lending.words import GRADE, with_names
from app.reports.columns import Column, table, text, under
from app.reports.document import Axis, Chart, Comparison, Panel, Series, Table
from app.reports.run import Row, Run

CAUSES = {
    "from_equity": ("Equity", "a lower market value", "a higher market value"),
    "from_volatility": ("Volatility", "a change in volatility", "a change in volatility"),
    "from_debt": ("Debt", "more debt", "less debt"),
    "from_rate": ("Rates", "interest rates", "interest rates"),
    "from_other": ("Other", "its income or other factors", "its income or other factors"),
}
"""Each share's heading, and its cause in words when it raises the PD and when it lowers it."""
_IN_WORDS = 3
_DRAWN = 12
_VISIBLE = 0.00005
"""A smaller move rounds to nothing in percent."""


def findings(run: Run) -> Iterator[str]:
    changes, before = with_names(run.rows("changes")), run.result["compared_with"]["as_of"]
    since = f"Since {f.day(before)}" if before else "Since the earlier run"
    down, up = (sum(sign * row["notches"] > 0 for row in changes) for sign in (1, -1))
    rises = [row for row in changes if _move(row) >= _VISIBLE]
    falls = [row for row in reversed(changes) if _move(row) <= -_VISIBLE]
    if not changes:
        yield "No borrower was rated both times, so there is nothing to compare."
    elif down or up:
        were = "was" if down == 1 else "were"
        yield f"{since}, {down:,} of {f.count(len(changes), 'borrower')} {were} downgraded and {up:,} upgraded."
    else:
        yield f"{since}, no borrower has changed grade{'' if rises or falls else ', and no PD has visibly moved'}."
    has_new_model = run.result["compared_with"]["model"] != run.result["model"]["name"]
    yield from (_in_words(row, has_new_model) for row in (*rises[:_IN_WORDS], *falls[: _IN_WORDS - 1]))
    if entered := with_names(run.rows("entered")):
        yield f"{names_of(entered)} {verb(entered, 'is', 'are')} newly rated."
    if left := with_names(run.rows("left")):
        yield f"{names_of(left)} {verb(left, 'is', 'are')} no longer rated."


def _move(row: Row) -> float:
    return float(row["pd"] - row["pd_before"])


def main_cause(row: Row) -> str:
    """The share that did most for a move. A larger one may have pulled the other way."""
    rose = _move(row) > 0
    return max(CAUSES, key=lambda share: row[share] if rose else -row[share])


def _in_words(row: Row, has_new_model: bool) -> str:
    rose, cause = _move(row) > 0, main_cause(row)
    reason = CAUSES[cause][1 if rose else 2]
    if has_new_model and cause == "from_other":
        reason = "the change of model, or its other factors"
    before, now = f.name(row["grade_before"]), f.name(row["grade"])
    grade = f"from {before} to {now}" if row["notches"] else f"still {now}"
    pds = f"from {f.probability(row['pd_before'])} to {f.probability(row['pd'])}"
    return f"The PD of {f.name(row['firm'])} {'rose' if rose else 'fell'} {pds} ({grade}), most of all from {reason}."


def exhibits(run: Run) -> Iterator[Chart | Table]:
    changes = sorted(with_names(run.rows("changes")), key=lambda row: -abs(_move(row)))
    if moved := [row for row in changes if abs(_move(row)) >= _VISIBLE or row["notches"]]:
        yield _causes_chart(moved)
        before, now = (
            under(when, GRADE._replace(key=f"grade{suffix}"), Column(f"pd{suffix}", "PD", f.probability))
            for when, suffix in (("Before", "_before"), ("Now", ""))
        )
        shares = (Column(key, label, _points) for key, (label, *_) in CAUSES.items() if any(values(moved, key)))
        columns = *before, *now, *under("Change in PD, from", *shares)
        note = "The shares are in percentage points."
        yield table("The movers, the largest move first", moved, "firm", *columns, note=note)
    if changes:
        yield _matrix(run)


def _points(share: float) -> str:
    return f.signed(100 * share)


def _causes_chart(moved: Sequence[Row]) -> Chart:
    shown = moved[:_DRAWN]
    shares = {label: values(shown, key) for key, (label, *_) in CAUSES.items()}
    series = [Series(label, share, mark="bars") for label, share in shares.items() if any(share)]
    axis, note = Axis("Change in PD", percent=True, reference=0), showing(shown, moved, "largest moves")
    return Comparison("Why PDs moved", [Panel("", series)], axis, values(shown, "firm"), note=note)


def _firms(count: int) -> str:
    return f.whole(count) if count else f.DASH


def _matrix(run: Run) -> Table:
    cells = {(row["grade_before"], row["grade"]): row["firms"] for row in run.rows("migrations")}
    held = {grade for pair in cells for grade in pair}
    grades = [grade for grade in run.result["book"]["grades"] if grade in held]
    rows: list[Row] = [
        {"before": before, **{(now,): cells.get((before, now), 0) for now in grades}} for before in grades
    ]
    columns = under("Grade now", *(Column((grade,), f.shorten(grade, 12), _firms) for grade in grades))
    note = "Numbers of borrowers. The safest grade comes first, so a downgrade lies right of its own row's grade."
    return table("Migration matrix", rows, text("before", "Grade before"), *columns, note=note, most=100)
