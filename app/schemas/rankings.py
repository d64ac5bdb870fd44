"""`POST /rankings`: who is riskiest, who moved, and whether two orders agree."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import Input, Name, Output, Probability, Result, refuse_repeats
from app.schemas.histories import HistoryRequest
from app.schemas.measures import Significance
from app.schemas.options import BootstrapOptions, SamplerOptions, TailOptions

Metric = Literal["dd", "cdd", "qmc_dd", "equity_cvar", "mean_dd", "lowest_dd", "mean_cdd", "lowest_cdd"]


class RankColumn(Input):
    metric: Name = Field(description="What the figures measure, such as `dd` or `pd`.")
    period: Name = Field(description="The period's name. Give periods from the earliest to the latest.")
    values: dict[Name, float] = Field(min_length=1, description="One figure for each firm or sector, in any unit.")
    higher_is_riskier: bool | None = Field(
        None,
        description="Which way the figures point. Default: true if the metric is named for a PD, VaR, beta, spread, "
        "loss, volatility or rank; otherwise false. A name that leaves a doubt, such as `cvar_dd`, draws a warning.",
    )


class RankingsRequest(BootstrapOptions, SamplerOptions, TailOptions, HistoryRequest):
    """Give exactly one of `columns`, `data` and `dataset_id`."""

    other_inputs: ClassVar[tuple[str, ...]] = ("columns",)
    history_options: ClassVar[frozenset[str]] = HistoryRequest.history_options.union(
        {"metrics", "level", "quantile"},
        *(options.model_fields for options in (BootstrapOptions, SamplerOptions, TailOptions)),
    )

    columns: list[RankColumn] | None = Field(
        None, min_length=1, max_length=200, description="Figures that you have, one column a metric and period."
    )
    metrics: list[Metric] = Field(
        ["dd", "cdd"],
        min_length=1,
        description="The measures to rank by. `dd` and `cdd` are those of a period's last day; "
        "`mean_` and `lowest_` ones are over all its days.",
    )
    level: Literal["sector", "firm"] = Field("sector", description="Whether sectors or firms are ranked.")
    quantile: Probability = Field(0.95, description="The quantile of `qmc_dd`, between 0 and 1.")

    @model_validator(mode="after")
    def _names_each_column_once(self) -> Self:
        refuse_repeats("metrics", self.metrics)
        refuse_repeats("columns", ((column.metric, column.period) for column in self.columns or ()))
        return self


class Rank(Output):
    name: str = Field(description="The firm or sector.")
    metric: str = Field(description="The measure ranked by.")
    period: str = Field(description="The period's name.")
    value: float | None = Field(description="The figure, in the metric's unit. Null for a distance with no debt.")
    rank: float = Field(description="1 is the lowest risk. Ties share their mean rank.")
    higher_is_riskier: bool = Field(description="Which way the figures were taken to point.")
    rank_lower: float | None = Field(description="Safest rank in the bootstrap interval. Null without one.")
    rank_upper: float | None = Field(description="Riskiest rank in the bootstrap interval. Null without one.")


class Movement(Output):
    name: str = Field(description="The firm or sector.")
    metric: str = Field(description="The measure ranked by.")
    from_period: str = Field(description="The earlier period.")
    to_period: str = Field(description="The later period.")
    movement: float = Field(description="The earlier rank less the later, in places: negative is worse.")
    movement_lower: float | None = Field(
        description="Lower end of its bootstrap interval, in places. Null without one."
    )
    movement_upper: float | None = Field(description="Upper end, in places. An interval that holds 0 may be noise.")


class Association(Output):
    """Spearman's test on the names that two columns share. The hypothesis is that their orders are unrelated."""

    metric_a: str = Field(description="The first column's metric.")
    period_a: str = Field(description="The first column's period.")
    metric_b: str = Field(description="The second column's metric.")
    period_b: str = Field(description="The second column's period.")
    n: int = Field(description="Number of names in both.")
    rho: float | None = Field(description="Correlation of the ranks, from -1 to 1. Null if either column is all ties.")
    t: float | None = Field(description="rho sqrt((n - 2)/(1 - rho^2)). Null if n is under 3 or rho is 1 or -1.")
    p_value: float | None = Field(description="Two-sided p-value of t, from 0 to 1.")
    exact_p_value: float | None = Field(description="Two-sided p-value over all orders, from 0 to 1. Up to 10 names.")
    critical_95: float | None = Field(description="The size of t that is significant at 95%.")
    critical_99: float | None = Field(description="The size of t that is significant at 99%.")
    significance: Significance


class RankingsResult(Result):
    """Ranks, their movements, and the tests between them."""

    results: list[Rank] = Field(description="One row for each name, metric and period, the safest first.")
    movements: list[Movement] = Field(description="One row for each name, metric and pair of periods.")
    associations: list[Association] = Field(description="Between the periods of a metric and the metrics of a period.")
