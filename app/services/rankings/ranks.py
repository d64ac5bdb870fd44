"""Ranks, how they moved between periods, and Spearman's test between columns."""

import math
from collections import Counter
from itertools import combinations

import numpy as np

from app.arrays import Floats
from app.engines.ranks import significance, spearman
from app.engines.resampling import percentile_interval
from app.panel import Panel
from app.schemas.rankings import Association, Movement, Rank, RankingsRequest, RankingsResult
from app.services.calculation import Calculation, Context, Needs, Size, own_data
from app.services.corrections import Correction
from app.services.fitting.sample import parameters_used
from app.services.notices import Notices
from app.services.period_fits import BYTES_PER_CELL, MICROSECONDS_PER_ROW, fitting_size
from app.services.qmc.draws import MICROSECONDS_PER_DRAW, with_total
from app.services.rankings import from_table
from app.services.rankings.columns import Column, fitted_columns, given_column
from app.services.rows import rows
from app.table import Table

_MICROSECONDS_PER_TEST = 5_000
_MICROSECONDS_PER_SNAPSHOT = 30


def _compute(request: RankingsRequest, context: Context) -> RankingsResult:
    notices, level = Notices(), request.interval_level
    if request.columns:
        corrected = context.corrects(Correction.RANK_DIRECTION)
        columns = [given_column(column, notices, last_word_decides=corrected) for column in request.columns]
    elif context.table is not None:
        request = from_table.for_a_table(request)
        columns = from_table.table_columns(request, context.table, notices)
    else:
        columns = fitted_columns(request, context, notices)
    pairs = list(combinations(columns, 2))
    over_time = [(a, b) for a, b in pairs if a.metric == b.metric]
    movements = [row for a, b in over_time for row in _movements(a, b, level, notices)]
    tested = over_time + [(a, b) for a, b in pairs if a.period == b.period]
    associations = [_association(a, b, notices) for a, b in tested]
    return RankingsResult(
        parameters=parameters_used(request, context.panel) if context.table is None else from_table.parameters(request),
        warnings=notices.warnings,
        failures=notices.failures,
        results=[row for column in columns for row in _ranks(column, level)],
        movements=movements,
        associations=associations,
    )


def _ranks(column: Column, level: float) -> list[Rank]:
    lower, upper = _interval(column.ranks, column.resampled_ranks, level)
    found = rows(
        Rank,
        len(column.names),
        name=column.names,
        metric=column.metric,
        period=column.period,
        value=column.values,
        rank=column.ranks,
        higher_is_riskier=column.higher_is_riskier,
        rank_lower=lower,
        rank_upper=upper,
    )
    return sorted(found, key=lambda row: row.rank)


def _movements(earlier: Column, later: Column, level: float, notices: Notices) -> list[Movement]:
    before, after = earlier.shared_with(later)
    if earlier.names != later.names:
        counts = f"{len(earlier.names):,} names in {earlier.period} and {len(later.names):,} in {later.period}"
        message = f"There are {counts}, of which {len(before):,} are in both."
        notices.warn("names_differ", f"{message} A rank can move just because others enter or leave.")
    movement, resampled = earlier.ranks[before] - later.ranks[after], None
    if earlier.resampled_ranks is not None and later.resampled_ranks is not None:
        resampled = earlier.resampled_ranks[before] - later.resampled_ranks[after]
    lower, upper = _interval(movement, resampled, level)
    return rows(
        Movement,
        len(before),
        name=[earlier.names[position] for position in before.tolist()],
        metric=earlier.metric,
        from_period=earlier.period,
        to_period=later.period,
        movement=movement,
        movement_lower=lower,
        movement_upper=upper,
    )


def _interval(observed: Floats, resampled: Floats | None, level: float) -> tuple[Floats | None, Floats | None]:
    """The middle of the resampled values, widened where needed to hold the observed one."""
    if resampled is None:
        return None, None
    lower, upper = percentile_interval(resampled, level)
    return np.minimum(lower, observed), np.maximum(upper, observed)


def _association(a: Column, b: Column, notices: Notices) -> Association:
    in_a, in_b = a.shared_with(b)
    test, pair = spearman(a.ranks[in_a], b.ranks[in_b]), f"{a.metric} in {a.period} and {b.metric} in {b.period}"
    if math.isnan(test.t):
        cause = f"share only {test.n} names" if test.n < 3 else "cannot be compared, since one of them is all ties"
        notices.warn("no_rank_test", f"The ranks of {pair} {cause}, so there is no t test.")
    elif math.isinf(test.t):
        notices.warn("not_finite", f"The ranks of {pair} have a rho of {test.rho:.0f}, so t is infinite and is null.")
    if test.p_value < 0.05 <= test.exact_p_value:
        message = f"With {test.n} names, the t test overstates the evidence on {pair}."
        notices.warn("small_sample", f"{message} The exact p-value is {test.exact_p_value:.3f}.")
    return Association(
        metric_a=a.metric,
        period_a=a.period,
        metric_b=b.metric,
        period_b=b.period,
        significance=significance(test.p_value),
        **{name: value if math.isfinite(value) else None for name, value in test._asdict().items()},
    )


def _size(request: RankingsRequest, panel: Panel | Table | None) -> Size:
    labels: list[tuple[str, str]]
    if isinstance(panel, Table):
        periods, names = len(request.periods or [None]), len(request.firm_ids or panel.ids.names)
        labels = [(metric, str(period)) for metric in request.metrics for period in range(periods)]
        size = Size(firms=names, periods=periods, work=periods * (len(panel) + names * _MICROSECONDS_PER_SNAPSHOT))
    elif panel is None:
        given = request.columns or []
        labels = [(column.metric, column.period) for column in given]
        names = max(len(column.values) for column in given)
        size = Size(firms=names)
    else:
        simulated = "qmc_dd" in request.metrics
        windows = with_total(request, panel)[0] if simulated else None
        size = fitting_size(request, panel, windows, request.replications or 0)
        labels = [(metric, str(period)) for metric in request.metrics for period in range(size.periods or 1)]
        names = size.firms if request.level == "firm" else min(size.firms, len(set(panel.sectors)))
        if simulated:
            draws = names * (size.periods + 1) * (request.scenarios * MICROSECONDS_PER_DRAW + 100)
            size = size._replace(scenarios=request.scenarios, work=size.work + draws)
    over_time, across = (sum(math.comb(n, 2) for n in Counter(label).values()) for label in zip(*labels, strict=True))
    count = names * (len(labels) + over_time) + over_time + across
    work = count * (MICROSECONDS_PER_ROW + 0.1 * size.replications) + (over_time + across) * (
        _MICROSECONDS_PER_TEST + 2 * names
    )
    memory = count * len(Rank.model_fields) * BYTES_PER_CELL
    return size._replace(rows=count, work=size.work + work, memory=size.memory + memory)


def _needs(request: RankingsRequest) -> Needs:
    return own_data(request)._replace(takes_table=True)


RANKINGS = Calculation("rankings", RankingsRequest, RankingsResult, _compute, _size, _needs)
