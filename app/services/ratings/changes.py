"""What moved between two ratings, and why."""

from dataclasses import dataclass, replace
from enum import IntFlag
from functools import cached_property
from typing import Any

import numpy as np

from app.arrays import Bools, Floats, Ints
from app.engines.distance import Measures
from app.engines.pricing import implied_asset_value
from app.engines.shapley import shapley_shares
from app.schemas.lending.models import DdSettings
from app.schemas.lending.ratings import CameOrWent, Change, Migration
from app.services.ratings.book import Basis, Book
from app.services.ratings.earlier import EarlierRating
from app.services.ratings.from_rows import complete_pairs
from app.services.ratings.models import Model
from app.services.ratings.scales import GradeScale
from app.services.rows import rows


class Cause(IntFlag):
    EQUITY = 1
    VOLATILITY = 2
    DEBT = 4
    RATE = 8
    OTHER = 16


_CAUSE_OF = {
    "equity_value": Cause.EQUITY,
    "asset_value": Cause.EQUITY,
    "equity_volatility": Cause.VOLATILITY,
    "asset_volatility": Cause.VOLATILITY,
    "default_point": Cause.DEBT,
    "short_term_debt": Cause.DEBT,
    "long_term_debt": Cause.DEBT,
    "total_liabilities": Cause.DEBT,
    "risk_free_rate": Cause.RATE,
}
_MOVING = ("equity_value", "asset_value", "equity_volatility", "asset_volatility", "default_point", "risk_free_rate")
"""The measures that a DD is found from."""
_SOLVED = ("equity_value", "asset_value", "asset_volatility", "tail_volatility")


def compare(
    earlier: EarlierRating, book: Book, pd: Floats, model: Model, settings: DdSettings, scale: GradeScale
) -> dict[str, Any]:
    """The fields that `compare_to` adds to an answer."""
    row_then = {firm: row for row, firm in enumerate(earlier.book.table.ids.texts.tolist())}
    matches = np.array([row_then.get(firm, -1) for firm in book.table.ids.texts.tolist()])
    stayed = np.flatnonzero(matches >= 0)
    now = stayed[np.argsort(earlier.pd[matches[stayed]] - pd[stayed], kind="stable")]
    then, both = matches[now], book.take(now)

    outcomes = Move(earlier.book.take(then), both, model, settings).outcomes()
    shares = shapley_shares(outcomes)
    shares[-1] += outcomes[0] - earlier.pd[then]
    notch_before, notch = scale.notches(earlier.pd[then]), scale.notches(pd[now])
    changes = rows(
        Change,
        len(now),
        **both.labels,
        pd_before=earlier.pd[then],
        pd=pd[now],
        grade_before=scale.names[notch_before],
        grade=scale.names[notch],
        notches=notch - notch_before,
        **{f"from_{str(cause.name).lower()}": share for cause, share in zip(Cause, shares, strict=True)},
    )
    return {
        "compared_with": earlier.source,
        "changes": changes,
        "entered": _came_or_went(book, pd, matches < 0, scale),
        "left": _came_or_went(earlier.book, earlier.pd, ~np.isin(np.arange(len(earlier.pd)), then), scale),
        "migrations": _migrations(notch_before, notch, scale),
    }


@dataclass(frozen=True)
class Move:
    """The same firms, then and now. Between the two lie the books in which only some causes have happened.

    A firm moves in the figures that it was given in: the equity pair, or the asset pair. One from histories, or given
    in another way each time, moves in its equity and its asset volatility.
    """

    then: Book
    now: Book
    model: Model
    settings: DdSettings

    def outcomes(self) -> Floats:
        """Row s is each firm's PD, under today's model, once the causes in s have happened."""
        sets = 1 << len(Cause)
        outcomes = np.empty((sets, len(self.now)))
        for market in map(Cause, range(Cause.OTHER)):
            measures = self._measures(market)
            for causes in (market, market | Cause.OTHER):
                book = self._book(measures, causes)
                factors = [book.factor(factor) for factor in self.model.definition.factors]
                outcomes[causes] = self.model.hazards.one_year_pd(factors)
        # Where a mixture has no solution, nothing has happened yet.
        return np.where(np.isnan(outcomes), outcomes[0], outcomes)

    def _book(self, measures: Measures, causes: Cause) -> Book:
        then, now = self.then.table, self.now.table
        numbers = {
            name: _at(causes, _CAUSE_OF.get(name, Cause.OTHER), then.number(name), values)
            for name, values in now.numbers.items()
        }
        drift_cause = Cause.RATE if self.settings.drift == "risk_free" else Cause.OTHER
        drift = _at(causes, drift_cause, self.then.measures.drift, self.now.measures.drift)
        return Book(replace(now, numbers=numbers), measures._replace(drift=drift), self.now.basis)

    def _measures(self, causes: Cause) -> Measures:
        m = self.now.measures._replace(**{name: self._figure(name, causes) for name in _MOVING})
        unchanged, changed = (self._moved & int(causes)) == 0, (self._moved & int(~causes)) == 0
        between = ~unchanged & ~changed & (self.now.basis != Basis.FACTORS)
        from_equity, from_assets = (between & self._both(basis) for basis in (Basis.EQUITY, Basis.ASSETS))
        complete_pairs(m, from_equity, from_assets)
        rest = m.at(others := between & ~from_equity & ~from_assets)
        if self.settings.method == "naive" and (self.now.basis == Basis.HISTORY).any():
            m.asset_value[others] = rest.equity_value + rest.default_point
        else:
            terms = rest.default_point, rest.risk_free_rate, rest.horizon
            m.asset_value[others] = implied_asset_value(rest.equity_value, rest.asset_volatility, *terms)
        ratios = (book.measures.tail_volatility / book.measures.asset_volatility for book in (self.then, self.now))
        m = m._replace(tail_volatility=m.asset_volatility * _at(causes, Cause.VOLATILITY, *ratios))
        # The two ends are known, and solving them again would cost their last bits.
        for name in _SOLVED:
            then, now = getattr(self.then.measures, name), getattr(self.now.measures, name)
            np.copyto(getattr(m, name), now, where=changed)
            np.copyto(getattr(m, name), np.where(np.isnan(then), now, then), where=unchanged)
        return m

    def _figure(self, name: str, causes: Cause) -> Floats:
        return _at(causes, _CAUSE_OF[name], getattr(self.then.measures, name), getattr(self.now.measures, name))

    def _both(self, basis: Basis) -> Bools:
        return np.asarray((self.then.basis == basis) & (self.now.basis == basis))

    @cached_property
    def _moved(self) -> Ints:
        """For each firm, the causes among those of its DD whose figure differs."""
        by_equity, by_assets = self._both(Basis.EQUITY), self._both(Basis.ASSETS)
        is_given = {
            "equity_value": ~by_assets,
            "asset_value": by_assets,
            "equity_volatility": by_equity,
            "asset_volatility": ~by_equity,
        }
        moved = np.zeros(len(self.now), np.int64)
        for name in _MOVING:
            differs = self._figure(name, Cause(0)) != self._figure(name, _CAUSE_OF[name])
            moved |= np.where(differs & is_given.get(name, True), int(_CAUSE_OF[name]), 0)
        return moved


def _at(causes: Cause, cause: Cause, then: Floats, now: Floats) -> Floats:
    """A figure once these causes have happened. One that the earlier rating lacks has not moved."""
    return now.copy() if cause in causes else np.where(np.isnan(then), now, then)


def _came_or_went(book: Book, pd: Floats, chosen: Bools, scale: GradeScale) -> list[CameOrWent]:
    pd = pd[chosen]
    return rows(CameOrWent, len(pd), **book.take(chosen).labels, pd=pd, grade=scale.grades(pd))


def _migrations(before: Ints, after: Ints, scale: GradeScale) -> list[Migration]:
    cells, firms = np.unique(before * len(scale) + after, return_counts=True)
    grade_before, grade = scale.names[cells // len(scale)], scale.names[cells % len(scale)]
    return rows(Migration, len(cells), grade_before=grade_before, grade=grade, firms=firms)
