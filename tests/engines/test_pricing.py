"""The kernels' own normal distribution, inversion and selection, against SciPy and NumPy."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import norm

from app.engines.normal import cdf_and_density
from app.engines.pricing import EXACT, invert_all
from app.engines.returns import Samples
from app.engines.tails import equity_risk
from tests.support.panels import call_price


def test_the_normal_distribution_is_right_to_rounding():
    d = np.concatenate([np.random.default_rng(0).uniform(-8, 10, 20_000), [-3, 9, 0]])
    cdf, density = np.transpose([cdf_and_density(value) for value in d])
    assert_allclose(cdf, norm.cdf(d), rtol=2e-14)
    assert_allclose(cdf, norm.cdf(d), rtol=0, atol=4e-16)
    assert_allclose(density, norm.pdf(d), rtol=0, atol=1e-15)
    assert np.isnan(cdf_and_density(np.nan)).all()


def test_inverting_many_prices_gives_back_their_assets_however_distressed_or_safe():
    for w in (0.002, 0.05, 0.4, 3.0):
        true = w * np.linspace(-7, 12, 400)
        e = np.append(call_price(np.exp(true), w, 1.0, 0.0), np.inf)
        x, hazard = np.append(np.log1p(e[:-1]), 0), np.zeros(len(e))
        invert_all(e, np.log1p(e), w, x, hazard, EXACT)
        d1 = true / w + w / 2
        assert_allclose(x, [*true, 0], rtol=0, atol=1e-11)
        assert_allclose(hazard, [*norm.pdf(d1) / norm.cdf(d1), 0], rtol=1e-7, atol=1e-12)


def test_a_tail_is_that_of_the_sorted_sample_with_ties_and_in_any_order():
    generator = np.random.default_rng(0)
    samples = [generator.normal(size=size).round(size % 4) for size in range(2, 200)]
    samples += [np.arange(99.0), -np.arange(99.0), np.zeros(50)]
    offsets = np.cumsum([0, *map(len, samples)])
    risk = equity_risk(Samples(offsets, np.concatenate(samples)), 0.875)
    tails = [np.sort(sample)[: -(-len(sample) // 8)] for sample in samples]
    assert risk.historical_var.tolist() == [-tail[-1] for tail in tails]
    assert_allclose(risk.cvar, [-tail.mean() for tail in tails], atol=1e-14)
    assert_allclose(risk.var, [norm.ppf(0.875) * sample.std(ddof=1) for sample in samples])
