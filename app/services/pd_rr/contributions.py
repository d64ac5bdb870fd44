"""Sharing a book's value at risk and expected shortfall among its firms and sectors, so that the shares add up."""

import numpy as np

from app.arrays import Floats, Ints
from app.engines import loss_tails
from app.engines.portfolio_loss import Losses, Simulation
from app.schemas.pd_rr_simulation import FirmContribution, SectorContribution
from app.services.calculation import Context
from app.services.pd_rr.loan_book import LoanBook
from app.services.rows import rows


def contributions(
    book: LoanBook, simulation: Simulation, losses: Losses, confidence: float, context: Context
) -> tuple[list[SectorContribution], list[FirmContribution]]:
    if not book.firms:
        return [], []
    (var, shortfall), (constant_var, constant_shortfall) = _shares(simulation, losses, confidence, context)
    by_loan = {
        "exposure": book.loans.exposure,
        "expected_loss": simulation.expected_loss,
        "value_at_risk": var,
        "expected_shortfall": shortfall,
        "economic_capital": var - simulation.expected_loss,
        "constant_recovery_value_at_risk": constant_var,
        "constant_recovery_expected_shortfall": constant_shortfall,
        "constant_recovery_economic_capital": constant_var - simulation.expected_loss,
        "capital_gap": var - constant_var,
    }
    return _by_sector(book, by_loan), _by_firm(book, simulation, by_loan)


def _by_sector(book: LoanBook, by_loan: dict[str, Floats]) -> list[SectorContribution]:
    names, sector = np.unique(np.array(book.sectors, object), return_inverse=True)
    sizes = np.bincount(np.unique(book.borrower * len(names) + sector) % len(names))
    sums = {name: np.bincount(sector, values) for name, values in by_loan.items()}
    return rows(SectorContribution, len(names), sector=names, firms=sizes, **sums)


def _by_firm(book: LoanBook, simulation: Simulation, by_loan: dict[str, Floats]) -> list[FirmContribution]:
    """A firm with several loans has their mean PD and recovery, and the sector and grade of the first."""
    firm, exposure = book.borrower, book.loans.exposure
    first = np.flatnonzero(np.diff(firm, prepend=-1))
    recovery = 1 - _mean_by(firm, simulation.loss_given_default, exposure * simulation.pd)
    can_default = np.minimum.reduceat(book.loans.dd, first) < np.inf
    return rows(
        FirmContribution,
        len(first),
        firm=np.array(book.firms, object)[first],
        sector=np.array(book.sectors, object)[first],
        pd=_mean_by(firm, simulation.pd, exposure),
        calibrated_pd=book.graded.one_year_pd[first] if book.graded else None,
        grade=book.graded.grade[first] if book.graded else None,
        recovery_rate=np.where(can_default, recovery, np.nan),
        **{name: np.bincount(firm, values) for name, values in by_loan.items()},
    )


def _mean_by(group: Ints, values: Floats, weights: Floats) -> Floats:
    """Each group's weighted mean, or its plain mean if it has no weight."""
    weights = np.where(np.bincount(group, weights)[group] > 0, weights, 1)
    return np.asarray(np.bincount(group, weights / np.bincount(group, weights)[group] * values), float)


def _shares(simulation: Simulation, losses: Losses, confidence: float, context: Context) -> Floats:
    """Shape (structural or constant recovery, VaR or expected shortfall, firms)."""
    (size,) = loss_tails.tail_sizes([confidence], simulation.scenarios)
    tails = [(series, loss_tails.TailWeights(series, size)) for series in losses]
    weighted = np.concatenate([np.flatnonzero(series >= weights.least) for series, weights in tails])
    chunks = np.unique(weighted // simulation.per_chunk).tolist()

    def redraw(index: int) -> Floats:
        span = simulation.span(chunks[index])
        return simulation.weighted_losses(chunks[index], np.stack([weights(series[span]) for series, weights in tails]))

    return sum(context.map("contributions", redraw, len(chunks)), np.zeros((2, 2, len(simulation.pd))))
