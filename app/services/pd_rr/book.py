"""From a request to the loans that its simulation runs on. Those here have Merton's PDs."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from app.arrays import Floats, to_date
from app.engines.pools import is_live
from app.engines.portfolio_loss import Loans
from app.errors import Fault, InvalidInput
from app.panel import UNCLASSIFIED, Panel
from app.schemas.pd_rr_simulation import HomogeneousPortfolio, SimulationRequest
from app.services.calculation import Context, Needs, Size, own_data
from app.services.credit_losses.rated import ratings_needs
from app.services.fitting.fits import Fits
from app.services.fitting.sample import parameters_used
from app.services.notices import SHOWN_PER_CODE, Notices
from app.services.pd_rr.curve import warn_of_percentages
from app.services.pd_rr.lender_books import as_rating, book_of_loans, rated_book
from app.services.pd_rr.loan_book import LoanBook
from app.services.period_fits import fit_periods, fitting_size
from app.services.ratings.gather import book_size as rating_size
from app.services.ratings.models import model_needs
from app.services.snapshot_fits import MICROSECONDS_PER_SNAPSHOT, fit_snapshots
from app.table import Table

_LEAST_WIDTH = 1e-100
_TOO_NARROW = "The asset volatility over the horizon is too near zero to simulate."


def loan_book(request: SimulationRequest, context: Context, notices: Notices) -> LoanBook:
    if _is_of_loans(request, context.table):
        return book_of_loans(request, context, notices)
    book = (rated_book if request.model else _merton_book)(request, context, notices)
    if book.lgd is None and request.lgd is not None:
        book = replace(book, lgd=np.full(len(book.loans.dd), request.lgd))
    book = replace(book, exposure_left_out=book.exposure_left_out + request.intake.exposure_left_out)
    if book.lgd is None and request.given(["recovery_sensitivity"]):
        raise InvalidInput.at("lgd", "`recovery_sensitivity` moves recovery about a mean. Give an LGD, such as 0.45.")
    if request.model and book.lgd is None:
        message = "Recovery is what is left of each firm's assets, which is far more than lenders get back."
        notices.warn("structural_recovery", f"{message} Give an `lgd`, such as 0.45.")
    if request.lgd is not None and not (request.model or request.portfolio):
        notices.warn("merton_pd", "The PDs are Merton's, which are not default frequencies. Give a `model`.")
    return book


def book_needs(request: SimulationRequest) -> Needs:
    runs = (*model_needs(request.model), *ratings_needs(request.ratings_id))
    return own_data(request)._replace(runs=runs, takes_table=bool(request.model or request.ratings_id), takes_tape=True)


def book_size(request: SimulationRequest, data: Panel | Table | None) -> Size:
    if request.model:
        borrowers = _for_borrowers(request, data) if isinstance(data, Panel) else request
        return rating_size(as_rating(borrowers), data, days=1)
    if isinstance(data, Panel):
        return fitting_size(_for_borrowers(request, data), data)
    if request.portfolio:
        return Size(firms=request.portfolio.size)
    firms = len(request.firms or request.loans or data or ())
    return Size(firms=firms, rows=firms, work=firms * MICROSECONDS_PER_SNAPSHOT)


def _is_of_loans(request: SimulationRequest, table: Table | None) -> bool:
    return bool(request.loans or request.ratings_id or (table is not None and not request.model))


def _merton_book(request: SimulationRequest, context: Context, notices: Notices) -> LoanBook:
    if request.portfolio:
        return LoanBook(_homogeneous(request.portfolio, request.horizon, notices), request.options())
    if request.firms:
        fits = fit_snapshots(request.firms, request, notices)
        exposure = np.array([firm.exposure for firm in request.firms])
        return _book_of(fits, exposure, parameters_used(request, None), "firms")

    assert context.panel is not None
    narrowed = _for_borrowers(request, context.panel)
    fits = fit_periods(narrowed, context, notices)
    parameters = parameters_used(narrowed, context.panel) | {"firm_ids": request.firm_ids}
    if request.exposures:
        exposure = np.array([request.exposures[firm] for firm in fits.labels["firm"][fits.rows_of("firm")]])
        return _book_of(fits, exposure, parameters, "exposures")
    book = _book_of(fits, _debts_of_the_living(fits, notices), parameters, "exposures")
    return replace(book, exposure_is_debt=True)


def _for_borrowers(request: SimulationRequest, panel: Panel) -> SimulationRequest:
    """The request, with only the firms in `exposures` to be fitted."""
    if not request.exposures:
        return request
    if unknown := sorted(request.exposures.keys() - set(panel.firms))[: 2 * SHOWN_PER_CODE]:
        faults = [Fault(f"exposures.{firm}", f"The data has no firm {firm!r}.") for firm in unknown]
        raise InvalidInput(f"exposures: {faults[0].message}", faults, "unknown_firm")
    return request.model_copy(update={"firm_ids": list(request.exposures)})


def _debts_of_the_living(fits: Fits, notices: Notices) -> Floats:
    """Each firm's default point. NaN for one that was not fitted, or that had left the market by the period's end."""
    firms = fits.measures.at((fits.rows_of("firm"), 0))
    live = is_live(firms.as_of)
    for firm in np.flatnonzero(firms.fitted & ~live).tolist():
        message = f"Left out of the book: its prices end on {to_date(int(firms.as_of[firm]))}."
        notices.fail("not_priced_lately", f"{message} To keep it, give `exposures`.", **fits.where(firm, 0))
    return np.where(live, firms.default_point, np.nan)


def _book_of(fits: Fits, exposure: Floats, parameters: dict[str, Any], location: str) -> LoanBook:
    """The fitted firms that have an `exposure`. They are put in order of name, which fixes each one's random draws."""
    names, lent = fits.labels["firm"], ~np.isnan(exposure)
    fitted = fits.measures.fitted[: len(exposure), 0]
    order = sorted(np.flatnonzero(fitted & lent).tolist(), key=names.__getitem__)
    if not exposure[order].any():
        raise InvalidInput.at(location, "Nothing is lent to any firm that could be fitted.", "no_exposure")
    firms = fits.measures.at((order, 0))
    width, growth = firms.asset_volatility * np.sqrt(firms.horizon), firms.drift * firms.horizon
    if width.min() < _LEAST_WIDTH:
        raise InvalidInput.at(location, f"{names[order[width.argmin()]]}: {_TOO_NARROW}")
    return LoanBook(
        loans=Loans(exposure[order], firms.dd, width, growth),
        parameters=parameters,
        firms=tuple(names[order]),
        sectors=tuple(sector or UNCLASSIFIED for sector in fits.labels["sector"][order]),
        exposure_left_out=math.fsum(exposure[lent & ~fitted]),
    )


def _homogeneous(portfolio: HomogeneousPortfolio, horizon: float, notices: Notices) -> Loans:
    volatility = portfolio.asset_volatility or math.nan
    warn_of_percentages(notices, asset_volatility=volatility, drift=portfolio.drift)
    width, growth = volatility * math.sqrt(horizon), portfolio.drift * horizon
    if width < _LEAST_WIDTH:
        raise InvalidInput.at("portfolio.asset_volatility", _TOO_NARROW)
    if portfolio.exposure / portfolio.size == 0:
        raise InvalidInput.at("portfolio.exposure", "Shared among the firms, this is nothing. Use a smaller unit.")
    if portfolio.asset_value is None or portfolio.default_point is None:
        dd = -ndtri(portfolio.pd)
    else:
        dd = (math.log(portfolio.asset_value) - math.log(portfolio.default_point) + growth) / width - width / 2
    return Loans(
        *(np.full(portfolio.size, value) for value in (portfolio.exposure / portfolio.size, dd, width, growth))
    )
