"""The columns of figures that are ranked: the caller's own, or those fitted from histories."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.arrays import Floats, Ints
from app.engines.ranks import rank
from app.schemas.rankings import RankColumn, RankingsRequest
from app.services.calculation import Context
from app.services.cautions import warn_of_long_window
from app.services.fitting.fits import Fits
from app.services.fitting.sample import period_windows
from app.services.intervals import bootstrap_of, check_resamples
from app.services.notices import Notices
from app.services.period_fits import fit_periods
from app.services.qmc.draws import Draws, firm_samples, with_total
from app.services.tail_fits import check_tails, tail_of

_RISKIER = {"pd", "cpd", "var", "cvar", "beta", "spread", "loss", "volatility", "rank"}
_SAFER = {"dd", "cdd", "distance"}
_TURNING = {"to", "over", "per", "minus", "negative", "neg", "inverse", "inv", "fall", "drop", "decline", "no", "non"}
"""Words by which a name may mean the opposite of its measure, as `dd_fall` does."""
_OF_THE_TAIL = {"cdd", "mean_cdd", "lowest_cdd", "equity_cvar"}
_OVER_THE_PERIOD = {"mean_dd", "lowest_dd", "mean_cdd", "lowest_cdd"}


@dataclass(frozen=True)
class Column:
    metric: str
    period: str
    names: list[str]
    """In alphabetical order."""
    values: Floats
    higher_is_riskier: bool
    resampled: Floats | None = None
    """Shape (names, resamples)."""

    @cached_property
    def ranks(self) -> Floats:
        return self._rank(self.values)

    @cached_property
    def resampled_ranks(self) -> Floats | None:
        return None if self.resampled is None else np.apply_along_axis(self._rank, 0, self.resampled)

    def shared_with(self, other: "Column") -> tuple[Ints, Ints]:
        """Where the names that both have stand in each."""
        theirs = {name: position for position, name in enumerate(other.names)}
        pairs = [(position, theirs[name]) for position, name in enumerate(self.names) if name in theirs]
        here, there = np.array(pairs, int).reshape(-1, 2).T
        return here, there

    def _rank(self, values: Floats) -> Floats:
        return rank(values if self.higher_is_riskier else -values)


def given_column(column: RankColumn, notices: Notices, *, last_word_decides: bool = True) -> Column:
    riskier, names = column.higher_is_riskier, sorted(column.values)
    if riskier is None:
        riskier, is_plain = _direction_of(column.metric, last_word_decides)
        if not is_plain:
            message = f"A higher `{column.metric}` is taken to be {'riskier' if riskier else 'safer'}."
            notices.warn("direction_assumed", f"{message} Set `higher_is_riskier` to be sure.")
    return Column(column.metric, column.period, names, np.array([column.values[name] for name in names]), riskier)


def _direction_of(metric: str, last_word_decides: bool) -> tuple[bool, bool]:
    """Whether a higher figure seems riskier, and whether the name leaves no doubt of it.

    `cvar_dd` is a distance and `dd_rank` a rank: where words of both kinds meet, the last one tells which.
    """
    words = re.findall("[a-z]+", re.sub("distance.to.default", "dd", metric.lower()))
    directions = [word in _RISKIER for word in words if word in _RISKIER | _SAFER]
    return any(directions[-1:] if last_word_decides else directions), len(set(directions)) == 1 and _TURNING.isdisjoint(
        words
    )


def fitted_columns(request: RankingsRequest, context: Context, notices: Notices) -> list[Column]:
    """One column for each metric and period, the periods in order of time."""
    assert context.panel is not None
    periods = period_windows(request, context.panel)
    simulated = "qmc_dd" in request.metrics
    windows, total = with_total(request, context.panel) if simulated else (periods, 0)
    samples = firm_samples(request, len(windows), of_firms=request.level == "firm") if simulated else None
    tail = tail_of(request) if _OF_THE_TAIL & set(request.metrics) else None
    shape_matters = simulated and request.sampler == "historical"
    fits = fit_periods(
        request,
        context,
        notices,
        windows=windows,
        tail=tail,
        bootstrap=bootstrap_of(request),
        tap=samples,
        keep_pool_z=shape_matters,
        fluctuation_at=request.quantile if shape_matters and request.replications else None,
        over_period=bool(_OVER_THE_PERIOD & set(request.metrics)),
    )
    warn_of_long_window(request, context.panel, notices)
    if tail:
        check_tails(fits, fits.measures.observations - 1, tail, notices)
    if fits.resampled:
        check_resamples(fits, request, notices)
    if simulated and not fits.measures.fitted[-1, total]:
        notices.nothing_computed("periods")

    subjects = fits.rows_of(request.level)
    names, columns = fits.labels[request.level][subjects], []
    for metric in request.metrics:
        if metric == "qmc_dd":
            values, resampled = _qmc_dd(request, fits, Draws(request, fits, total, samples), context, notices)
        else:
            values, resampled = getattr(fits.measures, metric), getattr(fits.resampled, metric, None)
        for window in sorted(range(len(periods)), key=lambda window: (periods[window].end, periods[window].start)):
            known = fits.measures.fitted[subjects, window] & ~np.isnan(values[subjects, window])
            figures, period = values[subjects[known], window], str(periods[window].name)
            refits = None if resampled is None else resampled[subjects[known], :, window]
            if known.any():
                columns.append(Column(metric, period, names[known].tolist(), figures, metric == "equity_cvar", refits))
    if not columns:
        notices.nothing_computed("periods")
    return columns


def _qmc_dd(
    request: RankingsRequest, fits: Fits, draws: Draws, context: Context, notices: Notices
) -> tuple[Floats, Floats | None]:
    """As `/qmc/betas` gives it. Resamples are not simulated: they take the limit that the scenarios tend to."""
    cells = fits.cells(request.level)
    fluctuation = np.full(fits.measures.asset_value.shape, np.nan)
    fluctuation[cells] = draws.fluctuations(cells, [request.quantile], context).values[:, 0]
    for cell, where in fits.flagged(fluctuation == 0):
        fluctuation[cell] = np.nan
        notices.fail("no_variation", "At this quantile the assets do not move.", **where)
    values = draws.distance(fits.measures.cushion, fluctuation)
    if (refits := fits.resampled) is None:
        return values, None
    # Only their order counts, so a factor common to all is left out.
    limits = refits.asset_volatility if request.sampler == "normal" else refits.fluctuation
    return values, draws.distance(refits.cushion, limits)
