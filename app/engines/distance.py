"""Distance to default, and everything that is known of a firm or a pool once it has been fitted."""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from app.arrays import Bools, Floats
from app.engines.compiled import kernel


@np.errstate(all="ignore")
def cushion(assets: Floats, debt: Floats, volatility: Floats, drift: Floats, horizon: Floats) -> Floats:
    """ln(V/F) + (mu - s^2/2) T. With no debt it is infinite."""
    value: Floats = np.log(assets / debt) + (drift - volatility**2 / 2) * horizon
    return value


cushion_of: Callable[[float, float, float, float, float], float] = kernel()(inspect.unwrap(cushion))
"""The same formula, for kernels."""


@np.errstate(divide="ignore", over="ignore")
def distance(cushion: Floats, volatility: Floats, horizon: Floats) -> Floats:
    """cushion / (s sqrt(T)): DD at the ordinary volatility, CDD at the tail's."""
    value: Floats = cushion / (volatility * np.sqrt(horizon))
    return value


def default_probability(distance: Floats) -> Floats:
    """N(-DD)."""
    value: Floats = ndtr(-distance)
    return value


class Measures(NamedTuple):
    """Arrays of one shape. A measure is NaN where there is no fit, or where it does not apply or was not asked for."""

    asset_value: Floats
    asset_volatility: Floats
    asset_volatility_standard_error: Floats
    drift: Floats
    default_point: Floats
    default_point_source: Floats
    """An index into `histories.DEFAULT_POINT_SOURCES`."""
    equity_value: Floats
    equity_volatility: Floats
    risk_free_rate: Floats
    horizon: Floats
    tail_volatility: Floats
    equity_var: Floats
    equity_historical_var: Floats
    equity_cvar: Floats
    fluctuation: Floats
    """A quantile of |z|."""
    as_of: Floats
    """A day number."""
    observations: Floats
    firms: Floats
    """The members of a pool."""
    member_dates: Floats
    """The dates of a pool's members. Its own `observations` are those on which enough of them were priced."""
    mean_cushion: Floats
    """Over the period's days: see `period_distance`."""
    lowest_cushion: Floats
    lowest_dd_date: Floats
    """A day number."""
    total_liabilities: Floats
    """As given, whatever the default point's source."""

    @classmethod
    def blank(cls, *shape: int) -> "Measures":
        return cls(*np.full((len(cls._fields), *shape), np.nan))

    def at(self, index: Any) -> "Measures":
        """Every array indexed alike."""
        return Measures(*(values[index] for values in self))

    def fill(self, index: Any, **measures: Any) -> None:
        for name, values in measures.items():
            getattr(self, name)[index] = values

    @property
    def fitted(self) -> Bools:
        return np.asarray(self.asset_volatility > 0)

    @property
    def cushion(self) -> Floats:
        return cushion(self.asset_value, self.default_point, self.asset_volatility, self.drift, self.horizon)

    @property
    def dd(self) -> Floats:
        return distance(self.cushion, self.asset_volatility, self.horizon)

    @property
    def pd(self) -> Floats:
        return default_probability(self.dd)

    @property
    def cdd(self) -> Floats:
        """The cushion keeps the ordinary volatility; only the divisor is the tail's."""
        return distance(self.cushion, self.tail_volatility, self.horizon)

    @property
    def cpd(self) -> Floats:
        return default_probability(self.cdd)

    @property
    def mean_dd(self) -> Floats:
        return distance(self.mean_cushion, self.asset_volatility, self.horizon)

    @property
    def lowest_dd(self) -> Floats:
        return distance(self.lowest_cushion, self.asset_volatility, self.horizon)

    @property
    def mean_cdd(self) -> Floats:
        return distance(self.mean_cushion, self.tail_volatility, self.horizon)

    @property
    def lowest_cdd(self) -> Floats:
        return distance(self.lowest_cushion, self.tail_volatility, self.horizon)


class Settled(Measures):
    """Measures that no longer change, so that what several columns rest on is computed once."""

    cushion = cached_property(vars(Measures)["cushion"].fget)
    dd = cached_property(vars(Measures)["dd"].fget)
    cdd = cached_property(vars(Measures)["cdd"].fget)
