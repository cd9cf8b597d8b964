"""A posterior with a factor covariance does all that a triangular one does."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.dgp.simulate.common import CommonShocks

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
FEW = {"burn": 20, "draws": 20}


@pytest.fixture(scope="module")
def panel():
    return CommonShocks(countries=3, variables=2, variable=1.2).simulate(0).panel


@pytest.fixture(scope="module")
def posterior(panel, quick_fit):
    return quick_fit(panel, country_order=["C03"])


def covariance_of(draws):
    links, variance = draws.coefficients.values[:, :, 0], draws.variance.values
    root = np.linalg.inv(np.eye(links.shape[1]) - links) * np.sqrt(variance)[:, None]
    return (root @ root.transpose(0, 2, 1)).mean(axis=0)


@pytest.mark.parametrize(
    "labels", ["A.x", "A.x B.x", "A.x A.y A.z", "A.x B.x C.x D.x", "A.a A.b B.c B.d"]
)
@pytest.mark.parametrize("periods", [14, 400])
def test_any_shape_of_panel_is_served(labels, periods, named_panel, run_var, quick_fit):
    count = len(labels.split())
    truth = 0.4 * np.eye(count) + 0.6
    values = run_var(0.5 * np.eye(count), np.linalg.cholesky(truth), periods)
    posterior = quick_fit(named_panel(values, labels), **FEW)
    found = posterior.covariance().to_numpy()
    assert np.linalg.eigvalsh(found).min() > 0
    # In a dozen periods, heavy tails leave a variance's posterior mean too unsteady to judge.
    if periods > 100:
        np.testing.assert_allclose(found, truth, atol=4 * np.sqrt(2 / periods))
    np.testing.assert_allclose(covariance_of(next(posterior.sample())), found, rtol=1e-5)


@pytest.mark.parametrize("name", ["irga_vamp", "irga_vb", "mcmc", "bvar", "favar"])
def test_other_estimators_take_it(name, panel, quick_fit):
    found = quick_fit(panel, name, covariance="factor").covariance()
    exact = quick_fit(panel, "ols").covariance()
    deviation = np.sqrt(np.diag(exact))
    assert np.abs((found - exact).to_numpy() / np.outer(deviation, deviation)).max() < 0.2


def test_lag_0_is_the_w_that_makes_the_errors_independent(posterior):
    links = posterior.coefficients().values[:, 0]
    assert not np.triu(links[np.ix_(posterior.order, posterior.order)]).any()
    left = (np.eye(6) - links) @ posterior.covariance().to_numpy() @ (np.eye(6) - links).T
    np.testing.assert_allclose(left, np.diag(np.diag(left)), atol=1e-8)
    draws = next(posterior.sample()).coefficients
    gap = np.abs(draws.median("draw") - posterior.coefficients())
    # Medians are mapped from the reduced form, and a sum's median is not the sum of the medians.
    # Mean and median differ by a standard deviation at most, and mostly by far less.
    spread = draws.std("draw") + 1e-6
    assert (gap <= 2 * spread).all() and (gap / spread).mean() < 0.25


def test_its_draws_make_the_same_model_again(panel, quick_fit):
    posterior = quick_fit(panel, base_effects=False, drifting_means=False, **FEW)
    draws = next(posterior.sample())
    again = pvar.Posterior.from_draws(panel, draws.coefficients, draws.intercept, draws.variance)
    np.testing.assert_allclose(again.covariance(), posterior.covariance(), rtol=1e-5)
    np.testing.assert_allclose(again.residuals(), posterior.residuals(), atol=1e-5)
    a, b = (each.responses("C02.y1", 4).paths for each in (again, posterior))
    np.testing.assert_allclose(a, b, atol=1e-5)


def test_a_ragged_end_moves_the_series_that_are_not_yet_published(panel, quick_fit):
    gaussian = {"heavy_tails": False, "volatility": False}
    posterior = quick_fit(panel, **gaussian)
    free, covariance = posterior.forecast(1, paths=2000).paths[:, 0], posterior.covariance()
    surprise = 3 * covariance.iloc[1, 1] ** 0.5
    edge = pd.DataFrame(np.nan, panel.future_dates(1), panel.frame.columns)
    edge.iloc[0, 1] = float(free[:, 1].mean()) + surprise
    ragged = quick_fit(pvar.Panel(panel.frame, edge=edge), **gaussian)
    moved = (ragged.forecast(1, paths=2000).paths[:, 0] - free).mean("draw")
    expected = surprise * covariance.iloc[1] / covariance.iloc[1, 1]
    np.testing.assert_allclose(moved, expected, atol=0.1 * surprise)
    assert expected.iloc[3] > 0.5 * surprise


def test_it_survives_pickling(posterior):
    again = pickle.loads(pickle.dumps(posterior))
    np.testing.assert_array_equal(again.forecast(2).paths, posterior.forecast(2).paths)
