"""`POST /dd/history`: distance to default on a rolling window, and a watch list."""

import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import Output, Probability, Result, refuse
from app.schemas.histories import HistoryRequest, Period
from app.schemas.lending.grading import Graded, ModelBehind, ModelOptions
from app.schemas.measures import Assets, Distance, Observed, OfAnyone, OfFirm, OfSector, Pd, Pool, TailDistance
from app.schemas.options import TailOptions


class DdHistoryRequest(ModelOptions, TailOptions, HistoryRequest):
    """Give exactly one of `data` and `dataset_id`."""

    periods: list[Period] | None = Field(
        None,
        min_length=1,
        max_length=1,
        description="One period, in which the points lie. Windows reach back before it. Default: all the data.",
    )
    balanced: Literal[False] = Field(False, description="Always false: choosing the survivors would use the future.")
    window_days: int = Field(365, ge=7, le=36_500, description="Calendar days in each window, its own date included.")
    step: Literal["monthly", "weekly", "daily"] = Field(
        "monthly",
        description="A point at each month's end, each Friday, or each priced day; and on the last day.",
    )
    watch_pd: Probability = Field(
        0.1,
        description="The PD, from 0 to 1, at which the watch list takes a name. "
        "With a `model` it is the calibrated PD, and the default is 0.03.",
    )
    watch_fall: Probability = Field(
        0.5,
        description="The share of its DD, from 0 to 1, whose loss lists a name. The fall must also reach 1. "
        "With a `model`, the share of its calibrated PD that is new: 0.5 is a doubling. The rise must reach 0.005.",
    )
    watch_dd: float = Field(
        4.0,
        ge=-1000,
        le=1e6,
        description="Without a `model`, a fall lists a name only if it ends below this DD, in standard deviations.",
    )
    watch_days: int = Field(
        92, ge=1, le=36_500, description="Calendar days that a fall may take, and that a name stays listed once clear."
    )

    @model_validator(mode="after")
    def _watches_one_measure(self) -> Self:
        if self.model and self.watch_dd != DdHistoryRequest.model_fields["watch_dd"].default:
            refuse("watch_dd", "With a `model` the watch list follows the calibrated PD, and not DD. Leave this out.")
        return self


class Dated(Output):
    date: datetime.date = Field(description="The end of the window. Nothing dated after it is used.")


class FirmPoint(Graded, TailDistance, Distance, Assets, Observed, Dated, OfFirm):
    pass


class PortfolioPoint(Graded, TailDistance, Distance, Assets, Observed, Pool, Dated):
    pass


class SectorPoint(PortfolioPoint, OfSector):
    pass


class Listing(OfAnyone):
    date: datetime.date = Field(
        description="The point at which the name went on the list; its last price's date if others were priced later."
    )
    trigger: Literal["pd_threshold", "fast_fall"] = Field(description="Whether `watch_pd` or `watch_fall` was reached.")
    dd: float = Field(description="Distance to default then, in standard deviations.")
    pd: Pd
    fall: float | None = Field(description="DD lost since `peak_date`, in standard deviations. Null on a first point.")
    peak_date: datetime.date | None = Field(
        description="The date of the highest DD in the `watch_days` before; with a `model`, of the lowest PD."
    )
    until: datetime.date = Field(description="The last point of this spell at which the trigger held, dated likewise.")


class Alert(Graded, Listing):
    calibrated_pd_before: float | None = Field(None, description="`calibrated_pd` on `peak_date`, from 0 to 1.")
    grade_before: str | None = Field(None, description="`grade` on `peak_date`.")


class DdHistoryResult(Result):
    """Distances to default over time."""

    watch_list: list[Alert] = Field(description="Each spell on the list, by date and then by the size of the fall.")
    results: list[FirmPoint] = Field(description="One row for each date, and each firm priced since the date before.")
    sectors: list[SectorPoint] = Field(description="The same for sectors.")
    portfolio: list[PortfolioPoint] = Field(description="The same for all firms together.")
    model: ModelBehind = None
