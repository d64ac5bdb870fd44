"""A lender's book for the simulation: loans with their PDs, or firms that a model rates."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from app.arrays import Floats, to_date, to_day
from app.engines.credit.provisions import default_by
from app.engines.portfolio_loss import Loans
from app.errors import InvalidInput
from app.panel import UNCLASSIFIED
from app.schemas.lending.books import BookRequest
from app.schemas.lending.models import DdSettings
from app.schemas.pd_rr_simulation import NOT_FOR_LOANS, SimulationRequest
from app.services.calculation import Context
from app.services.credit_losses.book import read_book
from app.services.notices import Notices
from app.services.pd_rr.loan_book import Graded, LoanBook
from app.services.ratings.book import Book
from app.services.ratings.gather import book_on, last_day
from app.services.ratings.models import model_named, settings_given
from app.services.ratings.rate import outside_calibration
from app.services.ratings.scales import GradeScale
from app.table import BLANK

_PASSED_ON = ("firms", "data", "dataset_id", "skip_invalid", "risk_free_rate", "reporting_lag_days", "min_observations")
_OF_THE_MODEL = {"horizon", "drift", "method", "debt_path", "rate_path", "long_term_weight"}
_DAYS_ADRIFT = 7


def book_of_loans(request: SimulationRequest, context: Context, notices: Notices) -> LoanBook:
    """A loan that names no firm is its own."""
    for field in request.given(NOT_FOR_LOANS):
        raise InvalidInput.at(field, "This option does not apply to a loan tape.")
    book = read_book(request, context, notices, usual_lgd=request.lgd, needs_maturity=False)
    if not book.exposure.any():
        raise InvalidInput.at("loans" if request.loans else "dataset_id", "Nothing is lent.", "no_exposure")
    loans, firms = book.loans, book.loans.text("firm")
    alone = firms.codes == BLANK
    names = np.where(alone, loans.ids.texts, firms.texts)
    _, borrower = np.unique(2 * np.unique(names, return_inverse=True)[1] + alone, return_inverse=True)
    order = np.lexsort(np.stack([loans.ids.codes, borrower]))

    message = "it is in default, so it loses in every scenario, and its loss is part of the expected loss."
    book.warn(book.in_default, "loans_in_default", message, notices)
    message = "the simulation takes the supervisor's LGD, which is for a downturn, as the mean. Give `lgd`."
    book.warn(
        np.isnan(loans.number("lgd")) & (loans.text("seniority").codes != BLANK), "foundation_lgd", message, notices
    )
    scale = GradeScale.of(request.scale or (book.ratings.scale if book.ratings else None))
    rated_pd = np.where(np.isnan(loans.number("pd")) & ~book.in_default, book.pd, np.nan)[order]
    dd, unknown = -ndtri(default_by(book.hazards, request.horizon)), np.full(len(order), np.nan)
    parameters = request.model_dump(
        mode="json", exclude={"reference", "data", "dataset_id", *request.other_inputs, *NOT_FOR_LOANS}
    )
    return LoanBook(
        loans=Loans(book.exposure[order], dd[order], unknown, unknown),
        parameters=parameters | ({"scale": scale.parameter} if book.ratings else {}),
        firms=tuple(names[order]),
        sectors=tuple(book.sectors.texts[order]),
        exposure_left_out=book.left_out.exposure,
        lgd=book.lgd[order],
        graded=Graded(rated_pd, scale.grades(rated_pd)),
        ratings=book.ratings.used if book.ratings else None,
        shared_firms=borrower[order],
    )


def rated_book(request: SimulationRequest, context: Context, notices: Notices) -> LoanBook:
    """The firms are rated as `/ratings` would rate them at the period's end."""
    assert request.model is not None
    model, scale, rating = model_named(request.model, context), GradeScale.of(request.scale), as_rating(request)
    settings = model.settings_for(rating)
    model.warn_if_indicative(notices)
    day = _rating_day(request, last_day(rating, context), settings, notices)
    book = book_on(day, rating, model, settings, context, notices)
    if not len(book):
        notices.nothing_computed(rating.input_field)
    book = book.take(np.argsort(book.table.ids.codes))
    factors = [book.factor(factor) for factor in model.definition.factors]
    hazards, _ = model.hazards.score(factors)
    outside_calibration(book, model, factors, notices)

    (exposure, left_out), lgd = _exposures(request, book, context), _lgds(request, book)
    width = book.measures.asset_volatility * math.sqrt(settings.horizon)
    if lgd is None and not (width > 0).all():
        raise InvalidInput.at("lgd", "Give an LGD, such as 0.45: not every firm has an asset volatility to imply one.")
    dd = -ndtri(default_by(hazards, settings.horizon))
    of_recovery = {} if lgd is None else {"recovery_sensitivity": request.recovery_sensitivity}
    return LoanBook(
        loans=Loans(exposure, dd, width, book.measures.drift * settings.horizon),
        parameters=_parameters(request, settings) | of_recovery | {"scale": scale.parameter},
        lgd=lgd,
        firms=tuple(book.table.ids.texts),
        sectors=tuple(sector or UNCLASSIFIED for sector in book.table.text("sector").texts),
        exposure_left_out=left_out,
        exposure_is_debt=context.panel is not None and not request.exposures,
        graded=Graded(hazards[:, 0], scale.grades(hazards[:, 0])),
        model=model.used,
    )


def as_rating(request: SimulationRequest) -> BookRequest:
    firm_ids = list(request.exposures) if request.exposures else request.firm_ids
    passed_on = {name: getattr(request, name) for name in _PASSED_ON}
    return BookRequest.model_construct(firm_ids=firm_ids, **passed_on, **settings_given(request))


def _rating_day(request: SimulationRequest, last: int | None, settings: DdSettings, notices: Notices) -> int | None:
    if not request.periods:
        return last
    if last is None:
        raise InvalidInput.at("periods", "The table has no dates.")
    start, end = to_day(request.periods[0].start), min(to_day(request.periods[0].end), last)
    if end < start:
        raise InvalidInput.at("periods[0]", f"The data ends on {to_date(last)}, before the period.", "empty_period")
    if abs(end - start + 1 - settings.window_days) > _DAYS_ADRIFT:
        message = f"The model rates each firm on the {settings.window_days} days up to {to_date(end)}."
        notices.warn("model_sets_window", f"{message} The period's start is not used.")
    return end


def _exposures(request: SimulationRequest, book: Book, context: Context) -> tuple[Floats, float]:
    """What is lent to each rated firm, and to all the others."""
    rated = book.table.ids.texts.tolist()
    lent = request.exposures or {firm.id: firm.exposure for firm in request.firms or ()}
    if not lent and context.table is not None:
        # Rows are in order of date, so a firm that was not rated counts at its last exposure.
        amounts = np.nan_to_num(context.table.number("exposure"), posinf=0).clip(0)
        lent = dict(zip(context.table.ids.texts.tolist(), amounts.tolist(), strict=True))
        lent = {firm: lent.get(firm, 0) for firm in request.firm_ids or lent}
        lent |= zip(rated, book.table.number("exposure").tolist(), strict=True)
    exposure = np.array([lent[firm] for firm in rated]) if lent else book.measures.default_point
    if (lacking := np.isnan(exposure)).any():
        message = f"The table gives no `exposure` for {rated[lacking.argmax()]}. Add one, or give `exposures`."
        raise InvalidInput.at("dataset_id", message, "missing_value")
    if not exposure.any():
        raise InvalidInput.at("exposures", "Nothing is lent to any firm that could be rated.", "no_exposure")
    return exposure, math.fsum(lent[firm] for firm in lent.keys() - set(rated))


def _lgds(request: SimulationRequest, book: Book) -> Floats | None:
    """Each firm's own, where a table has that column, or else the request's."""
    own = book.table.number("lgd")
    if np.isnan(own).all():
        return None if request.lgd is None else np.full(len(book), request.lgd)
    if request.bankruptcy_cost:
        raise InvalidInput.at("bankruptcy_cost", "The table's `lgd` already holds the costs of bankruptcy.")
    lgd = np.where(np.isnan(own), request.lgd if request.lgd is not None else np.nan, own)
    if (faulty := ~((lgd >= 0) & (lgd <= 1))).any():
        firm = book.table.ids.texts[faulty.argmax()]
        raise InvalidInput.at("dataset_id", f"{firm}: `lgd` is missing, or is not from 0 to 1. Write 0.45 for 45%.")
    return lgd


def _parameters(request: SimulationRequest, settings: DdSettings) -> dict[str, Any]:
    options = request.options()
    return options | settings.model_dump(include=_OF_THE_MODEL & options.keys())
