"""A book from rows: the DD of each, where it has the figures for one."""

import numpy as np

from app.arrays import Bools, Floats
from app.engines.distance import Measures, Settled
from app.engines.pricing import implied_equity
from app.engines.snapshots import FIGURES, measure_snapshots, solve_two_equations
from app.engines.tails import Tail, normal_tail_factor
from app.errors import InvalidInput
from app.schemas.lending.models import DdSettings
from app.services.fitting.fits import Fits, Subjects, Window
from app.services.fitting.level_checks import check_borrowings, check_calm, check_given, check_leverage
from app.services.notices import Notices
from app.services.ratings.book import Basis, Book
from app.table import Table

_SET_BY_THE_MODEL = ("horizon", "drift")
_BASIS_BY_PAIR = np.array([Basis.ASSETS, Basis.EQUITY], np.int8)


def measure_rows(table: Table, settings: DdSettings, rate: float | None, notices: Notices, *, needs_dd: bool) -> Book:
    """With the warnings that `/dd` would give on the same rows. Their tails are taken as normal."""
    if settings.drift == "historical" and needs_dd:
        message = "The model's drift is `historical`, and a snapshot has no history. Give histories."
        raise InvalidInput.at("drift", message, "contradicts_model")
    figures = np.full((len(table), len(FIGURES)), np.nan)
    for at, name in enumerate(FIGURES):
        if name in table.numbers and name not in _SET_BY_THE_MODEL:
            figures[:, at] = table.numbers[name]
    drift = np.nan if isinstance(settings.drift, str) else settings.drift
    common = np.nan if rate is None else rate, settings.horizon, drift
    completed, all_plain = measure_snapshots(figures, settings.long_term_weight, *common)
    measures, given = Settled(*completed[:, :, 0]), dict(zip(FIGURES, figures.T, strict=True))
    measures.tail_volatility[:] = (
        normal_tail_factor(Tail(settings.confidence, settings.tail)) * measures.asset_volatility
    )

    from_equity = ~np.isnan(given["equity_value"] + given["equity_volatility"] + measures.default_point)
    basis = _BASIS_BY_PAIR.take(from_equity)
    if not all_plain:
        has_pair = from_equity | ~np.isnan(given["asset_value"] + given["asset_volatility"] + measures.default_point)
        lacking = has_pair & np.isnan(measures.risk_free_rate)
        if needs_dd and lacking.any():
            firm = table.ids.texts[lacking.argmax()]
            message = f"{firm} has no risk-free rate. Give one, such as 0.03, for each firm or for the whole request."
            raise InvalidInput.at("risk_free_rate", message, "no_rate")
        basis[lacking | ~has_pair] = Basis.FACTORS
        _check(table, measures, given, notices)
    return Book(table, measures, basis)


def _check(table: Table, measures: Measures, given: dict[str, Floats], notices: Notices) -> None:
    subjects = Subjects(table.ids.texts.tolist(), table.text("sector").texts.tolist())
    as_given = measures._replace(
        equity_volatility=given["equity_volatility"], asset_volatility=given["asset_volatility"], drift=given["drift"]
    )
    check_given(Fits(subjects, [Window()], as_given.at(np.s_[:, None])), notices)
    fits = Fits(subjects, [Window()], measures.at(np.s_[:, None]))
    check_calm(fits, notices)
    check_borrowings(fits, given, notices)
    check_leverage(fits, notices, warns_of_no_debt=False)


def complete_pairs(m: Measures, from_equity: Bools, from_assets: Bools) -> None:
    """Fill in the asset pair from the equity pair, or the other way round."""
    terms = m.default_point, m.risk_free_rate, m.horizon
    if from_equity.any():
        given = (values[from_equity] for values in (m.equity_value, m.equity_volatility, *terms))
        m.asset_value[from_equity], m.asset_volatility[from_equity] = solve_two_equations(*given)
    if from_assets.any():
        given = (values[from_assets] for values in (m.asset_value, m.asset_volatility, *terms))
        m.equity_value[from_assets], m.equity_volatility[from_assets] = implied_equity(*given)
