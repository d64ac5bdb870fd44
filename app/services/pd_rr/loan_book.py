"""The loans that a simulation runs on, however they were given."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats, Ints
from app.engines.portfolio_loss import Loans
from app.schemas.lending.loans import RatingsUsed
from app.schemas.lending.models import ModelUsed


class Graded(NamedTuple):
    """Each has one entry a loan. Where its PD is not a model's, they hold NaN and None."""

    one_year_pd: Floats
    grade: NDArray[np.object_]


@dataclass(frozen=True)
class LoanBook:
    loans: Loans
    parameters: dict[str, Any]
    firms: tuple[str, ...] = ()
    """Each loan's, in order of name. A homogeneous portfolio's firms have none."""
    sectors: tuple[str, ...] = ()
    exposure_left_out: float = 0.0
    exposure_is_debt: bool = False
    lgd: Floats | None = None
    """Each loan's, or None where recovery is what is left of the firm's assets."""
    graded: Graded | None = None
    model: ModelUsed | None = None
    ratings: RatingsUsed | None = None
    shared_firms: Ints | None = None
    """Where a firm may have several loans: the number of each loan's firm, rising from 0."""

    @property
    def borrower(self) -> Ints:
        return np.arange(len(self.loans.dd)) if self.shared_firms is None else self.shared_firms
