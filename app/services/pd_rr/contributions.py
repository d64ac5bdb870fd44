"""Sharing a book's value at risk and expected shortfall among its firms and sectors, so that the shares add up."""

import numpy as np

from app.arrays import Floats
from app.engines import loss_tails
from app.engines.portfolio_loss import Losses, Simulation
from app.schemas.pd_rr_simulation import FirmContribution, SectorContribution
from app.services.calculation import Context
from app.services.pd_rr.book import LoanBook


def contributions(
    book: LoanBook, simulation: Simulation, losses: Losses, confidence: float, context: Context
) -> tuple[list[SectorContribution], list[FirmContribution]]:
    if not book.firms:
        return [], []
    (var, shortfall), (constant_var, constant_shortfall) = _shares(simulation, losses, confidence, context)
    columns = {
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
    firms = [
        FirmContribution(
            firm=firm,
            sector=sector,
            pd=simulation.pd[i],
            recovery_rate=None if book.loans.dd[i] == np.inf else 1 - simulation.loss_given_default[i],
            **{name: values[i] for name, values in columns.items()},
        )
        for i, (firm, sector) in enumerate(zip(book.firms, book.sectors, strict=True))
    ]
    names, member_of, sizes = np.unique(np.array(book.sectors, object), return_inverse=True, return_counts=True)
    sums = {name: np.bincount(member_of, values) for name, values in columns.items()}
    sectors = [
        SectorContribution(sector=sector, firms=sizes[i], **{name: values[i] for name, values in sums.items()})
        for i, sector in enumerate(names)
    ]
    return sectors, firms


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
