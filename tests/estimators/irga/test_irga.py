"""IRGA against closed forms, known processes and the real panel."""

import numpy as np
import pytest

import pvar
from pvar.dgp.simulate.paper import Paper
from pvar.dgp.simulate.world import World
from pvar.estimators.irga import irga
from pvar.estimators.irga.irga import WithVamp
from pvar.estimators.irga.message_passing import message_passing

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
QUICK = {"burn": 50, "draws": 80}


def correlation(covariance):
    deviation = np.sqrt(np.diag(covariance))
    return np.asarray(covariance) / np.outer(deviation, deviation)


@pytest.mark.parametrize("name", ["irga_vamp", "irga_vb"])
@pytest.mark.parametrize("periods", [16, 200])
def test_a_gaussian_prior_gives_the_closed_form(name, periods, make_panel, run_var):
    values = run_var(0.5 * np.eye(12) + 0.2 * np.eye(12, k=3), np.tri(12) ** 0.5 / 2, periods)
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    prior, draws = pvar.prior("gaussian", variance=0.05), 8000
    model = pvar.estimator(name, lags=1, prior=prior, burn=0, draws=draws, common_shocks=False)
    posterior = model.fit(make_panel(values, [2] * 6))
    chunk = next(posterior.sample()).isel(equation=11)
    sample = np.column_stack(
        [chunk.coefficients[:, 0, :11], chunk.coefficients[:, 1], chunk.intercept]
    )

    x = np.column_stack([values[1:, :11], values[:-1], np.ones(periods - 1)])
    noise = posterior.diagnostics["sigma"].iloc[11] ** 2
    covariance = np.linalg.inv(x.T @ x / noise + np.diag([20.0] * 23 + [0.01]))
    mean = covariance @ x.T @ values[1:, 11] / noise
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (sample - mean).T)
    assert np.abs(whitened.mean(axis=1)).max() < 4.5 / np.sqrt(draws)
    assert np.abs(np.cov(whitened) - np.eye(24)).max() < 4.5 * np.sqrt(2 / draws)


@pytest.mark.parametrize("name", ["irga_vamp", "irga_vb", "irga_robust", "mcmc", "ols"])
def test_forecasts_of_a_known_process(name, make_panel, run_var):
    transition = np.array([[0.8, 0, 0], [0.3, 0.5, 0], [0, -0.4, 0.6]])
    impact = np.array([[1, 0, 0], [0.5, 1, 0], [-0.6, 0, 1]])
    periods, paths = 4000, 4000
    values = run_var(transition, impact, periods)
    values[-1] = transition @ values[-2] + impact @ [1.0, -1, 1]
    settings = {"volatility": False} if name == "irga_robust" else {}
    model = pvar.estimator(name, burn=200, draws=400 if settings else paths, **settings)
    posterior = model.fit(make_panel(values + 10, [1, 2]))
    found = posterior.forecast(3, paths=paths).paths.values.reshape(paths, -1)

    powers = [np.linalg.matrix_power(transition, step) for step in range(4)]
    mean = np.concatenate([power @ values[-1] for power in powers[1:]]) + 10
    root = np.block(
        [[powers[max(i - j, 0)] @ impact * (i >= j) for j in range(3)] for i in range(3)]
    )
    # Four standard errors, from the paths and from estimating about seven coefficients.
    tolerance = 4 * np.sqrt(1 / paths + 7 / periods)
    deviation = np.linalg.norm(root, axis=1)
    assert np.abs((found.mean(axis=0) - mean) / deviation).max() < tolerance
    assert np.abs(found.std(axis=0) / deviation - 1).max() < tolerance / 2
    assert np.abs(np.corrcoef(found.T) - correlation(root @ root.T)).max() < tolerance / 2


@pytest.mark.parametrize("name", ["irga_vamp", "irga_vb", "irga_robust"])
def test_planted_links_come_back_at_full_size(name):
    simulation = World(series=480).simulate(3)
    posterior = pvar.estimator(name, **QUICK).fit(simulation.panel)
    found, truth = posterior.coefficients().values, simulation.coefficients
    to, source = simulation.planted["lags"].T
    assert np.mean(found[to, 1, source] / truth[to, 1, source]) > 0.7

    covariance = np.asarray(simulation.process.covariance())
    pairs = tuple(simulation.planted["shocks"].T)
    recovered = correlation(posterior.covariance())[pairs] / correlation(covariance)[pairs]
    # irga_robust's factors miss about a fifth of a correlation that joins two series only.
    assert (0.75 if name == "irga_robust" else 0.8) < recovered.mean() < 1.2
    spread = posterior.forecast(1, paths=400).paths.std("draw")[0] / np.sqrt(np.diag(covariance))
    assert spread.mean() == pytest.approx(1, abs=0.1)

    absent = ~posterior.domestic().values[:, 1] & ~truth.any(axis=1)
    # A single least-squares coefficient has a standard error of about 1/√T.
    sizes = np.abs(posterior.medians[:, 1][absent]) * np.sqrt(227)
    assert sizes.mean() < 0.02 and np.quantile(sizes, 0.999) < 1


@pytest.mark.parametrize("name", ["bvar", "irga_vamp", "irga_vb", "irga_robust", "mcmc"])
def test_a_steep_trend_does_not_inflate_the_shocks(name, make_panel):
    values = np.cumsum(0.5 + 0.1 * np.random.default_rng(3).normal(size=(240, 4)), axis=0)
    posterior = pvar.estimator(name, base_effects=False, **QUICK).fit(make_panel(values, [2, 2]))
    # The mean of four standard deviations, each from 240 periods, has an error of 2.3%.
    assert np.sqrt(np.diag(posterior.covariance())).mean() == pytest.approx(0.1, rel=0.1)


def test_a_shock_that_all_countries_share_is_carried(make_panel, run_var):
    impact = np.linalg.cholesky(0.5 * np.eye(120) + 0.5)
    panel = make_panel(run_var(0.5 * np.eye(120), impact, 227), [6] * 20)
    covariance = pvar.estimator("irga_vamp", **QUICK).fit(panel).covariance()
    assert correlation(covariance)[np.tril_indices(120, -6)].mean() == pytest.approx(0.5, rel=0.2)


def test_the_cap_cuts_links_and_an_important_series_escapes_it(make_panel, run_var):
    transition = 0.4 * np.eye(60)
    transition[59, 0] = 0.5
    panel = make_panel(run_var(transition, np.eye(60), 227), [3] * 20)

    def link(name="irga_vamp", **settings):
        posterior = pvar.estimator(name, **QUICK, **settings).fit(panel)
        return float(posterior.coefficients()[59, 1, 0])

    assert link() == pytest.approx(0.5, abs=0.2)
    assert abs(link(foreign_cap=True)) < 0.02 and abs(link("mcmc", foreign_cap=True)) < 0.02
    for important in ("c0", ["c0.v0"]):
        assert link(foreign_cap=True, important=important) == pytest.approx(0.5, abs=0.2)


def test_vamp_falls_back_and_failure_is_reported(make_panel, run_var, monkeypatch):
    panel = make_panel(run_var(0.5 * np.eye(4), np.eye(4), 80), [2, 2])
    expected = pvar.estimator("irga_vb", **QUICK).fit(panel).coefficients()
    monkeypatch.setattr(
        irga, "message_passing", lambda *arguments: message_passing(*arguments[:3], 1)
    )
    with pytest.warns(pvar.PvarWarning, match="4 of 4 equations fell back"):
        posterior = pvar.estimator("irga_vamp", **QUICK).fit(panel)
    assert posterior.diagnostics["fallback"].all()
    assert not any("did not settle" in notice for notice in posterior.notices)
    assert posterior.coefficients().equals(expected)

    monkeypatch.setattr(irga, "MOST_ITERATIONS", 1)
    with pytest.warns(pvar.PvarWarning, match="did not settle"):
        assert not pvar.estimator("irga_vb", **QUICK).fit(panel).diagnostics["converged"].all()


@pytest.mark.parametrize("end", ["2006-12", "2013-06", "2019-12"])
def test_the_real_panel_converges_and_does_not_explode(shared_data, end):
    panel = pvar.read_panel(shared_data / "world" / "panel.csv").window(end)
    posterior = pvar.estimator("irga_vamp").fit(panel)
    assert posterior.diagnostics["converged"].all()
    assert posterior.diagnostics["fallback"].mean() <= 0.01
    assert any("Identical series" in notice for notice in posterior.notices)
    paths = (posterior.forecast(12, paths=80).paths - posterior.center) / posterior.scale
    assert np.abs(paths.median("draw")).max() < 10 and paths.std("draw").max() < 10


def test_a_large_fit_does_not_depend_on_the_workers(monkeypatch):
    # Single precision, common shocks and several chunks of draws appear only at size.
    monkeypatch.setattr("pvar.estimators.posterior.draws.CHUNK_BYTES", 2e6)
    panel, model = World(series=120).load(0), pvar.estimator("irga_vamp", **QUICK)
    one, three = (model.fit(panel, workers=n).forecast(3, workers=n).paths for n in (1, 3))
    assert one.equals(three)


@pytest.mark.parametrize(("countries", "periods"), [(12, 25), (3, 80)])
def test_what_countries_share_gives_each_its_own_rotation(countries, periods):
    panel = Paper(countries=countries, periods=periods, sigma_beta=0.01).load()
    model = pvar.estimator("irga_vamp", persistence=0.5, trend=True)
    design = WithVamp.design_of(model, panel)
    method = WithVamp(model, design, design.countries(), 1)
    assert (method.whole is None) != (method.span is None)
    block = method.foreign_block(design.countries()[1])
    basis, foreign = block.rotated.basis, block.regressors[: block.shared]
    turned = foreign @ basis
    np.testing.assert_allclose(block.domestic @ basis, 0, atol=1e-9)
    np.testing.assert_allclose(turned.T @ turned, np.diag(block.rotated.spectrum), atol=1e-8)
    left = foreign - foreign @ np.linalg.pinv(block.domestic) @ block.domestic
    np.testing.assert_allclose(turned @ basis.T, left, atol=1e-9)
