"""Heavy tails, volatility, pooling and innovations."""

import numpy as np
import pytest
from scipy import stats

import pvar
from pvar.dgp.simulate.world import World
from pvar.estimators.system.shocks import ShockLaw

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
QUICK = {"burn": 100, "draws": 400}


def test_a_pandemic_sized_outlier_is_forgotten_within_a_year():
    simulation = World(series=48, countries=4, periods=200).simulate(0)
    clean = simulation.panel.frame
    struck = clean.copy()
    struck.iloc[-13] -= 20 * np.sqrt(np.diag(simulation.process.covariance()))

    def damage(name):
        model = pvar.estimator(name, **QUICK)
        a, b = (model.fit(pvar.Panel(frame)).forecast(1).paths[:, 0] for frame in (clean, struck))
        moved = np.abs(a.mean("draw") - b.mean("draw")) / a.std("draw")
        return float(moved.mean()), float((b.std("draw") / a.std("draw")).median())

    moved, widened = damage("irga_robust")
    assert moved < 0.25 and widened < 1.25
    assert damage("irga_vamp")[1] > 1.4


@pytest.mark.parametrize("name", ["irga_vamp", "mcmc", "bvar"])
def test_bands_follow_the_recent_volatility(name, make_panel):
    values = np.random.default_rng(0).normal(size=(300, 12))
    values[-40:, :6] *= 3
    values[:-40, 6:] *= 3
    model = pvar.estimator(name, lags=1, volatility=True, **QUICK)
    spread = model.fit(make_panel(values, [2] * 6)).forecast(1).paths.std("draw")[0]
    # Constant variances would give 1.4 and 2.8. Volatility reverts to its mean, so a calm spell is
    # believed only in part.
    assert spread[:6].mean() == pytest.approx(3, rel=0.25)
    assert 0.8 < spread[6:].mean() < 2.2


def test_heavy_tails_reach_the_forecasts(make_panel):
    values = np.random.default_rng(0).standard_t(4, size=(4000, 1))
    model = pvar.estimator("bvar", lags=1, heavy_tails=True, **QUICK)
    paths = model.fit(make_panel(values, [1])).forecast(1, paths=40_000).paths
    levels = [0.005, 0.16, 0.84, 0.995]
    np.testing.assert_allclose(np.quantile(paths, levels), stats.t.ppf(levels, 4), rtol=0.12)


def test_shock_scales_have_their_closed_form_variance():
    law = ShockLaw(*np.array([[10.0], [1.0], [0.2], [0.9], [0.3], [0.0]]))
    squares = law.scales(2, 200_000, np.random.default_rng(0))[1, 0] ** 2
    expected = np.exp(0.81 + (0.81**2 * 0.2 + 0.09 * 1.81) / 2)
    assert squares.mean() == pytest.approx(expected, abs=4 * stats.sem(squares))


@pytest.mark.parametrize("name", ["irga_vamp", "mcmc", "bvar"])
def test_pooling_sharpens_estimates_where_countries_are_alike(name, make_panel, run_var):
    home = np.array([[0.6, 0.25], [-0.25, 0.5]])
    transition = np.kron(np.eye(20), home)
    panel = make_panel(run_var(transition, np.eye(40), 60), [2] * 20)

    def error(pooling):
        found = pvar.estimator(name, lags=1, pooling=pooling, **QUICK).fit(panel).coefficients()
        return np.abs(found.values[:, 1] - transition)[transition != 0].mean()

    assert error(True) < 0.6 * error(False)


@pytest.mark.parametrize("name", ["irga_vamp", "mcmc"])
def test_innovations_describe_the_same_system(name, make_panel, run_var):
    values = run_var(np.diag([0.9, 0.5, 0.7]), np.tri(3), 4000)
    panel = make_panel(values, [1, 2])
    posterior = pvar.estimator(name, innovations=True, **QUICK).fit(panel)
    exact = pvar.estimator("ols").fit(panel).coefficients()
    np.testing.assert_allclose(posterior.coefficients(), exact, atol=0.06)
    np.testing.assert_allclose(next(posterior.sample()).coefficients.mean("draw"), exact, atol=0.06)
