"""Backtests: PDs against the defaults that followed, for Brink's models or a bank's own."""

import math
import re
from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from app.arrays import Bools, Floats
from app.engines.distance import default_probability
from app.engines.validation.calibration import hosmer_lemeshow, most_prudent_pds, stability_index
from app.engines.validation.discrimination import compare_aucs
from app.errors import InvalidInput
from app.panel import Panel
from app.schemas.lending.backtests import (
    AucComparison,
    BacktestsRequest,
    BacktestsResult,
    GradeCounts,
    HosmerLemeshow,
    ModelPerformance,
    PrudentPd,
    Stability,
)
from app.schemas.lending.models import DdSettings
from app.services.calculation import Calculation, Context, Needs, Size
from app.services.notices import Notices
from app.services.ratings.book import lack_of
from app.services.ratings.choose_rows import date_of
from app.services.ratings.gather import book_needs
from app.services.ratings.models import REFERENCE_MODELS, Model, model_named, model_needs, settings_given
from app.services.ratings.scales import GradeScale
from app.services.rows import rows
from app.services.validation.fingerprint import was_fitted_on
from app.services.validation.observe import observe, points_size
from app.services.validation.points import Points
from app.services.validation.scored import NOTES, Scored
from app.table import Table

MERTON = "merton"
_RUN_ID = re.compile("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_CONFIDENCES = np.array([0.5, 0.75, 0.9, 0.95, 0.99, 0.999])
_FEW_DEFAULTS = 20
_MICROSECONDS_PER_POINT = 2
_MICROSECONDS_PER_MODEL = 100_000


class Candidate(NamedTuple):
    """Something that gives PDs: one of Brink's models, Merton's formula, or a column."""

    name: str
    settings: DdSettings
    model: Model | None

    @property
    def is_column(self) -> bool:
        return self.model is None and self.name != MERTON

    def factors(self, points: Points) -> list[Floats]:
        book = points.books[self.settings]
        return [book.values(*factor) for factor in self.sources]

    @property
    def sources(self) -> list[tuple[str, Any]]:
        if self.model:
            return [(factor.factor, factor.source) for factor in self.model.definition.factors]
        return [(self.name, "column")] if self.is_column else [("dd", "computed")]

    def score(self, points: Points, scale: GradeScale) -> Scored:
        factors = self.factors(points)
        if self.model:
            return Scored.of(self.name, self.model.hazards.one_year_pd(factors), points, scale)
        if self.is_column:
            return Scored.of(self.name, factors[0], points, scale)
        return Scored.of(self.name, default_probability(factors[0]), points, scale, score=-factors[0])


def _compute(request: BacktestsRequest, context: Context) -> BacktestsResult:
    notices, parameters = Notices(), request.options()
    if request.grades:
        models, scored = [], [_of_grades(request.grades)]
    else:
        candidates, scale = _candidates(request, context), GradeScale.of(request.scale)
        points = _points(request, candidates, context, notices)
        models = [candidate.model.used for candidate in candidates if candidate.model]
        scored = [candidate.score(points, scale) for candidate in candidates]
        until = points.observed_until
        parameters |= {"scale": scale.parameter, "observed_until": until and until.isoformat()}

    results = [ModelPerformance(model=one.name, **one.performance) for one in scored]
    _warn_of_few_defaults(results[0], notices)
    return BacktestsResult(
        parameters=parameters,
        warnings=notices.warnings,
        failures=notices.failures,
        models=models,
        results=results,
        comparisons=[row for pair in combinations(scored, 2) for row in _comparison(*pair)],
        by_grade=[row for one in scored for row in one.by_grade()],
        by_year=[row for one in scored for row in one.by_year(request.correlation)],
        curves=[row for one in scored for row in one.curve()],
        hosmer_lemeshow=[row for one in scored for row in _hosmer_lemeshow(one)],
        pluto_tasche=[row for one in scored for row in _pluto_tasche(one, request.correlation)],
        stability=[row for one in scored for row in _stability(one)],
        notes=NOTES,
    )


def _is_model(name: str) -> bool:
    return name in REFERENCE_MODELS or _RUN_ID.fullmatch(name) is not None


def _candidates(request: BacktestsRequest, context: Context) -> list[Candidate]:
    models = {name: model_named(name, context) for name in request.models if _is_model(name)}
    plain = DdSettings(**settings_given(request))
    return [
        Candidate(name, models[name].settings_for(request), models[name])
        if name in models
        else Candidate(name, plain, None)
        for name in request.models
    ]


def _points(request: BacktestsRequest, candidates: list[Candidate], context: Context, notices: Notices) -> Points:
    """One point a firm a year, among those to which every candidate gives a PD."""
    ways = list(dict.fromkeys(candidate.settings for candidate in candidates))
    needs_dd = any(one.model.needs_dd if one.model else not one.is_column for one in candidates)
    points = observe(request, ways, context, notices, needs_dd=needs_dd)
    gaps: list[tuple[Bools, Callable[[int], tuple[str, str]]]] = []
    for index, candidate in enumerate(candidates):
        if candidate.is_column:
            gaps.append(_outside_0_and_1(candidate.name, f"models[{index}]", points.table, request.skip_invalid))
        book = points.books[candidate.settings]
        for name, source in candidate.sources:
            gaps.append((np.isnan(book.values(name, source)), partial(lack_of, book, name=name, source=source)))
    points = points.without(gaps, notices)
    if not len(points):
        notices.nothing_computed(request.input_field)
    for candidate in candidates:
        if model := candidate.model:
            model.warn_if_indicative(notices)
            if was_fitted_on(model.definition.sample, points, candidate.factors(points)):
                message = f"{model.name} was fitted on some or all of these points, so the test flatters it."
                notices.warn("in_sample", f"{message} Its calibration has its figures out of sample.")
    points.warn_of_defaults_between_years(notices)
    return points.take(points.yearly)


def _outside_0_and_1(
    column: str, field: str, table: Table, skip_invalid: bool
) -> tuple[Bools, Callable[[int], tuple[str, str]]]:
    if column not in table.numbers:
        known = ", ".join([*REFERENCE_MODELS, MERTON])
        message = (
            f"{column!r} is not {known}, a calibration's `run_id`, or one of the columns: {', '.join(table.numbers)}."
        )
        raise InvalidInput.at(field, message, "unknown_model")
    values = table.numbers[column]
    outside = ((values < 0) | (values > 1)) & np.isfinite(values)

    def describe(row: int) -> tuple[str, str]:
        return "invalid_value", f"`{column}` is {values[row]:g}. A PD is from 0 to 1, not in percent: 0.02 is 2%."

    # Where many are over 1, the column is in percent, and those under 1 are as wrong as the rest.
    if outside.any() and (not skip_invalid or outside.mean() > 0.01):
        row = int(outside.argmax())
        where = " on ".join(filter(None, [table.ids.names[table.ids.codes[row]], date_of(table, row)]))
        raise InvalidInput.at(field, f"{where}: {describe(row)[1]} {outside.sum():,} points are out of range.")
    return outside, describe


def _of_grades(grades: list[GradeCounts]) -> Scored:
    """Two entries a row: its defaulters and its survivors. Grades are put in order of their mean PD."""
    names = list(dict.fromkeys(row.grade for row in grades))
    grade = np.array([names.index(row.grade) for row in grades])
    n, d, pd, year = np.array([(row.obligors, row.defaults, row.pd, row.year or 0) for row in grades], float).T
    order = np.argsort(np.bincount(grade, pd) / np.bincount(grade), kind="stable")
    counts = np.concatenate([d, n - d])
    entries = np.flatnonzero(counts)
    row = entries % len(grades)
    years = None if grades[0].year is None else year[row].astype(np.int64)
    notches, ordered = order.argsort()[grade[row]], np.array(names, object)[order]
    return Scored("grades", pd[row], pd[row], entries < len(grades), counts[entries], notches, ordered, years, None)


def _warn_of_few_defaults(result: ModelPerformance, notices: Notices) -> None:
    if result.defaults == 0:
        message = "There is no default, so the ranking cannot be judged, and no PD can be found too low."
        notices.warn("too_few_defaults", f"{message} `pluto_tasche` gives upper bounds.")
    elif result.defaults < _FEW_DEFAULTS:
        message = f"With {result.defaults} defaults, the tests can find only gross errors, and the AUC is rough."
        notices.warn("too_few_defaults", f"{message} `pluto_tasche` gives upper bounds.")
    if result.defaults == result.observations:
        notices.warn("no_survivors", "Every point defaulted, so the ranking cannot be judged. Check the outcomes.")


def _comparison(first: Scored, second: Scored) -> list[AucComparison]:
    if not first.ranking or not second.ranking:
        return []
    figures = compare_aucs(first.ranking, second.ranking)._asdict()
    finite = {name: value if math.isfinite(value) else None for name, value in figures.items()}
    return [AucComparison(model=first.name, against=second.name, **finite)]


def _hosmer_lemeshow(scored: Scored) -> list[HosmerLemeshow]:
    groups = [(None, scored.grouped(scored.notches))]
    groups += [(year, scored.grouped(scored.notches, chosen)) for year, chosen in scored.each_year()]  # type: ignore[misc]
    statistics, p_values = np.array([hosmer_lemeshow(*grades.counts) for _, grades in groups]).T
    own = {"year": [year for year, _ in groups], "degrees_of_freedom": [len(grades.keys) for _, grades in groups]}
    return rows(HosmerLemeshow, len(groups), model=scored.name, statistic=statistics, p_value=p_values, **own)


def _pluto_tasche(scored: Scored, correlation: float) -> list[PrudentPd]:
    grades = scored.grouped(scored.notches)
    bounds = partial(most_prudent_pds, grades.observations, grades.defaults, _CONFIDENCES)
    return rows(
        PrudentPd,
        len(grades.keys) * len(_CONFIDENCES),
        model=scored.name,
        grade=scored.grade_names[grades.keys].repeat(len(_CONFIDENCES)),
        confidence=np.tile(_CONFIDENCES, len(grades.keys)),
        independent=bounds(0).ravel(),
        correlated=bounds(correlation).ravel(),
    )


def _stability(scored: Scored) -> list[Stability]:
    mixes = [
        (year, np.bincount(scored.notches[chosen], scored.counts[chosen], len(scored.grade_names)).astype(float))
        for year, chosen in scored.each_year()
    ]
    return [
        Stability(
            model=scored.name,
            year=year,
            since_last_year=stability_index(last, mix),
            since_first_year=stability_index(mixes[0][1], mix),
        )
        for (_, last), (year, mix) in pairwise(mixes)
    ]


def _needs(request: BacktestsRequest) -> Needs:
    named = ((index, name) for index, name in enumerate(request.models) if _is_model(name))
    return book_needs(request, *(need for index, name in named for need in model_needs(name, f"models[{index}]")))


def _size(request: BacktestsRequest, data: Panel | Table | None) -> Size:
    if request.grades:
        return Size(rows=len(request.grades), work=_MICROSECONDS_PER_MODEL + 1_000 * len(request.grades))
    size, models = points_size(request, data), len(request.models)
    work = models * (size.work + size.rows * _MICROSECONDS_PER_POINT + _MICROSECONDS_PER_MODEL)
    return size._replace(rows=500 * models, work=work, memory=size.memory + 100 * models * size.rows)


BACKTESTS = Calculation("backtests", BacktestsRequest, BacktestsResult, _compute, _size, _needs)
