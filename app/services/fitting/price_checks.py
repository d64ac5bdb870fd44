"""Warnings about market caps and adjusted prices: what was mended, and what looks wrong and could not be."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from app.arrays import Bools, Ints, Records, to_date
from app.engines.mending import prices
from app.engines.mending.survey import Mark, Rows, Stretches, mended_rows, rows_of, survey
from app.engines.screens import screen_quotes
from app.panel import Panel
from app.services.notices import Notices

_LONG_RUN = 10
_MOSTLY_STRAIGHT, _MOSTLY_REPEATS, _BY_CHANCE = 0.3, 0.5, 6
"""Shares of a firm's steps, which count once they are passed by this many."""
_MOSTLY_APART = 0.45
_CORRELATED, _STANDARD_ERRORS = 0.25, 2.5
"""Returns are correlated with the one before once they pass the first by the second."""
_CALMEST = 0.04
"""The calmest 90 days of the real panels have an equity volatility over 0.05."""
_CAP_LEFT_BEHIND = 0.05
_WEEKDAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_OF_ADJUSTED_PRICES = Mark.UNADJUSTED_SPLIT, Mark.ROUNDED_PRICE


def check_prices(
    panel: Panel, names: list[str], stretches: Stretches, span: tuple[Ints, Ints], notices: Notices, *, adjusted: bool
) -> None:
    """`stretches` has shape (firms, windows), and `span` each firm's first row and stop over all of them."""
    marked = np.flatnonzero(stretches.marks.any(axis=1))
    for i in marked.tolist():
        for code, message in _mends(panel, Stretches(*(values[i] for values in stretches)), adjusted):
            notices.warn(code, message, firm=names[i])

    def screen(starts: Ints, stops: Ints, rows: Rows) -> Records:
        return screen_quotes(starts, stops, rows.days, rows.market_cap, rows.price if adjusted else np.empty(0))

    found = screen(*span, rows_of(panel))
    if len(marked):
        whole = survey(panel, span[0][marked], span[1][marked])
        offsets = np.concatenate([[0], np.cumsum(whole.lengths)])
        found[marked] = screen(offsets[:-1], offsets[1:], mended_rows(panel, offsets, whole.first_rows, whole.marks))
    for code, holds, describe in _doubts(found):
        for i in np.flatnonzero(holds).tolist():
            notices.warn(code, describe(found[i]), firm=names[i])


def _mends(panel: Panel, windows: Stretches, adjusted: bool) -> Iterator[tuple[str, str]]:
    """A code and a message for each kind of mark on one firm's windows. It describes the last window that has it."""
    for mark in Mark:
        having = np.flatnonzero(windows.marks & mark)
        if len(having) and (adjusted or mark not in _OF_ADJUSTED_PRICES):
            first_row, stop, _, marks = (int(values[having[-1]]) for values in windows)
            yield _describe_mend(mark, marks, rows_of(panel).at(slice(first_row, stop)))


def _describe_mend(mark: Mark, marks: int, rows: Rows) -> tuple[str, str]:
    first, last = to_date(rows.days[0]), to_date(rows.days[-1])
    match mark:
        case Mark.FILLED_DAYS:
            days = " and ".join(name for day, name in enumerate(_WEEKDAYS) if marks >> day & 1)
            return "filled_days", f"From {first} to {last}, {days} only repeat the day before. They are left out."
        case Mark.PADDED_START:
            return "padded_prices", f"Up to {first} the price never moves, as if filled in. Earlier days are left out."
        case Mark.PADDED_END:
            cause = f"The price of {last} is repeated from then on, as vendors do once a firm stops trading."
            return "padded_prices", f"{cause} The repeats are left out, and the firm's figures are as of that day."
        case Mark.LONG_WEEK:
            cause = f"From {first} to {last} the price moves on more than five days a week."
            outcome = "So a day counts as less than 1/252 of a year, and VaR is for such a day."
            doubt = "If its market shuts at weekends, the dates are wrong: check `date_order` and `time_zone`."
            return "trades_on_weekends", f"{cause} {outcome} {doubt}"
        case Mark.MISSING_DAYS:
            cause = f"From {first} to {last} more days have no price than holidays explain."
            return "missing_days", f"{cause} A return over a gap counts for the trading days that it spans."
        case Mark.UNADJUSTED_SPLIT:
            row = prices.last_split(rows.market_cap, rows.price)
            move = f"{rows.price[row] / rows.price[row - 1] - 1:+,.0%} on {to_date(rows.days[row])}"
            cause = f"The adjusted price moves by {move} and the market cap does not, as in a split that it misses."
            return "unadjusted_split", f"{cause} The market cap's return is used for that day."
        case Mark.ROUNDED_PRICE:
            cause = f"From {first} to {last} the adjusted price has too few digits to show a day's move."
            return (
                "rounded_price",
                f"{cause} The market cap's returns are used wherever rounding explains the difference.",
            )
        case Mark.WRONG_UNIT:
            row, unit = prices.first_wrong_unit(rows.market_cap, rows.price)
            cause = f"The market cap of {to_date(rows.days[row])} is {unit:,g} times what the adjusted price implies."
            return "cap_in_another_unit", f"{cause} It is taken as {rows.market_cap[row] / unit:,.9g}."


def _doubts(found: Records) -> Iterator[tuple[str, Bools, Callable[[Any], str]]]:
    """Each warning's code, the firms that draw it, and its message given a firm's record."""
    steps = found["steps"]
    # A spike that is large enough is two jumps, and they are its warning.
    jumps, spikes = found["jumps"] > 0, (found["spikes"] > 0) & (found["jumps"] == 0)
    yield "price_jump", jumps, _jump
    yield "price_spike", spikes, _spike
    apart = found["move_apart"] > _MOSTLY_APART * found["both_move"] + _BY_CHANCE
    yield "cap_and_price_disagree", apart, _apart
    yield "cap_and_price_disagree", (found["rifts"] > 0) & ~apart, _rift
    left_behind = (found["cap_stands"] >= _LONG_RUN) & (np.abs(found["price_since"] - 1) > _CAP_LEFT_BEHIND)
    yield "stale_market_cap", left_behind, _left_behind
    stale = (found["stale_run"] >= _LONG_RUN) | (found["repeats"] > _MOSTLY_REPEATS * steps + _BY_CHANCE)
    yield "stale_prices", stale, _stale
    straight = (found["straight_run"] >= _LONG_RUN) | (found["straights"] > _MOSTLY_STRAIGHT * steps + _BY_CHANCE)
    yield "interpolated_prices", straight, _straight
    unexplained = ~(jumps | spikes | stale | straight) & (steps >= 2 * _LONG_RUN)
    bound = _CORRELATED + _STANDARD_ERRORS / np.sqrt(steps.clip(1))
    yield "smoothed_prices", unexplained & (found["autocorrelation"] > bound), _smoothed
    yield "prices_zigzag", unexplained & (found["autocorrelation"] < -bound), _zigzag
    yield "prices_barely_move", unexplained & (found["volatility"] < _CALMEST), _calm
    daily = 2 * found["single_days"] > steps
    if (daily & (steps > 1)).any():
        message = "This firm is not priced daily, while others are. Its tail and VaR are for longer steps."
        yield "mixed_frequency", ~daily & (steps > 1), lambda _: message


def _jump(firm: Any) -> str:
    if firm["jump_is_adjusted"]:
        what, advice = "adjusted price", "If the move is not real, adjust the prices for splits."
    else:
        what, advice = "market cap", "If it is a share issue or a split, supply adjusted prices."
    others = f", the largest of {firm['jumps']} such jumps" if firm["jumps"] > 1 else ""
    move = f"{firm['jump'] - 1:+,.0%} on {to_date(firm['jump_day'])}"
    return f"The {what} moves by {move}{others}. It counts as a return. {advice}"


def _span(firm: Any) -> str:
    return f"From {to_date(firm['first_day'])} to {to_date(firm['last_day'])}"


def _spike(firm: Any) -> str:
    others = f" It is the largest of {firm['spikes']} such days." if firm["spikes"] > 1 else ""
    move = f"The price moves by {firm['spike'] - 1:+,.0%} on {to_date(firm['spike_day'])}, and the next one undoes it."
    return f"{move}{others} Both moves count as returns. If that price is a slip, correct it or leave it out."


def _apart(firm: Any) -> str:
    return (
        f"{_span(firm)} the market cap and the adjusted price move differently on {firm['move_apart']:,} of "
        f"{firm['both_move']:,} days. Returns come from the price: check that it is this firm's, on the same dates "
        "and in the same currency."
    )


def _left_behind(firm: Any) -> str:
    return (
        f"The market cap of {to_date(firm['cap_stands_from'])} is repeated up to {to_date(firm['last_day'])}, while "
        f"the adjusted price moves by {firm['price_since'] - 1:+,.0%}. DD rests on that old market cap: update it."
    )


def _smoothed(firm: Any) -> str:
    return (
        f"{_span(firm)} each return follows the one before (correlation {firm['autocorrelation']:.2f}). The prices "
        "look averaged, or sorted apart from their dates, which understates volatility. Give each day's close."
    )


def _zigzag(firm: Any) -> str:
    return (
        f"{_span(firm)} each return undoes much of the one before (correlation {firm['autocorrelation']:.2f}), which "
        "overstates volatility. Look for two share classes or sources mixed, bids and asks, or a wrong column."
    )


def _calm(firm: Any) -> str:
    return (
        f"{_span(firm)} the price has a volatility of {firm['volatility']:.2g} a year, which hardly any share has. "
        "DD is overstated if it is not a traded price, or is pinned by a bid for the firm."
    )


def _rift(firm: Any) -> str:
    others = f" It is the largest of {firm['rifts']} such days." if firm["rifts"] > 1 else ""
    return (
        f"On {to_date(firm['rift_day'])} the market cap moves by {firm['rift_in_cap'] - 1:+,.0%} and the adjusted "
        f"price by {firm['rift_in_price'] - 1:+,.0%}.{others} Unless shares were issued or spun off, one is wrong: "
        "look for a split that the share count or the price misses, or a change of unit."
    )


def _stale(firm: Any) -> str:
    run = f"{firm['stale_run']:,} observations, {to_date(firm['stale_from'])} to {to_date(firm['stale_to'])}"
    if firm["stale_run"] >= _LONG_RUN:
        return f"The price stays the same for {run}. Volatility may be understated."
    repeats = f"{firm['repeats']:,} of {firm['steps']:,} prices repeat the one before, as if filled in"
    return f"{repeats}; the longest run is {run}. The tail is overstated. Give only the days that were quoted."


def _straight(firm: Any) -> str:
    run = f"{to_date(firm['straight_from'])} to {to_date(firm['straight_to'])}"
    cause = f"{firm['straights']:,} of {firm['steps']:,} returns are much the same as the one before, as from {run}."
    return f"{cause} The prices look interpolated, which understates volatility. Give only the days that were quoted."
