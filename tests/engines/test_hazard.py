"""The hazard model's fit and its outcomes."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit

from app.engines.hazard import fit, outcomes
from app.engines.hazard.fit import Factor, Ramps, fit_hazards
from app.engines.hazard.model import FLOOR, cumulative_pd


def days(*dates):
    return np.array(dates, "datetime64[D]").astype(np.int64)


def sample(seed, log_odds, size=4000):
    random = np.random.default_rng(seed)
    x = random.standard_normal(size)
    return x, (random.random(size) < expit(log_odds(x))).astype(np.int8)[:, None]


def test_without_its_penalty_and_bounds_the_fit_is_statsmodels_logit(monkeypatch):
    monkeypatch.setattr(fit, "_PRIOR_RISE", 1e8)
    x, defaulted = sample(0, lambda x: x - 1, 40_000)
    factor = Factor(x, higher_is_riskier=True)
    expected = sm.Logit(defaulted, sm.add_constant(Ramps.of(factor).heights(x))).fit(disp=False)
    assert (expected.params[1:] > 0).all()
    assert fit_hazards([factor], defaulted).one_year_pd([x]) == pytest.approx(expected.predict(), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_pd_falls_strictly_with_dd_whatever_the_data_says(seed):
    x, defaulted = sample(seed, lambda x: -3 + np.sin(seed * x))
    model = fit_hazards([Factor(x, higher_is_riskier=False, is_distance=True)], defaulted)
    grid = np.linspace(-12, 60, 2000)
    pd = model.one_year_pd([grid])
    free = (pd[1:] > FLOOR) & (pd[:-1] < 0.5)
    assert (np.diff(logit(pd))[free] <= -0.02 * np.diff(grid)[free] * (1 - 1e-6)).all()
    assert (np.diff(pd) <= 0).all()
    assert model.one_year_pd([np.array([-1e6, 1e6, np.inf])]).tolist() == [0.5, FLOOR, FLOOR]
    assert model.one_year_pd([x]).sum() == pytest.approx(defaulted.sum())


def test_cumulative_pd_is_one_less_survival_and_keeps_the_fifth_hazard():
    hazards = np.array([[0.1, 0.2, 0.05, 0.01, 0.3]])
    survival = np.cumprod([0.9, 0.8, 0.95, 0.99, *[0.7] * 6])
    assert cumulative_pd(hazards)[0] == pytest.approx(1 - survival)


def test_calendar():
    assert (outcomes.years_after(days("2020-02-29", "2019-12-31"), 1) == days("2021-02-28", "2020-12-31")).all()
    assert (
        outcomes.quarter_ends(*days("2019-11-05", "2020-07-01")) == days("2019-12-31", "2020-03-31", "2020-06-30")
    ).all()


def test_outcomes_from_rows_censor_leavers_gaps_and_unfinished_years():
    firms = np.array([0, 0, 0, 1, 1, 2, 2])
    dates = days("2010-12-31", "2011-12-30", "2013-01-04", "2010-12-31", "2012-12-31", "2013-06-30", "2014-06-30")
    flagged = np.array([0, 0, 1, 0, 0, 0, 1], bool)
    found = outcomes.outcomes_of_rows(firms, dates, flagged, days("2014-12-31")[0])
    assert found[:, :3].tolist() == [[0, 0, 1], [0, 1, -1], [1, -1, -1], [0, -1, 0], [0, -1, -1], [0, -1, -1], [-1] * 3]


def test_a_default_in_an_unfinished_year_does_not_enter():
    there, defaults = np.ones((2, 5), bool), days("2012-03-01", "2013-03-01")
    found = outcomes.outcomes_of_dates(days("2010-12-31", "2010-12-31"), defaults, there, days("2013-06-30")[0])
    assert found.tolist() == [[0, 1, -1, -1, -1], [0, 0, -1, -1, -1]]


def test_one_point_a_year():
    quarters = outcomes.quarter_ends(*days("2010-01-01", "2012-06-30"))
    taken = outcomes.one_a_year(np.repeat([0, 1], [10, 5]), np.concatenate([quarters, quarters[2:7]]))
    assert np.flatnonzero(taken).tolist() == [0, 4, 8, 10, 14]
