"""Merton's distance to default, for snapshots or histories."""

import numpy as np

from app.engines.term_structure import first_passage_pd, price_debt
from app.errors import InvalidInput
from app.panel import Panel
from app.schemas.dd import DdRequest, DdResult, FirmDd, PortfolioDd, SectorDd, Term
from app.services.calculation import Calculation, Context, Size
from app.services.cautions import warn_of_falling_pd, warn_of_long_window
from app.services.fitting.fits import Fits
from app.services.fitting.sample import parameters_used
from app.services.intervals import bootstrap_of, interval_rows
from app.services.notices import Notices
from app.services.period_fits import fit_periods, fitting_size, with_rows
from app.services.rows import fit_rows
from app.services.snapshot_fits import fit_snapshots, require_rates, snapshots_size

INTERVALS = ("asset_volatility", "drift", "dd", "pd")


def _compute(request: DdRequest, context: Context) -> DdResult:
    notices = Notices()
    if request.firms:
        fits = fit_snapshots(request.firms, request, notices)
    else:
        fits = fit_periods(request, context, notices, bootstrap=bootstrap_of(request), over_period=True)
        warn_of_long_window(request, context.panel, notices)
    intervals = interval_rows(fits, INTERVALS, request, notices)
    terms = _term_structure(fits, request.horizons, notices) if request.horizons else None
    return DdResult(
        parameters=parameters_used(request, context.panel),
        warnings=notices.warnings,
        failures=notices.failures,
        results=fit_rows(FirmDd, fits, fits.cells("firm")),
        sectors=fit_rows(SectorDd, fits, fits.cells("sector")),
        portfolio=fit_rows(PortfolioDd, fits, fits.cells("portfolio")),
        term_structure=terms,
        intervals=intervals,
    )


def _term_structure(fits: Fits, horizons: list[float], notices: Notices) -> list[Term]:
    require_rates(fits.measures.fitted & np.isnan(fits.measures.risk_free_rate))
    subjects, windows = (np.repeat(index, len(horizons)) for index in fits.cells())
    m = fits.measures.at((subjects, windows))._replace(horizon=np.resize(horizons, len(subjects)))
    firm = m.asset_value, m.default_point, m.asset_volatility
    price = price_debt(*firm, m.risk_free_rate, m.horizon)
    if not np.isfinite([price.debt_value, price.credit_spread]).all():
        raise InvalidInput.at("horizons", "The debt has no finite price at such rates, volatilities and horizons.")
    warn_of_falling_pd(fits, horizons, m.pd.reshape(-1, len(horizons)), notices)
    touching = first_passage_pd(*firm, m.drift, m.horizon)
    return fit_rows(Term, fits, (subjects, windows), m, first_passage_pd=touching, **price._asdict())


def _size(request: DdRequest, panel: Panel | None) -> Size:
    size = fitting_size(request, panel, refits=request.replications or 0) if panel else snapshots_size(request.firms)
    further = len(request.horizons or ()) + (len(INTERVALS) if request.replications else 0)
    return with_rows(size, 1 + further, len((Term if further > 1 else FirmDd).model_fields))


DD = Calculation("dd", DdRequest, DdResult, _compute, _size)
