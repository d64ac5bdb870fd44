import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog

from app.engines.quantile_regression import Problem, check_loss, fit, simplex, solver
from tests.support.shared import SHARED, needs_shared, reference

QUANTILES = [0.01, 0.25, 0.5, 0.9, 0.99]


def least_loss(x, y, quantile, weights=None):
    """The textbook primal programme, which shares nothing with the solver's fallback but HiGHS."""
    n, p = x.shape
    weights = np.ones(n) if weights is None else weights
    size = np.abs(y).max() or 1.0
    x = x / np.maximum(np.abs(x).max(axis=0), 1e-300)
    answer = linprog(
        np.concatenate([np.zeros(p), quantile * weights, (1 - quantile) * weights]),
        A_eq=sparse.hstack([x, sparse.eye(n), -sparse.eye(n)]),
        b_eq=y / size,
        bounds=[(None, None)] * p + [(0, None)] * 2 * n,
    )
    return check_loss(y - x @ answer.x[:p] * size, quantile, weights)


def smooth(rng, n, p):
    x = np.column_stack([np.ones(n), rng.normal(size=(n, p - 1))])
    return x, x @ rng.normal(size=p) + rng.standard_t(2, n)


def a_third_zero(rng, n, p):
    x, y = smooth(rng, n, p)
    return x, np.maximum(y - np.quantile(y, 1 / 3), 0)


def duplicated(rng, n, p):
    x, y = smooth(rng, max(n // 5, 2 * p), p)
    rows = np.concatenate([np.arange(len(y)), rng.integers(len(y), size=n)])
    return x[rows], y[rows]


def counts(rng, n, p):
    x = np.column_stack([np.ones(n), rng.poisson(1.5, size=(n, p - 1))])
    return x, rng.poisson(1 + x[:, -1]).astype(float)


def tenths(rng, n, p):
    x, y = counts(rng, n, p)
    return x * 0.1, y * 0.3 + 0.7


def dummies(rng, n, p):
    x, y = smooth(rng, n, p)
    x[:, 1:] = rng.random((n, p - 1)) < 0.1
    x[:p, 1:] = np.eye(p)[:, 1:]
    return x, np.round(y)


def scales_apart(rng, n, p):
    x, y = smooth(rng, n, p)
    return x * np.logspace(-4, 5, p), y * 1e-7


def far_from_zero(rng, n, p):
    x, y = smooth(rng, n, p)
    x[:, 1:] = 0.999 + 1e-4 * x[:, 1:]
    return x, y + 100


def exact_line(rng, n, p):
    x, _ = smooth(rng, n, p)
    return x, x @ rng.normal(size=p)


def no_constant(rng, n, p):
    return rng.normal(size=(n, p)), rng.normal(size=n)


KINDS = [
    smooth, a_third_zero, duplicated, counts, tenths, dummies, scales_apart, far_from_zero, exact_line, no_constant,
]  # fmt: skip


@pytest.fixture
def no_fallback(monkeypatch):
    monkeypatch.setattr(solver, "_highs", lambda *_: pytest.fail("the simplex method did not prove its answer"))


def assert_minimal(x, y, quantile, coefficients, weights=None):
    loss = check_loss(y - x @ coefficients, quantile, weights)
    assert loss <= least_loss(x, y, quantile, weights) * (1 + 1e-9) + 1e-12 * np.abs(y).sum()
    return loss


@pytest.mark.parametrize("kind", KINDS)
def test_the_loss_is_the_linear_programmes(kind, no_fallback):
    rng = np.random.default_rng(KINDS.index(kind))
    for quantile in QUANTILES * 4:
        x, y = kind(rng, rng.integers(25, 250), rng.integers(1, 7))
        result = fit(x, y, quantile)
        loss = assert_minimal(x, y, quantile, result.coefficients)
        assert result.check_loss == pytest.approx(loss, rel=1e-9, abs=1e-12 * np.abs(y).sum())


@pytest.mark.parametrize("kind", KINDS)
def test_refits_are_exact_too(kind, no_fallback):
    rng = np.random.default_rng(KINDS.index(kind))
    for quantile in QUANTILES:
        x, y = kind(rng, 400, 4)
        weights = rng.multinomial(len(y), np.full(len(y), 1 / len(y)), size=2).astype(float)
        problem = Problem(x, y)
        for row, coefficients in zip(weights, problem.refit(problem.fit(quantile), weights), strict=True):
            assert_minimal(x, y, quantile, coefficients, row)


@pytest.mark.parametrize("kind", [smooth, duplicated, counts, dummies])
@pytest.mark.parametrize("quantile", [0.01, 0.5])
def test_a_large_problem_started_from_a_sample_ends_at_the_same_loss(kind, quantile, no_fallback, monkeypatch):
    x, y = kind(np.random.default_rng(1), 6000, 3)
    piloted = fit(x, y, quantile)
    monkeypatch.undo()
    plane, _ = solver._highs(x.T, y, np.ones(len(y)), quantile)
    assert piloted.check_loss == pytest.approx(check_loss(y - x @ plane, quantile), rel=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_highs_decides_what_the_simplex_method_cannot_prove(kind, monkeypatch):
    def give_up(*arguments):
        arguments[-2][:], arguments[-1][:] = 123.0, simplex.UNPROVED

    monkeypatch.setattr(simplex, "minimise", give_up)
    x, y = kind(np.random.default_rng(5), 120, 4)
    problem = Problem(x, y)
    result = problem.fit(0.3)
    assert_minimal(x, y, 0.3, result.coefficients)
    weights = np.arange(len(y)) % 3.0
    assert_minimal(x, y, 0.3, problem.refit(result, weights[None])[0], weights)


def test_nearly_collinear_columns_reach_the_loss_of_the_same_plane_in_better_coordinates():
    """Rounding bounds are wide here: residuals that were taken for ties once hid a loss 0.1% too high."""
    rng = np.random.default_rng(0)
    for quantile in QUANTILES * 20:
        x, y = smooth(rng, rng.integers(20, 500), rng.integers(3, 8))
        blurred = x.copy()
        blurred[:, -1] = x[:, -2] + 3e-7 * x[:, -1]
        assert fit(blurred, y, quantile).check_loss == pytest.approx(fit(x, y, quantile).check_loss, rel=1e-7)


def test_a_weight_counts_as_copies_of_its_row():
    rng = np.random.default_rng(2)
    x, y = smooth(rng, 300, 3)
    copies = rng.poisson(2, 300)
    weighted, repeated = fit(x, y, 0.37, copies.astype(float)), fit(x.repeat(copies, 0), y.repeat(copies), 0.37)
    assert weighted.coefficients == pytest.approx(repeated.coefficients, rel=1e-12)
    assert weighted.check_loss == pytest.approx(repeated.check_loss, rel=1e-12)


def test_a_constant_alone_gives_the_order_statistic_however_small(no_fallback):
    y = 10.0 ** -np.random.default_rng(3).uniform(20, 220, 101)
    for quantile, rank in [(0.1, 10), (0.5, 50), (0.95, 95)]:
        result = fit(np.ones((101, 1)), y, quantile)
        assert result.coefficients[0] == np.sort(y)[rank]
        assert result.unique


def test_the_median_of_an_even_count_is_not_unique():
    assert not fit(np.ones((4, 1)), np.array([1.0, 2, 5, 9]), 0.5).unique


def test_only_collinear_columns_are_left_undetermined():
    x, y = smooth(np.random.default_rng(4), 90, 3)
    alone = fit(x, y, 0.4)
    result = fit(np.column_stack([x, 3 * x[:, 2], np.zeros(90)]), y, 0.4)
    assert np.isnan(result.coefficients[2:]).all()
    assert result.coefficients[:2] == pytest.approx(alone.coefficients[:2])
    assert result.check_loss == pytest.approx(alone.check_loss)


def test_a_resample_without_a_dummys_day_still_gives_the_other_terms(no_fallback):
    x, y = smooth(np.random.default_rng(6), 500, 3)
    problem = Problem(np.column_stack([x, np.arange(500) == 7]), y)
    weights = np.ones(500)
    weights[7] = 0
    (coefficients,) = problem.refit(problem.fit(0.3), weights[None])
    assert np.isnan(coefficients[3])
    assert coefficients[:3] == pytest.approx(fit(np.delete(x, 7, 0), np.delete(y, 7), 0.3).coefficients, rel=1e-12)


@pytest.mark.parametrize(("y", "quantile"), [([1, np.nan], 0.5), ([1, np.inf], 0.5), ([1, 2], 0), ([1, 2], 1)])
def test_what_has_no_answer_is_refused(y, quantile):
    with pytest.raises(ValueError, match="must"):
        fit(np.ones((2, 1)), np.array(y, float), quantile)


@needs_shared
def test_statas_auto_and_quantregs_engel(no_fallback):
    for (name, dependent, quantile), rows in reference("quantile_regression").groupby(
        ["data", "dependent", "quantile"]
    ):
        data = pd.read_csv(SHARED / "data" / "regression" / f"{name}.csv").assign(intercept=1.0)
        result = fit(data[rows.term].to_numpy(float), data[dependent].to_numpy(float), quantile)
        assert result.coefficients == pytest.approx(rows.coefficient.to_numpy(), rel=1e-6)
        assert result.check_loss == pytest.approx(rows.check_loss.iloc[0], rel=1e-9)


def test_a_median_that_several_values_share_is_unique():
    assert fit(np.ones((6, 1)), np.array([1.0, 3, 3, 3, 3, 5]), 0.5).unique
    assert not fit(np.ones((6, 1)), np.array([1.0, 3, 3, 4, 4, 5]), 0.5).unique


def test_unique_says_whether_just_one_line_through_two_rows_is_best():
    generator, found = np.random.default_rng(0), set()
    for _ in range(200):
        x, y = np.append([0.0, 1], generator.integers(0, 4, 6)), generator.integers(0, 3, 8).astype(float)
        quantile = generator.choice([0.25, 0.5])
        slopes = {(i, (y[i] - y[j]) / (x[i] - x[j])) for i in range(8) for j in range(8) if x[i] != x[j]}
        lines = np.unique(np.round([(slope, y[i] - slope * x[i]) for i, slope in slopes], 12) + 0.0, axis=0)
        residuals = y - lines[:, :1] * x - lines[:, 1:]
        losses = (residuals * (quantile - (residuals < 0))).sum(axis=1)
        is_unique = (losses < losses.min() + 1e-9).sum() == 1
        assert fit(np.column_stack([x, np.ones(8)]), y, quantile).unique == is_unique
        found.add(is_unique)
    assert found == {True, False}
