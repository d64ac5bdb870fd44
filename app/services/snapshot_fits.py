"""Fitting snapshots: firms given as they stand on one day."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter

import numpy as np

from app.arrays import Bools, Floats
from app.engines.distance import Measures
from app.engines.snapshots import FIGURES, measure_snapshots
from app.errors import InvalidInput
from app.schemas.histories import HistoryRequest
from app.schemas.snapshots import Snapshot
from app.services.calculation import Size
from app.services.fitting.fits import Fits, Subjects, Window
from app.services.fitting.level_checks import check_borrowings, check_calm, check_fits, check_given, why_unsolved
from app.services.notices import Notices

MICROSECONDS_PER_SNAPSHOT = 10

_figures = attrgetter(*FIGURES)


def fit_snapshots(firms: Sequence[Snapshot], request: HistoryRequest, notices: Notices) -> Fits:
    """One subject a snapshot, in their order. The request's rate, horizon and drift stand in for any that one lacks."""
    figures = np.fromiter(chain.from_iterable(map(_figures, firms)), float).reshape(len(firms), len(FIGURES))
    rate = math.nan if request.risk_free_rate is None else request.risk_free_rate
    drift = request.drift if isinstance(request.drift, float) else math.nan
    measures, all_plain = measure_snapshots(figures, request.long_term_weight, rate, request.horizon, drift)
    subjects = Subjects([firm.id for firm in firms], [firm.sector for firm in firms])
    fits = Fits(subjects, [Window()], Measures(*measures))
    if request.intake.days is not None:
        fits.measures.as_of[:, 0] = request.intake.days
    if not all_plain:
        _check(fits, dict(zip(FIGURES, figures.T[:, :, None], strict=True)), notices)
    return fits


def _check(fits: Fits, given: dict[str, Floats], notices: Notices) -> None:
    measures = fits.measures
    require_rates(np.isnan(measures.risk_free_rate) & (np.isnan(given["asset_value"]) | np.isnan(measures.drift)))
    as_given = measures._replace(
        asset_volatility=given["asset_volatility"],
        equity_volatility=given["equity_volatility"],
        drift=np.where(measures.drift == measures.risk_free_rate, given["drift"], measures.drift),
    )
    check_given(replace(fits, measures=as_given), notices)
    check_calm(fits, notices)
    check_borrowings(fits, given, notices)
    for cell, where in fits.flagged(~measures.fitted):
        notices.fail("not_converged", why_unsolved(measures.risk_free_rate[cell]), **where)
    if not measures.fitted.any():
        notices.nothing_computed("firms")
    check_fits(fits, notices)


def snapshots_size(firms: Sequence[Snapshot] | None) -> Size:
    count = len(firms or ())
    return Size(firms=count, rows=count, work=200 + count * MICROSECONDS_PER_SNAPSHOT)


def require_rates(lacking: Bools) -> None:
    """Refuse the first snapshot that needs a rate and has none."""
    if lacking.any():
        message = "Give a rate, such as 0.03, for this firm or for the whole request."
        raise InvalidInput.at(f"firms[{lacking.argmax()}].risk_free_rate", message, "no_rate")
