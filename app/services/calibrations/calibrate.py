"""A calibration: a model fitted and tested, or a model shifted to a bank's long-run default rate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.arrays import Bools, Floats, to_date, to_day
from app.engines.hazard.model import shift_to_mean
from app.errors import InvalidInput
from app.panel import Panel
from app.schemas.lending.calibrations import (
    Band,
    CalibrationsRequest,
    CalibrationsResult,
    Shift,
    Test,
    TestedPerformance,
)
from app.schemas.lending.models import ModelDefinition
from app.services.calculation import Calculation, Context, Needs, Size
from app.services.calibrations.fit import Fit, fit_model
from app.services.calibrations.out_of_sample import by_folds_of_firms, on_latest_years
from app.services.notices import Notices
from app.services.ratings.gather import book_needs, book_on, book_size, last_day
from app.services.ratings.models import Model, model_named, model_needs
from app.services.ratings.rate import parameters_used
from app.services.ratings.scales import GradeScale
from app.services.rows import rows
from app.services.validation.observe import points_size
from app.services.validation.scored import NOTES, Scored
from app.table import Table

_BAND_EDGES = np.array([0.01, 0.025, 0.05, 0.1, 0.175, 0.25, 0.375, 0.5, 0.75])
"""Shares of the points, from the risky end."""
_UNTESTED: dict[str, Any] = {name: [] for name in ("results", "bands", "by_grade", "by_year", "curves", "notes")}
_SMALL_BOOK = 20
_HIGH_TENDENCY = 0.2
_MICROSECONDS_PER_POINT_AND_FACTOR = 15
_BYTES_PER_POINT_AND_FACTOR = 200


def _compute(request: CalibrationsRequest, context: Context) -> CalibrationsResult:
    return _shift_model(request.model, request, context) if request.model else _fit_and_test(request, context)


def _fit_and_test(request: CalibrationsRequest, context: Context) -> CalibrationsResult:
    notices, scale = Notices(), GradeScale.of(request.scale)
    fit = fit_model(request, context, notices)
    model, shift = Model("", "", fit.definition), None
    tests = _tests(fit, model, request, context, notices)
    definition = fit.definition
    if request.central_tendency:
        definition, shift = _shifted(
            model, [factor.values for factor in fit.factors], request.central_tendency, notices
        )
    until, choices = fit.points.observed_until, [choice.model_dump() for choice in request.factor_choices]
    used = {"factors": choices, "observed_until": until and until.isoformat()}
    return CalibrationsResult(
        parameters=parameters_used(request, definition.settings, scale) | used,
        warnings=notices.warnings,
        failures=notices.failures,
        shift=shift,
        **dict(definition),
        **tests,
    )


def _tests(fit: Fit, model: Model, request: CalibrationsRequest, context: Context, notices: Notices) -> dict[str, Any]:
    points, yearly, scale = fit.points, fit.points.yearly, GradeScale.of(request.scale)
    points.warn_of_defaults_between_years(notices)
    everywhere = np.ones(len(points), bool)
    predictions: dict[Test, tuple[Bools, Floats] | None] = {
        "folds_of_firms": (everywhere, by_folds_of_firms(fit.factors, points, context)),
        "latest_years": on_latest_years(fit.factors, points),
        "in_sample": (everywhere, model.hazards.one_year_pd([factor.values for factor in fit.factors])),
    }
    scored, results = {}, []
    for test, predicted in predictions.items():
        if predicted is None:
            message = "The points have no dates, or too few defaults before their latest years, to test on those years."
            notices.warn("not_tested_over_time", f"{message} Folds of firms do not show how a model ages.")
            continue
        tested, pd = predicted
        scored[test] = Scored.of(test, pd[yearly[tested]], points.take(tested & yearly), scale)
        results.append(TestedPerformance(test=test, since=points.first_date(tested), **scored[test].performance))
    folds = scored["folds_of_firms"]
    if results[0].log_loss >= results[0].constant_log_loss:
        message = "Out of sample, the model does no better than giving every firm the same PD. Try other factors."
        notices.warn("no_better_than_constant", message)
    bands = [
        band
        for name, factor in zip(model.factor_names, fit.factors, strict=True)
        for band in _bands(name, factor.values[yearly], factor.higher_is_riskier, folds)
    ]
    by_year, curves = folds.by_year(request.correlation), [point for one in scored.values() for point in one.curve()]
    tables = {"by_grade": folds.by_grade(), "by_year": by_year, "curves": curves}
    return {"results": results, "bands": bands, "notes": NOTES, **tables}


def _bands(name: str, values: Floats, higher_is_riskier: bool, scored: Scored) -> list[Band]:
    """The points in bands of a factor, narrowest at its risky end. Firms with no debt are in none."""
    finite = np.flatnonzero(np.isfinite(values))
    if not len(finite):
        return []
    risk = values if higher_is_riskier else -values
    edges = np.unique(np.quantile(risk[finite], 1 - _BAND_EDGES, method="lower"))
    band = edges.searchsorted(risk)
    groups = scored.grouped(band, finite)
    spans = [np.quantile(values[finite][band[finite] == key], [0, 0.5, 1]) for key in groups.keys]
    lowest, median, highest = np.transpose(spans)
    found = rows(Band, len(spans), factor=name, lowest=lowest, median=median, highest=highest, **groups.observed)
    return found if higher_is_riskier else found[::-1]


def _shift_model(name: str, request: CalibrationsRequest, context: Context) -> CalibrationsResult:
    """The book is taken as `/ratings` would take it, so that its mean PD there is the central tendency."""
    central_tendency = request.central_tendency
    assert central_tendency
    notices, model = Notices(), model_named(name, context)
    settings = model.settings_for(request)
    day = to_day(request.as_of) if request.as_of else last_day(request, context)
    book = book_on(day, request, model, settings, context, notices)
    if not len(book):
        notices.nothing_computed(request.input_field)
    if len(book) < _SMALL_BOOK:
        notices.warn(
            "small_book", f"The level rests on {len(book)} firms. Give a book that is typical of your lending."
        )
    factors = [book.factor(factor) for factor in model.definition.factors]
    definition, shift = _shifted(model, factors, central_tendency, notices)
    if definition.caveat:
        origin = "a reference model, which was fitted on bankruptcies of US listed firms and not on your defaults"
        caveat = f"This model is indicative. Its level is your own default rate, but its shape is that of {origin}."
        definition = definition.model_copy(update={"caveat": caveat})
        notices.warn("indicative_model", caveat)
    as_of = None if day is None else to_date(day).isoformat()
    return CalibrationsResult(
        parameters=parameters_used(request, settings, GradeScale.of(request.scale)) | {"as_of": as_of},
        warnings=notices.warnings,
        failures=notices.failures,
        shift=shift.model_copy(update={"model": model.used}),
        **dict(definition),
        **_UNTESTED,
    )


def _shifted(
    model: Model, factors: Sequence[Floats], central_tendency: float, notices: Notices
) -> tuple[ModelDefinition, Shift]:
    log_odds = shift_to_mean(model.hazards, factors, central_tendency)
    if log_odds is None:
        message = f"No shift gives this book a mean PD of {central_tendency:.3%}: firms with no debt stay at the floor."
        raise InvalidInput.at("central_tendency", message)
    if central_tendency > _HIGH_TENDENCY:
        message = f"`central_tendency` is {central_tendency:g}, which is {central_tendency:.0%} a year."
        notices.warn("rate_looks_like_percent", f"{message} Give decimals: 0.005 is 0.5%.")
    years = [year.model_copy(update={"intercept": year.intercept + log_odds}) for year in model.definition.years]
    before = model.hazards.one_year_pd(factors)
    shift = Shift(
        central_tendency=central_tendency,
        mean_pd_before=before.mean(),
        log_odds=log_odds,
        observations=len(before),
        model=None,
    )
    return model.definition.model_copy(update={"years": years}), shift


def _needs(request: CalibrationsRequest) -> Needs:
    return book_needs(request, *model_needs(request.model))


def _size(request: CalibrationsRequest, data: Panel | Table | None) -> Size:
    size = book_size(request, data, 1) if request.model else points_size(request, data)
    cells = size.rows * (1 if request.model else len(request.factor_choices))
    work = size.work + 100_000 + cells * _MICROSECONDS_PER_POINT_AND_FACTOR
    return size._replace(rows=1_000, work=work, memory=size.memory + cells * _BYTES_PER_POINT_AND_FACTOR)


CALIBRATIONS = Calculation("calibrations", CalibrationsRequest, CalibrationsResult, _compute, _size, _needs)
