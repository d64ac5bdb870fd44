"""A book of loans that have passed their checks, each with its exposure, PDs and LGD."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from app.arrays import Bools, Floats, Ints
from app.engines.credit.irb import foundation_lgd
from app.panel import UNCLASSIFIED
from app.schemas.common import Intake
from app.schemas.lending.loans import DEFAULT_DAYS, Loan
from app.services.calculation import Context
from app.services.credit_losses import checks
from app.services.credit_losses.rated import UNRATED, RatedFirms
from app.services.credit_losses.tapes import loans_on_tape
from app.services.notices import Notices
from app.services.tables import RowFaults, table_of
from app.table import BLANK, Labels, Table


class LoanRequest(Protocol):
    @property
    def loans(self) -> Sequence[Loan] | None: ...
    @property
    def ratings_id(self) -> str | None: ...
    @property
    def skip_invalid(self) -> bool: ...
    @property
    def intake(self) -> Intake: ...


class LeftOut(NamedTuple):
    loans: int
    exposure: float
    is_exact: bool
    """False if one of them may have an exposure that could not be told."""


@dataclass(frozen=True)
class Book:
    """Arrays have one entry a loan."""

    loans: Table
    exposure: Floats
    """At default: with the part of the undrawn amount that is drawn by then."""
    lgd: Floats
    hazards: Floats
    """Shape (loans, years). All 1 for a loan in default."""
    in_default: Bools
    sectors: Labels
    ratings: RatedFirms | None
    left_out: LeftOut

    @property
    def pd(self) -> Floats:
        return self.hazards[:, 0]

    def warn(self, concerned: Bools, code: str, message: str, notices: Notices) -> None:
        checks.warn_of_loans(self.loans, concerned, code, message, notices)


def read_book(
    request: LoanRequest,
    context: Context,
    notices: Notices,
    *,
    default_days: int = DEFAULT_DAYS,
    usual_lgd: float | None = None,
    needs_maturity: bool = True,
) -> Book:
    """A loan is in default after `default_days` past due. `usual_lgd` is for one with no LGD and no seniority."""
    ratings = RatedFirms.of(context.runs[request.ratings_id]) if request.ratings_id else None
    listed_in = "loans" if request.loans else None
    loans = table_of(request.loans) if request.loans else loans_on_tape(context.table, ratings, notices)
    in_default = (loans.number("defaulted") == 1) | (loans.number("days_past_due") > default_days)
    rating = _rating_rows(loans, ratings)
    lgd = _given_or(
        loans.number("lgd"), _given_or(supervisory_lgd(loans), math.nan if usual_lgd is None else usual_lgd)
    )

    faults = RowFaults(loans, listed_in)
    checks.check_ids(loans, request.intake.failures, faults)
    checks.check_figures(loans, in_default, faults)
    checks.check_maturities(loans, in_default, faults, required=needs_maturity)
    faults.add(np.isnan(lgd), "lgd", "Give the loan an `lgd` or a `seniority`.", "missing_value")
    _check_pds(loans, np.isnan(loans.number("pd")) & (rating == UNRATED) & ~in_default, ratings, faults)
    sound = faults.settle(request.skip_invalid, notices)
    if not sound.any():
        notices.nothing_computed(listed_in or "dataset_id")
    checks.warn_of_units(loans, sound & ~in_default, notices)
    checks.warn_of_unused_columns(loans, notices)

    exposure = _exposure_at_default(loans)
    left_out = _left_out(exposure[~sound], request.intake)
    if not sound.all():
        loans = loans.take(sound)
        exposure, lgd, in_default, rating = exposure[sound], lgd[sound], in_default[sound], rating[sound]
    hazards, sectors = _hazards(loans, in_default, rating, ratings), _sectors(loans, rating, ratings)
    book = Book(loans, exposure, lgd, hazards, in_default, sectors, ratings, left_out)
    _warn_of_borrowers(book, rating, notices)
    return book


def is_one_of(loans: Table, column: str, *choices: str) -> Bools:
    names, codes = loans.text(column)
    return np.array([*(name in choices for name in names), False])[codes]


def supervisory_lgd(loans: Table) -> Floats:
    """NaN for a loan with no `seniority`."""
    financial = is_one_of(loans, "borrower_type", "financial", "large_financial")
    lgd = foundation_lgd(is_one_of(loans, "seniority", "subordinated"), financial)
    return np.where(loans.text("seniority").codes == BLANK, np.nan, lgd)


def _given_or(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)


def _exposure_at_default(loans: Table) -> Floats:
    """Of faulty loans too, as far as it can be told."""
    drawn, undrawn = (np.nan_to_num(loans.number(name), posinf=0).clip(0, 1e100) for name in ("exposure", "undrawn"))
    exposure: Floats = drawn + undrawn * _given_or(loans.number("ccf"), 1).clip(0, 1)
    return exposure


def _left_out(exposures: Floats, intake: Intake) -> LeftOut:
    """Those that failed their checks here, and those that could not even be parsed."""
    total = math.fsum(exposures) + intake.exposure_left_out
    return LeftOut(len(exposures) + len(intake.failures), total, bool(exposures.all()) and not intake.failures)


def _rating_rows(loans: Table, ratings: RatedFirms | None) -> Ints:
    """Where each loan's borrower stands in the ratings."""
    firms, codes = loans.text("firm")
    return ratings.rows_of([*firms, None])[codes] if ratings else np.full(len(loans), UNRATED)


def _check_pds(loans: Table, lacking: Bools, ratings: RatedFirms | None, faults: RowFaults) -> None:
    firms, codes = loans.text("firm")
    if ratings:
        unrated = lacking & (codes != BLANK)
        faults.add(unrated, "firm", lambda row: ratings.why_unrated(firms[codes[row]]), "unrated_firm")
    faults.add(lacking, "pd", "Give the loan a `pd`, or a `firm` that is rated in `ratings_id`.", "missing_value")


def _hazards(loans: Table, in_default: Bools, rating: Ints, ratings: RatedFirms | None) -> Floats:
    """A loan's own PD comes before its borrower's rating."""
    own = np.where(in_default, 1, loans.number("pd"))[:, None]
    return np.where(np.isnan(own), ratings.hazards[rating], own) if ratings else own


def _sectors(loans: Table, rating: Ints, ratings: RatedFirms | None) -> Labels:
    """The loan's own, or else its rating's."""
    own, rated = loans.text("sector"), ratings.sectors if ratings else []
    every = Labels.of([*own.names, *(sector or UNCLASSIFIED for sector in rated), UNCLASSIFIED])
    return every.take(np.where(own.codes != BLANK, own.codes, np.where(rating == UNRATED, -1, len(own.names) + rating)))


def _warn_of_borrowers(book: Book, rating: Ints, notices: Notices) -> None:
    firms = book.loans.text("firm")
    if book.ratings:
        book.ratings.pass_on_warnings(firms.names, notices)
        overridden = (rating != UNRATED) & ~np.isnan(book.loans.number("pd")) & ~book.in_default
        book.warn(overridden, "pd_overrides_rating", "its own `pd` is used, and not its firm's rating.", notices)
    beside_a_default = np.isin(firms.codes, firms.codes[book.in_default]) & (firms.codes != BLANK) & ~book.in_default
    message = "another loan to the same firm is in default. Under Basel all of its loans then are: set `defaulted`."
    book.warn(beside_a_default, "borrower_in_default", message, notices)
