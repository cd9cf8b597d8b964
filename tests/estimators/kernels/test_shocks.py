"""The kernels for the shocks' tails and log variances, against SciPy and dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pvar.estimators.kernels import random, shocks
from pvar.estimators.kernels.vectors import WIDTH, padded, zeros

PERIODS, UNSEEN = 40, 7


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def sizes_of(rng, periods=PERIODS):
    sizes = shocks.Sizes(zeros(1, periods, WIDTH), zeros(WIDTH), *zeros(5, 1, periods, WIDTH))
    for each in (sizes.level, sizes.h, sizes.observed):
        each[:] = rng.normal(size=each.shape)
    for each in (sizes.g, sizes.squares, sizes.precision):
        each[:] = rng.uniform(0.5, 2, each.shape)
    sizes.seen[:] = 1
    sizes.seen[0, UNSEEN] = sizes.precision[0, UNSEEN] = 0
    return sizes


def test_squares_and_weights_hold_over_many_orders_of_magnitude(rng):
    sizes, degrees, misfit = sizes_of(rng), np.array([3.0, 50.0]), zeros(2, WIDTH)
    sizes.h[:] *= 8
    values, floor = padded(rng.normal(size=(5, PERIODS))), padded(np.full(5, 0.1))
    variances, seen = np.exp(sizes.level + sizes.h[0].astype(float))[:, :5], sizes.seen[0, :, :5]
    shocks.standardise(sizes, values, floor, degrees, misfit)
    squares = np.maximum(values.T[:PERIODS] ** 2 * seen, 0.1) / variances
    assert_allclose(sizes.squares[0, :, :5], squares, rtol=1e-5)
    assert_allclose(misfit[:, :5], [np.log1p(seen * squares / nu).sum(0) for nu in degrees], 1e-5)
    weights, sums, variances = zeros(5, PERIODS), zeros(WIDTH), variances / sizes.g[0, :, :5]
    shocks.weigh(sizes, 3, weights, sums)
    assert_allclose(weights.T[:PERIODS], np.maximum(seen, np.arange(5) >= 3) / variances, 1e-5)
    assert_allclose(sums[:5], (seen * variances).sum(axis=0), rtol=1e-5)


def test_tails_are_gamma(rng):
    sizes, nu = sizes_of(rng, 4000), np.resize(np.float32([3, 50]), WIDTH)
    sizes.seen[0, :, 8:] = 0
    shocks.draw_tails(sizes, nu, random.streams(rng), zeros(2, 1024))
    law = stats.gamma((nu + sizes.seen) / 2, scale=2 / (nu + sizes.seen * sizes.squares))
    ranks = law.cdf(sizes.g)[0]
    for kind in (ranks[:, 0:8:2], ranks[:, 1:8:2], ranks[:, 8::2], ranks[:, 9::2]):
        assert stats.kstest(kind.ravel(), "uniform").pvalue > 0.001 / 4


def test_the_mixture_is_that_of_a_log_chi_square_and_its_components_are_drawn_by_it(rng):
    parts, grid = stats.norm(shocks.MEANS, np.sqrt(shocks.VARIANCES)), np.linspace(-20, 4)
    exact = stats.chi2(1).pdf(np.exp(grid)) * np.exp(grid)
    assert_allclose(parts.pdf(grid[:, None]) @ shocks.SHARES, exact, atol=1e-3)
    sizes, uniform = sizes_of(rng), padded(rng.random((1, PERIODS, WIDTH)))
    sizes.squares[:] = np.exp(rng.uniform(-30, 8, sizes.g.shape))
    logs = np.log(sizes.squares * sizes.g.astype(float))
    masses = np.cumsum(shocks.SHARES * parts.pdf(logs[..., None]), axis=-1)
    chosen = (masses < uniform[..., None] * masses[..., -1:]).sum(axis=-1)
    shocks.draw_components(sizes, uniform, zeros(10, WIDTH))
    assert_allclose(sizes.observed, logs + sizes.h - parts.mean()[chosen], atol=1e-4)
    assert_allclose(sizes.precision, sizes.seen / parts.var()[chosen], rtol=1e-6)


def test_the_log_variance_against_its_dense_posterior(rng):
    sizes, law = sizes_of(rng), padded(np.outer([0.8, 1.5 * (1 - 0.8**2), 1.5], np.ones(WIDTH)))
    observed, precision = sizes.observed[0, :, 0], sizes.precision[0, :, 0].astype(float)
    prior = 1.5 * 0.8 ** np.abs(np.subtract.outer(*[np.arange(PERIODS)] * 2))
    seen, filtered, fit = precision > 0, zeros(2, *sizes.h.shape), zeros(WIDTH)
    shocks.filter_forwards(sizes, law, filtered, fit)
    data = stats.multivariate_normal(cov=prior[np.ix_(seen, seen)] + np.diag(1 / precision[seen]))
    constant = np.log(precision[seen] / 2 / np.pi).sum() / 2
    assert fit[0] + constant == pytest.approx(data.logpdf(observed[seen]), rel=1e-5)

    def path(noise):
        shocks.sample_backwards(
            sizes.h, law, filtered, padded(np.tile(noise[:, None], (1, 1, WIDTH)))
        )
        return sizes.h[0, :, 0].astype(float)

    doubt = np.linalg.inv(np.linalg.inv(prior) + np.diag(precision))
    mean, moved = path(np.zeros(PERIODS)), np.array([path(each) for each in np.eye(PERIODS)])
    assert_allclose(mean, doubt @ (precision * observed), atol=1e-5)
    assert_allclose((moved - mean).T @ (moved - mean), doubt, atol=1e-5)

    def level(values, weights, noise):
        total = weights.sum() + 2.0**-2
        return (weights @ values - 0.5 / 2.0**2) / total + noise / np.sqrt(total)

    noise, old = padded(rng.normal(size=(2, WIDTH))), sizes.level[0]
    logs = old + sizes.h[0, :, 0]
    h = logs - level(logs, np.linalg.inv(prior).sum(axis=0), noise[0, 0])
    shocks.draw_levels(sizes, law, padded(np.ones(1)), (-0.5, 2.0), noise)
    assert_allclose(sizes.h[0, :, 0], h, atol=1e-5)
    assert_allclose(sizes.level[0], level(observed + old - h, precision, noise[1, 0]), atol=1e-5)
    assert not sizes.level[1:].any()
