"""The factor sampler's kernels against dense algebra, with the same random numbers."""

from copy import deepcopy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pvar.estimators.errors.factor_sampler import FactorSampler, Slots
from pvar.estimators.kernels import loadings as kernels

# Two world factors, the variable's, which the last variable lacks, and the country's.
COUNTRY, GROUP = np.divmod(np.arange(9), 3)
FREE = np.column_stack([GROUP >= 0, GROUP >= 0, GROUP < 2, GROUP >= 0])
INDEX = np.column_stack([0 * GROUP, 0 * GROUP + 1, 2 + GROUP, 4 + COUNTRY]) * FREE
MEMBERS = np.eye(3)[GROUP].T


@pytest.fixture
def chain():
    rng = np.random.default_rng(0)
    errors, factors = rng.normal(size=(9, 20)), rng.normal(size=(7, 20))
    chain = FactorSampler(errors, Slots(INDEX, FREE, GROUP, 3), factors, rng)
    chain.sweep()
    return chain


def dense(values):
    return np.einsum("sk,skf->sf", values, np.eye(7)[INDEX])


def test_the_priors_match_their_conditionals(chain):
    s, old, used = chain.loadings, deepcopy(chain.loadings), chain.loadings.sizes > 0
    normal, squares = chain.rng.normal(size=(3, 4)), chain.rng.chisquare(chain.prior_degrees)
    kernels.draw_priors(s, normal, squares, np.empty((2, 3)), 0.0)

    precision = MEMBERS @ (FREE / old.local) / old.spread + 1 / old.mean_variance
    total = MEMBERS @ (old.values / old.local) / old.spread
    assert_allclose(s.mean, total / precision + normal / np.sqrt(precision))
    assert_allclose(s.mean_variance, (0.005 + (used * s.mean**2).sum(axis=0)) / squares[-2])
    gaps = FREE * (s.values - s.mean[GROUP]) ** 2
    assert_allclose(s.spread, (2 * old.usual_spread + MEMBERS @ (gaps / old.local)) / squares[:3])
    assert_allclose(s.usual_spread, squares[-1] / 2 / (50 + (used / s.spread).sum(axis=0)))
    assert_allclose(s.local, (4 + gaps / s.spread[GROUP]) / squares[3:-2])


def test_the_loadings_match_one_regression_after_another(chain):
    s, values, normal = chain.loadings, chain.loadings.values.copy(), chain.rng.normal(size=(9, 4))
    errors, factors, cross = chain.errors, chain.factors, np.empty((9, 4))
    left = np.sum(errors**2, axis=1)
    kernels.fill_cross(errors, factors, INDEX, cross)
    kernels.scan_loadings(s, cross, factors @ factors.T, chain.own, normal, left)

    for series, slot in zip(*np.nonzero(FREE), strict=True):
        values[series, slot], cell = 0, (GROUP[series], slot)
        x, y = factors[INDEX[series, slot]], (errors - dense(values) @ factors)[series]
        prior = 1 / (s.spread[cell] * s.local[series, slot])
        precision = x @ x / chain.own[series] + prior
        mean = (x @ y / chain.own[series] + prior * s.mean[cell]) / precision
        values[series, slot] = mean + normal[series, slot] / np.sqrt(precision)
    assert_allclose(s.values, values)
    assert_allclose(left, np.sum((errors - dense(values) @ factors) ** 2, axis=1))


def test_the_shear_matches_its_gaussian(chain):
    s, factors, moved = deepcopy(chain.loadings), chain.factors.copy(), [1, 2, 3]
    normal = deepcopy(chain.rng).standard_normal(3)
    chain.shear(0)

    loadings, means = dense(s.values)[:, moved], dense(FREE * s.mean[GROUP])[:3, moved]
    rows = np.vstack([loadings - means[GROUP], means])
    gaps = np.append(s.values[:, 0] - s.mean[GROUP, 0], s.mean[:, 0])
    weights = 1 / np.append(s.spread[GROUP, 0] * s.local[:, 0], [s.mean_variance[0]] * 3)
    precision = rows.T * weights @ rows + factors[0] @ factors[0] * np.eye(3)
    shares = np.linalg.solve(precision, factors[moved] @ factors[0] - rows.T * weights @ gaps)
    shares += np.linalg.solve(np.linalg.cholesky(precision).T, normal)
    assert_allclose(chain.factors[moved], factors[moved] - np.outer(shares, factors[0]))
    assert_allclose(chain.loadings.values[:, 0], s.values[:, 0] + loadings @ shares)
    assert_allclose(chain.loadings.mean[:, 0], s.mean[:, 0] + means @ shares)


def test_the_sparse_products_give_the_covariances_inverse(chain):
    loadings = dense(chain.loadings.values)
    expected = np.linalg.solve(loadings @ loadings.T + np.diag(chain.own), chain.errors)
    assert_allclose(chain.precision_times_errors(), expected)
