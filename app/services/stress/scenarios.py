"""Named scenarios beside the base case, and the fall in equity that takes each firm to a given PD."""

from typing import Any, NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.engines import pools
from app.engines.distance import Measures
from app.engines.stress import Shocks, equity_at, shocked
from app.errors import InvalidInput
from app.panel import Panel
from app.schemas.stress import (
    FirmStress,
    PortfolioStress,
    ReverseStress,
    SectorStress,
    StressRequest,
    StressResult,
    StressScenario,
)
from app.services.calculation import Calculation, Context, Size
from app.services.fitting.fits import Level
from app.services.fitting.level_checks import HIGHEST_RATE
from app.services.fitting.sample import parameters_used
from app.services.grading import Grader, graded_needs
from app.services.notices import Notices
from app.services.period_fits import fitting_size, with_rows
from app.services.rows import Row, fit_rows
from app.services.snapshot_fits import require_rates, snapshots_size
from app.services.stress.graded import GradedBase, held_to_model
from app.services.tail_fits import fit_with_tails

_LARGEST_LIKELY = Shocks(*np.array([5.0, 5.0, 5.0, HIGHEST_RATE]))
_MICROSECONDS_PER_SCENARIO, _MICROSECONDS_PER_POOL = 500, 150
_MICROSECONDS_PER_SEARCH, _MICROSECONDS_PER_FIRM_SEARCHED = 10_000, 60


def _compute(request: StressRequest, context: Context) -> StressResult:
    notices = Notices()
    if grader := Grader.of(request, context, notices):
        request = held_to_model(request, grader, context.panel)
    test = _StressTest(request, grader, context, notices)
    outcomes = {scenario.name: test.run(index, scenario) for index, scenario in enumerate(request.scenarios)}
    reverse = None if request.target_pd is None else test.reverse(request.target_pd)
    firms = test.rows(FirmStress, "firm", outcomes)
    if not firms and not reverse:
        notices.nothing_computed("scenarios")
    base_period = {"base_period": test.base_period} if request.has_histories else {}
    return StressResult(
        parameters=parameters_used(request, context.panel) | base_period | (grader.parameters if grader else {}),
        warnings=notices.warnings,
        failures=notices.failures,
        results=firms,
        sectors=test.rows(SectorStress, "sector", outcomes),
        portfolio=test.rows(PortfolioStress, "portfolio", outcomes),
        reverse=reverse,
        model=grader.model.used if grader else None,
    )


class _Outcome(NamedTuple):
    measures: Measures
    """The asset value is NaN where there are none."""
    calibrated_pd: Floats


class _StressTest:
    """Measures here have one entry a subject, in the base period."""

    def __init__(self, request: StressRequest, grader: Grader | None, context: Context, notices: Notices) -> None:
        fits = fit_with_tails(request, context, notices)
        self._fits, self._notices, self._naive = fits, notices, request.method == "naive"
        self._windows = {window.name: index for index, window in enumerate(fits.windows)}
        self.base_period = request.base_period or max(fits.windows, key=lambda window: (window.end, window.start)).name
        self._window = self._windows[self.base_period]
        self._base, self._firms = fits.measures.at(np.s_[:, self._window]), fits.rows_of("firm")
        require_rates(self._base.fitted & np.isnan(self._base.risk_free_rate))
        self._in_sector: dict[str | None, list[int]] = {}
        for subject, sector in enumerate(fits.labels["sector"].tolist()):
            self._in_sector.setdefault(sector, []).append(subject)
        self._drift_is_rate = np.full(fits.subjects.count, request.drift == "risk_free")
        if request.firms and not isinstance(request.drift, float) and not grader:
            self._drift_is_rate[:] = [firm.drift is None for firm in request.firms]
        self._graded = GradedBase(request, grader, fits, self._window, context, notices) if grader else None

    def run(self, index: int, scenario: StressScenario) -> _Outcome:
        shocks, start = self._shocks(index, scenario), self._with_past_volatility(scenario)
        # A firm that the past period lacks gets no row, but its assets and debt still count in its pools.
        lacking = self._base.fitted & ~start.fitted
        known = start._replace(asset_volatility=np.where(lacking, self._base.asset_volatility, start.asset_volatility))
        stressed = shocked(known, shocks, drift_is_rate=self._drift_is_rate, naive=self._naive)
        for pool, members in self._fits.subjects.members.items():
            self._pool(pool, members, start, shocks, stressed)
        pd = self._graded.pd_under(stressed, shocks.debt_change) if self._graded else np.full(len(lacking), np.nan)
        stressed.asset_value[lacking] = np.nan

        for subject in np.flatnonzero(self._base.fitted & ~np.isfinite(stressed.asset_value)).tolist():
            code = "no_past_volatility" if lacking[subject] else "not_converged"
            cause = "There is no fit in the period that it draws on." if lacking[subject] else "No asset value fits."
            self._notices.fail(code, f"Scenario {scenario.name!r}: {cause}", **self._where(subject))
        for subject in np.flatnonzero((stressed.cushion < 0) & (self._base.cushion >= 0)).tolist():
            message = f"Scenario {scenario.name!r} makes the cushion negative, and then CDD looks safer than DD."
            self._notices.warn("negative_cushion", message, **self._where(subject))
        for subject in np.flatnonzero((stressed.default_point == 0) & (self._base.default_point > 0)).tolist():
            message = f"Scenario {scenario.name!r} leaves no debt: PD is 0 and DD is null."
            self._notices.warn("zero_debt", message, **self._where(subject))
        return _Outcome(stressed, pd)

    def rows(self, row_type: type[Row], level: Level, outcomes: dict[str, _Outcome]) -> list[Row]:
        found, candidates = [], self._fits.rows_of(level)
        for name, (stressed, pd) in outcomes.items():
            subjects = candidates[self._base.fitted[candidates] & np.isfinite(stressed.asset_value[candidates])]
            base, after = self._base.at(subjects), stressed.at(subjects)
            beside: dict[str, Any] = {
                f"base_{measure}": getattr(base, measure) for measure in ("dd", "pd", "cdd", "cpd")
            }
            with np.errstate(invalid="ignore"):
                beside["dd_change"] = after.dd - base.dd
            if graded := self._graded:
                beside |= graded.grader.columns(pd[subjects]) | graded.grader.columns(graded.pd[subjects], "base_{}")
            found += fit_rows(row_type, self._fits, self._cells(subjects), after, scenario=name, **beside)
        return found

    def reverse(self, target_pd: float) -> list[ReverseStress]:
        firms = self._firms[self._base.fitted[self._firms]]
        base = self._base.at(firms)
        graded = self._graded
        equity = graded.equity_at(target_pd) if graded else equity_at(target_pd, base, naive=self._naive)
        with np.errstate(all="ignore"):
            fall = 1 - equity / base.equity_value
        has_pd = ~np.isnan(graded.pd[firms]) if graded else True
        for firm in firms[has_pd & ~np.isfinite(fall) & (base.default_point > 0)].tolist():
            message = f"No change in equity alone gives a PD of {target_pd:g}."
            self._notices.warn("target_out_of_reach", message, **self._where(firm))
        columns: dict[str, Any] = {"target_pd": target_pd, "equity_at_target": equity, "equity_fall": fall}
        columns |= graded.grader.columns(graded.pd[firms]) if graded else {}
        return fit_rows(ReverseStress, self._fits, self._cells(firms), **columns)

    def _shocks(self, index: int, scenario: StressScenario) -> Shocks:
        table = np.zeros((len(Shocks._fields), self._fits.subjects.count))
        for sector, shock in [(None, scenario), *scenario.sectors.items()]:
            hit = slice(None) if sector is None else self._in_sector.get(sector)
            if hit is None:
                raise InvalidInput.at(f"scenarios[{index}].sectors", f"No firm is in {sector!r}.", "unknown_sector")
            for changes, field, largest in zip(table, Shocks._fields, _LARGEST_LIKELY, strict=True):
                if (change := getattr(shock, field)) is not None:
                    changes[hit] = change
                    if abs(change) >= largest:
                        message = f"In scenario {scenario.name!r}, `{field}` of {change:g} is {change:+,.0%}."
                        self._notices.warn("shock_looks_like_percent", f"{message} Give decimals.", sector=sector)
        return Shocks(*table)

    def _with_past_volatility(self, scenario: StressScenario) -> Measures:
        base, measures = self._base, self._fits.measures
        volatility = measures.asset_volatility[:, self._windows[scenario.volatility_from or self.base_period]]
        if scenario.tail_from is None:
            tail = base.tail_volatility * (volatility / base.asset_volatility)
        else:
            tail = measures.tail_volatility[:, self._windows[scenario.tail_from]]
            volatility = np.where(np.isnan(tail), np.nan, volatility)
        return base._replace(asset_volatility=volatility, tail_volatility=tail)

    def _pool(self, pool: int, members: Ints, start: Measures, shocks: Shocks, stressed: Measures) -> None:
        """V, E and F are the members' sums. Volatility and rate move by the members' shocks, weighted by their size."""
        if not self._base.fitted[pool]:
            return
        members = members[pools.is_live(self._base.as_of[members])]
        assets = self._base.asset_value[members]

        def mean(changes: Floats, weights: Floats) -> float:
            return float(np.average(changes[members], weights=weights))

        growth = 1 + mean(shocks.volatility_change, assets * self._base.asset_volatility[members])
        rate = self._base.risk_free_rate[pool] + mean(shocks.rate_change, assets)
        stressed.fill(
            pool,
            **{name: getattr(stressed, name)[members].sum() for name in pools.SUMMED},
            asset_volatility=start.asset_volatility[pool] * growth,
            tail_volatility=start.tail_volatility[pool] * growth,
            risk_free_rate=rate,
            drift=rate if self._drift_is_rate[pool] else self._base.drift[pool],
        )

    def _cells(self, subjects: Ints) -> tuple[Ints, Ints]:
        return subjects, np.full_like(subjects, self._window)

    def _where(self, subject: int) -> dict[str, str | None]:
        return self._fits.where(subject, self._window)


def _size(request: StressRequest, panel: Panel | None) -> Size:
    size = fitting_size(request, panel) if panel else snapshots_size(request.firms)
    pools = 1 + min(size.firms, len(set(panel.sectors))) if panel else 0
    size = with_rows(size._replace(rows=size.firms), 1 + len(request.scenarios), len(FirmStress.model_fields))
    work = len(request.scenarios) * (_MICROSECONDS_PER_SCENARIO + pools * _MICROSECONDS_PER_POOL)
    if request.model and request.target_pd:
        work += _MICROSECONDS_PER_SEARCH + size.firms * _MICROSECONDS_PER_FIRM_SEARCHED
    return size._replace(work=size.work + work, memory=size.memory * (1 + pools / max(size.firms, 1)))


STRESS = Calculation("stress", StressRequest, StressResult, _compute, _size, graded_needs)
