"""A book from histories: each firm on each of some days, fitted on its window up to that day and on nothing later."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from app.arrays import Bools, Codes, Floats, Ints, to_date
from app.engines.asset_volatility import Outcome
from app.engines.distance import Measures
from app.engines.histories import rows_until
from app.engines.mending.survey import before_padding
from app.engines.pools import LIVE_DAYS
from app.engines.tails import Tail
from app.panel import NET_INCOME, Panel
from app.schemas.histories import HistoryRequest
from app.schemas.lending.books import BookRequest
from app.schemas.lending.models import DdSettings
from app.services.calculation import Context
from app.services.fitting.fits import Fits, Subjects, Window
from app.services.fitting.fitter import Fitting
from app.services.fitting.level_checks import check_leverage
from app.services.fitting.sample import Sample, Standing, draw_sample
from app.services.notices import Notices
from app.services.period_fits import check_sample, list_failures
from app.services.ratings.book import Basis, Book
from app.services.tail_fits import check_tails
from app.table import Labels, Table

_LONGEST_HALF_YEAR = 190
_CARRIED_DAYS = 370
"""A figure that the balance sheet in force lacks is taken from one this much older at most: many are yearly."""


class Windowed(NamedTuple):
    """Firms fitted up to each of `days`. Arrays of two dimensions have shape (firms, days)."""

    request: HistoryRequest
    sample: Sample
    fits: Fits
    outcomes: Codes
    days: Ints
    trading: Bools
    """Whether the firm's prices had begun, and not yet stopped."""

    @property
    def fitted(self) -> Bools:
        return np.asarray(self.trading & self.fits.measures.fitted[: len(self.trading)])


def history_request(request: BookRequest, settings: DdSettings) -> HistoryRequest:
    """The request to `/dd` that measures DD as the model does."""
    own = ("dataset_id", "data", "firm_ids", "skip_invalid", "risk_free_rate", "min_observations")
    options: dict[str, Any] = settings.model_dump(exclude={"window_days", "confidence", "tail"}) | {
        "reporting_lag_days": request.lag_days
    }
    return HistoryRequest.model_construct(**{name: getattr(request, name) for name in own}, **options)


def windows_to(days: Ints, settings: DdSettings) -> list[Window]:
    return [Window(to_date(day).isoformat(), day - settings.window_days + 1, day) for day in days.tolist()]


def fit_up_to(days: Ints, request: BookRequest, settings: DdSettings, context: Context) -> Windowed:
    panel = context.panel
    assert panel is not None
    fitting_request = history_request(request, settings)
    sample = draw_sample(fitting_request, panel, windows_to(days, settings), anchor_days=days)
    first_known = np.maximum(sample.market.known_days[panel.sheet_offsets[sample.firms]], sample.market.rate_days[0])
    sample.standing[sample.qualifies & (first_known[:, None] > days)] = Standing.NOT_YET_KNOWN
    fitting = Fitting(fitting_request, sample, tail=Tail(settings.confidence, settings.tail))
    fits = fitting.run(context)
    trading = is_trading(panel, sample.firms, days)
    return Windowed(fitting_request, sample, fits, fitting.outcomes, days, trading)


def is_trading(panel: Panel, firms: Ints, days: Ints) -> Bools:
    """Shape (firms, days). Prices have stopped once the next is overdue, by the pace of the firm's last few."""
    first = panel.price_offsets[firms][:, None]
    last = _last_rows(panel, firms, days)
    earlier = np.maximum(last - 5, first)
    pace = (panel.days[last] - panel.days[earlier]) / np.maximum(last - earlier, 1)
    return np.asarray((last >= first) & (days - panel.days[last] <= np.maximum(LIVE_DAYS, 1.25 * pace)))


def _last_rows(panel: Panel, firms: Ints, days: Ints) -> Ints:
    """Shape (firms, days). A vendor's repeats of a dead firm's last price do not count."""
    return before_padding(panel, firms, rows_until(panel.price_offsets, panel.days, firms, days)) - 1


def book_of(windowed: Windowed, cells: Bools) -> Book:
    """A row for each chosen cell, firm by firm, dated at the cell's day."""
    sample, lag = windowed.sample, windowed.request.reporting_lag_days
    table = accounts_on(sample.market.panel, lag, sample.firms, windowed.days, cells)
    return Book(table, windowed.fits.measures.at(np.nonzero(cells)), np.full(len(table), Basis.HISTORY, np.int8))


def accounts_on(panel: Panel, reporting_lag_days: int, chosen: Ints, days: Ints, cells: Bools) -> Table:
    """The chosen firms' accounts as known on the days: a row for each of `cells`, which has shape (firms, days)."""
    subjects, windows = np.nonzero(cells)
    firms, known_days = chosen[subjects], panel.sheet_days + np.int32(reporting_lag_days)
    sheets = rows_until(panel.sheet_offsets, known_days, chosen, days)[cells] - 1
    figures = {"total_liabilities": panel.total_liabilities, **panel.factors}
    numbers = {name: _in_force(values, panel, firms, sheets) for name, values in figures.items()}
    texts = {"sector": Labels.of(panel.sectors).take(firms)}
    if panel.names:
        texts["name"] = Labels.of(panel.names).take(firms)
    ids = Labels(panel.firms, np.arange(len(panel.firms), dtype=np.int32)).take(firms)
    return Table(ids, days[windows].astype(np.int32), numbers, texts)


def _in_force(values: Floats, panel: Panel, firms: Ints, sheets: Ints) -> Floats:
    """For each of the firms' sheets, its figure, or else that of a recent earlier sheet."""
    latest_given = np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(len(values))))[sheets]
    recent = panel.sheet_days[sheets] - panel.sheet_days[latest_given] <= _CARRIED_DAYS
    return np.where(
        (np.minimum(sheets, latest_given) >= panel.sheet_offsets[firms]) & recent, values[latest_given], np.nan
    )


def warn_of_quarterly_income(panel: Panel, last_day: int, notices: Notices) -> None:
    """Statements give a quarter's income, and nothing in the figures tells it from that of the last four quarters."""
    if NET_INCOME not in panel.factors:
        return
    income, days = panel.factors[NET_INCOME], panel.sheet_days
    sheets = np.flatnonzero(~np.isnan(income) & (days <= last_day) & (days > last_day - 2 * _CARRIED_DAYS))
    firms = panel.sheet_offsets.searchsorted(sheets, "right") - 1
    changes = (np.diff(firms) == 0) & (np.diff(days[sheets]) <= _LONGEST_HALF_YEAR) & (np.diff(income[sheets]) != 0)
    if changes.any():
        notices.warn(
            "income_may_be_quarterly",
            f"`net_income` changes more than once a year, as for {panel.firms[firms[changes.argmax()]]}. The model "
            "takes each figure as a whole year's. If it is a quarter's, give the sum of the last four.",
        )


def list_unrated(windowed: Windowed, notices: Notices) -> None:
    """Say why each firm that could not be fitted up to the only day was left out."""
    panel = windowed.sample.market.panel
    for subject in np.flatnonzero(~(windowed.trading & windowed.sample.qualifies)).tolist():
        firm = windowed.sample.firms[subject]
        notices.fail(*_why_unrated(windowed, subject), firm=panel.firms[firm], sector=panel.sectors[firm])


def _why_unrated(windowed: Windowed, subject: int) -> tuple[str, str]:
    sample, panel, day = windowed.sample, windowed.sample.market.panel, to_date(windowed.days[0])
    length, least = sample.lengths[subject, 0], windowed.request.min_observations
    last_row = _last_rows(panel, sample.firms[[subject]], windowed.days)[0, 0]
    if last_row < panel.price_offsets[sample.firms[subject]]:
        return "not_yet_known", f"Its first price is dated after {day}."
    if not windowed.trading[subject, 0]:
        last = to_date(panel.days[last_row])
        return "prices_stopped", f"Its prices stop on {last}, so it cannot be rated as of {day}."
    if sample.standing[subject, 0] == Standing.NOT_YET_KNOWN:
        return "not_yet_known", f"Its first balance sheet, or the first rate, is not known until after {day}."
    return "too_few_observations", f"{length:,} market caps up to {day}, where `min_observations` is {least:,}."


def check_windows(windowed: Windowed, tail: Tail | None, notices: Notices) -> None:
    """List the fits that failed, and warn of the data behind the others. Pools are no concern of a rating."""
    sample, fits, firms = windowed.sample, windowed.fits, np.s_[: len(windowed.trading)]
    sample = replace(sample, standing=np.where(windowed.trading, sample.standing, Standing.TOO_FEW_OBSERVATIONS))
    if not sample.qualifies.any():
        return
    measures = Measures(*np.where(windowed.trading, fits.measures.at(firms), np.nan))
    fits = Fits(
        Subjects(fits.labels["firm"][firms].tolist(), fits.labels["sector"][firms].tolist()), fits.windows, measures
    )
    list_failures(fits, np.where(windowed.trading, windowed.outcomes, Outcome.FITTED).astype(np.int8), notices)
    check_sample(windowed.request, sample, notices)
    with notices.once_each():
        check_leverage(fits, notices, sample.market, warns_of_no_debt=False)
        if tail:
            check_tails(fits, measures.observations - 1, tail, notices)
