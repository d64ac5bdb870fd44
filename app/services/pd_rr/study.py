"""The default-and-recovery study: daily series, their quantile regressions and diagnostics, and the verdict."""

from itertools import chain, combinations

from app.engines.diagnostics import most_adf_lags
from app.errors import InvalidInput, LimitExceeded
from app.panel import Panel
from app.schemas.pd_rr import DAILY_COLUMNS, StudyRequest, StudyResult
from app.services.calculation import Calculation, Context, Size
from app.services.corrections import Correction
from app.services.fitting.sample import parameters_used
from app.services.notices import Notices
from app.services.pd_rr.dependence import dependence
from app.services.pd_rr.diagnostics import diagnose
from app.services.pd_rr.histories import daily_table, study_calendar
from app.services.pd_rr.probit import warn_of_probit
from app.services.pd_rr.regressions import Regressions, Unfit
from app.services.pd_rr.table import callers_table, outline, series_rows, with_dated_columns
from app.services.period_fits import fitting_size

_MOST_REFITTED_COEFFICIENTS = 20_000_000
"""A model's refits are held in memory together."""
_LOADING = 100_000
"""A process's first study imports the unit-root tests, which takes seconds: so none counts as quick work."""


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
    if request.has_histories:
        table, firms, firm_changes = daily_table(request, context, notices)
    else:
        table, firms, firm_changes = callers_table(request, notices), [], []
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
    verdict = dependence(table, request, regressions, steady=context.corrects(Correction.STEADY_ROUNDING))
    regressions.warn(notices)
    if verdict and verdict.probit:
        warn_of_probit(verdict.probit, verdict.observations, table.days, notices)
    return StudyResult(
        parameters={**parameters_used(request, context.panel), "models": models},
        warnings=notices.warnings,
        failures=notices.failures,
        dependence=verdict,
        regressions=regressions.rows,
        equality_tests=regressions.equality_tests,
        **dict(diagnose(table, request.unit_root_lags, context)),
        firms=firms,
        firm_changes=firm_changes,
        outline=outline(table),
        series=series_rows(table) if "series" in request.include else None,
        covariance=regressions.covariance if "covariance" in request.include else None,
    )


def _size(request: StudyRequest, panel: Panel | None) -> Size:
    if panel is None:
        size, n = Size(), max(map(len, (request.observations or {}).values()))
    else:
        size, n = fitting_size(request, panel), len(study_calendar(request, panel))
    quantiles, columns = len(request.quantiles), len(request.columns)
    terms = [len(model) + 1 for model in request.models or default_models(request)]
    if (held := request.replications * quantiles * max(terms)) > _MOST_REFITTED_COEFFICIENTS:
        message = f"Replications times quantiles times a model's terms is {held:,}, over the limit of"
        raise LimitExceeded.at("replications", f"{message} {_MOST_REFITTED_COEFFICIENTS:,}. Ask for fewer.")

    rows = size.rows + quantiles * sum(terms) + columns**2 // 2 + n * ("series" in request.include)
    rows += sum((quantiles * p) ** 2 // 2 for p in terms) * ("covariance" in request.include)
    # The verdict may take two more models. A first fit costs about twenty refits.
    refits = sum(3 + p**2.2 * (0.0015 * n + 0.02 * p) + 0.01 * n for p in (*terms, 2, 2))
    refits *= 3 if (request.block_length or 1) > 1 else 1  # Resampled blocks move the fit further.
    regressions = quantiles * ((request.replications + 20) * refits + 200 * sum(terms))
    lags = most_adf_lags(n) if request.unit_root_lags is None else request.unit_root_lags
    diagnostics = columns * (12_000 + n * (5 + 0.0006 * lags**3 + 0.03 * columns))
    work = _LOADING + 1.5 * size.work + regressions + diagnostics + 5 * rows
    return size._replace(replications=request.replications, rows=rows, work=work)


PD_RR = Calculation("pd_rr", StudyRequest, StudyResult, _compute, _size)
