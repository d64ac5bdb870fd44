"""Fit the reference models again: `python -m scripts.reference_models firm_years.csv FOLDER`.

The data is described in docs/reference-models.md. A released model never changes: write to another folder and compare,
or give a better fit a new name.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from app.schemas.lending.calibrations import CalibrationsRequest
from app.schemas.lending.models import ModelDefinition
from app.services.calculation import Context
from app.services.calibrations.calibrate import CALIBRATIONS
from app.table import Labels, Table

FACTORS = {
    "reference-dd-1": ["dd"],
    "reference-hybrid-1": ["dd", "market_leverage", "profitability"],
}
CREDIT = (
    "Fitted on the American Bankruptcy data of Lombardo, Pellegrino and others, Future Internet 14(8) 244 (2022), "
    "CC BY 4.0."
)
CAVEAT = (
    "This reference model is indicative. It was fitted on bankruptcy filings of US listed firms from 2004 to 2018, "
    "some of them missed, with volatility from yearly prices and all current liabilities as short-term debt. A bank's "
    "defaults are more frequent, so its PDs are likely too low. Calibrate before you lend on them."
)


def read_table(path: Path) -> Table:
    frame = pd.read_csv(path, parse_dates=["date"]).sort_values(["firm", "date"])
    days = frame.pop("date").to_numpy("datetime64[D]").astype(np.int32)
    ids = Labels.of(frame.pop("firm").tolist())
    return Table(ids, days, {name: column.to_numpy(float) for name, column in frame.items()}, {})


def fit(name: str, table: Table) -> dict[str, Any]:
    """The model's file: its definition, its credit, and how it did out of sample."""
    request = CalibrationsRequest.model_validate({"dataset_id": "bankruptcies", "factors": FACTORS[name]})
    result = CALIBRATIONS.compute(request, Context(table=table)).model_dump(mode="json")
    definition = {field: result[field] for field in ModelDefinition.model_fields}
    return {"credit": CREDIT, **definition, "caveat": CAVEAT, "performance": result["results"]}


def as_text(model: dict[str, Any]) -> str:
    """JSON with one row of a table on each line."""

    def lines(value: Any) -> str:
        if isinstance(value, list):
            return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in value) + "\n  ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f'  "{key}": {lines(value)}' for key, value in model.items()) + "\n}\n"


if __name__ == "__main__":
    data, folder = map(Path, sys.argv[1:])
    firm_years = read_table(data)
    for model_name in FACTORS:
        (folder / f"{model_name}.json").write_text(as_text(fit(model_name, firm_years)))
