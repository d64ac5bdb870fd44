"""A small synthetic data set, and ways to write it down and read it back."""

import datetime
import io
import json

import numpy as np
import openpyxl
import pytest

from app.errors import InvalidInput
from app.ingest.questions import merged
from app.ingest.read import read_files
from app.schemas.data import HistoryData
from app.schemas.datasets import UploadOptions
from app.services.inline_data import panel_from_data

DAYS = [datetime.date(2007, 12, day) for day in (11, 12, 13, 14)]
CAPS = {"GS": [88911.38, 91089.75, 89779.5, 90720.56], "JPM": [167901.9, 168550.9, 166672.1, 165312.25]}
DEBTS = {"GS": 903849, "JPM": 1338831}
RATES = [0.0481, 0.0483, 0.031, 0.0329]
HEADER = ["date", "firm", "market_cap", "total_liabilities"]
DEBT_FILE = "date,firm,total_liabilities\n2007-12-11,GS,903849\n2007-12-11,JPM,1338831\n"


def data(firms=("GS", "JPM"), rates=False, **fields):
    """The data set as JSON. `firms` may rename them: {"GS": "NA"}. A field is given by firm."""
    names = firms if isinstance(firms, dict) else {firm: firm for firm in firms}
    dates = [str(day) for day in DAYS]
    histories = [
        {
            "id": name,
            "dates": dates,
            "market_cap": CAPS[firm],
            "balance_sheets": [{"date": dates[0], "total_liabilities": DEBTS[firm]}],
            **{field: values[firm] for field, values in fields.items()},
        }
        for firm, name in names.items()
    ]
    return {"firms": histories, "rates": {"dates": dates, "values": RATES} if rates else None}


def assert_holds(reading, expected=None):
    """What was read is, bit for bit, what the same data gives as JSON."""
    panel = panel_from_data(HistoryData.model_validate_json(json.dumps(expected or data())))
    for field in panel.__dataclass_fields__:
        np.testing.assert_equal(getattr(reading.panel, field), getattr(panel, field), field)
    assert reading.panel.digest == panel.digest


def long_rows(date=str, number=str, blank="", firms=("GS", "JPM")):
    """Date, firm, market cap, and liabilities on the first day."""
    return [
        [date(day), firm, number(cap), number(DEBTS[firm]) if day == DAYS[0] else blank]
        for firm in firms
        for day, cap in zip(DAYS, CAPS[firm], strict=True)
    ]


def cell_rows():
    return long_rows(lambda day: day, lambda number: number, None)


def wide_rows(date=str):
    return [[date(day), gs, jpm] for day, gs, jpm in zip(DAYS, *CAPS.values(), strict=True)]


def one_firm_rows(firm):
    return [[date, *figures] for date, _, *figures in long_rows(firms=[firm])]


def csv(*rows, delimiter=",", end="\n"):
    def quoted(cell):
        return f'"{cell}"' if delimiter in cell else cell

    return "".join(delimiter.join(quoted(str(cell)) for cell in row) + end for row in rows)


CAP_FILE = csv(HEADER[:3], *(row[:3] for row in long_rows()))


def xlsx(change=None, **sheets):
    """A workbook of sheets, whose names have spaces for underscores. `change` may edit it first."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def read(content, max_workbook_bytes=10**8, **options):
    """Read one file's text or bytes, or several by name."""
    files = content if isinstance(content, dict) else {"data.csv": content}
    opened = [(name, io.BytesIO(text.encode() if isinstance(text, str) else text)) for name, text in files.items()]
    parsed = UploadOptions.model_validate_json(json.dumps(options))
    return read_files(opened, parsed, max_workbook_bytes=max_workbook_bytes, threads=2)


def refusal(content, **options):
    with pytest.raises(InvalidInput) as caught:
        read(content, **options)
    return caught.value


def answered(content, *picks, **options):
    """Read, after answering the refusal's questions with the choices whose labels hold these words, in order."""
    questions = refusal(content, **options).questions
    assert len(questions) == len(picks), questions
    chosen = [next(c for c in q.choices if pick in c.label) for q, pick in zip(questions, picks, strict=True)]
    return read(content, **merged(*(choice.options for choice in chosen)))


def codes(reading):
    return [warning.code for warning in reading.warnings]


def places(error):
    return [fault.location for fault in error.faults]


def ignored(reading):
    return "\n".join(f"{item.location}: {item.reason}" for item in reading.ignored)
