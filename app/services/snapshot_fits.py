"""Fitting snapshots: firms given as they stand on one day."""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter

import numpy as np

from app.arrays import Bools, Floats
from app.engines.distance import Measures
from app.engines.histories import default_points
from app.engines.pricing import implied_equity
from app.engines.snapshots import solve_two_equations
from app.errors import InvalidInput
from app.schemas.histories import HistoryRequest
from app.schemas.snapshots import Snapshot
from app.services.calculation import Size
from app.services.fitting.fits import Fits, Subjects, Window
from app.services.fitting.level_checks import check_calm, check_fits, check_given
from app.services.notices import Notices

MICROSECONDS_PER_SNAPSHOT = 10

_GIVEN = ("asset_value", "asset_volatility", "equity_value", "equity_volatility", "risk_free_rate", "horizon", "drift")
_DEBTS = ("default_point", "short_term_debt", "long_term_debt", "total_liabilities")
_figures = attrgetter(*_GIVEN, *_DEBTS)


def fit_snapshots(firms: Sequence[Snapshot], request: HistoryRequest, notices: Notices) -> Fits:
    """One subject a snapshot, in their order. The request's rate, horizon and drift stand in for any that one lacks."""
    figures = np.fromiter(chain.from_iterable(map(_figures, firms)), float).reshape(len(firms), -1, 1).swapaxes(0, 1)
    measures = Measures.blank(len(firms), 1)
    given, short_term, long_term, total = figures[len(_GIVEN) :]
    debt, source = default_points(given, short_term, long_term, total, request.long_term_weight)
    measures.fill(..., **dict(zip(_GIVEN, figures, strict=False)), default_point=debt, default_point_source=source)
    measures.fill(..., total_liabilities=total)
    if request.intake.days is not None:
        measures.as_of[:, 0] = request.intake.days
    _default(measures.horizon, request.horizon)
    _default(measures.risk_free_rate, request.risk_free_rate)
    _default(measures.drift, request.drift if isinstance(request.drift, float) else None)

    fits = Fits(Subjects([firm.id for firm in firms], [firm.sector for firm in firms]), [Window()], measures)
    check_given(fits, notices)
    from_equity = np.isnan(measures.asset_value)
    require_rates(np.isnan(measures.risk_free_rate) & (from_equity | np.isnan(measures.drift)))
    _default(measures.drift, measures.risk_free_rate)
    _complete(measures, from_equity)
    check_calm(fits, notices)

    for _, where in fits.flagged(~measures.fitted):
        message = "No asset value and volatility give this equity. Check the units of equity, debt and volatility."
        notices.fail("not_converged", message, **where)
    if not measures.fitted.any():
        notices.nothing_computed("firms")
    check_fits(fits, notices)
    return fits


def snapshots_size(firms: Sequence[Snapshot] | None) -> Size:
    count = len(firms or ())
    return Size(firms=count, rows=count, work=200 + count * MICROSECONDS_PER_SNAPSHOT)


def require_rates(lacking: Bools) -> None:
    """Refuse the first snapshot that needs a rate and has none."""
    if lacking.any():
        message = "Give a rate, such as 0.03, for this firm or for the whole request."
        raise InvalidInput.at(f"firms[{lacking.argmax()}].risk_free_rate", message, "no_rate")


def _default(values: Floats, default: Floats | float | None) -> None:
    if default is not None:
        np.copyto(values, default, where=np.isnan(values))


def _complete(m: Measures, from_equity: Bools) -> None:
    """Fill in the asset pair from the equity pair, or the other way round."""
    terms = m.default_point, m.risk_free_rate, m.horizon
    if from_equity.any():
        given = (values[from_equity] for values in (m.equity_value, m.equity_volatility, *terms))
        m.asset_value[from_equity], m.asset_volatility[from_equity] = solve_two_equations(*given)
    if not from_equity.all():
        given = (values[~from_equity] for values in (m.asset_value, m.asset_volatility, *terms))
        m.equity_value[~from_equity], m.equity_volatility[~from_equity] = implied_equity(*given)
