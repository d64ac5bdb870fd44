"""The simulation behind `/qmc/betas` and the `qmc_dd` ranking: fluctuations of each series, and the benchmark's."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Arrays, Floats, Ints
from app.engines import qmc
from app.engines.distance import distance
from app.engines.pools import is_live
from app.engines.streams import stream
from app.panel import Panel
from app.schemas.histories import HistoryRequest
from app.schemas.qmc import TOTAL, QmcRequest
from app.schemas.rankings import RankingsRequest
from app.services.calculation import Context
from app.services.fitting.fits import Fits, Window
from app.services.fitting.fitter import Batch
from app.services.fitting.sample import period_windows

_CELLS_PER_CHUNK = 16
MICROSECONDS_PER_DRAW = 0.01


def with_total(request: HistoryRequest, panel: Panel) -> tuple[list[Window], int]:
    """The periods, followed by their span unless one of them is just that; and which of these is the span."""
    periods = period_windows(request, panel)
    span = min(period.start for period in periods), max(period.end for period in periods)
    for index, period in enumerate(periods):
        if (period.start, period.end) == span:
            return periods, index
    return [*periods, Window(TOTAL, *span)], len(periods)


class FirmSamples:
    """A tap that keeps each firm's |z|, in order, for the laws that need more than a pool's own series."""

    def __init__(self, windows: int) -> None:
        self._windows = windows
        self.ordered: dict[tuple[int, int], Floats] = {}

    def extract(self, batch: Batch) -> Arrays:
        offsets, z = batch.returns.standardised()
        observed = np.flatnonzero(batch.windows < self._windows)
        ordered = [np.sort(np.abs(z[offsets[i] : offsets[i + 1]])) for i in observed]
        cells = np.column_stack([batch.firms, batch.windows])[observed]
        return {"cells": cells, "ends": np.diff(offsets)[observed].cumsum(), "ordered": np.concatenate([[], *ordered])}

    def absorb(self, extracted: Arrays) -> None:
        samples = np.split(extracted["ordered"], extracted["ends"])[:-1]
        self.ordered.update(zip(map(tuple, extracted["cells"].tolist()), samples, strict=True))


def firm_samples(request: QmcRequest | RankingsRequest, windows: int, *, of_firms: bool = False) -> FirmSamples | None:
    needed = request.sampler == "historical" and (of_firms or request.aggregation == "undiversified")
    return FirmSamples(windows) if needed else None


class Draws:
    """Each series and window has a random stream of its own, named for it and its dates."""

    def __init__(
        self, request: QmcRequest | RankingsRequest, fits: Fits, total: int, samples: FirmSamples | None
    ) -> None:
        self._request, self._fits, self._samples = request, fits, samples
        self.benchmark_cell = fits.subjects.portfolio, total
        self.benchmark = fits.measures.at(self.benchmark_cell)
        median = qmc.Simulator([0.5], request.scenarios)
        (self.median,), (self.median_error,) = self._simulate(median, *self.benchmark_cell)

    def generator(self, purpose: str, subject: int, window: int) -> np.random.Generator:
        level, firm, sector = (labels[subject] for labels in self._fits.labels.values())
        _, start, end = self._fits.windows[window]
        return stream(self._request.seed, purpose, level, firm or sector or "", start, end)

    def fluctuations(self, cells: tuple[Ints, Ints], quantiles: Sequence[float], context: Context) -> qmc.Fluctuations:
        """Shape (cells, quantiles)."""
        simulator, pairs = qmc.Simulator(quantiles, self._request.scenarios), np.column_stack(cells).tolist()

        def simulate(chunk: int) -> list[qmc.Fluctuations]:
            first = chunk * _CELLS_PER_CHUNK
            return [self._simulate(simulator, *cell) for cell in pairs[first : first + _CELLS_PER_CHUNK]]

        chunks = context.map("simulating", simulate, -(-len(pairs) // _CELLS_PER_CHUNK))
        table = np.array([cell for chunk in chunks for cell in chunk]).reshape(len(pairs), 2, len(quantiles))
        return qmc.Fluctuations(table[:, 0], table[:, 1])

    def distance(self, cushion: Floats, fluctuation: Floats) -> Floats:
        """DD(benchmark) / beta, in the form that holds whatever the sign of the cushions."""
        volatility = self.benchmark.asset_volatility * fluctuation / self.median
        return distance(cushion, volatility, self.benchmark.horizon)

    def _simulate(self, simulator: qmc.Simulator, subject: int, window: int) -> qmc.Fluctuations:
        return simulator.fluctuations(self._law(subject, window), self.generator("fluctuations", subject, window))

    def _law(self, subject: int, window: int) -> qmc.Law:
        fits, measures = self._fits, self._fits.measures
        if self._request.sampler == "normal":
            return qmc.normal_law(measures.asset_volatility[subject, window])
        if subject in fits.subjects.members and self._request.aggregation == "pooled":
            z = fits.pool_z[subject, window]
            return qmc.observed_law([np.sort(np.abs(z[~np.isnan(z)]))], np.ones(1))
        assert self._samples is not None
        firms = fits.subjects.members.get(subject, np.array([subject]))
        firms = firms[is_live(measures.as_of[firms, window])]
        ordered = [self._samples.ordered[firm, window] for firm in firms.tolist()]
        return qmc.observed_law(ordered, measures.asset_value[firms, window])
