"""Has a release write a small synthetic database, and list its public names, for later releases to be held to.

PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/released/write.py tests/released/COMMIT
"""

import gzip
import importlib
import inspect
import json
import os
import pkgutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from fastapi.testclient import TestClient

import app
from app.main import create_app

SECRET = "a-test-value-that-guards-nothing"
FIRM = {"id": "ACME", "equity_value": 3, "equity_volatility": 0.8, "default_point": 10, "risk_free_rate": 0.05}
KEPT_WHOLE = ("app.engines", "app.schemas", *(f"app.services.{n}" for n in ("calculation", "catalogue", "period_fits")))


def histories(*, awkward):
    """Four synthetic firms. An awkward file repeats Fridays over weekends, misses days, and has a rate of 0."""
    generator, lines = np.random.default_rng(7), ["date,firm,sector,market_cap,total_liabilities,risk_free_rate"]
    days = np.arange("2021-01-04", "2021-08-01", dtype="datetime64[D]")
    for number, firm in enumerate(["ASH", "BEECH", "CEDAR", "DEAL"]):
        caps = 500 * np.exp(np.cumsum(generator.normal(0, 0.03, len(days)) * np.is_busday(days)))
        kept = np.is_busday(days)
        if awkward:
            kept = kept & (generator.random(len(days)) > 0.3) if number % 2 else np.ones(len(days), bool)
        for day, cap in zip(days[kept], caps[kept], strict=True):
            rate = 0 if awkward and str(day) == "2021-05-05" else 0.03
            lines.append(f"{day},{firm},{'Mills' if number < 2 else 'Yards'},{cap:.3f},{900 + 400 * number},{rate}")
    return "\n".join(lines) + "\n"


def requests(clean, awkward):
    fall = [{"name": "fall", "equity_change": -0.3}]
    for dataset in ({"dataset_id": clean}, {"dataset_id": awkward}):
        yield "/dd", dataset
        yield "/cdd", {**dataset, "method": "mle", "replications": 20}
        yield "/dd/history", {**dataset, "window_days": 120}
        yield "/stress", {**dataset, "scenarios": fall}
        yield "/qmc/betas", dataset
        yield "/rankings", {**dataset, "level": "firm"}
        yield "/pd-rr", {**dataset, "replications": 20}
    yield "/dd", {"firms": [FIRM], "horizons": [1, 5], "reference": "loan 7"}
    yield "/pd-rr/curve", {"pd": [0.01, 0.2], "b": 0.4}
    yield "/pd-rr/simulation", {"firms": [FIRM | {"exposure": 5}], "scenarios": 2000}


def write_database(file):
    os.environ.update(BRINK_DATABASE_URL=f"sqlite:///{file}", BRINK_AUDIT_SECRET=SECRET, BRINK_PROCESSES="0")

    def brink(*arguments):
        command = [sys.executable, "-P", "-m", "app", *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    brink("migrate")
    key, auditor = brink("keys", "create", "lending"), brink("keys", "create", "audit", "--role", "auditor")
    with TestClient(create_app(), headers={"X-API-Key": key}) as client:

        def post(route, **options):
            return client.post(route, **options).raise_for_status().json()

        clean, awkward = (post("/datasets", files={"files": ("book.csv", histories(awkward=a))}) for a in (False, True))
        calls = []
        for number, (route, request) in enumerate(requests(clean["id"], awkward["id"])):
            body, headers = json.dumps(request), {"Idempotency-Key": f"call-{number}"}
            call = {"route": route, "body": body, "answer": post(route, content=body, headers=headers)}
            calls.append(call | {"clean": request.get("dataset_id") != awkward["id"]})
        job = post("/cdd", json={"dataset_id": clean["id"]}, headers={"Prefer": "respond-async"})["run_id"]
        head = client.get("/audit/verify", headers={"X-API-Key": auditor}).json()["head"]
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript("PRAGMA wal_checkpoint(TRUNCATE); VACUUM;")
    keys = {"key": key, "auditor_key": auditor}
    return {"secret": SECRET, **keys, "dataset": clean, "calls": calls, "job": job, "head": head}


def public_names():
    """Every module, with the names that it must go on offering, and the parameters of each function among them."""
    found = {}
    for entry in pkgutil.walk_packages(app.__path__, "app."):
        if entry.name == "app.__main__":
            continue
        module, whole = (
            importlib.import_module(entry.name),
            entry.name.startswith(KEPT_WHOLE) or entry.name.count(".") == 1,
        )
        source, found[entry.name] = f"\n{inspect.getsource(module)}", {}
        for name, value in vars(module).items():
            defined_here = any(
                f"\n{start}" in source for start in (f"def {name}(", f"class {name}", f"{name} =", f"{name}:")
            )
            if defined_here and not name.startswith("_") and (whole or type(value).__name__ == "Calculation"):
                function = getattr(value, "py_func", value)
                found[entry.name][name] = (
                    list(inspect.signature(function).parameters) if inspect.isfunction(function) else None
                )
    return found


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        database = Path(scratch, "sqlite.db")
        contents = {"story.json": json.dumps({"sqlite": write_database(database)}).encode()}
        contents |= {"sqlite.db": database.read_bytes(), "names.json": json.dumps(public_names()).encode()}
    for name, content in contents.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))
