"""Adding up a book's loans, as a whole and by group."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats
from app.engines.credit.irb import CAPITAL_RATIO
from app.schemas.lending.credit_losses import Subtotal, Totals
from app.services.credit_losses.book import LeftOut
from app.services.rows import rows
from app.services.wording import money

Group = TypeVar("Group", bound=Subtotal)

Amounts = Mapping[str, Floats]
"""The columns that add up, each with one entry a loan."""


def totals_of(amounts: Amounts, left_out: LeftOut) -> Totals:
    sums = {name: np.array([column.sum()]) for name, column in amounts.items()}
    counts = {"loans": len(amounts["exposure"]), "loans_left_out": left_out.loans}
    return rows(Totals, 1, **counts, **_with_ratios(sums), exposure_left_out=left_out.exposure)[0]


def subtotals(
    row_type: type[Group], field: str, names: Sequence[Any], member_of: NDArray[np.integer[Any]], amounts: Amounts
) -> list[Group]:
    """A row for each of `names` that has a loan. `member_of` is each loan's position among them."""
    counts = np.bincount(member_of)
    held = np.flatnonzero(counts)
    sums = {name: np.bincount(member_of, column)[held].astype(float) for name, column in amounts.items()}
    labels = {field: [names[group] for group in held.tolist()]}
    return rows(row_type, len(held), **labels, loans=counts[held], **_with_ratios(sums))


def summary_of(totals: Totals, left_out: LeftOut) -> str:
    coverage = "" if totals.coverage is None else f" ({totals.coverage:.2%})"
    found = (
        f"On an exposure of {money(totals.exposure)} in {_loans(totals.loans)}, the provision is "
        f"{money(totals.provision)}{coverage} and risk-weighted assets are {money(totals.risk_weighted_assets)}."
    )
    if not left_out.loans:
        return f"{found} No loan is left out."
    if not left_out.exposure and not left_out.is_exact:
        return f"{found} This leaves out {_loans(left_out.loans)}, whose exposure is not known."
    amount = f"{'' if left_out.is_exact else 'at least '}{money(left_out.exposure)}"
    return f"{found} This leaves out {_loans(left_out.loans)}, with an exposure of {amount}."


def _loans(count: int) -> str:
    return f"{count:,} loan{'s' * (count != 1)}"


def _with_ratios(sums: Amounts) -> dict[str, Floats]:
    exposure = np.where(sums["exposure"] > 0, sums["exposure"], np.nan)
    return {
        **sums,
        "coverage": sums["provision"] / exposure,
        "risk_weight": sums["risk_weighted_assets"] / exposure,
        "capital": CAPITAL_RATIO * sums["risk_weighted_assets"],
        "provision_shortfall": sums["basel_expected_loss"] - sums["provision"],
    }
