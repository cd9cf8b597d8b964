"""The hierarchical model's kernels against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pvar.estimators.kernels import pooled, shocks

COUNT, SIZE, PERIODS = 3, 5, 12
ROWS = np.arange(COUNT)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def block(rng):
    x = rng.normal(size=(COUNT, SIZE, PERIODS)).astype(np.float32)
    weights, residuals = rng.uniform(0.5, 2, (COUNT, PERIODS)), rng.normal(size=(COUNT, PERIODS))
    gram = np.einsum("ijt,it,ikt->ijk", x, weights, x).astype(np.float32)
    return x, weights, residuals, gram, np.einsum("ijt,it->ij", x, weights * residuals)


def drawn(precision, linear, noise):
    lower = np.linalg.cholesky(precision)
    return np.linalg.solve(precision, linear) + np.linalg.solve(lower.T, noise)


def test_products(block, rng):
    x, weights, residuals, gram, score = block
    reach = rng.normal(size=(COUNT, SIZE))
    assert_allclose(pooled.scores(x, weights, residuals, ROWS), score, atol=1e-5)
    expected = residuals - np.einsum("ij,ijt->it", reach, x)
    pooled.subtract_fit(x, reach, residuals, ROWS)
    assert_allclose(residuals, expected, atol=1e-5)
    precision = np.einsum("ij,ijk,ik->jk", reach, gram, reach)
    assert_allclose(pooled.shared_precision(gram, reach), np.tril(precision))
    cross = np.einsum("ij,ijt,it->jt", reach, x, weights)
    assert_allclose(pooled.factor_cross(x, reach, weights.astype(np.float32)), cross, atol=1e-5)
    values, kind = x[0].astype(float), np.array([2, 0, 0, 1, 2])
    twin = [(weights[kind] * values**2).sum(axis=1), (residuals[kind] * values).sum(axis=1)]
    assert_allclose(pooled.own_products(values, kind, weights, residuals), twin)
    column = reach[:, 0].copy()
    assert_allclose(shocks.pull_on(column, weights, residuals), column @ (weights * residuals))
    expected = residuals + np.outer(column, weights[0])
    shocks.add_outer(residuals, column, weights[0])
    assert_allclose(residuals, expected)


def test_deviations_and_spreads(block, rng):
    *_, gram, score = block
    z, noise = rng.normal(size=(2, COUNT, SIZE))
    tau, mean, variance = rng.normal(size=SIZE), rng.normal(size=SIZE), rng.uniform(1, 2, SIZE)
    twin, left, spread = z.copy(), score.copy(), tau.copy()
    for i in ROWS:
        for some in ([0, 1, 2], [3], [4]):
            precision = (gram[i] * np.outer(tau, tau) + np.eye(SIZE))[np.ix_(some, some)]
            step = drawn(precision, (tau * left[i] - twin[i])[some], noise[i, some])
            twin[i, some] += step
            left[i] -= gram[i][:, some] @ (tau[some] * step)
    pooled.draw_deviations(gram, score, z, tau, 3, noise)
    assert_allclose([z, score], [twin, left], atol=1e-5)
    for j in range(SIZE):
        precision = z[:, j] ** 2 @ gram[:, j, j] + 1 / variance[j]
        linear = z[:, j] @ left[:, j] + (mean[j] - spread[j]) / variance[j]
        step = linear / precision + noise[0, j] / np.sqrt(precision)
        spread[j] += step
        left -= step * z[:, [j]] * gram[:, j]
    pooled.draw_spreads(gram, score, z, tau, mean, variance, noise[0])
    assert_allclose(tau, spread, atol=1e-5)


def test_a_link_is_drawn_by_its_marginal_likelihood(rng):
    candidates, count = rng.normal(size=(3, PERIODS)), 4000
    given = candidates.copy()
    candidates -= np.outer(candidates @ given[2] / (given[2] @ given[2]), given[2])
    outcome, weight = 0.5 * candidates[1] + rng.normal(size=PERIODS), rng.uniform(1, 2, PERIODS)
    laws = [np.diag(1 / weight) + 0.3 * np.outer(c, c) for c in (0 * outcome, *candidates[:2])]
    odds = [stats.multivariate_normal(cov=law).pdf(outcome) for law in laws] * np.array(
        [1, 0.2, 0.2]
    )
    links, strengths = np.full(count, -1), np.zeros(count)
    prior = (
        given,
        np.full(count, 2),
        np.tile([0, 1, -1], (count, 1)),
        np.full(3, 0.3),
        np.full(count, np.log(0.2)),
    )
    data = np.tile(weight, (count, 1)), np.tile(outcome, (count, 1))
    evenly = (np.arange(count) + 0.5) / count
    pooled.draw_link(*prior, *data, links, strengths, evenly, np.zeros(count))
    assert_allclose(np.bincount(links + 1, minlength=3) / count, odds / odds.sum(), atol=1 / count)
    assert_allclose(data[1], outcome - strengths[:, None] * candidates[links], atol=1e-12)


def test_loadings_and_factors(block, rng):
    _, weights, residuals, *_ = block
    index = np.array([[0, 1], [0, 1], [0, -1]])
    factors, noise = rng.normal(size=(2, 2, PERIODS))
    loadings, mean, shifts = rng.normal(size=(3, COUNT, 2)) * (index >= 0)
    errors, twin = residuals + loadings @ factors, np.zeros((COUNT, 2))
    for i, some in enumerate(index >= 0):
        precision = factors[some] * weights[i] @ factors[some].T + np.eye(some.sum()) / 0.5
        linear = factors[some] @ (weights[i] * errors[i]) + mean[i, some] / 0.5
        twin[i, some] = drawn(precision, linear, shifts[i, some])
    state = weights, residuals
    shocks.draw_loadings(factors, index, loadings, mean, np.full((COUNT, 2), 0.5), *state, shifts)
    assert_allclose(loadings, twin)
    prior, twin = rng.uniform(1, 2, factors.shape), factors.copy()
    for k in range(2):
        others = errors - np.outer(loadings[:, 1 - k], twin[1 - k])
        precision = loadings[:, k] ** 2 @ weights + prior[k]
        twin[k] = loadings[:, k] @ (weights * others) / precision + noise[k] / np.sqrt(precision)
    shocks.draw_factors(factors, index, loadings, prior, *state, noise)
    assert_allclose(factors, twin)
    assert_allclose(residuals + loadings @ factors, errors)


def test_the_autoregression_against_its_dense_posterior(rng):
    periods, root, variance = 40, np.array([0.8]), np.array([1.5])
    observed, precision = rng.normal(size=(periods, 1)), rng.uniform(1, 2, (periods, 1))
    precision[7] = 0
    prior = 1.5 * 0.8 ** np.abs(np.subtract.outer(*[np.arange(periods)] * 2))
    seen, filtered = precision[:, 0] > 0, np.empty((2, periods, 1))
    fit = shocks.filter_autoregression(observed, precision, root, variance, *filtered)
    law = stats.multivariate_normal(cov=prior[np.ix_(seen, seen)] + np.diag(1 / precision[seen, 0]))
    assert fit + np.log(precision[seen] / 2 / np.pi).sum() / 2 == pytest.approx(
        law.logpdf(observed[seen, 0])
    )
    doubt = np.linalg.inv(np.linalg.inv(prior) + np.diag(precision[:, 0]))
    noises = np.vstack([np.zeros(periods), np.eye(periods)])[..., None]
    mean, *moved = (shocks.sample_backwards(*filtered, root, variance, e)[:, 0] for e in noises)
    assert_allclose(mean, doubt @ (precision * observed)[:, 0])
    assert_allclose((moved - mean).T @ (moved - mean), doubt, atol=1e-12)
