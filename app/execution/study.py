"""The five calculations on one dataset, for one report."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from app.errors import CalculationError, InvalidInput
from app.execution import runner
from app.records.callers import LOCAL
from app.records.datasets import EXAMPLE
from app.records.reports import read_run
from app.records.store import Store
from app.reports.page import Omission
from app.reports.run import Run
from app.schemas.datasets import DatasetAnswer
from app.schemas.qmc import TOTAL
from app.schemas.tables import TableAnswer
from app.services.calculation import Calculation
from app.services.cdd import CDD
from app.services.dd import DD
from app.services.pd_rr import PD_RR
from app.services.qmc import QMC_BETAS
from app.services.rankings import RANKINGS

CALCULATIONS: list[Calculation[Any, Any]] = [DD, CDD, QMC_BETAS, RANKINGS, PD_RR]

EXAMPLE_PERIODS = [
    {"name": "pre", "start": "2002-01-01", "end": "2006-12-31"},
    {"name": "gfc", "start": "2007-01-01", "end": "2009-12-31"},
]
_NOT_OPTIONS = {"dataset_id", "data", "firms", "columns", "observations", "dates", "periods"}
_FEWEST_SECTORS_TO_RANK = 3


class Plan(NamedTuple):
    periods: Sequence[Mapping[str, str]]
    options: Mapping[str, Any]
    """Each goes to every calculation that has it."""

    def request(self, calculation: Calculation[Any, Any], dataset_id: str, sectors: int = 0) -> dict[str, Any]:
        periods = list(self.periods or (EXAMPLE_PERIODS if dataset_id == EXAMPLE else ()))
        if calculation is PD_RR and len(periods) > 1:
            start, end = min(period["start"] for period in periods), max(period["end"] for period in periods)
            periods = [{"name": TOTAL, "start": start, "end": end}]
        request: dict[str, Any] = {"dataset_id": dataset_id, **({"periods": periods} if periods else {})}
        if calculation is RANKINGS:
            request["level"] = "sector" if sectors >= _FEWEST_SECTORS_TO_RANK else "firm"
            request["metrics"] = ["dd", "cdd", "equity_cvar", "mean_dd"]
        wanted = _options_of(calculation)
        if calculation is not PD_RR and self.options.get("replications") is None:
            wanted.discard("block_length")  # the others resample only when they are asked to
        return request | {name: value for name, value in self.options.items() if name in wanted}


def check(store: Store, plan: Plan) -> None:
    """Refuse a plan that no data could make right, before any file is read."""
    known = sorted(set().union(*map(_options_of, CALCULATIONS)))
    for name in plan.options:
        if name not in known:
            raise InvalidInput.at(name, f"No calculation of the study has this option. They have: {', '.join(known)}.")
    for calculation in CALCULATIONS:
        runner.parse(store, calculation, json.dumps(plan.request(calculation, EXAMPLE)).encode())


def carry_out(
    store: Store,
    plan: Plan,
    dataset: DatasetAnswer | TableAnswer,
    calculation: Calculation[Any, Any],
    progress: Callable[[str, int, int], None],
) -> Run | Omission:
    """One calculation, stored and read back. If it fails, the others may yet succeed."""
    request = plan.request(calculation, str(dataset.id), len(dataset.sectors))
    try:
        run_id = runner.run_and_record(store, calculation, request, progress=progress)["run_id"]
    except (InvalidInput, CalculationError) as error:
        return Omission(calculation.kind, error.message, error.run_id)
    return read_run(store, LOCAL, run_id)


def _options_of(calculation: Calculation[Any, Any]) -> set[str]:
    # The daily series of `/pd-rr` is made firm by firm, so it refuses an aggregation.
    unused = {"aggregation"} if calculation is PD_RR else set()
    return set(calculation.request_type.model_fields) - _NOT_OPTIONS - unused
