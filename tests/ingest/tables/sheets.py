"""Reading made-up sheets as an upload does, and looking at the table."""

import io
import json

import numpy as np
import pytest

from app.errors import InvalidInput
from app.ingest.kinds import read_dataset
from app.ingest.questions import merged
from app.schemas.datasets import UploadOptions

TWO_FIRMS = {
    "id": ["Alder", "Birch"],
    "equity_value": [300, 4000],
    "equity_volatility": [0.8, 0.3],
    "total_liabilities": [1000, 3500],
}


def read(content, **options):
    """One file's text or bytes, or several by name."""
    files = (
        content if isinstance(content, dict) else {"data.xlsx" if isinstance(content, bytes) else "data.csv": content}
    )
    return read_dataset(
        lambda: [(name, io.BytesIO(text.encode() if isinstance(text, str) else text)) for name, text in files.items()],
        UploadOptions.model_validate_json(json.dumps(options)),
        is_one_file=len(files) == 1,
        max_workbook_bytes=10**8,
    )


def columns(reading):
    """As lists, with None for a blank."""
    table = reading.table
    dates = {} if table.days is None else {"date": table.days.astype("datetime64[D]").astype(str).tolist()}
    numbers = {name: np.where(np.isnan(values), None, values).tolist() for name, values in table.numbers.items()}
    texts = {name: labels.texts.tolist() for name, labels in table.texts.items()}
    return {"id": table.ids.texts.tolist()} | dates | numbers | texts


def refusal(content, **options):
    with pytest.raises(InvalidInput) as caught:
        read(content, **options)
    return caught.value


def answered(content, *picks):
    """Read, after answering the refusal's questions with the choices whose labels begin with these words."""
    questions = refusal(content).questions
    chosen = [next(c for c in q.choices if c.label.startswith(pick)) for q, pick in zip(questions, picks, strict=True)]
    return read(content, **merged(*(choice.options for choice in chosen)))


def tape(header, *cells, others="0.01,0.45,3"):
    """A loan a cell, beside whichever of PD, LGD and maturity `others` has."""
    usual = dict(zip(["pd", "lgd", "maturity"], others.split(","), strict=True))
    usual = {name: cell for name, cell in usual.items() if cell}
    rows = [["Loan", "Exposure", *usual, header], *([f"L{n}", "100", *usual.values(), c] for n, c in enumerate(cells))]
    return "".join(",".join(row) + "\n" for row in rows)
