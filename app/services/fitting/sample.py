"""Which firms are fitted in which windows, and on what debts and rates."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NoReturn

import numpy as np

from app.arrays import Bools, Ints, to_date, to_day
from app.engines.histories import UNANCHORED, Market, default_points, rows_until
from app.engines.mending.rates import may_hold_placeholders
from app.engines.mending.survey import as_given, before_padding, survey
from app.errors import Fault, InvalidInput
from app.panel import Panel
from app.schemas.histories import HistoryRequest
from app.services.fitting.fits import Window
from app.services.notices import SHOWN_PER_CODE

_ALWAYS = np.iinfo(np.int32).min


class Standing(IntEnum):
    QUALIFIES = 0
    TOO_FEW_OBSERVATIONS = 1
    UNBALANCED = 2
    NOT_YET_KNOWN = 3
    SMALL_SECTOR = 4


@dataclass(frozen=True)
class Sample:
    """The arrays of two dimensions have shape (firms, windows)."""

    market: Market
    firms: Ints
    """Indices into the panel."""
    sectors: dict[str, Ints]
    """In order of name, each with its members as indices into `firms`."""
    windows: list[Window]
    anchors: Ints
    """The day whose debt stands for all the days of a fit, or `UNANCHORED`."""
    first_rows: Ints
    stops: Ints
    """One past the last market row that is fitted. A vendor's padding lies beyond it."""
    lengths: Ints
    marks: Ints
    """What is mended: see `mending.survey`."""
    standing: Ints

    @property
    def qualifies(self) -> Bools:
        return np.asarray(self.standing == Standing.QUALIFIES)


def market_of(
    panel: Panel,
    long_term_weight: float = 0.5,
    reporting_lag_days: int = 0,
    risk_free_rate: float | None = None,
    *,
    mends: bool = True,
) -> Market:
    debts = panel.default_point, panel.short_term_debt, panel.long_term_debt, panel.total_liabilities
    rate_days, rates = panel.rate_days, panel.rates
    if risk_free_rate is not None:
        rate_days, rates = np.array([_ALWAYS], np.int32), np.array([risk_free_rate])
    known_days = panel.sheet_days + np.int32(reporting_lag_days)
    mends_rates = mends and len(rates) > 1 and may_hold_placeholders(rates)
    return Market(panel, known_days, *default_points(*debts, long_term_weight), rate_days, rates, mends, mends_rates)


def chosen_firms(request: HistoryRequest, panel: Panel) -> Ints:
    if request.firm_ids is None:
        return np.arange(len(panel.firms))
    index = {firm: position for position, firm in enumerate(panel.firms)}
    unknown = [
        Fault(f"firm_ids[{position}]", f"The data has no firm {firm!r}.")
        for position, firm in enumerate(request.firm_ids)
        if firm not in index
    ]
    if unknown:
        raise InvalidInput(f"firm_ids: {unknown[0].message}", unknown[: 2 * SHOWN_PER_CODE], "unknown_firm")
    return np.sort([index[firm] for firm in request.firm_ids])


def data_span(panel: Panel, firms: Ints) -> tuple[int, int]:
    """The first and last day on which one of the firms is priced."""
    return int(panel.days[panel.price_offsets[firms]].min()), int(panel.days[panel.price_offsets[firms + 1] - 1].max())


def period_windows(request: HistoryRequest, panel: Panel) -> list[Window]:
    if request.periods is None:
        return [Window("all", *data_span(panel, chosen_firms(request, panel)))]
    return [Window(period.name, to_day(period.start), to_day(period.end)) for period in request.periods]


def parameters_used(request: HistoryRequest, panel: Panel | None) -> dict[str, Any]:
    """The request's options, with the defaults that depend on its kind of input, or on its data, filled in."""
    parameters = request.options()
    if "drift" in parameters and request.drift is None:
        parameters["drift"] = "historical" if request.has_histories else "risk_free"
    if panel is not None and parameters.get("periods", ()) is None:
        ((name, start, end),) = period_windows(request, panel)
        parameters["periods"] = [{"name": name, "start": to_date(start).isoformat(), "end": to_date(end).isoformat()}]
    return parameters


def draw_sample(
    request: HistoryRequest, panel: Panel, windows: list[Window], anchor_days: Ints, *, mends: bool = True
) -> Sample:
    """Every chosen firm in every window, held to `min_observations` and to no other rule yet.

    Anchored debt is that of the firm's last priced day up to each of `anchor_days`, which has one a window.
    """
    if request.risk_free_rate is None and not len(panel.rates):
        message = "The data has no risk-free rate. Give one here, such as 0.03, or add a series of rates to the data."
        raise InvalidInput.at("risk_free_rate", message, "no_rate")
    firms = chosen_firms(request, panel)
    sectors: dict[str, list[int]] = {}
    for position, firm in enumerate(firms.tolist()):
        sectors.setdefault(panel.sectors[firm], []).append(position)
    first_rows = rows_until(panel.price_offsets, panel.days, firms, np.array([w.start - 1 for w in windows]))
    stops = rows_until(panel.price_offsets, panel.days, firms, np.array([w.end for w in windows]))
    first_rows, stops, lengths, marks = survey(panel, first_rows, stops) if mends else as_given(first_rows, stops)
    anchors = np.broadcast_to(UNANCHORED, lengths.shape)
    if request.debt_path == "anchored":
        anchors = _last_priced_days(panel, firms, anchor_days, mends)
    return Sample(
        market=market_of(
            panel, request.long_term_weight, request.reporting_lag_days, request.risk_free_rate, mends=mends
        ),
        firms=firms,
        sectors={name: np.array(members) for name, members in sorted(sectors.items())},
        windows=windows,
        anchors=anchors,
        first_rows=first_rows,
        stops=stops,
        lengths=lengths,
        marks=marks,
        standing=np.where(lengths < request.min_observations, Standing.TOO_FEW_OBSERVATIONS, Standing.QUALIFIES),
    )


def _last_priced_days(panel: Panel, firms: Ints, limits: Ints, mends: bool) -> Ints:
    """Shape (firms, limits). A day that only pads a history is not priced."""
    stops = rows_until(panel.price_offsets, panel.days, firms, limits)
    if mends:
        stops = before_padding(panel, firms, stops)
    return panel.days[stops - 1].astype(np.int64)


def sample_periods(request: HistoryRequest, panel: Panel, windows: list[Window], *, mends: bool = True) -> Sample:
    """The sample for the request's periods, and for any window that spans them, under all the sample rules."""
    anchor_days = np.full(len(windows), max(window.end for window in windows))
    sample = draw_sample(request, panel, windows, anchor_days, mends=mends)
    for index in np.flatnonzero(~sample.lengths.any(axis=0)).tolist():
        refuse_empty_period(panel, sample.firms, windows[index], index)
    if request.balanced:
        qualifies = sample.qualifies
        sample.standing[qualifies & ~qualifies.all(axis=1, keepdims=True)] = Standing.UNBALANCED
    exclude_small_sectors(sample, request.min_firms_per_sector)
    return sample


def refuse_empty_period(panel: Panel, firms: Ints, period: Window, index: int) -> NoReturn:
    first, last = map(to_date, data_span(panel, firms))
    message = f"Period {period.name!r} holds no market caps. The data runs from {first} to {last}."
    raise InvalidInput.at(f"periods[{index}]", message, "empty_period")


def exclude_small_sectors(sample: Sample, least: int) -> None:
    qualifies = sample.qualifies
    for members in sample.sectors.values():
        small = qualifies[members] & (qualifies[members].sum(axis=0) < least)
        sample.standing[members] = np.where(small, Standing.SMALL_SECTOR, sample.standing[members])
