"""Finding a model by its name, and holding a request to the model's settings."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from typing import Any

import numpy as np
from pydantic import BaseModel

from app.engines.hazard.model import HazardModel, Term
from app.errors import InvalidInput
from app.schemas.lending.models import DdSettings, Knot, ModelDefinition, ModelUsed
from app.services.calculation import Context, EarlierRun, RunNeed
from app.services.notices import Notices
from app.services.ratings.book import DISTANCES

REFERENCE_MODELS = ("reference-dd-1", "reference-hybrid-1")
_SETTINGS = tuple(DdSettings.model_fields)
_OF_THE_TAIL = ("confidence", "tail")


@dataclass(frozen=True)
class Model:
    name: str
    digest: str
    definition: ModelDefinition

    @cached_property
    def hazards(self) -> HazardModel:
        intercepts = np.array([year.intercept for year in self.definition.years])
        terms = (_term([knot for knot in self.definition.terms if knot.factor == name]) for name in self.factor_names)
        return HazardModel(intercepts, tuple(terms))

    @cached_property
    def factor_names(self) -> list[str]:
        return [factor.factor for factor in self.definition.factors]

    @cached_property
    def needs_dd(self) -> bool:
        return any(name in DISTANCES for name in self.factor_names)

    @cached_property
    def used(self) -> ModelUsed:
        """What an answer records of it."""
        indicative, intercept = self.definition.caveat is not None, self.definition.years[0].intercept
        return ModelUsed(
            name=self.name, digest=self.digest, indicative=indicative, factors=self.factor_names, intercept=intercept
        )

    def warn_if_indicative(self, notices: Notices) -> None:
        if self.definition.caveat:
            notices.warn("indicative_model", self.definition.caveat)

    def settings_for(self, request: BaseModel) -> DdSettings:
        """The settings of the model's DD. A request may set only those that none of the model's factors rests on."""
        own = self.definition.settings
        changed = {name: value for name, value in settings_given(request).items() if value != getattr(own, name)}
        for name, value in changed.items():
            if "cdd" in self.factor_names or ("dd" in self.factor_names and name not in _OF_THE_TAIL):
                message = (
                    f"The model {self.name} was fitted with {getattr(own, name)!r}, and its PDs do not hold for "
                    f"{value!r}. Leave this out, or calibrate a model with it."
                )
                raise InvalidInput.at(name, message, "contradicts_model")
        return own.model_copy(update=changed) if changed else own


def settings_given(request: BaseModel) -> dict[str, Any]:
    """The settings of DD that a request spells out."""
    spelled_out = filter(request.model_fields_set.__contains__, _SETTINGS)
    return {name: value for name in spelled_out if (value := getattr(request, name)) is not None}


def model_needs(name: str | None, field: str = "model") -> tuple[RunNeed, ...]:
    """For `Needs.runs`: the calibration that a request names as its model, if it names one."""
    if name is None or name in REFERENCE_MODELS:
        return ()
    return (RunNeed(field, name, "calibrations", f"The reference models are {' and '.join(REFERENCE_MODELS)}."),)


def model_named(name: str, context: Context) -> Model:
    return reference_model(name) if name in REFERENCE_MODELS else _calibrated_model(context.runs[name])


@cache
def reference_model(name: str) -> Model:
    """Its digest is of its JSON without white space, so that a checkout's line ends do not change it."""
    document = json.loads((files(__package__) / "reference" / f"{name}.json").read_bytes())
    digest = hashlib.sha256(json.dumps(document, separators=(",", ":")).encode()).hexdigest()
    return Model(name, digest, ModelDefinition.model_validate(document))


@lru_cache(32)
def _calibrated_model(run: EarlierRun) -> Model:
    return Model(run.id, run.digest, ModelDefinition.model_validate_json(run.answer))


def knots_of(factors: Sequence[str], hazards: HazardModel) -> list[Knot]:
    """A model's terms as the rows of its definition."""
    knots = []
    for year in range(len(hazards.intercepts)):
        for factor, term in zip(factors, hazards.terms, strict=True):
            slopes = [term.slope_below[year], *[None] * (len(term.knots) - 2), term.slope_above[year]]
            knots += [
                Knot(year=year + 1, factor=factor, value=value, log_odds=log_odds, slope_beyond=slope)
                for value, log_odds, slope in zip(term.knots, term.log_odds[:, year], slopes, strict=True)
            ]
    return knots


def _term(knots: Sequence[Knot]) -> Term:
    """From one factor's rows, which come year by year."""
    rows = np.array([(knot.value, knot.log_odds, knot.slope_beyond) for knot in knots], float)
    values, log_odds, slopes = rows.reshape(knots[-1].year, -1, 3).T
    return Term(values[:, 0].copy(), log_odds.copy(), slopes[0].copy(), slopes[-1].copy())
