"""The one fitting step of every calculation on histories: each firm, sector and the portfolio, once in each window."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, Protocol

import numpy as np

from app.arrays import Arrays, Bools, Floats, Ints
from app.engines import period_distance, pools
from app.engines.asset_volatility import LEAST_VOLATILITY, AssetPaths, Outcome, fit_assets
from app.engines.distance import Measures
from app.engines.histories import Histories, cut_histories
from app.engines.mending.rates import GREATEST_MOVE
from app.engines.period_distance import Daily, measure_over_period
from app.engines.pools import Sums
from app.engines.returns import Returns
from app.engines.tails import Tail, absolute_quantile, equity_risk, tail_volatility
from app.schemas.histories import HistoryRequest
from app.services.calculation import Context
from app.services.corrections import Correction
from app.services.fitting.fits import Fits, Subjects
from app.services.fitting.plan import Block, Bootstrap, Chunk, Plan
from app.services.fitting.sample import Sample, Standing

_AVERAGED_BY = {
    "asset_value": ("drift", "asset_volatility", "tail_volatility", "fluctuation"),
    "equity_value": ("equity_volatility", "equity_var", "equity_historical_var", "equity_cvar"),
}


class Batch(NamedTuple):
    """The stretches of history that one chunk fitted. Where a fit failed, its measures and daily values are NaN."""

    firms: Ints
    """For each stretch, an index into the subjects of `Fits`."""
    windows: Ints
    """Past the last window come the bootstrap's resamples of them."""
    measures: Measures
    histories: Histories
    """`days`, `debt` and `rate` have one entry a day; stretch i is `offsets[i]:offsets[i + 1]`."""
    paths: AssetPaths
    """`values` is each day's V."""
    returns: Returns


class Tap(Protocol):
    """A calculation's way to the daily values, which are too many to keep."""

    def extract(self, batch: Batch) -> Arrays:
        """Reduce one batch. It may run on any thread or machine, so it must change nothing."""

    def absorb(self, extracted: Arrays) -> None:
        """Take in what `extract` gave, batch after batch in a fixed order."""


class FittedChunk(NamedTuple):
    """What is kept of a batch. Its measures and outcomes have one entry a stretch."""

    measures: Measures
    outcomes: Ints
    sums: Sums
    """The chunk's part of its sector's pooled returns."""
    totals: Floats
    """Its part of the sector's daily V and F. Empty unless they were asked for."""
    tapped: Arrays

    def to_arrays(self) -> Arrays:
        """The flat form in which it may travel between machines."""
        sums = {f"sums.{name}": values for name, values in self.sums._asdict().items()}
        tapped = {f"tapped.{name}": values for name, values in self.tapped.items()}
        own = {"measures": np.asarray(self.measures), "outcomes": self.outcomes, "totals": self.totals}
        return own | sums | tapped

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "FittedChunk":
        def part(prefix: str) -> Arrays:
            return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}

        measures, sums = Measures(*arrays["measures"]), Sums(**part("sums."))
        return cls(measures, arrays["outcomes"], sums, arrays["totals"], part("tapped."))


class Fitting:
    def __init__(
        self,
        request: HistoryRequest,
        sample: Sample,
        *,
        tail: Tail | None = None,
        bootstrap: Bootstrap | None = None,
        tap: Tap | None = None,
        keep_pool_z: bool = False,
        fluctuation_at: float | None = None,
        over_period: bool = False,
    ) -> None:
        self._request, self._sample, self._tail, self._tap = request, sample, tail, tap
        self._keep_pool_z, self._fluctuation_at, self._over_period = keep_pool_z, fluctuation_at, over_period
        self._plan = Plan(sample, bootstrap)
        panel, firms = sample.market.panel, sample.firms.tolist()
        self._subjects = Subjects([panel.firms[i] for i in firms], [panel.sectors[i] for i in firms], sample.sectors)
        self._measures = Measures.blank(self._subjects.count, self._plan.columns)
        self._pool_z: dict[tuple[int, int], Floats] = {}
        self.outcomes = np.full((len(firms), self._plan.columns), Outcome.FITTED, np.int8)
        """Why a firm that qualified has no fit, by firm and column."""

    def run(self, context: Context) -> Fits:
        chunks = self._plan.chunks
        steady = context.corrects(Correction.STEADY_ROUNDING)
        arrays = context.spread("fitting", lambda index: self._fit(chunks[index], steady).to_arrays(), len(chunks))
        done = zip(map(FittedChunk.from_arrays, arrays), chunks, strict=True)
        for _, in_block in groupby(done, lambda pair: pair[1].block.columns):
            self._gather(in_block)
        windows = len(self._sample.windows)
        by_resample = Measures(*(values.reshape(len(values), -1, windows) for values in self._measures))
        resampled = by_resample.at(np.s_[:, 1:]) if self._plan.columns > windows else None
        observed = by_resample.at(np.s_[:, 0])
        return Fits(self._subjects, self._sample.windows, observed, resampled, self._pool_z)

    def _stretches(self, chunk: Chunk) -> tuple[Ints, Ints]:
        """For each stretch that a chunk fits, its firm and the position of its column in the block."""
        firms, positions = np.nonzero(self._sample.standing[chunk.firms][:, chunk.block.windows] == Standing.QUALIFIES)
        return chunk.firms[firms], positions

    def _fit(self, chunk: Chunk, steady: bool) -> FittedChunk:
        request, block = self._request, chunk.block
        firms, positions = self._stretches(chunk)
        histories = self._cut(firms, block.windows[positions])
        slots = self._plan.slots(block, positions, histories)
        counts = self._plan.counts(block)[slots]

        stepped = request.debt_path == "stepped"
        paths = fit_assets(histories, counts, request.horizon, request.method, stepped, self._hold_above, steady)
        returns = Returns(histories.offsets, paths.returns, histories.steps, counts)
        measures = self._measure(histories, paths, returns)

        sums = Sums.of(histories, paths, slots, int(block.offsets[-1]))
        totals = np.empty(0)
        if self._over_period:
            daily = Daily(histories.offsets, histories.days, paths.values, histories.debt, histories.rate)
            measure_over_period(measures, daily, drift_is_rate=request.drift == "risk_free")
            windows = np.column_stack([block.offsets[positions], block.offsets[positions + 1]])
            totals = period_distance.pool_totals(daily, slots, windows, self._plan.days(block))
        batch = Batch(firms, block.columns.start + positions, measures, histories, paths, returns)
        return FittedChunk(measures, paths.outcome, sums, totals, self._tap.extract(batch) if self._tap else {})

    @property
    def _hold_above(self) -> float:
        """The daily move in the rate above which it does not count as a return."""
        if self._request.rate_path == "held":
            return 0.0
        return GREATEST_MOVE if self._sample.market.mends else np.inf

    def _cut(self, firms: Ints, windows: Ints) -> Histories:
        """Stretch i is the history of `firms[i]` in `windows[i]`."""
        sample, cells = self._sample, (firms, windows)
        rows = sample.first_rows[cells], sample.lengths[cells]
        return cut_histories(sample.market, sample.firms[firms], *rows, sample.anchors[cells], sample.marks[cells])

    def _measure(self, histories: Histories, paths: AssetPaths, returns: Returns) -> Measures:
        """Each stretch's measures as of its last day. They are NaN where its fit failed."""
        last = histories.offsets[1:] - 1
        measures = self._of_returns(returns, replace(returns, values=histories.equity_returns))
        measures.fill(
            ...,
            asset_value=paths.values[last],
            asset_volatility=paths.volatility,
            asset_volatility_standard_error=paths.standard_error,
            default_point=histories.debt[last],
            default_point_source=self._sample.market.default_point_source[histories.last_sheet],
            total_liabilities=self._sample.market.panel.total_liabilities[histories.last_sheet],
            equity_value=histories.equity[last],
            risk_free_rate=histories.rate[last],
            as_of=histories.days[last],
            observations=np.diff(histories.offsets),
        )
        self._choose_drift(measures)
        return Measures(*np.where(paths.outcome == Outcome.FITTED, measures, np.nan))

    def _gather(self, in_block: Iterator[tuple[FittedChunk, Chunk]]) -> None:
        """Take in the chunks of one block, which come sector by sector. Pool each sector, and then the portfolio."""
        portfolio: Sums | None = None
        portfolio_totals = np.zeros(1)
        for sector, in_sector in groupby(in_block, lambda pair: pair[1].sector):
            sums: Sums | None = None
            totals = np.zeros(1)
            for fitted, chunk in in_sector:
                self._keep(fitted, chunk)
                sums = sums.plus(fitted.sums) if sums else fitted.sums
                totals = totals + fitted.totals
            assert sums is not None
            self._pool(len(self._sample.firms) + sector, chunk.block, sums, totals)
            portfolio = portfolio.plus(sums) if portfolio else sums
            portfolio_totals = portfolio_totals + totals
        assert portfolio is not None
        self._pool(self._subjects.portfolio, chunk.block, portfolio, portfolio_totals)

    def _keep(self, fitted: FittedChunk, chunk: Chunk) -> None:
        firms, positions = self._stretches(chunk)
        cells = firms, chunk.block.columns.start + positions
        self._measures.fill(cells, **fitted.measures._asdict())
        self.outcomes[cells] = fitted.outcomes
        if self._tap:
            self._tap.absorb(fitted.tapped)

    def _pool(self, subject: int, block: Block, sums: Sums, totals: Floats) -> None:
        columns = slice(block.columns.start, block.columns.stop)
        members = self._measures.at((self._subjects.members[subject], columns))
        returns, equity_returns = sums.returns(block.offsets, self._plan.days(block), self._plan.counts(block))
        pool, live = self._of_returns(returns, equity_returns), pools.is_live(members.as_of)
        for total in pools.SUMMED:
            pool.fill(..., **{total: pools.live_sum(getattr(members, total), live)})
        if self._request.aggregation == "undiversified":
            for weight, names in _AVERAGED_BY.items():
                weights = getattr(members, weight)
                pool.fill(..., **{name: pools.live_mean(getattr(members, name), weights, live) for name in names})
        latest = np.argmax(np.nan_to_num(members.as_of, nan=-np.inf), axis=0), np.arange(len(block.windows))
        pool.fill(
            ...,
            as_of=members.as_of[latest],
            risk_free_rate=members.risk_free_rate[latest],
            observations=_count(returns.steps > 0, block) + 1,
            member_dates=_count(sums.any_return, block) + 1,
            firms=members.fitted.sum(axis=0),
        )
        self._choose_drift(pool)
        if self._over_period:
            daily = period_distance.of_pool(totals, block.offsets, self._plan.days(block))
            measure_over_period(pool, daily, drift_is_rate=self._request.drift == "risk_free")
        varies = pool.asset_volatility > LEAST_VOLATILITY
        self._measures.fill((subject, columns), **Measures(*np.where(varies, pool, np.nan))._asdict())
        if self._keep_pool_z:
            for column, z in zip(block.columns, np.split(returns.z(), block.offsets[1:-1]), strict=True):
                if column < len(self._sample.windows):
                    self._pool_z[subject, column] = z

    def _of_returns(self, assets: Returns, equity: Returns) -> Measures:
        """The measures that follow from each series' returns alone."""
        measures = Measures.blank(len(assets.offsets) - 1)
        drift, volatility = assets.moments()
        measures.fill(..., drift=drift, asset_volatility=volatility, horizon=self._request.horizon)
        measures.fill(..., equity_volatility=equity.moments()[1])
        if self._tail:
            var, historical_var, cvar = equity_risk(equity.raw(), self._tail.confidence)
            measures.fill(..., equity_var=var, equity_historical_var=historical_var, equity_cvar=cvar)
            measures.fill(..., tail_volatility=tail_volatility(assets.standardised(), self._tail))
        if self._fluctuation_at:
            measures.fill(..., fluctuation=absolute_quantile(assets.standardised(), self._fluctuation_at))
        return measures

    def _choose_drift(self, measures: Measures) -> None:
        drift = self._request.drift
        if drift not in (None, "historical"):
            measures.fill(..., drift=measures.risk_free_rate if drift == "risk_free" else drift)


def _count(slots: Bools, block: Block) -> Ints:
    """How many of each column's slots are true."""
    return np.diff(np.concatenate([[0], np.cumsum(slots)])[block.offsets])
