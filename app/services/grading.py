"""A default model laid over another calculation's fits, to give each a calibrated PD and a grade."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from app.arrays import Bools, Floats, Ints, to_date
from app.engines import pools
from app.schemas.dd_history import DdHistoryRequest
from app.schemas.lending.models import DdSettings
from app.schemas.stress import StressRequest
from app.services.calculation import Context, Needs, own_data
from app.services.fitting.fits import Fits
from app.services.fitting.sample import chosen_firms
from app.services.notices import Notices
from app.services.ratings.book import DISTANCES, Basis, Book, lack_of
from app.services.ratings.from_histories import accounts_on
from app.services.ratings.models import Model, model_named, model_needs
from app.services.ratings.rate import outside_calibration
from app.services.ratings.scales import GradeScale
from app.table import Table

GradedRequest = TypeVar("GradedRequest", DdHistoryRequest, StressRequest)


@dataclass(frozen=True)
class Grader:
    model: Model
    settings: DdSettings
    scale: GradeScale

    @staticmethod
    def of(request: GradedRequest, context: Context, notices: Notices) -> "Grader | None":
        """None if the request names no model. It is refused if it contradicts the model's settings."""
        if request.model is None:
            return None
        model = model_named(request.model, context)
        model.warn_if_indicative(notices)
        return Grader(model, model.settings_for(request), GradeScale.of(request.scale))

    def settle(self, request: GradedRequest) -> GradedRequest:
        """The request with the model's settings in place of its own defaults."""
        own = type(request).model_fields.keys() - request.not_options()
        return request.model_copy(update={name: value for name, value in self.settings if name in own})

    @property
    def parameters(self) -> dict[str, Any]:
        return {"scale": self.scale.parameter}

    def pd(self, book: Book) -> Floats:
        """Each row's one-year PD. NaN where it lacks a factor."""
        factors = [book.factor(factor) for factor in self.model.definition.factors]
        complete = ~np.isnan(factors).any(axis=0)
        pd = np.full(len(book), np.nan)
        pd[complete] = self.model.hazards.one_year_pd([values[complete] for values in factors])
        return pd

    def columns(self, pd: Floats, name: str = "{}") -> dict[str, Any]:
        """`calibrated_pd` and `grade`, for a row whose fields may be named after the pattern `base_{}`."""
        return {name.format("calibrated_pd"): pd, name.format("grade"): self.scale.grades(pd)}

    def fail_incomplete(self, book: Book, notices: Notices) -> None:
        """One failure for each firm and factor that it lacks, on however many of its rows."""
        for factor in self.model.definition.factors:
            lacking = np.flatnonzero(np.isnan(book.factor(factor)))
            _, firsts, counts = np.unique(book.table.ids.codes[lacking], return_index=True, return_counts=True)
            for row, count in zip(lacking[firsts].tolist(), counts.tolist(), strict=True):
                code, message = lack_of(book, row, factor.factor, factor.source)
                if count > 1 and book.table.days is not None:
                    message += f" {count:,} dates have no `calibrated_pd`, from {to_date(book.table.days[row])}."
                notices.fail(code, message, **book.where(row))

    def warn_of_unusual(self, book: Book, notices: Notices) -> None:
        """Of firms with debt whose factors the model has seldom seen. The fit has warned of those without."""
        book = book.take(book.measures.default_point > 0)
        outside_calibration(book, self.model, list(map(book.factor, self.model.definition.factors)), notices)


def graded_needs(request: GradedRequest) -> Needs:
    return own_data(request)._replace(runs=model_needs(request.model))


def book_of_histories(request: GradedRequest, context: Context, fits: Fits, windows: Ints, days: Ints) -> Book:
    """A row for each firm's fit in each of `windows`, firm by firm, with its accounts as known on that window's day."""
    assert context.panel is not None
    firms = chosen_firms(request, context.panel)
    fitted = fits.measures.fitted[: len(firms), windows]
    subjects, positions = np.nonzero(fitted)
    table = accounts_on(context.panel, request.reporting_lag_days, firms, days, fitted)
    return Book(
        _without_distances(table), fits.measures.at((subjects, windows[positions])), _basis(table, Basis.HISTORY)
    )


def book_of_snapshots(table: Table, fits: Fits) -> Book:
    """A row for each snapshot that was fitted. `table` has a row for every one."""
    fitted = fits.measures.fitted[:, 0]
    table = table.take(fitted)
    return Book(_without_distances(table), fits.measures.at((fitted, 0)), _basis(table, Basis.ASSETS))


def by_subject(pd: Floats, fits: Fits, fitted: Bools, as_of: Floats) -> Floats:
    """From the PDs of a book of those fits, every subject's. A pool has the mean of its members still priced.

    `fitted` and `as_of` have a row a subject, and so has the result. The model knows firms, so a pool's DD is not used.
    """
    found, firms = np.full(fitted.shape, np.nan), fits.subjects.rows["firm"]
    found[firms][fitted[firms]] = pd
    for pool, members in fits.subjects.members.items():
        counted = pools.is_live(as_of[members]) & ~np.isnan(found[members])
        with np.errstate(invalid="ignore"):
            found[pool] = np.where(counted, found[members], 0).sum(axis=0) / counted.sum(axis=0)
    return found


def _without_distances(table: Table) -> Table:
    """A column of the user's own DDs would stand in for those that were just fitted, and no shock would move it."""
    return Table(table.ids, table.days, {k: v for k, v in table.numbers.items() if k not in DISTANCES}, table.texts)


def _basis(table: Table, basis: Basis) -> np.ndarray:
    return np.full(len(table), basis, np.int8)
