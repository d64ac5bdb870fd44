"""A workbook that shows one layout which needs no options."""

import datetime
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import xlsxwriter

from app.arrays import to_date
from app.panel import Panel

_NOTES = (
    "Brink: data template",
    "",
    "The firms in this workbook are synthetic. Replace the rows with your own, keep the headers, and upload the file.",
    "",
    "Market data: a row for each firm and trading day. An adjusted price keeps share issues out of the returns.",
    "Balance sheets: a row for each firm and reporting date. Give both debts, or else total liabilities alone.",
    "Firms: optional. A firm with no sector is Unclassified.",
    "Rates: optional. Annual and continuously compounded, as a decimal or in a cell formatted as a percentage.",
    "",
    "Market caps and debts must be in the same money unit. Leave a cell empty where you have no figure.",
)
_NUMBER_FORMATS = {"date": "yyyy-mm-dd", "firm": "@", "sector": "@", "risk_free_rate": "0.00%"}


def template_workbook(panel: Panel, firms: Sequence[int], days: int) -> bytes:
    """Filled with the last `days` of some of the panel's firms."""
    first_day = panel.days[panel.price_offsets[firms[0] + 1] - days]

    def rows(offsets: np.ndarray, dates: np.ndarray, since: int, *columns: np.ndarray) -> Iterator[list[object]]:
        for firm in firms:
            for row in range(offsets[firm], offsets[firm + 1]):
                if dates[row] >= since:
                    figures = [round(float(column[row]), 2) if len(column) else None for column in columns]
                    yield [to_date(dates[row]), panel.firms[firm], *figures]

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"title": _NOTES[0], "created": datetime.datetime(2000, 1, 1)})
        notes = book.add_worksheet("Read me")
        notes.set_column(0, 0, 110)
        notes.write_column(0, 0, _NOTES)
        notes.write(0, 0, _NOTES[0], book.add_format({"bold": True, "font_size": 14}))
        market = rows(panel.price_offsets, panel.days, first_day, panel.market_cap, panel.adjusted_price)
        _add_table(book, "Market data", "date firm market_cap adjusted_price", market)
        debts = rows(
            panel.sheet_offsets, panel.sheet_days, first_day - 100, panel.short_term_debt, panel.long_term_debt
        )
        _add_table(book, "Balance sheets", "date firm short_term_debt long_term_debt total_liabilities", debts)
        _add_table(book, "Firms", "firm sector", ([panel.firms[firm], panel.sectors[firm]] for firm in firms))
        since = max(int(np.searchsorted(panel.rate_days, first_day, "right")) - 1, 0)
        rates = zip(map(to_date, panel.rate_days[since:]), panel.rates[since:].round(4).tolist(), strict=True)
        _add_table(book, "Rates", "date risk_free_rate", rates)
    return file.getvalue()


def _add_table(book: xlsxwriter.Workbook, name: str, headers: str, rows: Iterable[Sequence[object]]) -> None:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    for column, header in enumerate(headers.split()):
        sheet.set_column(column, column, 20, book.add_format({"num_format": _NUMBER_FORMATS.get(header, "#,##0.00")}))
        sheet.write(0, column, header, book.add_format({"bold": True, "bottom": 1}))
    for number, row in enumerate(rows, 1):
        sheet.write_row(number, 0, row)
