"""Conditional distance to default: the same cushion, over the volatility of the worst days."""

from app.panel import Panel
from app.schemas.cdd import CddRequest, CddResult, FirmCdd, PortfolioCdd, SectorCdd
from app.services import dd
from app.services.calculation import Calculation, Context, Size
from app.services.fitting.sample import parameters_used
from app.services.intervals import bootstrap_of, interval_rows
from app.services.notices import Notices
from app.services.period_fits import fitting_size, with_rows
from app.services.rows import fit_rows
from app.services.snapshot_fits import snapshots_size
from app.services.tail_fits import fit_with_tails

_INTERVALS = (*dd.INTERVALS, "cdd", "cpd")


def _compute(request: CddRequest, context: Context) -> CddResult:
    notices = Notices()
    fits = fit_with_tails(request, context, notices, bootstrap_of(request), over_period=True)
    intervals, firms = interval_rows(fits, _INTERVALS, request, notices), fits.cells("firm")
    assumed = [request.firms is not None and not request.firms[firm].asset_returns for firm in firms[0].tolist()]
    return CddResult(
        parameters=parameters_used(request, context.panel),
        warnings=notices.warnings,
        failures=notices.failures,
        results=fit_rows(FirmCdd, fits, firms, tail_source=["normal" if normal else "returns" for normal in assumed]),
        sectors=fit_rows(SectorCdd, fits, fits.cells("sector")),
        portfolio=fit_rows(PortfolioCdd, fits, fits.cells("portfolio")),
        intervals=intervals,
    )


def _size(request: CddRequest, panel: Panel | None) -> Size:
    size = fitting_size(request, panel, refits=request.replications or 0) if panel else snapshots_size(request.firms)
    if request.replications:
        return with_rows(size, 1 + len(_INTERVALS))
    return with_rows(size, 1, len(FirmCdd.model_fields))


CDD = Calculation("cdd", CddRequest, CddResult, _compute, _size)
