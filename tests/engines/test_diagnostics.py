import numpy as np
import pytest
from scipy import stats

from app.engines import diagnostics
from app.engines.diagnostics import Undefined

DAYS = 1748
ONE_DAY = (np.arange(DAYS) == 500).astype(float)
LAST_752_DAYS = (np.arange(DAYS) >= DAYS - 752).astype(float)


def wandering(n=300):
    """An AR(1) series with no random generator in it, so that R can build the same one."""
    values = np.zeros(n)
    for t in range(1, n):
        values[t] = 0.9 * values[t - 1] + np.sin(t * t) + 0.5 * np.sin((t - 1) ** 2)
    return values


@pytest.mark.parametrize(
    ("dummy", "sd", "skewness", "kurtosis"),
    [(ONE_DAY, 0.0239182, 41.7732, 1746.001), (LAST_752_DAYS, 0.4952465, 0.2819365, 1.079488)],
)
def test_moments_of_the_papers_dummies_are_those_of_its_table_3(dummy, sd, skewness, kurtosis):
    assert diagnostics.standard_deviation(dummy) == pytest.approx(sd, abs=5e-8)
    assert diagnostics.skewness_and_kurtosis(dummy) == pytest.approx((skewness, kurtosis), rel=2e-6)


def test_unit_root_tests_of_the_papers_entry_dummy_are_those_of_its_tables_5_and_6():
    adf = diagnostics.unit_root(ONE_DAY, "adf", lags=0)
    assert adf.statistic == pytest.approx(-41.797, abs=5e-4)
    assert (adf.critical_99, adf.critical_95, adf.critical_90) == pytest.approx((-3.43, -2.86, -2.57), abs=0.005)
    rho = diagnostics.unit_root(ONE_DAY, "phillips_perron_rho")
    # Stata's scaling differs from arch's in a term of order 1/n.
    assert rho.statistic == pytest.approx(-1745.365, rel=1e-3)
    assert (rho.critical_99, rho.critical_95, rho.critical_90) == pytest.approx((-20.7, -14.1, -11.3), abs=0.15)
    assert adf.stationary
    assert rho.stationary


@pytest.mark.parametrize(
    ("kind", "expected", "tolerance"),
    [
        ("adf", -3.98285583915, 1e-10),
        ("phillips_perron_rho", -25.3821877, 2e-3),
        ("phillips_perron_t", -3.552792, 1e-3),
    ],
)
def test_unit_root_tests_agree_with_urca(kind, expected, tolerance):
    """R's urca: `ur.df(y, "drift", lags=3)` and `ur.pp(y, type, "constant", use.lag=3)`.

    Its Phillips-Perron correction differs from Hamilton's, which arch follows, in terms of order 1/n.
    """
    assert diagnostics.unit_root(wandering(), kind, lags=3).statistic == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("kind", ["adf", "phillips_perron_rho", "phillips_perron_t"])
def test_a_random_walk_is_not_stationary_and_its_steps_are(kind):
    steps = np.random.default_rng(1).normal(size=800)
    assert not diagnostics.unit_root(steps.cumsum(), kind).stationary
    assert diagnostics.unit_root(steps, kind).stationary


def test_the_unit_does_not_matter_even_where_squares_underflow():
    a, b = wandering(), np.cos(np.arange(300)) + wandering()
    assert diagnostics.pearson(a * 1e-200, b * 1e99) == pytest.approx(tuple(stats.pearsonr(a, b)), rel=1e-9, abs=0)
    assert diagnostics.spearman(a * 1e-200, b) == pytest.approx(stats.spearmanr(a, b).statistic)
    assert diagnostics.standard_deviation(a * 1e-200) * 1e200 == pytest.approx(a.std(ddof=1))
    expected = stats.skew(a), stats.kurtosis(a, fisher=False)
    assert diagnostics.skewness_and_kurtosis(a * 1e-200) == pytest.approx(expected)
    assert diagnostics.unit_root(a * 1e-200, "adf")[:3] == pytest.approx(diagnostics.unit_root(a, "adf")[:3])


def test_kruskal_wallis_on_hollander_and_wolfes_example():
    """The figures of R's `example(kruskal.test)`."""
    values = np.array([2.9, 3.0, 2.5, 2.6, 3.2, 3.8, 2.7, 4.0, 2.4, 2.8, 3.4, 3.7, 2.2, 2.0])
    years = np.repeat([2006, 2007, 2008], [5, 4, 5])
    assert diagnostics.kruskal_wallis(values, years) == pytest.approx((0.77143, 2, 0.68), abs=5e-5)


def test_value_at_risk_is_the_kth_highest():
    losses = np.random.default_rng(0).permutation(np.arange(1.0, 1001))
    assert [diagnostics.value_at_risk(losses, c) for c in (0.95, 0.99, 0.995, 0.999)] == [951, 991, 996, 1000]


@pytest.mark.parametrize(
    ("statistic", "reason"),
    [
        (lambda: diagnostics.standard_deviation(np.ones(1)), "too short"),
        (lambda: diagnostics.skewness_and_kurtosis(np.array([0.3, 0.1 + 0.2, 0.3])), "constant"),
        (lambda: diagnostics.pearson(np.arange(9.0), np.zeros(9)), "constant"),
        (lambda: diagnostics.unit_root(wandering(19), "adf"), "too short"),
        (lambda: diagnostics.unit_root(wandering(50), "adf", lags=40), "too short"),
        (lambda: diagnostics.unit_root(np.arange(50.0), "adf"), "too regular"),
        (lambda: diagnostics.unit_root(np.arange(50.0), "phillips_perron_t"), "too regular"),
        (lambda: diagnostics.unit_root((np.arange(50) == 49) * 1.0, "phillips_perron_rho"), "too regular"),
        (lambda: diagnostics.kruskal_wallis(wandering(9), np.full(9, 2008)), "one calendar year"),
        (lambda: diagnostics.kruskal_wallis(wandering(9), np.arange(9)), "one value a year"),
        (lambda: diagnostics.value_at_risk(wandering(999), 0.999), "needs 1,000"),
    ],
)
def test_a_statistic_that_does_not_exist_says_why(statistic, reason):
    with pytest.raises(Undefined, match=reason):
        statistic()
