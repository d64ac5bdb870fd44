"""The validation statistics, against R's pROC and PDtoolkit, Pluto and Tasche's paper, and plain counting."""

import numpy as np
import pytest
from scipy import integrate, stats

from app.engines.shapley import shapley_shares
from app.engines.validation import calibration
from app.engines.validation.discrimination import Ranking, compare_aucs
from tests.support.shared import needs_shared, reference


@needs_shared
def test_auc_and_delong_match_proc():
    data, expected = reference("validation/auc_inputs"), reference("validation/proc_delong").set_index("statistic")
    defaulted = data["default"].to_numpy() == 1
    dd, leverage = Ranking.of(-data["dd"].to_numpy(), defaulted), Ranking.of(data["leverage"].to_numpy(), defaulted)
    test = compare_aucs(dd, leverage)
    found = {
        "auc_dd": dd.auc,
        "var_dd": dd.variance,
        "ci95_low_dd": dd.interval(0.95)[0],
        "ci95_high_dd": dd.interval(0.95)[1],
        "auc_leverage": leverage.auc,
        "var_leverage": leverage.variance,
        "delong_z": test.z,
        "delong_p_two_sided": test.p_value,
    }
    assert found == pytest.approx(expected["value"][list(found)].to_dict(), abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_auc_counts_pairs_and_is_the_area_under_the_curve(seed):
    random = np.random.default_rng(seed)
    scores, defaulted = random.integers(0, 12, 200).astype(float), random.random(200) < 0.2
    ranking = Ranking.of(scores, defaulted)
    pairs = np.sign(scores[defaulted][:, None] - scores[~defaulted]) / 2 + 0.5
    assert ranking.auc == pytest.approx(pairs.mean())
    everyone, survivors, defaulters = ranking.curve(100)
    assert np.trapezoid(defaulters, survivors) == pytest.approx(ranking.auc)
    accuracy_ratio = (np.trapezoid(defaulters, everyone) - 0.5) / ((1 - defaulted.mean()) / 2)
    assert accuracy_ratio == pytest.approx(2 * ranking.auc - 1)

    counts = random.integers(1, 4, 200)
    counted = Ranking.of(scores, defaulted, counts.astype(float))
    written_out = Ranking.of(scores.repeat(counts), defaulted.repeat(counts))
    assert (counted.auc, counted.variance) == pytest.approx((written_out.auc, written_out.variance))


def test_copies_of_a_firm_narrow_delongs_interval_but_not_the_one_by_firm():
    random = np.random.default_rng(0)
    defaulted = random.random(2000) < 0.1
    scores = random.standard_normal(2000) + defaulted
    once, copied = Ranking.of(scores, defaulted), Ranking.of(scores.repeat(4), defaulted.repeat(4))
    firms, flags = np.arange(2000).repeat(4), defaulted.repeat(4)
    assert copied.variance == pytest.approx(once.variance / 4, rel=0.01)
    assert copied.variance_by_firm(firms[flags], firms[~flags]) == pytest.approx(once.variance, rel=0.01)


@pytest.mark.parametrize(
    ("n", "d", "p", "correlation"), [(100, 3, 0.01, 0.12), (5000, 90, 0.01, 0.05), (40, 1, 0.1, 0.5)]
)
def test_the_correlated_binomial_test_is_the_integral_over_the_market(n, d, p, correlation):
    def given(market):
        chance = stats.norm.cdf((stats.norm.ppf(p) - correlation**0.5 * market) / (1 - correlation) ** 0.5)
        return stats.binom.sf(d - 1, n, chance) * stats.norm.pdf(market)

    expected = integrate.quad(given, -9, 9, limit=200)[0]
    assert calibration.correlated_binomial_p(n, d, p, correlation) == pytest.approx(expected, abs=1e-7)


def test_the_stability_index_by_hand():
    index = calibration.stability_index(np.array([50.0, 50.0, 0.0]), np.array([20.0, 80.0, 0.0]))
    assert index == pytest.approx(-0.3 * np.log(0.4) + 0.3 * np.log(1.6))


def test_shapley_splits_a_product_evenly_and_gives_an_idle_cause_nothing():
    """x goes from 1 to 3 and y from 2 to 5: each gets its change times the other's mean."""
    values = np.array([[2.0], [6.0], [5.0], [15.0]] * 2)
    assert shapley_shares(values)[:, 0].tolist() == pytest.approx([2 * 3.5, 3 * 2, 0], abs=1e-14)
