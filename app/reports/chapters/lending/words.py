"""What the lending chapters say alike."""

from collections.abc import Sequence
from functools import partial

from app.reports import formats as f
from app.reports.columns import text
from app.reports.document import Axis
from app.reports.run import Row

FACTOR_LABELS = {
    "dd": "distance to default",
    "cdd": "distance to default in the tail",
    "market_leverage": "market leverage",
    "profitability": "profitability",
}
GRADE = text("grade", "Grade")
PD_AXIS = Axis("Chance of default within a year", percent=True)

three = partial(f.fixed, decimals=3)


def factor_value(factor: str, value: float) -> str:
    if factor in ("market_leverage", "profitability"):
        return f.percent(value)
    return f.fixed(value) if factor in FACTOR_LABELS else f.amount(value)


def with_names(rows: Sequence[Row]) -> list[Row]:
    """A firm that has a name reads `Lehman Brothers (LEH)`."""
    return [
        row | {"firm": f"{row['name']} ({row['firm']})"} if row["name"] and row["name"] not in row["firm"] else row
        for row in rows
    ]


def caveat_of(model: Row) -> str:
    if model["indicative"]:
        return f"The model {model['name']} is indicative: its shape was not fitted on your defaults."
    return f"The PDs are from your calibration {model['name']}, and hold for borrowers like those it was fitted on."
