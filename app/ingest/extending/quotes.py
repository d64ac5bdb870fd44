"""What follows from added prices, share counts and splits, and from a quarter's income, given the earlier ones."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Bools, Ints
from app.differences.panels import market_of
from app.ingest.extending.stored import firms_with, first_days, overlaid
from app.ingest.findings import Findings, listed
from app.ingest.meaning.accounts import PART_INCOMES, yearly
from app.ingest.meaning.assemble import QUOTES
from app.ingest.meaning.merge import NOTHING, Dated, days_of, firms_of, named
from app.ingest.meaning.reserve import FACTOR, QUOTE, Found
from app.ingest.meaning.shares import Equity, with_price_times_shares
from app.panel import NET_INCOME, Panel

PRICES_NOT_USED = "prices_not_used"

_PRICE, _SHARES, _SPLIT, _ADJUSTED = (QUOTE + role for role in ("price", "shares", "split", "adjusted_price"))


def from_quotes(
    sent: Found, reserved: Found, names: Sequence[str], panel: Panel, positions: Ints, findings: Findings
) -> Found:
    """A share count or a split may restate a firm's whole history. So that is worked out with the addition and
    without, and whatever differs is new. Firm i is the panel's `positions[i]`, if any."""
    is_quoted = firms_with(sent, [_PRICE, _SHARES, _SPLIT], len(names))
    sent_adjusted = sent.get(_ADJUSTED, NOTHING)
    if not is_quoted.any():
        return {"adjusted_price": sent_adjusted}
    old = {role: reserved.get(QUOTE + role, NOTHING).of_firms(is_quoted) for role in QUOTES}
    new = {role: overlaid(old[role], sent.get(QUOTE + role, NOTHING)) for role in QUOTES}
    _warn_of_prices_alone(sent.get(_PRICE, NOTHING), new["shares"], names, positions >= 0, findings)

    earlier, later = Findings(), Findings()
    before, after = _equity(old, names, earlier), _equity(new, names, later)
    findings.warnings += [warning for warning in later.warnings if warning not in earlier.warnings]
    sent_days = sent.get(_PRICE, NOTHING)
    caps, adjusted = (_new_in(now, then, sent_days) for now, then in zip(after, before, strict=True))
    # A traded price can stand in for an adjusted one only if it does so throughout.
    adjusted = adjusted.of_firms(_is_quoted_throughout(new["price"], panel, positions))
    return {"market_cap": caps, "adjusted_price": overlaid(adjusted, sent_adjusted)}


def from_part_incomes(sent: Found, reserved: Found) -> Found:
    """The years' net incomes that new or corrected quarters, or halves, give."""
    incomes = NOTHING
    for parts, name in PART_INCOMES.items():
        old, new = reserved.get(QUOTE + name, NOTHING), sent.get(QUOTE + name, NOTHING)
        incomes = overlaid(incomes, _new_in(yearly(overlaid(old, new), parts), yearly(old, parts), new))
    return {FACTOR + NET_INCOME: incomes} if len(incomes.keys) else {}


def _equity(quotes: Found, names: Sequence[str], findings: Findings) -> Equity:
    return with_price_times_shares({**quotes, "market_cap": NOTHING}, names, findings)


def _new_in(now: Dated, then: Dated, sent: Dated) -> Dated:
    return now.where((then.at(now.keys) != now.values) | ~np.isnan(sent.at(now.keys)))


def _is_quoted_throughout(prices: Dated, panel: Panel, positions: Ints) -> Bools:
    firsts = prices.keys[np.diff(firms_of(prices.keys), prepend=-1) != 0]
    firms, is_so = firms_of(firsts), positions < 0
    is_so[firms] |= days_of(firsts) <= first_days(market_of(panel), positions[firms])
    return is_so


def _warn_of_prices_alone(
    prices: Dated, shares: Dated, names: Sequence[str], is_known: Bools, findings: Findings
) -> None:
    if uncounted := named(names, is_known & prices.has(len(names)) & ~shares.has(len(names))):
        message = f"There are prices for {listed(uncounted)}, and no count of shares to give their market caps. Send "
        advice = '`shares` too, or market caps. For adjusted prices, give {"columns": {"Close": "adjusted_price"}}.'
        findings.warn(PRICES_NOT_USED, message + advice, uncounted)
