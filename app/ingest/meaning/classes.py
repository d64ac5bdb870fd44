"""A company's classes of shares, as one market cap."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Days, Floats, Ints, to_date
from app.ingest.findings import Findings, listed, quote
from app.ingest.meaning.firms import Firms
from app.ingest.meaning.merge import Dated, days_of, firms_of, keys_of, offsets_of
from app.ingest.meaning.shares import Equity

_ALIKE = 0.03
"""Classes whose market caps are usually this close each carry the whole company's, as Yahoo's do."""


def as_companies(equity: Equity, firms: Firms, is_by_class: bool, findings: Findings) -> Equity:
    """`is_by_class` says that the vendor is known to give each class its own figures."""
    further = np.flatnonzero(~firms.is_firm)
    if not len(further):
        return equity
    offsets = offsets_of(equity.caps.keys, len(firms.names))
    totals, indexes = [], []
    owners = np.unique(firms.owner[further])
    for owner in owners.tolist():
        lines = [n for n in (owner, *further[firms.owner[further] == owner]) if offsets[n + 1] > offsets[n]]
        keys = [equity.caps.keys[offsets[n] : offsets[n + 1]] for n in lines]
        if lines:
            total, index = _company(equity, keys, owner, firms.names, is_by_class, findings)
            totals.append(total)
            indexes.append(index)
    caps, adjusted = (dated.where(~np.isin(firms.owner[firms_of(dated.keys)], owners)) for dated in equity)
    return Equity(caps.plus(*totals), adjusted.plus(*indexes))


def _company(
    equity: Equity, classes: list[Ints], owner: int, names: Sequence[str], is_by_class: bool, findings: Findings
) -> tuple[Dated, Dated]:
    """Its market cap, and the return of its classes by weight as an adjusted price, if that tells more."""
    days = np.unique(days_of(np.concatenate(classes)))
    caps = np.array([_carried(days_of(keys), equity.caps.at(keys), days) for keys in classes])
    prices = np.array([_carried(days_of(keys), equity.adjusted.at(keys), days) for keys in classes])
    together = ~np.isnan(caps).any(axis=0)
    name, lines = names[owner], listed([names[firms_of(keys)[0]] for keys in classes])
    spreads = np.ptp(np.log(caps[:, together]), axis=0)
    if len(classes) > 1 and not is_by_class and len(spreads) and np.median(spreads) < _ALIKE:
        message = f"{lines} are classes of one company's shares, with nearly the same market cap. That was taken for "
        findings.warn("share_classes", f"{message}the company's, and only that of {quote(name)} is used.", [name])
        caps, prices = caps[:1], prices[:1]
    elif len(classes) > 1:
        since = to_date(days[(~np.isnan(caps)).sum(axis=0).argmax()])
        message = f"{lines} are classes of one company's shares. From {since}, {quote(name)} is their sum."
        findings.warn("share_classes", message, [name])

    keys, total = keys_of(np.array([owner], np.int32), days), np.nansum(caps, axis=0)
    moves = np.where(
        np.isnan(prices[:, 1:] / prices[:, :-1]), caps[:, 1:] / caps[:, :-1], prices[:, 1:] / prices[:, :-1]
    )
    weights = np.where(np.isnan(moves), 0, caps[:, :-1]).sum(axis=0)
    returns = np.divide(np.nansum(moves * caps[:, :-1], axis=0), weights, np.ones(len(weights)), where=weights > 0)
    index = total[0] * np.cumprod(np.append(1, returns))
    tells_more = not np.allclose(index, total, rtol=1e-9)
    return Dated(keys, total).where(total > 0), Dated(keys, index).where((total > 0) & tells_more)


def _carried(own_days: Days, values: Floats, days: Days) -> Floats:
    """The latest value on each day, from the first of its own days to the last."""
    latest = values[np.maximum(np.searchsorted(own_days, days, "right") - 1, 0)]
    return np.where((own_days[0] <= days) & (days <= own_days[-1]), latest, np.nan)
