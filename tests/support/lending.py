"""Books for the tests of lending: the real firm-years, and synthetic ones with a known hazard."""

import hashlib
import json
import uuid
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from app.panel import Panel
from app.services.calculation import Context, EarlierRun, calculate
from app.services.inline_data import panel_from_data
from app.table import Labels, Table
from scripts.reference_models import read_table
from tests.support.shared import SHARED

_RUNS = {}


def run(calculation, body, data=None):
    """A result as JSON, with a `run_id` that later requests may name. `data` stands in for a stored dataset."""
    data = as_table(data) if isinstance(data, pd.DataFrame) else data
    body = body if data is None else {"dataset_id": "test", **body}
    request = calculation.request_type.model_validate_json(json.dumps(body))
    data = panel_from_data(request.data) if getattr(request, "data", None) else data
    calculation.size(request, data)
    needed = {need.run_id: _RUNS[need.run_id] for need in calculation.needs(request).runs}
    context = Context(data, runs=needed) if isinstance(data, Panel) else Context(table=data, runs=needed)
    answer, run_id = calculate(calculation, request, context), str(uuid.uuid4())
    _RUNS[run_id] = EarlierRun(run_id, hashlib.sha256(answer).hexdigest(), answer)
    return {"run_id": run_id, **json.loads(answer)}


def as_table(frame):
    frame = frame.sort_values([name for name in ("firm", "date") if name in frame], kind="stable")
    days = pd.to_datetime(frame.pop("date")).to_numpy("datetime64[D]").astype(np.int32) if "date" in frame else None
    ids = Labels.of(frame.pop("firm").tolist())
    texts = {name: Labels.of(frame.pop(name).tolist()) for name in ("name", "sector") if name in frame}
    return Table(ids, days, {name: column.to_numpy(float) for name, column in frame.items()}, texts)


@cache
def bankruptcies():
    return read_table(SHARED / "data" / "bankruptcies" / "firm_years.csv")


def planted_hazard(score):
    return expit(-3.5 + 0.9 * score)


def planted_book(firms=1500, years=8, seed=0, leaving=0.1):
    """Yearly rows. A firm keeps its `score`, defaults at `planted_hazard`, and may leave for another reason."""
    random = np.random.default_rng(seed)
    score, there, rows = random.standard_normal(firms), np.arange(firms), []
    for year in range(years):
        defaulted = random.random(len(there)) < planted_hazard(score[there])
        columns = {"date": f"{2005 + year}-12-31", "score": score[there], "defaulted": defaulted.astype(int)}
        rows.append(pd.DataFrame({"firm": [f"F{firm}" for firm in there], **columns}))
        there = there[~defaulted & (random.random(len(there)) >= leaving)]
    return pd.concat(rows, ignore_index=True)


def borrower(id="A", **figures):
    usual = {"equity_value": 100, "equity_volatility": 0.5, "default_point": 150, "risk_free_rate": 0.03}
    return {"id": id, **usual, **figures}


def with_dd(id, dd, **figures):
    """A snapshot whose DD is known without solving anything."""
    assets = 100 * np.exp(0.2 * dd - (0.03 - 0.02))
    known = {"asset_value": assets, "asset_volatility": 0.2, "default_point": 100, "risk_free_rate": 0.03}
    return {"id": id, **known, **figures}


def messages(notices, code):
    return " ".join(f"{notice['firm']}: {notice['message']}" for notice in notices if notice["code"] == code)
