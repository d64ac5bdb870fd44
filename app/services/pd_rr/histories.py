"""A study's table from histories: the daily series, the firms behind them, and their entries and exits."""

import math
from dataclasses import dataclass

import numpy as np

from app.arrays import Arrays, Days, Ints, to_date
from app.engines.histories import rows_until, trading_calendar
from app.engines.pd_rr_series import DailySums, daily_sums, with_ties
from app.errors import InvalidInput
from app.panel import Panel
from app.schemas.pd_rr import FirmChange, StudiedFirm, StudyRequest
from app.services.calculation import Context
from app.services.corrections import Correction
from app.services.fitting.fitter import Batch
from app.services.fitting.sample import chosen_firms, period_windows
from app.services.notices import Notices
from app.services.pd_rr.table import Table
from app.services.period_fits import fit_periods

_THINLY_PRICED = 0.9
"""A day's means are of another set of firms when less than this share of the living ones has a price."""


@dataclass
class _DailyTap:
    request: StudyRequest
    calendar: Days
    total: DailySums | None = None

    def extract(self, batch: Batch) -> Arrays:
        measures, horizon, lengths = batch.measures, self.request.horizon, np.diff(batch.histories.offsets)
        fitted = np.repeat(measures.fitted, lengths)
        return daily_sums(
            day=np.searchsorted(self.calendar, batch.histories.days[fitted]),
            days=len(self.calendar),
            assets=batch.paths.values[fitted],
            debt=batch.histories.debt[fitted],
            width=np.repeat(measures.asset_volatility * math.sqrt(horizon), lengths)[fitted],
            growth=np.repeat(measures.drift * horizon, lengths)[fitted],
            bankruptcy_cost=self.request.bankruptcy_cost,
        )._asdict()

    def absorb(self, extracted: Arrays) -> None:
        sums = DailySums(*(extracted[name] for name in DailySums._fields))
        self.total = sums if self.total is None else self.total.merged(sums)


def study_calendar(request: StudyRequest, panel: Panel) -> Days:
    ((_, start, end),) = period_windows(request, panel)
    days = trading_calendar(panel.price_offsets, panel.days, chosen_firms(request, panel))
    return days[(start <= days) & (days <= end)]


def daily_table(
    request: StudyRequest, context: Context, notices: Notices
) -> tuple[Table, list[StudiedFirm], list[FirmChange]]:
    panel = context.panel
    assert panel is not None
    tap = _DailyTap(request, study_calendar(request, panel))
    fits = fit_periods(request, context, notices, tap=tap)
    assert tap.total is not None
    priced = tap.total.firms > 0
    days, sums = tap.calendar[priced], DailySums(*(values[priced] for values in tap.total))  # type: ignore[arg-type]

    subjects, _ = fits.cells("firm")
    firms, measures = chosen_firms(request, panel)[subjects], fits.measures.at((subjects, 0))
    starts, stops = rows_until(panel.price_offsets, panel.days, firms, np.array([days[0] - 1, days[-1]], np.int64)).T
    first, last = np.searchsorted(days, panel.days[starts]), np.searchsorted(days, panel.days[stops - 1])
    # A firm whose history goes on beyond the period has only missed a day at its edge, as on a local holiday.
    enters = (first > 0) & (starts == panel.price_offsets[firms])
    exits = (last + 1 < len(days)) & (stops == panel.price_offsets[firms + 1])
    changes = [
        FirmChange(date=to_date(days[row]), firm=panel.firms[firm], change=change)
        for change, rows, who in (("entry", first[enters], firms[enters]), ("exit", last[exits] + 1, firms[exits]))
        for row, firm in zip(rows.tolist(), who.tolist(), strict=True)
    ]
    studied = [
        StudiedFirm(
            firm=panel.firms[firm],
            sector=panel.sectors[firm],
            first_date=to_date(days[first[i]]),
            last_date=to_date(days[last[i]]),
            observations=stops[i] - starts[i],
            asset_volatility=measures.asset_volatility[i],
            drift=measures.drift[i],
        )
        for i, firm in enumerate(firms.tolist())
    ]

    pd, rr, loss = sums.means()
    if context.corrects(Correction.STEADY_ROUNDING):
        pd, rr, loss = with_ties(pd), with_ties(rr), with_ties(loss)
    if np.isnan(rr).all():
        message = "No firm has any debt in the period, so there is no default or recovery to study."
        raise InvalidInput.at("data" if request.data else "dataset_id", message, "no_debt")
    entries, leavers = _on_each(first[enters], len(days)), _on_each(last[exits] + 1, len(days))
    _warn_of_thin_days(days, sums.firms, (~enters).sum() + np.cumsum(entries - leavers), notices)
    columns = {"pd": pd, "rr": rr, "defaults": sums.defaults, "loss": loss, "entry": entries > 0, "exit": leavers > 0}
    table = Table({name: np.asarray(values, float) for name, values in columns.items()}, days, sums.firms)
    return table, studied, sorted(changes, key=lambda change: (change.date, change.firm))


def _on_each(rows: Ints, days: int) -> Ints:
    return np.bincount(rows, minlength=days)


def _warn_of_thin_days(days: Days, priced: Ints, living: Ints, notices: Notices) -> None:
    if len(thin := np.flatnonzero(priced < _THINLY_PRICED * living)):
        worst = thin[np.argmin(priced[thin] / living[thin])]
        notices.warn(
            "uneven_calendar",
            f"On {len(thin):,} of {len(days):,} days many firms have no price ({priced[worst]:,} of {living[worst]:,} "
            f"have one on {to_date(days[worst])}). The daily means then move with who is priced, and not with risk. "
            "Study firms that share a calendar.",
        )
