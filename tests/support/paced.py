"""A calculation whose pace and fate the test decides. `python -m tests.support.paced` is `brink`, with it added."""

import os
import time
from pathlib import Path

import numpy as np
from fastapi import APIRouter

from app.errors import InvalidInput
from app.execution import runner
from app.routers.calculations import add_calculation
from app.schemas.common import CalculationRequest, Result
from app.services.calculation import Calculation, Size


class PacedRequest(CalculationRequest):
    chunks: int = 3
    scale: float = 1.0
    folder: str | None = None
    """Each chunk leaves a file `CHUNK.PID` here. Chunk `held` then waits for a file named `go`."""
    held: int = 0
    fate: str = "succeed"
    work: float = 1e6


class PacedResult(Result):
    values: list[float]


def compute(request, context):
    def task(chunk):
        if request.folder:
            Path(request.folder, f"{chunk}.{os.getpid()}").touch()
            deadline = time.monotonic() + 120
            while chunk == request.held and not Path(request.folder, "go").exists() and time.monotonic() < deadline:
                time.sleep(0.01)
        return {"value": np.array([request.scale * chunk / 7])}

    if request.fate == "refuse":
        raise InvalidInput.at("chunks", "Nothing could be computed.", "nothing_computed")
    if request.fate == "break":
        raise ZeroDivisionError("confidential")
    if request.fate == "die":
        os._exit(1)
    values = [arrays["value"][0] for arrays in context.spread("pacing", task, request.chunks)]
    return PacedResult(parameters=request.options(), warnings=[], failures=[], values=values)


PACED = Calculation("paced", PacedRequest, PacedResult, compute, lambda request, panel: Size(work=request.work))

router = APIRouter()
add_calculation(router, "/paced", PACED, summary="Paced", description="", examples={})


def calculation_of(kind, real=runner.calculation_of):
    return PACED if kind == PACED.kind else real(kind)


if __name__ in ("__main__", "__mp_main__"):
    from app.execution import job_work, worker

    runner.calculation_of = calculation_of
    # Workers help each other only if their source is the same, and a developer may save a file in mid-test.
    job_work.current_versions = worker.current_versions = lambda: "the same"

if __name__ == "__main__":
    import signal
    import sys
    import threading

    from app.cli import main

    if "serve" in sys.argv:
        from app.main import ROUTERS

        ROUTERS.append(router)

    def end_with_the_test():
        os.read(0, 1)
        os.killpg(0, signal.SIGKILL)

    if os.getpgrp() == os.getpid():
        threading.Thread(target=end_with_the_test, daemon=True).start()
    sys.exit(main())
