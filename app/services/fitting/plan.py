"""Cutting a fit into chunks. The cut depends on the request and its data alone, and so the result does too."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.arrays import Days, Ints
from app.engines.histories import Histories, trading_calendar
from app.engines.pools import find_slots
from app.engines.resampling import block_counts
from app.engines.streams import stream
from app.services.fitting.sample import Sample, Standing

_SLOTS_PER_BLOCK = 5_000
_FIRM_DAYS_PER_CHUNK = 100_000
_BLOCKS_IN_HAND = 8
"""Each sector and pool needs its block's resamples, which are drawn once for all."""
FEWEST_BLOCKS = 4
"""Of consecutive returns, in a period that is resampled."""


class Bootstrap(NamedTuple):
    replications: int
    block_length: int | None
    """None: the cube root of each window's number of returns."""
    seed: int

    def block_for(self, returns: int) -> int:
        return self.block_length or max(1, round(returns ** (1 / 3)))


class Block(NamedTuple):
    """Some columns, fitted together. A column is a window, as observed or as resampled; a slot is one of its days."""

    columns: range
    windows: Ints
    offsets: Ints
    """Where each column's slots start, and where the last one's end."""


class Chunk(NamedTuple):
    block: Block
    sector: int
    firms: Ints
    """Indices into the sample's firms, all in the one sector."""


class Plan:
    """Column `resample * windows + window`, where resample 0 is the data as observed."""

    def __init__(self, sample: Sample, bootstrap: Bootstrap | None) -> None:
        self._sample, self._bootstrap = sample, bootstrap
        panel = sample.market.panel
        self._calendar = calendar = trading_calendar(panel.price_offsets, panel.days, sample.firms)
        self._first_day = int(calendar[0])
        self._positions = np.zeros(calendar[-1] - self._first_day + 1, np.int64)
        self._positions[calendar - self._first_day] = np.arange(len(calendar))
        self._opens = np.searchsorted(calendar, [window.start for window in sample.windows])
        self._sizes = np.searchsorted(calendar, [window.end for window in sample.windows], "right") - self._opens
        self.columns = len(sample.windows) * (1 + (bootstrap.replications if bootstrap else 0))
        blocks = {block.columns: block for block in self._blocks()}
        self.chunks = [chunk for block in blocks.values() for chunk in self._chunks(block)]
        self._drawn = lru_cache(_BLOCKS_IN_HAND)(lambda columns: _draw_counts(blocks[columns], sample, bootstrap))

    def counts(self, block: Block) -> Ints:
        """How often the return into each slot is counted. All firms share a resample, which keeps their correlation."""
        return self._drawn(block.columns)

    def days(self, block: Block) -> Days:
        """The day of each slot."""
        shifts = np.repeat(block.offsets[:-1] - self._opens[block.windows], np.diff(block.offsets))
        days: Days = self._calendar[np.arange(len(shifts)) - shifts]
        return days

    def slots(self, block: Block, positions: Ints, histories: Histories) -> Ints:
        """The slot of each day of stretches that belong to the block's columns at `positions`."""
        shifts = (block.offsets[:-1] - self._opens[block.windows])[positions]
        return find_slots(histories.offsets, histories.days, shifts, self._positions, self._first_day)

    def _blocks(self) -> Iterator[Block]:
        windows = np.arange(self.columns) % len(self._sample.windows)
        ends = np.concatenate([[0], np.cumsum(self._sizes[windows])])
        first = 0
        while first < self.columns:
            stop = max(first + 1, int(np.searchsorted(ends, ends[first] + _SLOTS_PER_BLOCK, "right")) - 1)
            yield Block(range(first, stop), windows[first:stop], ends[first : stop + 1] - ends[first])
            first = stop

    def _chunks(self, block: Block) -> Iterator[Chunk]:
        sample = self._sample
        qualifies = sample.standing[:, block.windows] == Standing.QUALIFIES
        days = (sample.lengths[:, block.windows] * qualifies).sum(axis=1)
        for sector, members in enumerate(sample.sectors.values()):
            members = members[days[members] > 0]
            if len(members):
                pieces = min(len(members), -(-int(days[members].sum()) // _FIRM_DAYS_PER_CHUNK))
                yield from (Chunk(block, sector, firms) for firms in np.array_split(members, pieces))


def _draw_counts(block: Block, sample: Sample, bootstrap: Bootstrap | None) -> Ints:
    counts = np.ones(block.offsets[-1], np.int64)
    for column, (first, stop) in zip(block.columns, pairwise(block.offsets.tolist()), strict=True):
        resample, window = divmod(column, len(sample.windows))
        if resample and bootstrap and (returns := stop - first - 1) > 0:
            _, start, end = sample.windows[window]
            generator = stream(bootstrap.seed, "bootstrap", start, end, resample)
            counts[first + 1 : stop] = block_counts(generator, 1, returns, bootstrap.block_for(returns))[0]
    return counts
