"""A book's loss distribution when recovery falls as defaults rise, beside the same under a constant recovery."""

import math

import numpy as np
from scipy.special import ndtri

from app.arrays import Floats, Ints
from app.engines import loss_tails
from app.engines.credit.lender_loss import LenderSimulation
from app.engines.portfolio_loss import Losses, Outcomes, Simulation
from app.engines.recovery import recovery_rate
from app.panel import Panel
from app.schemas.pd_rr_simulation import (
    CONFIDENCES,
    Book,
    Exceedance,
    Scenario,
    SimulationRequest,
    SimulationResult,
    TailRisk,
)
from app.services.calculation import Calculation, Context, Size
from app.services.notices import Notices
from app.services.pd_rr.book import book_needs, book_size, loan_book
from app.services.pd_rr.contributions import contributions
from app.services.pd_rr.loan_book import LoanBook
from app.services.wording import money
from app.table import Table

_OUTLINE = 150
_FEW_IN_TAIL = 20
_FEW_WITH_LOSS = 100


def _compute(request: SimulationRequest, context: Context) -> SimulationResult:
    notices = Notices()
    lent = loan_book(request, context, notices)
    simulation = _simulation_of(lent, request)
    listed = "scenarios" in request.include
    # Even steps in the market's draw reach much further into the tail than even steps in rank would.
    steps = np.linspace(simulation.market[0], simulation.market[-1], _OUTLINE)
    outline = np.unique(np.searchsorted(simulation.market, steps))
    kept = np.arange(request.scenarios) if listed else outline
    losses, outcomes = _simulate(simulation, kept, context)
    book = _book(simulation, losses, lent, homogeneous=request.portfolio is not None)
    results = _tail_risks(simulation, losses, book.expected_loss)
    _warn_of_thin_tails(losses, book, notices)
    sectors, firms = contributions(lent, simulation, losses, request.contribution_confidence, context)
    scenarios = _scenarios(simulation, outcomes, book, kept)
    return SimulationResult(
        parameters=lent.parameters,
        warnings=notices.warnings,
        failures=notices.failures,
        summary=_summary(book, results[-1]),
        model=lent.model,
        ratings=lent.ratings,
        book=book,
        results=results,
        sectors=sectors,
        firms=firms,
        distribution=_distribution(losses),
        outline=[scenarios[row] for row in outline] if listed else scenarios,
        scenarios=scenarios if listed else None,
    )


def _simulation_of(lent: LoanBook, request: SimulationRequest) -> Simulation:
    shared = lent.loans, request.correlation, request.bankruptcy_cost, request.scenarios, request.seed
    if lent.lgd is None:
        return Simulation(*shared)
    return LenderSimulation(*shared, lgd=lent.lgd, sensitivity=request.recovery_sensitivity, borrower=lent.borrower)


def _simulate(simulation: Simulation, kept: Ints, context: Context) -> tuple[Losses, Outcomes]:
    """Every scenario's losses, and the whole outcome of those that are `kept`, which must be in order."""
    losses = Losses(np.empty(simulation.scenarios), np.empty(simulation.scenarios))
    parts = []
    for chunk, outcomes in enumerate(context.map("scenarios", simulation.outcomes, simulation.chunks)):
        span = simulation.span(chunk)
        losses.structural[span], losses.constant_recovery[span] = outcomes.loss, outcomes.constant_recovery_loss
        if len(rows := kept[slice(*np.searchsorted(kept, [span.start, span.stop]))]):
            parts.append([values[rows - span.start] for values in outcomes])
    return losses, Outcomes(*map(np.concatenate, zip(*parts, strict=True)))


def _book(simulation: Simulation, losses: Losses, lent: LoanBook, homogeneous: bool) -> Book:
    loans, root_n = simulation.loans, math.sqrt(simulation.scenarios)
    return Book(
        firms=lent.borrower[-1] + 1,
        exposure=math.fsum(loans.exposure),
        exposure_basis="default_point" if lent.exposure_is_debt else "given",
        exposure_left_out=lent.exposure_left_out,
        pd=min(1.0, np.average(simulation.pd, weights=loans.exposure)),
        recovery_rate=simulation.mean_recovery(),
        b=loans.width[0] * math.sqrt(1 - simulation.correlation) if homogeneous and lent.lgd is None else None,
        expected_loss=simulation.expected_loss.sum(),
        simulated_expected_loss=losses.structural.mean(),
        simulated_expected_loss_standard_error=losses.structural.std(ddof=1) / root_n,
        constant_recovery_simulated_expected_loss=losses.constant_recovery.mean(),
        constant_recovery_simulated_expected_loss_standard_error=losses.constant_recovery.std(ddof=1) / root_n,
    )


def _tail_risks(simulation: Simulation, losses: Losses, expected_loss: float) -> list[TailRisk]:
    sizes = loss_tails.tail_sizes(CONFIDENCES, simulation.scenarios)
    (var, shortfall), (constant_var, constant_shortfall) = (
        loss_tails.tail_measures(np.sort(series)[::-1][: sizes.max()], sizes) for series in losses
    )
    resampled = loss_tails.resampled_tail_measures(losses, sizes, simulation.seed)
    resampled -= resampled[0].copy()  # A figure that is the same in every resample then has an error of exactly 0.
    errors, constant_errors = resampled.std(axis=0, ddof=1)
    gap_errors = (resampled[:, 0] - resampled[:, 1]).std(axis=0, ddof=1)
    return [
        TailRisk(
            confidence=confidence,
            value_at_risk=var[i],
            value_at_risk_standard_error=errors[0, i],
            expected_shortfall=shortfall[i],
            expected_shortfall_standard_error=errors[1, i],
            economic_capital=var[i] - expected_loss,
            constant_recovery_value_at_risk=constant_var[i],
            constant_recovery_value_at_risk_standard_error=constant_errors[0, i],
            constant_recovery_expected_shortfall=constant_shortfall[i],
            constant_recovery_expected_shortfall_standard_error=constant_errors[1, i],
            constant_recovery_economic_capital=constant_var[i] - expected_loss,
            capital_gap=var[i] - constant_var[i],
            capital_gap_standard_error=gap_errors[0, i],
            shortfall_gap=shortfall[i] - constant_shortfall[i],
            shortfall_gap_standard_error=gap_errors[1, i],
            large_portfolio_value_at_risk=simulation.large_portfolio_loss(-float(ndtri(confidence))),
        )
        for i, confidence in enumerate(CONFIDENCES)
    ]


def _warn_of_thin_tails(losses: Losses, book: Book, notices: Notices) -> None:
    scenarios, enough = len(losses.structural), round(_FEW_IN_TAIL / (1 - CONFIDENCES[-1]))
    if scenarios < enough:
        message = f"Under {_FEW_IN_TAIL} scenarios lie beyond 99.9%, so figures and errors there are rough."
        notices.warn("few_scenarios", f"{message} Ask for at least {enough:,}.")
    if (with_loss := np.count_nonzero(losses.structural)) < _FEW_WITH_LOSS and book.recovery_rate is not None:
        notices.warn(
            "few_defaults",
            f"Only {with_loss} of {scenarios:,} scenarios have a loss, so the simulated figures are rough, "
            "and a zero does not mean that there is no risk. `expected_loss` is exact.",
        )


def _summary(book: Book, tail: TailRisk) -> str:
    without = (
        f", which leaves out {money(book.exposure_left_out)} that could not be simulated,"
        if book.exposure_left_out
        else ""
    )
    opening = f"On an exposure of {money(book.exposure)}{without} the expected loss is {money(book.expected_loss)}"
    if tail.value_at_risk == 0:
        return f"{opening}, and at least 99.9% of the scenarios have no loss."
    gap, error = tail.capital_gap, tail.capital_gap_standard_error
    if abs(gap) <= 2 * error:
        finding = "the difference under a constant recovery is within Monte Carlo error"
    else:
        finding = f"a constant recovery would {'miss' if gap > 0 else 'overstate it by'} {money(abs(gap))}"
        finding += f" of it ({gap / tail.economic_capital:.0%})" if 0 < gap <= tail.economic_capital else ""
    return f"{opening} and economic capital at 99.9% is {money(tail.economic_capital)}; {finding}."


def _distribution(losses: Losses) -> list[Exceedance]:
    n = len(losses.structural)
    spread = np.concatenate([np.geomspace(1, n, 70), np.linspace(1, n, 26)]).round().astype(np.int64)
    ranks = np.union1d(spread, loss_tails.tail_sizes(CONFIDENCES, n))[::-1]
    rows = np.column_stack([ranks / n, *(np.sort(series)[-ranks] for series in losses)]).tolist()
    return [Exceedance(probability=p, loss=amount, constant_recovery_loss=other) for p, amount, other in rows]


def _scenarios(simulation: Simulation, outcomes: Outcomes, book: Book, rows: Ints) -> list[Scenario]:
    loss, constant_recovery_loss, defaulted, defaults = outcomes
    pd = np.minimum(1, defaulted / book.exposure)
    on_curve = (defaults > 0) & (defaults < book.firms) & (book.b is not None)
    curve = recovery_rate(ndtri(np.where(on_curve, pd, np.nan)), book.b or 0.0, simulation.bankruptcy_cost)
    columns = {
        "market_factor": simulation.market[rows].tolist(),
        "market_return": simulation.market_return(simulation.market[rows]).tolist(),
        "defaults": defaults.tolist(),
        "pd": pd.tolist(),
        "rr": _or_null(1 - loss / np.where(defaulted > 0, defaulted, np.nan)),
        "loss": loss.tolist(),
        "constant_recovery_loss": constant_recovery_loss.tolist(),
        "curve_rr": _or_null(curve),
    }
    return [Scenario(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def _or_null(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _size(request: SimulationRequest, data: Panel | Table | None) -> Size:
    book = book_size(request, data)
    rows = book.rows + request.scenarios * ("scenarios" in request.include)
    # A draw that ends in default costs ten times as much as another. A book's worst chunks are drawn twice.
    per_draw = (0.01 + 0.05 * (request.portfolio.pd or 0.5)) if request.portfolio else 0.03
    per_draw += 4e-8 * book.firms  # Chunks of few scenarios do not spread the cost of the firms' thresholds.
    work = book.work + 30_000 + request.scenarios * (1.0 + book.firms * per_draw) + 15 * rows
    return book._replace(scenarios=request.scenarios, rows=rows, work=work)


PD_RR_SIMULATION = Calculation("pd_rr_simulation", SimulationRequest, SimulationResult, _compute, _size, book_needs)
