"""A book from rows: the DD of each, where it has the figures for one."""

import numpy as np

from app.arrays import Bools
from app.engines.distance import Measures
from app.engines.histories import default_points
from app.engines.pricing import implied_equity
from app.engines.snapshots import solve_two_equations
from app.engines.tails import Tail, normal_tail_factor
from app.errors import InvalidInput
from app.schemas.lending.models import DdSettings
from app.services.fitting.fits import Fits, Subjects, Window
from app.services.fitting.level_checks import check_calm, check_given, check_leverage
from app.services.notices import Notices
from app.services.ratings.book import Basis, Book
from app.table import Table

_GIVEN = ("equity_value", "equity_volatility", "asset_value", "asset_volatility", "risk_free_rate", "total_liabilities")


def measure_rows(table: Table, settings: DdSettings, rate: float | None, notices: Notices, *, needs_dd: bool) -> Book:
    """With the warnings that `/dd` would give on the same rows. Their tails are taken as normal."""
    if settings.drift == "historical" and needs_dd:
        message = "The model's drift is `historical`, and a snapshot has no history. Give histories."
        raise InvalidInput.at("drift", message, "contradicts_model")
    measures = _as_given(table, settings, rate)
    subjects = Subjects(table.ids.texts.tolist(), table.text("sector").texts.tolist())
    fits = Fits(subjects, [Window()], measures.at(np.s_[:, None]))
    check_given(fits, notices)

    from_assets = ~np.isnan(measures.asset_value + measures.asset_volatility + measures.default_point)
    from_equity = ~np.isnan(measures.equity_value + measures.equity_volatility + measures.default_point)
    if (lacking := (from_assets | from_equity) & np.isnan(measures.risk_free_rate)).any():
        if needs_dd:
            firm = table.ids.texts[lacking.argmax()]
            message = f"{firm} has no risk-free rate. Give one, such as 0.03, for each firm or for the whole request."
            raise InvalidInput.at("risk_free_rate", message, "no_rate")
        from_assets, from_equity = from_assets & ~lacking, from_equity & ~lacking
    complete_pairs(measures, from_equity, from_assets)
    drift = measures.risk_free_rate if isinstance(settings.drift, str) else settings.drift
    tail_factor = normal_tail_factor(Tail(settings.confidence, settings.tail))
    measures.fill(..., drift=drift, tail_volatility=tail_factor * measures.asset_volatility)

    check_calm(fits, notices)
    check_leverage(fits, notices, warns_of_no_debt=False)
    basis = np.full(len(table), Basis.FACTORS, np.int8)
    basis[from_assets], basis[from_equity] = Basis.ASSETS, Basis.EQUITY
    return Book(table, measures, basis)


def _as_given(table: Table, settings: DdSettings, rate: float | None) -> Measures:
    measures, column = Measures.blank(len(table)), table.number
    measures.fill(..., **{name: table.numbers[name] for name in _GIVEN if name in table.numbers})
    debts = column("default_point"), column("short_term_debt"), column("long_term_debt"), measures.total_liabilities
    debt, source = default_points(*debts, settings.long_term_weight)
    measures.fill(..., default_point=debt, default_point_source=source, horizon=settings.horizon)
    if rate is not None:
        np.copyto(measures.risk_free_rate, rate, where=np.isnan(measures.risk_free_rate))
    return measures


def complete_pairs(m: Measures, from_equity: Bools, from_assets: Bools) -> None:
    """Fill in the asset pair from the equity pair, or the other way round."""
    terms = m.default_point, m.risk_free_rate, m.horizon
    if from_equity.any():
        given = (values[from_equity] for values in (m.equity_value, m.equity_volatility, *terms))
        m.asset_value[from_equity], m.asset_volatility[from_equity] = solve_two_equations(*given)
    if from_assets.any():
        given = (values[from_assets] for values in (m.asset_value, m.asset_volatility, *terms))
        m.equity_value[from_assets], m.equity_volatility[from_assets] = implied_equity(*given)
