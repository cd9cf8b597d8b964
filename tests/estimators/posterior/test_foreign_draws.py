"""The shortcuts of large foreign draws, against the dense formulas."""

import numpy as np
import pytest

import pvar
from pvar.dgp.simulate.world import World
from pvar.estimators.numerics.ridge import Regressors
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.foreign import ForeignDraws, ForeignRecipe, shared_outers
from pvar.estimators.system.layout import Layout

SERIES, PERIODS, EQUATIONS = 200, 30, 4


@pytest.fixture(scope="module")
def case():
    """Regressors (P, T), and variances with a shared pattern, a long gap and a few exceptions."""
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(2 * SERIES, PERIODS))
    variances = np.outer(rng.uniform(1, 3, EQUATIONS), rng.uniform(1e-3, 3e-3, len(rows)))
    variances[:, :SERIES][:, : SERIES - 90] = 0
    variances[0, 150], variances[1, 250], variances[2, 3] = 0.5, 0, 0.2
    variances[3, SERIES:] *= rng.uniform(0.5, 2, SERIES)
    return rows, variances.astype(np.float32)


def test_shared_products_equal_each_equations_own(case):
    rows, variances = case
    *shared, irregular = shared_outers(Regressors(rows), variances)
    assert irregular is None
    for outer, variance in zip(shared, variances, strict=False):
        np.testing.assert_allclose(np.tril(outer - (rows.T * variance) @ rows), 0, atol=1e-5)


@pytest.mark.parametrize("vectorised", [None, np.ones(EQUATIONS, bool)])
def test_draws_have_the_conditional_mean_and_covariance(case, vectorised):
    (rows, variances), draws, rng = case, 4000, np.random.default_rng(1)
    noise = rng.uniform(0.2, 1, (EQUATIONS, PERIODS))
    prior_mean = rng.normal(0, 0.02, variances.shape) * (variances > 0)
    shift = rng.normal(size=SERIES)
    recipe = ForeignRecipe(variances, noise, prior_mean, vectorised, shift)
    foreign = ForeignDraws(recipe, Layout(SERIES, 1), rows, np.arange(len(rows)))
    nothing = np.empty(0)
    block = Block(np.arange(EQUATIONS), np.array([7]), np.empty((0, len(rows))), nothing, nothing)
    # The second call works from the factorisations that the first one kept.
    foreign.keep = True
    foreign.draw(block, np.zeros((EQUATIONS, 1, 2)), rng)
    slopes = foreign.draw(block, np.broadcast_to([0.3, 0.5], (EQUATIONS, draws, 2)), rng)
    slopes[..., 7] -= 0.5
    for equation, variance in enumerate(variances.astype(float)):
        used = variance > 0
        z, found = rows[used], slopes[equation][:, used] - prior_mean[equation, used]
        precision = (z / noise[equation]) @ z.T + np.diag(1 / variance[used])
        left = rows[equation] + shift[equation] - 0.3 - 0.5 * rows[7] - prior_mean[equation] @ rows
        found -= np.linalg.solve(precision, z @ (left / noise[equation]))
        white = found @ np.linalg.cholesky(precision)
        assert np.abs(white.mean(axis=0)).max() < 5 / np.sqrt(draws)
        assert np.abs(np.cov(white.T) - np.eye(used.sum())).max() < 7 / np.sqrt(draws)
        assert not slopes[equation][:, ~used].any()


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
@pytest.mark.parametrize("covariance", ["factor", "triangular"])
def test_the_mean_covariance_is_that_of_whole_draws(covariance):
    model = pvar.estimator("irga_robust", covariance=covariance, burn=5, draws=10)
    fit = model.fit(World(series=12, countries=3, periods=60).load(), workers=1)
    roots = [system.covariance.root() * fit.scale[:, None] for system in fit.systems()]
    expected = np.mean([root @ root.T for root in roots], axis=0)
    np.testing.assert_allclose(fit.covariance(), expected, atol=1e-6 * expected.max())
