"""How the answers' fields are headed and written in a printed table."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

from app.reports import formats as f
from app.reports.document import Heading, Table
from app.reports.run import Row

MOST_ROWS = 40
"""A table up to this long is printed whole. A longer one is cut to `CUT_TO` rows."""
CUT_TO = 25


class Column(NamedTuple):
    key: Hashable
    label: str
    write: Callable[[Any], str] | None = None
    """By default, as many decimals as the column's values need."""
    null: str = f.DASH
    """What a null means. A column of nothing but unexplained nulls is left out."""
    group: str = ""
    numeric: bool = True
    is_money: bool = False


def text(key: Hashable, label: str, write: Callable[[Any], str] = lambda words: f.shorten(str(words), 80)) -> Column:
    return Column(key, label, write, numeric=False)


def distance(key: Hashable, label: str) -> Column:
    return Column(key, label, f.fixed, "no debt")


def money(key: Hashable, label: str) -> Column:
    return Column(key, label, is_money=True)


def date(key: Hashable, label: str) -> Column:
    return Column(key, label, f.day)


def interval(row: Row, write: Callable[[float], str], prefix: str = "") -> str | None:
    """A row's `lower` and `upper` as one cell."""
    lower, upper = row.get(f"{prefix}lower"), row.get(f"{prefix}upper")
    return None if lower is None or upper is None else f"{write(lower)} to {write(upper)}"


COLUMNS = {
    column.key: column
    for column in [
        text("firm", "Firm"),
        text("sector", "Sector"),
        text("scenario", "Scenario"),
        text("variable", "Series"),
        text("term", "Term"),
        date("as_of", "As of"),
        Column("firms", "Firms", f.whole),
        Column("observations", "Rows", f.whole),
        Column("horizon", "Years", f.exact),
        text("quantile", "Quantile", f.level),
        text("confidence", "Confidence", f.level),
        money("equity_value", "Equity"),
        money("asset_value", "Assets"),
        money("default_point", "Default point"),
        money("exposure", "Exposure"),
        Column("asset_volatility", "Asset volatility", f.percent),
        Column("tail_volatility", "Tail volatility", f.percent),
        Column("equity_volatility", "Equity volatility", f.percent),
        Column("risk_free_rate", "Rate", partial(f.percent, decimals=2)),
        Column("drift", "Drift", f.percent),
        distance("dd", "DD"),
        distance("cdd", "CDD"),
        Column("pd", "PD", f.probability),
        Column("cpd", "CPD", f.probability),
        Column("recovery_rate", "Recovery", partial(f.percent, decimals=2)),
        Column("t", "t", f.fixed),
        Column("p_value", "p", f.p_value),
        Column("significance", "Significant at", lambda stars: {"*": "95%", "**": "99%"}.get(stars, "no")),
    ]
}


def table(title: str, rows: Sequence[Row], *wanted: str | Column, note: str = "", most: int = MOST_ROWS) -> Table:
    """A table of `rows`, which come with the most telling first: a long one is cut, and says so."""
    if len(rows) > most:
        note = f"{note} The first {CUT_TO} of {len(rows):,} rows; the export has them all.".strip()
        rows = rows[:CUT_TO]
    headings, cells = [], []
    for column in (COLUMNS[item] if isinstance(item, str) else item for item in wanted):
        values = [value for row in rows if (value := row.get(column.key)) is not None]
        if values or (column.null != f.DASH and any(column.key in row for row in rows)):
            write = column.write or (f.moneys if column.is_money else f.amounts)(values)
            headings.append(Heading(column.label, column.group, column.numeric))
            cells.append([_cell(row, column, write) for row in rows])
    return Table(title, headings, list(zip(*cells, strict=True)), note)


def under(group: str, *wanted: str | Column) -> list[Column]:
    """Columns that share a heading."""
    return [(COLUMNS[item] if isinstance(item, str) else item)._replace(group=group) for item in wanted]


def widen(rows: Sequence[Row], by: str, across: str) -> dict[Any, Row]:
    """One row for each value of `by`, in which a field is found under `(its value of across, its name)`."""
    wide: dict[Any, Row] = {}
    for row in rows:
        merged = wide.setdefault(row[by], {by: row[by]})
        merged.update({(row.get(across), field): value for field, value in row.items()})
    return wide


def _cell(row: Row, column: Column, write: Callable[[Any], str]) -> str:
    if column.key not in row:
        return f.DASH
    return column.null if row[column.key] is None else write(row[column.key])
