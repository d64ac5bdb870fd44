"""A default model, written out in full. A calibration's answer holds one, and so does each reference model's file."""

import datetime
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from app.schemas.common import Name, Output
from app.schemas.histories import RatePath

DEFAULT_MODEL = "reference-dd-1"

ModelName = Annotated[
    Name, Field(description="`reference-dd-1`, `reference-hybrid-1`, or the `run_id` of one of your calibrations.")
]
Source = Literal["computed", "column"]
Direction = Literal["higher_is_riskier", "higher_is_safer"]


class DdSettings(Output):
    """How DD was measured when the model was fitted, and so how it is measured whenever the model is used."""

    model_config = ConfigDict(frozen=True)

    window_days: int = Field(365, description="Calendar days of prices behind each DD, its own date included.")
    horizon: float = Field(1.0, description="Horizon of the DD, in years.")
    drift: Literal["historical", "risk_free"] | float = Field("risk_free", description="Expected return on assets.")
    method: Literal["iterative", "mle", "naive"] = Field("iterative", description="How asset volatility is fitted.")
    debt_path: Literal["as_reported", "anchored", "stepped"] = Field("as_reported", description="As in `/dd`.")
    rate_path: RatePath = Field("held", description="As in `/dd`.")
    long_term_weight: float = Field(0.5, description="Share of long-term debt in the default point, from 0 to 1.")
    confidence: float = Field(0.95, description="As in `/cdd`. It binds only a model with the factor `cdd`.")
    tail: Literal["stdev", "mean"] = Field("stdev", description="As in `/cdd`. It binds only such a model, too.")


class ModelFactor(Output):
    factor: str = Field(description="The factor's name.")
    source: Source = Field(description="Whether Brink works it out, or takes it as given.")
    direction: Direction = Field(description="Which way the PD moves with it.")
    direction_source: Literal["given", "inferred", "fixed"] = Field(
        description="`inferred` is from the sample. The direction of `dd` and `cdd` is `fixed`."
    )
    auc: float = Field(description="How well the factor alone ranks the sample in that direction, from 0 to 1.")
    median: float = Field(description="The sample's median, at which its term is 0.")
    lowest_usual: float = Field(description="The sample's 1% point. A firm under it draws `outside_calibration`.")
    highest_usual: float = Field(description="The sample's 99% point. So does a firm over it.")


class ModelYear(Output):
    year: int = Field(description="The year ahead, from 1 to 5. Later years keep the fifth's hazard.")
    intercept: float = Field(description="Log-odds of default in that year, for a firm at every factor's median.")
    fitted: Literal["terms", "intercept", "nothing"] = Field(
        description="What this year had enough defaults to fit. The rest is shared with the year before."
    )
    observations: int = Field(description="Number of points that entered this year.")
    defaults: int = Field(description="Number of firms that defaulted in it.")


class Knot(Output):
    year: int = Field(description="The year ahead, from 1 to 5.")
    factor: str = Field(description="The factor's name.")
    value: float = Field(description="A value of the factor. The term is straight from here to the next knot.")
    log_odds: float = Field(description="What the term adds to the year's intercept at that value.")
    slope_beyond: float | None = Field(description="On the first and last knot: the slope outside the knots.")


class ModelSample(Output):
    firms: int = Field(description="Number of firms that the model was fitted on.")
    observations: int = Field(description="Number of points, each a firm on a date.")
    defaults: int = Field(description="Number of firms that defaulted within a year of a point.")
    first_date: datetime.date | None = Field(description="Date of the first point. Null if they have no dates.")
    last_date: datetime.date | None = Field(description="Date of the last point.")
    fingerprint: str = Field(description="Hashes of some defaulted points, by which a backtest knows this sample.")


class ModelDefinition(Output):
    factors: list[ModelFactor] = Field(description="The model's factors.")
    years: list[ModelYear] = Field(description="Each year's intercept, and the data behind it.")
    terms: list[Knot] = Field(description="Each year's term in each factor, knot by knot.")
    settings: DdSettings = Field(description="How the model's DD is measured.")
    sample: ModelSample = Field(description="What it was fitted on.")
    caveat: str | None = Field(description="A limit that every answer from this model repeats, as `indicative_model`.")


class ModelUsed(Output):
    """The model behind an answer."""

    name: str = Field(description="A reference model's name, or the `run_id` of a calibration.")
    digest: str = Field(description="SHA-256 of the reference model, or of the calibration's stored answer.")
    indicative: bool = Field(description="True if its shape was not fitted on your defaults. A warning says why.")
    factors: list[str] = Field(description="Its factors.")
    intercept: float = Field(description="One-year log-odds of a median firm. A rating's `drivers` add to it.")
