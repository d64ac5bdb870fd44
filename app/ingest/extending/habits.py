"""The habits of a dataset that release 0.1.0 stored, which kept only its account of the files."""

import re
from collections.abc import Sequence

from app.ingest.cells.units import split_unit
from app.ingest.meaning.habits import DAILY, Habits, agreed
from app.schemas.datasets import DateOrder, FileReading

_DATE_AS_READ = re.compile(r"'(\d\d?)\D(\d\d?)\D\d+.*' is \d{4}-(\d\d)-(\d\d)")


def habits_shown(files: Sequence[FileReading]) -> Habits:
    tables = [table for file in files for table in file.tables]
    caps = [column for table in tables for column in table.columns if column.read_as == "market_cap"]
    scales = {split_unit(column.unit)[1].scale for column in caps if column.unit and column.multiplier == 1}
    wide = {column.read_as for table in tables if table.layout == "wide" for column in table.columns}
    return Habits(
        money_scale=agreed(scales),
        date_order=agreed({_order_in(table.date_format) for table in tables}),
        decimal_mark=agreed({table.decimal_mark for table in tables}),
        wide_quantity=agreed({role for role in DAILY if role in wide}),
    )


def _order_in(date_format: str | None) -> DateOrder | None:
    """From a date as it was written and as it was read."""
    if not (match := _DATE_AS_READ.fullmatch(date_format or "")):
        return None
    first, second, month, day = map(int, match.groups())
    orders: dict[tuple[int, int], DateOrder] = {(day, month): "day_first", (month, day): "month_first"}
    return orders.get((first, second)) if day != month else None
