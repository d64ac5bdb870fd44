import numpy as np
import pytest
from scipy import signal, stats

from app.engines.quantile_regression import Problem, inference
from app.engines.quantile_regression.columns import redundant_columns


def bootstrap(x, y, quantiles, replications=100, block_length=1, seed=0):
    """Estimates (quantiles, terms) and refits (replications, quantiles, terms)."""
    problem, resamples = Problem(x, y), inference.Resamples(len(y), replications, block_length, seed)
    fits = [problem.fit(quantile) for quantile in quantiles]
    refits = [inference.refit_chunk(problem, fits, resamples, chunk) for chunk in range(resamples.chunks)]
    return np.array([fit.coefficients for fit in fits]), np.concatenate(refits)


def covers(truth, estimate, refits, rows, block_length=1):
    found = inference.uncertainty(estimate, refits, inference.degrees_of_freedom(rows, 2, block_length))
    return found.lower <= truth <= found.upper


def persistent(rng, n, memory):
    """AR(1), or a random walk where `memory` is 1."""
    return signal.lfilter([1], [1, -memory], rng.normal(size=n + 500))[500:]


@pytest.mark.parametrize("block_length", [1, 7, 50])
def test_a_resample_has_as_many_rows_as_the_data_and_favours_none(block_length):
    resamples = inference.Resamples(103, 2010, block_length, seed=1)
    counts = np.concatenate([resamples.counts(chunk) for chunk in range(resamples.chunks)])
    assert counts.shape == (2010, 103)
    assert (counts.sum(axis=1) == 103).all()
    assert counts.mean(axis=0) == pytest.approx(1, abs=0.09)
    neighbours = np.corrcoef(counts[:, :-1].ravel(), counts[:, 1:].ravel())[0, 1]
    assert neighbours == pytest.approx(1 - 1 / block_length, abs=0.05)


def test_intervals_cover_the_true_slope_95_times_in_100():
    """y = 1 + 2 x + (1 + x) e, so the slope at quantile q is 2 + N^-1(q)."""
    rng, quantiles, covered = np.random.default_rng(0), [0.25, 0.5, 0.9], []
    for trial in range(1000):
        x = rng.uniform(0, 2, 200)
        y = 1 + 2 * x + (1 + x) * rng.normal(size=200)
        estimates, refits = bootstrap(np.column_stack([x, np.ones(200)]), y, quantiles, 200, seed=trial)
        truths = 2 + stats.norm.ppf(quantiles)
        covered.append([covers(truth, estimates[at, 0], refits[:, at, 0], 200) for at, truth in enumerate(truths)])
    print(f"quantiles {quantiles}: {np.mean(covered, axis=0)}")
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(("memory", "at_least"), [(0.9, 0.9), (0.99, 0.83), (1, 0.6)])
def test_blocks_of_the_suggested_length_restore_most_of_the_coverage_that_autocorrelation_takes(memory, at_least):
    rng, by_rows, by_blocks = np.random.default_rng(1), [], []
    for trial in range(200):
        x = np.column_stack([persistent(rng, 1000, memory), np.ones(1000)])
        y = 2 * x[:, 0] + persistent(rng, 1000, memory)
        (estimate,), refits = bootstrap(x, y, [0.5], 50, seed=trial)
        by_rows.append(covers(2, estimate[0], refits[:, 0, 0], 1000))
        block_length = inference.needed_block_length(y - x @ estimate, 0.5)
        _, refits = bootstrap(x, y, [0.5], 50, block_length, trial)
        by_blocks.append(covers(2, estimate[0], refits[:, 0, 0], 1000, block_length))
    print(f"lag-one autocorrelation {memory}: {np.mean(by_rows):.1%} by rows, {np.mean(by_blocks):.1%} by blocks")
    assert np.mean(by_rows) < at_least - 0.25
    assert np.mean(by_blocks) > at_least


def test_independent_rows_need_no_blocks():
    rng = np.random.default_rng(2)
    assert {inference.needed_block_length(rng.normal(size=n), 0.5) for n in [20, 100, 2000] * 50} == {1}


def test_the_wald_test_rejects_unequal_slopes_and_seldom_equal_ones():
    rng, p_values = np.random.default_rng(3), {0: [], 1: []}
    for trial in range(300):
        x, spread = rng.uniform(0, 3, 400), int(trial < 40)
        y = x + (1 + spread * x) * rng.normal(size=400)
        estimates, refits = bootstrap(np.column_stack([x, np.ones(400)]), y, [0.25, 0.5, 0.75], seed=trial)
        p_values[spread].append(inference.equality_test(estimates[:, 0], refits[:, :, 0], 398)[1])
    assert 0.01 < np.mean(np.less(p_values[0], 0.05)) < 0.075
    assert np.mean(np.less(p_values[1], 0.05)) > 0.9


def test_the_wald_test_of_two_quantiles_is_the_t_test_of_their_difference():
    refits = np.random.default_rng(4).normal(size=(80, 2)) @ [[1, 0.5], [0, 1]]
    t = (3.0 - 1.0) / (refits[:, 1] - refits[:, 0]).std(ddof=1)
    assert inference.equality_test(np.array([1.0, 3.0]), refits, 30) == pytest.approx((t * t, 2 * stats.t.sf(t, 30)))
    assert inference.equality_test(np.array([1.0, 3.0]), refits[:, [0, 0]], 30) is None


def test_uncertainty_is_students_in_any_unit():
    refits = np.array([1.0, 2, np.nan, 4, 3])
    error = np.std([1, 2, 4, 3], ddof=1)
    expected = np.array([error, *stats.t.interval(0.95, 10, 2.5, error)])
    for unit in (1, 1e-200):
        found = inference.uncertainty(2.5 * unit, refits * unit, 10)
        assert np.array([found.standard_error, found.lower, found.upper]) / unit == pytest.approx(expected)
        assert (found.p_value, found.replications) == pytest.approx((2 * stats.t.sf(2.5 / error, 10), 4))


def test_each_covariance_uses_the_resamples_that_have_both():
    refits = np.random.default_rng(5).normal(size=(60, 3)) + 1e4
    refits[:20, 2] = np.nan
    matrix = inference.joint_covariance(refits)
    assert matrix[:2, :2] == pytest.approx(np.cov(refits[:, :2].T))
    assert matrix[2] == pytest.approx(np.cov(refits[20:].T)[2])


def test_redundant_columns_are_named_with_what_makes_them_up():
    a, b, c = np.random.default_rng(6).normal(size=(3, 50))
    x = np.column_stack([a * 1e9, np.full(50, 0.3), b * 1e-9, c, 5 + a - 2 * b, 1 + 1e-9 * a * b])
    assert redundant_columns(x) == {1: [], 4: [0, 2]}
