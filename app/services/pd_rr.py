"""The default-and-recovery study: daily series, their quantile regressions and diagnostics, and the verdict."""

from itertools import chain, combinations

from app.errors import InvalidInput
from app.panel import Panel
from app.schemas.pd_rr import DAILY_COLUMNS, StudyRequest, StudyResult
from app.services.calculation import Calculation, Context, Size
from app.services.notices import Notices
from app.services.pd_rr_dependence import dependence
from app.services.pd_rr_diagnostics import diagnose
from app.services.pd_rr_regressions import Regressions, Unfit
from app.services.pd_rr_table import callers_table, outline, series_rows, with_dated_columns


def default_models(request: StudyRequest) -> list[list[str]]:
    """`rr` alone, then the paper's: `rr`, `defaults` and `loss` with each subset of entry, exit and the events.

    A caller's further columns go with the events. A table that is not about `pd` and `rr` gets one model, of all.
    """
    others = [name for name in request.columns if name != request.dependent]
    if request.observations and not (request.dependent in ("pd", "rr") and {"pd", "rr"} <= set(request.columns)):
        return [others]
    first = "pd" if request.dependent == "rr" else "rr"
    core = [name for name in (first, "defaults", "loss") if name in others]
    apart = {*DAILY_COLUMNS, *(covariate.name for covariate in request.covariates)}
    groups = [[name] for name in ("entry", "exit") if name in others] + [[n for n in others if n not in apart]]
    subsets = chain.from_iterable(combinations(groups, size) for size in range(len(groups) + 1))
    models = dict.fromkeys([(first,), *((*core, *chain.from_iterable(subset)) for subset in subsets)])
    return [list(model) for model in models]


def _compute(request: StudyRequest, context: Context) -> StudyResult:
    notices, models = Notices(), request.models or default_models(request)
    table, firm_changes, parameters = callers_table(request, notices), [], request.options()
    table = with_dated_columns(table, request)
    if (request.block_length or 1) > max(1, table.rows / 2):
        raise InvalidInput.at("block_length", f"A block may hold at most half of the {table.rows:,} rows.")
    for covariate in request.covariates:
        if request.models is None and not any(covariate.name in model for model in models):
            message = f"`{covariate.name}` is in the diagnostics, but in no default model. Name it in `models`."
            notices.warn("unused_covariate", message)

    regressions = Regressions(table, request, context)
    for number, regressors in enumerate(models, start=1):
        try:
            regressions.add(number, regressors)
        except Unfit as unfit:
            notices.fail(unfit.code, f"Model {number}: {unfit}")
    if not regressions.rows and any(failure.code == "too_few_rows" for failure in notices.failures):
        notices.nothing_computed("observations" if request.observations else "periods")
    verdict = dependence(table, request, regressions)
    regressions.warn(notices)
    return StudyResult(
        parameters={**parameters, "models": models},
        warnings=notices.warnings,
        failures=notices.failures,
        dependence=verdict,
        regressions=regressions.rows,
        equality_tests=regressions.equality_tests,
        **dict(diagnose(table, request.unit_root_lags, context)),
        firms=[],
        firm_changes=firm_changes,
        outline=outline(table),
        series=series_rows(table) if "series" in request.include else None,
        covariance=regressions.covariance if "covariance" in request.include else None,
    )


def _size(request: StudyRequest, panel: Panel | None) -> Size:
    return Size(replications=request.replications, work=1e6)


PD_RR = Calculation("pd_rr", StudyRequest, StudyResult, _compute, _size)
