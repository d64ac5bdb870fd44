"""Market caps from prices and counts of shares, which a split may leave on different footings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, to_date
from app.ingest.findings import Findings, listed, quote
from app.ingest.meaning.merge import Dated, days_of, firms_of, named, offsets_of
from app.ingest.meaning.table import UNDATED

_USUAL_SPLITS = np.log([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_DRIFT_OF_A_COUNT = 0.03
"""By this much, issues and buybacks may move a count of shares between two reports."""
_A_DAYS_MOVE, _A_DIVIDEND = 0.06, 0.01
_A_WEEK = 7
_LARGE_ISSUE = 1.25
_LEAST_SPLIT = 0.04
"""As a logarithm. A stock dividend of 5% is the least that can be told from a day's move."""


class Equity(NamedTuple):
    caps: Dated
    adjusted: Dated


class _Split(NamedTuple):
    key: int
    """The firm, and the first day after the split."""
    ratio: float
    """New shares for one old."""


def with_price_times_shares(found: dict[str, Dated], names: Sequence[str], findings: Findings) -> Equity:
    """For a firm with no market cap: each price times the latest count of shares, or the first before there is one.

    Where the count changes and no adjusted price is given, the price serves as one: new shares are no return.
    """
    caps, adjusted, prices, shares = (found[role] for role in ("market_cap", "adjusted_price", "price", "shares"))
    derived = prices.has(len(names)) & shares.has(len(names)) & ~caps.has(len(names))
    _account_for_unused(caps, prices, shares, names, findings)
    if not derived.any():
        return Equity(caps, adjusted)
    prices, shares, stated = (one.where(derived[firms_of(one.keys)]) for one in (prices, shares, found["split"]))
    splits = [_Split(key, ratio) for key, ratio in zip(stated.keys.tolist(), stated.values.tolist(), strict=True)]
    for shown in _splits_in_adjustment(prices, adjusted), _splits_in_counts(prices, shares):
        known = np.sort([split.key for split in splits])
        splits += [split for split, span in shown if not np.ptp(np.searchsorted(known, span, "right"))]
    if splits:
        prices, shares = (one._replace(values=one.values.copy()) for one in (prices, shares))
        _to_latest_footing(prices, shares, sorted(splits), names, findings)

    owners = firms_of(prices.keys)
    first = offsets_of(shares.keys, len(names))[owners]
    latest = np.searchsorted(shares.keys, prices.keys, "right") - 1
    if (early := latest < first).any():
        message = "Prices from before a firm's first count of shares were multiplied by that count."
        findings.warn("shares_backfilled", message, [names[firm] for firm in np.unique(owners[early])])
    counts = shares.values[np.maximum(latest, first)]
    issues = np.zeros(len(names), bool)
    issues[owners[1:][(counts[1:] != counts[:-1]) & (owners[1:] == owners[:-1])]] = True
    products = Dated(prices.keys, prices.values * counts)
    stand_ins = prices.where((issues & ~adjusted.has(len(names)))[owners])
    _warn_of_large_issue(shares.where(stand_ins.has(len(names))[firms_of(shares.keys)]), names, findings)
    return Equity(caps.plus(products.where(products.values > 0)), adjusted.plus(stand_ins))


def _warn_of_large_issue(shares: Dated, names: Sequence[str], findings: Findings) -> None:
    factors = shares.values[1:] / shares.values[:-1]
    large = np.flatnonzero((np.abs(np.log(factors)) > np.log(_LARGE_ISSUE)) & (np.diff(firms_of(shares.keys)) == 0))
    if len(large):
        keys = shares.keys[large + 1]
        firms = [names[firm] for firm in np.unique(firms_of(keys))]
        message = f"The count of shares of {quote(firms[0])} moves by {factors[large[0]] - 1:+.0%} on "
        message += (
            f"{to_date(days_of(keys)[0])}. It was taken for an issue or a buyback, so returns come from the price. "
        )
        findings.warn("share_count_steps", f"{message}Steps like it: {len(large):,}.", firms)


def _account_for_unused(caps: Dated, prices: Dated, shares: Dated, names: Sequence[str], findings: Findings) -> None:
    cap_counts, price_counts, share_counts = (np.diff(offsets_of(d.keys, len(names))) for d in (caps, prices, shares))
    if spare := named(names, (price_counts > 0) & (cap_counts > 0)):
        reason = f"Prices of {listed(spare)}, which have market caps. If the prices are adjusted for "
        findings.ignore("files", reason + 'splits, say so, such as {"columns": {"Close": "adjusted_price"}}.')
    if sparse := named(names, (cap_counts > 0) & (share_counts > 0) & (price_counts > 2 * cap_counts)):
        message = f"There are far more prices than market caps for {listed(sparse)}, and only the market caps were "
        advice = "used. To use price times shares, have `columns` ignore them."
        findings.warn("few_market_caps", message + advice, sparse)
    if spare := named(names, (share_counts > 0) & ((cap_counts > 0) | (price_counts == 0))):
        findings.ignore("files", f"Share counts of {listed(spare)}, which have market caps or no price.")


def _splits_in_adjustment(prices: Dated, adjusted: Dated) -> Iterator[tuple[_Split, Ints]]:
    """Where a price steps against its adjusted price by a usual ratio. Each comes with keys on either side."""
    both = Dated(prices.keys, prices.values / adjusted.at(prices.keys))
    both = both.where(~np.isnan(both.values))
    steps = -np.diff(np.log(both.values))
    for before in np.flatnonzero((np.abs(steps) > _LEAST_SPLIT) & (np.diff(firms_of(both.keys)) == 0)).tolist():
        if abs((usual := _nearest_usual(steps[before])) - steps[before]) < _A_DIVIDEND:
            key = int(both.keys[before + 1])
            yield _Split(key, float(np.exp(usual).round(12))), np.array([key - _A_WEEK, key + _A_WEEK])


def _nearest_usual(step: float) -> float:
    return float(_USUAL_SPLITS[np.abs(_USUAL_SPLITS - abs(step)).argmin()] * np.sign(step))


def _splits_in_counts(prices: Dated, shares: Dated) -> Iterator[tuple[_Split, Ints]]:
    """Where a count of shares steps, and since the count before it the price has stepped as far the other way."""
    steps = np.diff(np.log(shares.values))
    for before in np.flatnonzero((np.abs(steps) > _LEAST_SPLIT) & (np.diff(firms_of(shares.keys)) == 0)).tolist():
        span, step = shares.keys[before : before + 2], steps[before]
        start, stop = np.searchsorted(prices.keys, span, "right")
        start = max(start - 1, _rows_of_firm(prices.keys, int(span[0])).start)
        if stop - start < 2:
            continue
        usual = _nearest_usual(step)
        is_usual = abs(usual - step) < _DRIFT_OF_A_COUNT
        # Between quarterly counts a price has many days on which to fall by chance, so only a usual ratio will do.
        is_daily = stop - start == 2
        size = step if is_daily else usual
        left = np.abs(np.diff(np.log(prices.values[start:stop])) + size)
        if (is_daily or is_usual) and left.min() < (abs(size) / 3 if is_daily else _A_DAYS_MOVE):
            ratio = shares.values[before + 1] / shares.values[before] if is_daily else np.exp(usual).round(12)
            yield _Split(int(prices.keys[start + 1 + left.argmin()]), float(ratio)), span


def _to_latest_footing(
    prices: Dated, shares: Dated, splits: list[_Split], names: Sequence[str], findings: Findings
) -> None:
    """Restates, in place, the prices and counts from before each split that the files have not adjusted for it."""
    for key, ratio in splits:
        priced, counted = (_rows_of_firm(dated.keys, key) for dated in (prices, shares))
        old_prices, new_prices = np.split(prices.values[priced], [np.searchsorted(prices.keys[priced], key)])
        old_counts, new_counts = np.split(shares.values[counted], [np.searchsorted(shares.keys[counted], key)])
        is_priced_around = len(old_prices) > 0 and len(new_prices) > 0
        price_steps = _steps_by(old_prices, new_prices, 1 / ratio) if is_priced_around else not len(new_prices)
        if price_steps:
            old_prices /= ratio
        if not len(old_counts) or days_of(shares.keys[counted])[len(old_counts) - 1] == UNDATED:
            continue
        if len(new_counts) and not _steps_by(old_counts, new_counts, ratio):
            continue
        old_counts *= ratio
        if not (price_steps and key in shares.keys[counted]):  # daily counts beside traded prices were right as given
            name, day = names[firms_of(np.array([key]))[0]], to_date(days_of(np.array([key]))[0])
            message = f"{quote(name)} split its shares {ratio:.4g} for 1 on {day}. The counts of shares from before "
            advice = "then were multiplied by that. If they are already restated, add a count from after the split."
            findings.warn("shares_split", message + advice, [name])


def _steps_by(before: Floats, after: Floats, ratio: float) -> bool:
    """Whether the step from one to the other is nearer to this ratio than to none."""
    step = np.log(after[0] / before[-1])
    return bool(abs(step - np.log(ratio)) < abs(step))


def _rows_of_firm(keys: Ints, key: int) -> slice:
    firm = int(firms_of(np.array([key]))[0])
    return slice(*offsets_of(keys, firm + 1, firm).tolist())
