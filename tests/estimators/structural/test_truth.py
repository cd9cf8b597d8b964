"""Simulated economies whose shocks are known: do the bands hold the truth at their rates?"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import invwishart, ortho_group, t

import pvar

SHORT = {"lags": 1, "burn": 30, "draws": 30}
LEVELS = np.array([0.68, 0.9])
LAG = np.array([[0.5, -0.2, 0], [0.1, 0.4, 0.2], [0, -0.3, 0.3]])
IMPACT = np.array([[1, 0.5, 0.3], [-0.6, 1, 0.2], [0.4, -0.5, 1]])
pytestmark = [pytest.mark.filterwarnings("ignore:.*did not converge"), pytest.mark.slow]


def covered(draws, truth, stretch=1.0):
    """(level,): the share of `truth` within the bands of `draws`, which `stretch` distorts."""
    median = np.median(draws, axis=0)
    edges = [(1 - LEVELS) / 2, (1 + LEVELS) / 2]
    low, high = np.quantile(median + stretch * (draws - median), edges, axis=0, method="weibull")
    return ((low <= truth) & (truth <= high)).reshape(2, -1).mean(axis=1)


def assert_calibrated(samples):
    """For independent samples of (draws, truth). The tolerance is the Monte Carlo error's 99.9%
    point, and bands that are a third too narrow or half too wide must lie beyond it."""

    def agrees(stretch):
        rates = np.array([covered(*sample, stretch) for sample in samples])
        error = rates.std(axis=0, ddof=1) / np.sqrt(len(rates))
        return (abs(rates.mean(axis=0) - LEVELS) < t.isf(0.0005, len(rates) - 1) * error).all()

    assert [agrees(stretch) for stretch in (2 / 3, 1, 1.5)] == [False, True, False]


def small(impact, seed, shocks=None):
    """Three series, and their shocks."""
    shocks = np.random.default_rng(seed).normal(size=(200, 3)) if shocks is None else shocks
    values = shocks @ impact.T
    for now in range(1, len(values)):
        values[now] += LAG @ values[now - 1]
    dates = pd.period_range("2000-01", periods=len(values), freq="M")
    return pvar.Panel(pd.DataFrame(values, dates, ["US.a", "US.b", "US.c"])), shocks


def given(panel, lags, covariances, constants):
    """The posterior whose draws have this reduced form."""
    roots = np.linalg.cholesky(covariances)
    deviation = np.diagonal(roots, axis1=1, axis2=2)
    unmix = np.linalg.inv(roots / deviation[:, None])
    slopes = np.stack([np.tril(-unmix, -1), unmix @ lags], axis=2)
    return pvar.Posterior.from_draws(panel, slopes, (unmix @ constants)[..., 0], deviation**2)


def flat_posterior(panel, seed, draws=24):
    """The exact normal-inverse-Wishart posterior."""
    values, rng = panel.frame.to_numpy(), np.random.default_rng([seed, 2])
    x, y = np.column_stack([values[:-1], np.ones(len(values) - 1)]), values[1:]
    slopes = np.linalg.lstsq(x, y)[0]
    errors = y - x @ slopes
    covariances = invwishart.rvs(len(y) - 4, errors.T @ errors, draws, rng)
    noise = rng.normal(size=(draws, 3, 4)) @ np.linalg.cholesky(np.linalg.inv(x.T @ x)).T
    drawn = slopes.T + np.linalg.cholesky(covariances) @ noise
    return given(panel, drawn[..., :3], covariances, drawn[..., 3:])


def responses(model, horizon):
    return model.responses(horizon).paths.values


def true_responses(impact, horizon):
    return np.array(
        [(np.linalg.matrix_power(LAG, h) @ impact).T for h in range(horizon + 1)]
    ).swapaxes(0, 1)


@pytest.fixture(scope="module")
def large(economies):
    economy = economies(75)
    return economy, pvar.estimator("irga_robust", **SHORT).fit(economy.panel, workers=1)


@pytest.mark.parametrize(("name", "countries", "seeds"), [("ols", 3, 30), ("irga_robust", 6, 14)])
def test_an_instruments_bands_cover(economies, name, countries, seeds):
    samples = []
    for seed in range(seeds):
        economy = economies(countries, seed=seed)
        fit = pvar.estimator(name, **SHORT).fit(economy.panel, workers=1)
        z = economy.instrument(seed=seed)[60:]
        model = fit.identify(instrument=z, series="C0.rate", draws=60, workers=1)
        samples.append((responses(model, 1)[:, 0], economy.responses(1)))
    assert_calibrated(samples)


def test_an_instruments_impacts_cover_at_300_series(large):
    economy, fit = large
    model = fit.identify(instrument=economy.instrument(), series="C0.rate", draws=300, workers=1)
    rates = covered(responses(model, 0)[:, 0], economy.responses(0))
    # 300 binomial cells give errors of 0.027 and 0.017. The three other common shocks hold a sixth
    # of the variance, so all errors' size varies by 7%, and that adds 0.034 and 0.024.
    assert (abs(rates - LEVELS) < 2.6 * np.hypot([0.027, 0.017], [0.034, 0.024])).all()
    assert np.corrcoef(model.shocks().mean("draw")[:, 0], economy.shocks[1:, 0])[0, 1] > 0.95


def test_long_run_and_later_zeros_cover_with_their_history():
    """The first shock leaves b unmoved in the long run, and c after one period."""
    rows = np.array([np.linalg.inv(np.eye(3) - LAG)[1], LAG[2]]) @ IMPACT
    impact = IMPACT @ np.linalg.svd(rows).Vh[::-1].T
    impact[:, 0] *= np.sign(impact[0, 0])
    zeros = {"signs": {"s": {"US.a": "+", "US.c": ("0", 1, 1)}}, "long_run": {"s": {"US.b": 0}}}
    impacts, histories = [], []
    for seed in range(60):
        panel, shocks = small(impact, seed)
        model = flat_posterior(panel, seed).identify(**zeros, workers=1)
        impacts.append((responses(model, 0)[:, 0, 0], impact[:, 0]))
        parts = model.history("US.a", start=panel.frame.index[-8], by_draw=True)[:, 0, :, 0]
        own = np.convolve(true_responses(impact, 7)[0, :, 0], shocks[-8:, 0])[:8]
        histories.append((parts.values, own))
    assert_calibrated(impacts)
    assert_calibrated(histories)


def test_two_instruments_and_the_signed_shock_beside_them_cover():
    """The second instrument also picks up the first shock."""
    samples = []
    for seed in range(40):
        panel, shocks = small(IMPACT, seed)
        noise = np.random.default_rng([seed, 1]).normal(size=(200, 2))
        z = pd.DataFrame(shocks[:, :2] @ [[1, 0.5], [0, 1]] + noise, panel.frame.index)
        model = (
            pvar.estimator("ols", lags=1)
            .fit(panel, workers=1)
            .identify(
                instrument=z,
                series=["US.a", "US.b"],
                signs={"c": {"US.c": "+"}},
                draws=40,
                workers=1,
            )
        )
        samples.append((responses(model, 0)[:, :, 0], IMPACT.T))
    assert_calibrated(samples)


def test_bands_cover_a_truth_from_the_prior_given_an_overwhelming_episode():
    """The reduced form is known, and the episode's shocks are redrawn until it holds."""
    rng, samples = np.random.default_rng(0), []
    episode = {"s": {"2000-06": {"series": "US.a", "contribution": "overwhelming"}}}
    while len(samples) < 80:
        impact = IMPACT @ ortho_group.rvs(3, random_state=rng)
        if not impact[0, 0] > 0 > impact[1, 0]:
            continue
        shocks = rng.normal(size=(12, 3))
        while (parts := abs(impact[0] * shocks[5]))[0] < parts[1:].sum():
            shocks[5] = rng.normal(size=3)
        known = given(small(impact, 0, shocks)[0], LAG, [IMPACT @ IMPACT.T], np.zeros((3, 1)))
        model = known.identify(signs={"s": {"US.a": 1, "US.b": -1}}, narrative=episode, draws=30)
        samples.append((responses(model, 0)[:, 0, 0], impact[:, 0]))
    assert_calibrated(samples)


def test_the_signs_set_holds_the_truth(economy, fit, large, policy):
    for world, posterior in ((economy, fit), large):
        model = posterior.identify(signs=policy, through=1, draws=3000, workers=1)
        paths, truth = model.responses(2).paths.values[:, 0], world.responses(2)
        inside = (paths.min(axis=0) <= truth) & (truth <= paths.max(axis=0))
        # The truth is 89% of its rate's largest possible move, which few of 12 directions reach.
        assert inside.mean() > 0.95
        assert model.summary()["variance_share"].min() > 3


def test_300_shocks_are_grouped_by_country(large):
    economy, fit = large
    model = fit.identify(draws=2, workers=1)
    history = model.history(["C0.rate", "C9.prices"], start="2018-01")
    assert list(history.component[:75]) == economy.panel.countries
    assert_allclose(history.sum("component"), economy.panel.frame.iloc[-24:, [0, 37]])
    assert_allclose(model.variance_shares(3, series="C9").sum("shock"), 100, atol=0.01)
