"""A stress test under a default model: holding the base case to the model, and its PDs under other conditions."""

from dataclasses import replace

import numpy as np

from app.arrays import Floats, to_date, to_day
from app.engines.distance import Measures
from app.engines.stress import equity_where, with_equity
from app.errors import InvalidInput
from app.panel import NET_INCOME, Panel
from app.schemas.histories import Period
from app.schemas.stress import LATEST, StressRequest
from app.services.calculation import Context
from app.services.fitting.fits import Fits
from app.services.fitting.sample import chosen_firms, data_span
from app.services.grading import Grader, book_of_histories, book_of_snapshots, by_subject
from app.services.notices import Notices
from app.services.ratings.book import DISTANCES, Book
from app.services.tables import table_of

_DAYS_OF_GRACE = 7
"""By which a base period may differ from the model's window, so that any calendar year is 365 days."""


def held_to_model(request: StressRequest, grader: Grader, panel: Panel | None) -> StressRequest:
    """The request with the model's settings, and by default the model's window up to the last date."""
    model, request = grader.model, grader.settle(request)
    if len(_fixed_factors(grader)) == len(model.factor_names):
        message = f"No shock moves a factor of the model {model.name}. Use one with `dd`, `cdd` or `market_leverage`."
        raise InvalidInput.at("model", message, "contradicts_model")
    if panel is None:
        _check_snapshots(request, grader)
        return request
    first, last = data_span(panel, chosen_firms(request, panel))
    window = grader.settings.window_days
    if request.periods is None:
        period = Period(name=LATEST, start=to_date(max(last - window + 1, first)), end=to_date(last))
        return request.model_copy(update={"periods": [period]})
    candidates = [period for period in request.periods if request.base_period in (None, period.name)]
    base = max(candidates, key=lambda period: (period.end, period.start))
    start, end = max(to_day(base.start), first), min(to_day(base.end), last)
    wanted = max(end - window + 1, first)
    if model.needs_dd and start <= end and abs(start - wanted) > _DAYS_OF_GRACE:
        message = (
            f"The model {model.name} takes its DD from {window:,} days, and the base period {base.name!r} has "
            f"{end - start + 1:,} days of data. Start it on {to_date(wanted)}, or leave `periods` out."
        )
        raise InvalidInput.at(f"periods[{request.periods.index(base)}]", message, "contradicts_model")
    return request


def _check_snapshots(request: StressRequest, grader: Grader) -> None:
    settings = grader.settings
    if settings.drift == "historical":
        message = "The model's drift is `historical`, and a snapshot has no history. Give histories."
        raise InvalidInput.at("model", message, "contradicts_model")
    for index, firm in enumerate(request.firms if request.firms and grader.model.needs_dd else ()):
        rate = request.risk_free_rate if firm.risk_free_rate is None else firm.risk_free_rate
        agreed = {"horizon": settings.horizon, "drift": rate if settings.drift == "risk_free" else settings.drift}
        for name, value in agreed.items():
            if getattr(firm, name) not in (None, value):
                message = (
                    f"{firm.id} has a `{name}` of its own. The model {grader.model.name} was fitted with "
                    f"{getattr(settings, name)!r}, and its PDs hold for no other. Leave this out."
                )
                raise InvalidInput.at(f"firms[{index}].{name}", message, "contradicts_model")


def _fixed_factors(grader: Grader) -> list[str]:
    """The user's own columns, which no shock moves."""
    factors = grader.model.definition.factors
    return [factor.factor for factor in factors if factor.source == "column" and factor.factor not in DISTANCES]


class GradedBase:
    """The base case as the model sees it. Arrays and measures have one entry a subject, unless they say otherwise."""

    def __init__(
        self, request: StressRequest, grader: Grader, fits: Fits, window: int, context: Context, notices: Notices
    ) -> None:
        self.grader, self._fits, self._naive = grader, fits, request.method == "naive"
        self._base = fits.measures.at(np.s_[:, window])
        self._firms = np.flatnonzero(self._base.fitted[fits.subjects.rows["firm"]])
        if context.panel is None:
            self._book = book_of_snapshots(table_of(request.firms or ()), fits)
        else:
            day = min(fits.windows[window].end, data_span(context.panel, chosen_firms(request, context.panel))[1])
            self._book = book_of_histories(request, context, fits, np.array([window]), np.array([day]))
        grader.fail_incomplete(self._book, notices)
        self.pd = self._of_subjects(self._book)
        if np.isnan(self.pd).all():
            notices.nothing_computed("model")
        grader.warn_of_unusual(self._book, notices)
        if fixed := _fixed_factors(grader) + [NET_INCOME] * ("profitability" in grader.model.factor_names):
            names = ", ".join(f"`{name}`" for name in fixed)
            message = f"No shock moves {names}. In a real downturn such figures worsen too, and the PD rises further."
            notices.warn("factors_not_stressed", message)

    def pd_under(self, stressed: Measures, debt_change: Floats) -> Floats:
        """Total liabilities change in the same proportion as the default point."""
        table = self._book.table
        liabilities = table.number("total_liabilities") * (1 + debt_change[self._firms])
        table = replace(table, numbers={**table.numbers, "total_liabilities": liabilities})
        return self._of_subjects(replace(self._book, table=table, measures=stressed.at(self._firms)))

    def equity_at(self, target_pd: float) -> Floats:
        """For each fitted firm, the market cap at which its calibrated PD is the target. NaN if there is none."""
        base = self._book.measures

        def pd_at(equity: Floats) -> Floats:
            return self.grader.pd(replace(self._book, measures=with_equity(base, equity, naive=self._naive)))

        return equity_where(pd_at, target_pd, base.equity_value)

    def _of_subjects(self, book: Book) -> Floats:
        return by_subject(self.grader.pd(book), self._fits, self._base.fitted, self._base.as_of)
