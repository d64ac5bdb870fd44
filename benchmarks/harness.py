"""Timing two rivals in one run, and the row that reports them."""

import json
import os
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from app.panel import Panel
from app.services.calculation import Calculation, Context, calculate

SHARED = Path(os.environ.get("BRINK_SHARED_DIR", Path(__file__).parents[2] / "shared"))


@dataclass(frozen=True)
class Row:
    """One comparison. `ours` and `theirs` are medians in `unit`."""

    work: str
    beside: str
    ours: float
    theirs: float
    target: float
    goal: Literal["faster", "at most", "at least"]
    """`faster`: theirs / ours should reach the target. Otherwise it is ours / theirs that is held against it."""
    agreement: str
    """What the check on the answers found. A benchmark raises if they disagree."""
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours if self.goal == "faster" else self.ours / self.theirs

    @property
    def met(self) -> bool:
        return self.ratio <= self.target if self.goal == "at most" else self.ratio >= self.target


def timed(*rivals: Callable[[], Any], repeats: int = 5) -> list[tuple[float, Any]]:
    """Each rival's median seconds and last answer. They take turns, so that a busy spell slows them all."""
    seconds: list[list[float]] = [[] for _ in rivals]
    answers: list[Any] = [None] * len(rivals)
    for _ in range(repeats):
        for index, rival in enumerate(rivals):
            start = time.perf_counter()
            answers[index] = rival()
            seconds[index].append(time.perf_counter() - start)
    return [(statistics.median(times), answer) for times, answer in zip(seconds, answers, strict=True)]


def answer(calculation: Calculation[Any, Any], options: dict[str, Any], panel: Panel, threads: int = 2) -> Any:
    """A calculation's result on a panel, without HTTP or a database."""
    request = calculation.request_type.model_validate_json(json.dumps({"dataset_id": "benchmark", **options}))
    return json.loads(calculate(calculation, request, Context(panel, threads)))


def require(agree: bool, message: str) -> None:
    if not agree:
        raise RuntimeError(f"The answers disagree: {message}")
