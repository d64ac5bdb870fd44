"""Fitting with the tail measured too, for snapshots or histories."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.engines.returns import TRADING_DAYS, Returns
from app.engines.tails import Tail, normal_equity_risk, normal_tail_factor, share_of, tail_volatility
from app.schemas.cdd import TailRequest, TailSnapshot
from app.schemas.options import TailOptions
from app.services.calculation import Context
from app.services.cautions import warn_of_long_window
from app.services.fitting.fits import Fits
from app.services.fitting.plan import Bootstrap
from app.services.notices import Notices
from app.services.period_fits import fit_periods
from app.services.snapshot_fits import fit_snapshots

_THINNEST_TAIL = 3
_FAR_APART = 3.0


def tail_of(options: TailOptions) -> Tail:
    return Tail(options.confidence, options.tail)


def fit_with_tails(
    request: TailRequest,
    context: Context,
    notices: Notices,
    bootstrap: Bootstrap | None = None,
    *,
    over_period: bool = False,
) -> Fits:
    tail = tail_of(request)
    if request.firms:
        fits = fit_snapshots(request.firms, request, notices)
        _add_tails(fits, request.firms, tail, notices)
        return fits
    fits = fit_periods(request, context, notices, tail=tail, bootstrap=bootstrap, over_period=over_period)
    warn_of_long_window(request, context.panel, notices)
    check_tails(fits, fits.measures.observations - 1, tail, notices)
    return fits


def check_tails(fits: Fits, returns: Floats, tail: Tail, notices: Notices) -> None:
    """`returns` is the number behind each tail, shaped like the measures; NaN where the tail was assumed."""
    fitted = fits.measures.fitted
    for _, where in fits.flagged(fitted & np.isnan(fits.measures.tail_volatility)):
        message = "No return in the tail lies below the mean, so there is no tail volatility and CDD is null."
        notices.warn("no_tail", message, **where)
    for cell, where in fits.flagged(fitted & (returns * (1 - tail.confidence) < _THINNEST_TAIL - 1 + 1e-9)):
        count = int(returns[cell])
        message = f"The tail holds only {share_of(1 - tail.confidence, count)} of {count:,} returns."
        notices.warn("thin_tail", f"{message} Use more days or a lower confidence.", **where)


def _add_tails(fits: Fits, firms: Sequence[TailSnapshot], tail: Tail, notices: Notices) -> None:
    measures = fits.measures.at(np.s_[:, 0])
    factor = normal_tail_factor(tail)
    var, _, cvar = normal_equity_risk(measures.equity_volatility / np.sqrt(TRADING_DAYS), tail.confidence)
    measures.fill(..., tail_volatility=factor * measures.asset_volatility, equity_var=var, equity_cvar=cvar)

    lengths = np.array([len(firm.asset_returns or ()) for firm in firms])
    if assumed := int((lengths == 0).sum()):
        message = f"With no `asset_returns`, the tail is taken to be normal: {factor:.3f} times the asset volatility."
        scope = f"This holds for {assumed:,} of {len(firms):,} firms."
        notices.warn("normal_tail", f"{message} Real tails are fatter. {scope}")
    if (given := np.flatnonzero(lengths)).size:
        values = np.concatenate([firms[firm].asset_returns for firm in given.tolist()])
        offsets = np.concatenate([[0], np.cumsum(lengths[given])])
        returns = Returns(offsets, values, np.full(len(values), 1 / TRADING_DAYS), np.ones(len(values), np.int64))
        observed, stated = returns.moments()[1], measures.asset_volatility[given]
        measured = tail_volatility(returns.standardised(), tail)
        measures.tail_volatility[given] = np.where(observed > 1e-9, measured, np.nan)
        for i in np.flatnonzero((observed > _FAR_APART * stated) | (_FAR_APART * observed < stated)):
            message = f"`asset_returns` have an annual volatility of {observed[i]:.3g}, the assets of {stated[i]:.3g}."
            advice = "Give daily log returns of the assets, as decimals."
            notices.warn("returns_disagree", f"{message} {advice}", **fits.where(given[i], 0))
        check_tails(fits, np.where(lengths > 0, lengths, np.nan)[:, None], tail, notices)
