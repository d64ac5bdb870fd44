"""Fitting a model on a bank's own defaults."""

from typing import NamedTuple

import numpy as np

from app.engines.hazard.fit import Factor, fit_hazards
from app.engines.hazard.model import FITTED_YEARS
from app.engines.hazard.outcomes import UNOBSERVED
from app.errors import InvalidInput
from app.schemas.lending.calibrations import CalibrationsRequest
from app.schemas.lending.models import DdSettings, ModelDefinition, ModelYear
from app.services.calculation import Context
from app.services.calibrations.factors import describe, source_of, with_every_factor
from app.services.notices import Notices
from app.services.ratings.book import DISTANCES
from app.services.ratings.models import knots_of, settings_given
from app.services.validation.fingerprint import sample_of
from app.services.validation.observe import observe
from app.services.validation.points import Points

LEAST_DEFAULTS = 20
"""For a model; and in a later year, for each factor that is to have its own term."""
_LEAST_FOR_INTERCEPT = 5
_FEW_DEFAULTS = 50
_HIGH_RATE = 0.2
_FITTED = {True: "terms", False: "intercept", None: "nothing"}


class Fit(NamedTuple):
    definition: ModelDefinition
    points: Points
    factors: list[Factor]


def fit_model(request: CalibrationsRequest, context: Context, notices: Notices) -> Fit:
    settings, choices = DdSettings(**settings_given(request)), request.factor_choices
    fields = [f"factors[{index}]" if request.factors else "factors" for index in range(len(choices))]
    points = observe(request, [settings], context, notices, needs_dd=any(one.name in DISTANCES for one in choices))
    book = points.books[settings]
    sources = {choice.name: source_of(choice, field, book) for choice, field in zip(choices, fields, strict=True)}
    points = with_every_factor(points, book, sources, notices)
    _check_defaults(request, points, notices)

    values = [points.books[settings].values(name, source) for name, source in sources.items()]
    described = [
        describe(choice, field, sources[choice.name], column, points, notices)
        for choice, field, column in zip(choices, fields, values, strict=True)
    ]
    factors = [
        Factor(column, factor.direction == "higher_is_riskier", factor.factor in DISTANCES)
        for factor, column in zip(described, values, strict=True)
    ]
    own_terms = [True, *(_own_terms(points, year, len(factors)) for year in range(1, FITTED_YEARS))]
    hazards = fit_hazards(factors, points.outcomes, own_terms)
    years = [_year(points, year, hazards.intercepts[year], own) for year, own in enumerate(own_terms)]
    _warn_of_shared_terms(years, notices)
    definition = ModelDefinition(
        factors=described,
        years=years,
        terms=knots_of(list(sources), hazards),
        settings=settings,
        sample=sample_of(points, values),
        caveat=None,
    )
    return Fit(definition, points, factors)


def _check_defaults(request: CalibrationsRequest, points: Points, notices: Notices) -> None:
    defaults, survivors = points.count_firms(points.defaulted), points.count_firms(~points.defaulted)
    if defaults < LEAST_DEFAULTS:
        left_out = f" Some points were left out, as here: {notices.failures[0].message}" if notices.failures else ""
        message = (
            f"Too few defaults: {defaults} firms defaulted within a year of a point, and a fit needs {LEAST_DEFAULTS}. "
            f"Give a `model`, such as reference-dd-1, and your long-run default rate as `central_tendency`.{left_out}"
        )
        raise InvalidInput.at(request.input_field, message, "too_few_defaults")
    if survivors < LEAST_DEFAULTS:
        message = f"Only {survivors} firms survive a year, and a fit needs {LEAST_DEFAULTS}. Include the sound firms."
        raise InvalidInput.at(request.input_field, message, "too_few_survivors")
    if defaults < max(_FEW_DEFAULTS, LEAST_DEFAULTS * len(request.factor_choices)):
        message = (
            f"With {defaults} defaults the terms are rough, and the level is good to about {2 / defaults**0.5:.0%}."
        )
        notices.warn("few_defaults", message)
    if (rate := points.defaulted.mean()) > _HIGH_RATE and request.central_tendency is None:
        message = f"{rate:.0%} of the points default within a year. If survivors were sampled, every PD is too high."
        notices.warn("high_default_rate", f"{message} Give the true rate as `central_tendency`.")


def _own_terms(points: Points, year: int, factors: int) -> bool | None:
    """What the year has enough defaults, and survivors, to fit: see `fit_hazards`."""
    fewest = min(points.count_firms(points.outcomes[:, year] == outcome) for outcome in (0, 1))
    return True if fewest >= LEAST_DEFAULTS * factors else False if fewest >= _LEAST_FOR_INTERCEPT else None


def _year(points: Points, year: int, intercept: float, own_terms: bool | None) -> ModelYear:
    outcomes = points.outcomes[:, year]
    counts = {"observations": np.count_nonzero(outcomes != UNOBSERVED), "defaults": points.count_firms(outcomes == 1)}
    return ModelYear.model_validate({"year": year + 1, "intercept": intercept, "fitted": _FITTED[own_terms], **counts})


def _warn_of_shared_terms(years: list[ModelYear], notices: Notices) -> None:
    for fitted, shared in (("intercept", "terms"), ("nothing", "terms and level")):
        if thin := [year for year in years if year.fitted == fitted]:
            counts = ", ".join(f"year {year.year} has {year.defaults}" for year in thin)
            message = f"Defaults are too few in later years ({counts}), so each shares the {shared} of the year before."
            notices.warn("shared_terms", f"{message} Cumulative PDs are rougher for it.")
