"""A loan, written out in a request or as a row of an uploaded loan tape."""

from typing import Annotated, Any, Literal

from pydantic import Field

from app.schemas.common import Input, Name, Output


def _within(minimum: float, maximum: float) -> Any:
    """Bounds that the calculation applies, and not the parser: so a fault names its loan, as it does in a tape."""
    return Field(json_schema_extra={"minimum": minimum, "maximum": maximum})


Amount = Annotated[float, _within(0, 1e100)]
Share = Annotated[float, _within(0, 1)]

RatingsId = Annotated[
    Name | None, Field(description="The `run_id` of a `/ratings` run, for loans that name a `firm` and have no `pd`.")
]
RecoverySensitivity = Annotated[
    float,
    Field(
        ge=-5,
        le=5,
        description="k in RR = N(a + k M), where M is the market factor: how far recovery falls in a bad year. At 0 "
        "it does not. `/pd-rr` estimates yours. The default is that of US corporate bonds, 1982 to 2005.",
    ),
]
DEFAULT_RECOVERY_SENSITIVITY = 0.19
DEFAULT_DAYS = 90
"""A loan that is more days past due than this is in default."""


class Loan(Input):
    """Give a `pd` or a rated `firm`, and an `lgd` or a `seniority`. Keep to one money unit for the whole book."""

    id: Name = Field(description="The loan's number. It comes back as `loan`.")
    firm: Name | None = Field(None, description="The borrower. With `ratings_id`, its id in that run.")
    sector: Name | None = Field(None, description="The borrower's sector. Default: that of its rating.")
    exposure: Amount = Field(description="The amount drawn, in money.")
    undrawn: Amount | None = Field(None, description="The amount committed and not yet drawn, in money.")
    ccf: Share | None = Field(None, description="Share of `undrawn` that is drawn by a default: 0.4 is 40%.")
    maturity: float | None = Field(
        None, description="Years until the last payment, up to 100. `/credit-losses` needs it, except in default."
    )
    pd: Share | None = Field(None, description="Chance of default within a year, the same each year: 0.02 is 2%.")
    lgd: Share | None = Field(None, description="Your estimate of the share that is lost in default: 0.45 is 45%.")
    seniority: Literal["senior", "subordinated"] | None = Field(
        None, description="Puts capital under the foundation rules. Without `lgd`, their LGD serves for losses too."
    )
    downturn_lgd: Share | None = Field(None, description="`lgd` in a downturn, for capital: 0.55 is 55%.")
    interest_rate: Annotated[float, _within(-0.1, 1)] | None = Field(
        None, description="Annual effective rate, at which losses are discounted: 0.06 is 6%. Default: 0."
    )
    repayment: Literal["bullet", "linear"] | None = Field(
        None, description="All at maturity, which is the default, or evenly until then."
    )
    pd_at_origination: Share | None = Field(None, description="The one-year PD when the loan was made: 0.01 is 1%.")
    days_past_due: Annotated[float, _within(0, 100_000)] | None = Field(
        None, description="Number of days by which the oldest unpaid amount is late. Default: 0."
    )
    watch_list: bool | None = Field(None, description="Whether you have it on your watch list.")
    defaulted: bool | None = Field(None, description="Whether it is in default.")
    borrower_type: Literal["corporate", "financial", "large_financial"] | None = Field(
        None,
        description="Default: `corporate`. A `large_financial` firm is regulated and has USD 100bn of assets, or is "
        "unregulated.",
    )
    turnover: Amount | None = Field(
        None, description="The group's yearly sales in EUR millions. Under 50, they lower the capital."
    )


class RatingsUsed(Output):
    """The ratings run that gave the PDs."""

    run_id: str = Field(description="Its id.")
    digest: str = Field(description="SHA-256 of its stored answer.")
    as_of: str | None = Field(description="The date of its ratings. Null if nothing was dated.")
    model: str = Field(description="The name of its model.")
