"""Draws by coefficient have the distribution of the posterior's joint draws."""

import numpy as np
import pytest

import pvar
from pvar.dgp.simulate.paper import Paper
from pvar.estimators.posterior.by_coefficient import coefficient_draws


def both(name, count, periods=60, **settings):
    panel = Paper(countries=3, periods=periods).load()
    fit = pvar.estimator(name, burn=20, **settings).fit(panel, workers=1)
    joint, cells = next(fit.sample(count)), np.arange(fit.medians.size)
    slopes, variance = coefficient_draws(fit, cells, count, 0)
    np.testing.assert_allclose(variance.T, joint["variance"], rtol=1e-6)
    return slopes, joint["coefficients"].to_numpy().reshape(-1, len(cells)).T


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("mcmc", {"orthogonal_lags": True, "innovations": True, "trend": True}),
        ("bvar", {"covariance": "factor"}),
        ("irga_vamp", {"periods": 18}),
        ("ols", {}),
    ],
)
def test_they_are_the_same_draws(name, settings):
    np.testing.assert_allclose(*both(name, 7, draws=20, **settings), atol=1e-5)


@pytest.mark.parametrize("settings", [{}, {"volatility": True, "innovations": True, "trend": True}])
def test_foreign_coefficients_have_the_same_joint_distribution(settings):
    found, expected = both("irga_vamp", 3000, draws=3000, **settings)
    moving = expected.std(axis=1) > 0
    assert not found[~moving].any()
    # Persistent regressors make some combinations far more certain than any one coefficient.
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(expected[moving])))
    white = whiten @ (found - expected.mean(axis=1, keepdims=True))[moving]
    assert np.abs(white.mean(axis=1)).max() < 5 * np.sqrt(2 / 3000)
    assert np.abs(np.cov(white) - np.eye(len(white))).max() < len(white) / 3000 + 5 * np.sqrt(
        4 / 3000
    )
