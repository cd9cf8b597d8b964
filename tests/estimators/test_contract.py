"""What every estimator must do."""

import gc
import warnings

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.estimators.priors import PRIORS
from pvar.estimators.registry import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
QUICK = {"burn": 40, "draws": 60}
# These estimate no coefficient on a lag.
UNIT_ROOTS = ("random_walk", "ets")
SIZES = (3, 1, 2)


@pytest.fixture(params=ESTIMATORS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def panel(make_panel, run_var):
    values = run_var(0.6 * np.eye(6), np.eye(6) + 0.3 * np.eye(6, k=-1), 90)
    # The countries' columns are interleaved, as in a file that is sorted by variable.
    return pvar.Panel(make_panel(values, SIZES).frame.iloc[:, [0, 3, 4, 1, 5, 2]])


def test_results_are_labelled_in_the_panels_order(name, panel):
    posterior = pvar.estimator(name, country_order=["c2"], **QUICK).fit(panel)
    coefficients, paths = posterior.coefficients(), posterior.forecast(4).paths
    assert coefficients.sizes == {"equation": 6, "lag": 3, "series": 6}
    assert paths.sizes == {"draw": 60, "horizon": 4, "series": 6}
    assert list(paths.series) == list(coefficients.equation) == panel.labels
    assert paths.date[0] == str(panel.frame.index[-1] + 1)
    assert posterior.diagnostics.index.equals(panel.frame.columns)
    assert (posterior.diagnostics.dtypes[["converged", "fallback"]] == "bool").all()
    assert np.linalg.eigvalsh(posterior.covariance()).min() > 0
    own = np.diag(posterior.coefficients("reduced").sel(lag=1))
    assert name in UNIT_ROOTS or np.abs(own - 0.6).max() < 0.4
    if name != "gvar":
        order = [2, 4, 0, 3, 5, 1]
        assert not np.triu(coefficients.sel(lag=0).values[order][:, order]).any()


def test_the_seed_and_not_the_workers_decides_the_numbers(name, panel):
    model = pvar.estimator(name, **QUICK)
    one, three, other = (
        model.fit(panel, seed, workers=workers).forecast(3, seed, workers=workers).paths
        for seed, workers in [(1, 1), (1, 3), (2, 1)]
    )
    assert one.equals(three) and not one.equals(other)


def test_units_change_nothing(name, panel):
    frame = panel.frame.copy()
    factor, shift = np.ones(6), np.zeros(6)
    # A GVAR averages a variable across countries, so those series must share their units.
    factor[:3] = 1e9 if name == "gvar" else [1e9, 1, 1e-9]
    shift[4] = 1e4
    model = pvar.estimator(name, **QUICK)
    plain, moved = (
        model.fit(pvar.Panel(f)).forecast(3).paths for f in (frame, frame * factor + shift)
    )
    np.testing.assert_allclose((moved - shift) / factor, plain, atol=1e-3)


def test_a_saved_posterior_gives_the_same_results(name, panel, tmp_path):
    posterior = pvar.estimator(name, **QUICK).fit(panel, seed=3)
    posterior.save(tmp_path / "fit.nc")
    loaded = pvar.load(tmp_path / "fit.nc")
    assert loaded.forecast(3).paths.equals(posterior.forecast(3).paths)
    assert loaded.coefficients().equals(posterior.coefficients())
    pd.testing.assert_frame_equal(loaded.diagnostics, posterior.diagnostics)
    pd.testing.assert_frame_equal(loaded.panel.frame, panel.frame)
    assert (loaded.settings, loaded.notices, loaded.seed) == (
        posterior.settings,
        posterior.notices,
        3,
    )


def test_draws_are_in_the_users_units(name, panel):
    frame = panel.frame * [1, 10, 100, 0.1, 5, 1] + 50
    posterior = pvar.estimator(name, **QUICK).fit(pvar.Panel(frame))
    draws, values = next(posterior.sample()).mean("draw"), frame.to_numpy()
    fitted = sum(
        values[2 - lag : 90 - lag] @ draws.coefficients.values[:, lag].T for lag in range(3)
    )
    residuals = (values[2:] - fitted - draws.intercept.values) / np.sqrt(draws.variance.values)
    assert np.abs(residuals.mean(axis=0)).max() < 0.25
    assert np.abs(np.log(residuals.std(axis=0))).max() < 0.35


@pytest.mark.parametrize("name", ["irga_vamp", "irga_robust", "mcmc", "ols"])
def test_sampled_chunks_hold_the_systems_draw_by_draw(name, panel, monkeypatch):
    posterior = pvar.estimator(name, trend=True, **QUICK).fit(panel)
    monkeypatch.setattr("pvar.estimators.posterior.summaries._SAMPLE_BYTES", 4 * 108 * 3)
    # The chunks of a sample do not depend on those in which the draws are made.
    monkeypatch.setattr("pvar.estimators.posterior.draws.CHUNK_BYTES", 0)
    monkeypatch.setattr("pvar.estimators.posterior.draws.LEAST_DRAWS", 2)
    chunks, systems = list(posterior.sample(7, 1)), list(posterior.systems(7, 1))
    assert len(chunks) == -(-len(systems) // 3)
    scale = posterior.scale
    for number, system in enumerate(systems):
        draw = chunks[number // 3].sel(draw=number)
        slopes = system.coefficients * (scale[:, None] / scale)[:, None]
        np.testing.assert_allclose(draw.coefficients, slopes, rtol=1e-6)
        np.testing.assert_allclose(draw.variance, system.variance * scale**2, rtol=1e-6)
        terms = system.structural.constants[:, 1:] * scale[:, None]
        np.testing.assert_allclose(draw.terms, terms, rtol=1e-6)


def test_small_countries_that_are_sampled_together_keep_their_own_equations(make_panel, run_var):
    slopes = np.diag(np.linspace(-0.7, 0.7, 8))
    panel = make_panel(run_var(slopes, np.eye(8), 2000), (1, 2, 1, 3, 1))
    exact, least_squares = (
        pvar.estimator(name, lags=1, **QUICK).fit(panel).coefficients() for name in ("mcmc", "ols")
    )
    # Shrinkage moves a coefficient by up to about two and a half standard errors.
    np.testing.assert_allclose(exact, least_squares, atol=3 / np.sqrt(2000))


def test_identical_and_flat_series_fit_with_a_notice(name, panel):
    frame = panel.frame.copy()
    frame["c1", "v1"] = 3 * frame["c0", "v0"] + 1
    frame["c0", "v3"] = frame["c0", "v1"]
    frame.iloc[10:50, 2] = 0.25
    with pytest.warns(pvar.PvarWarning) as caught:
        posterior = pvar.estimator(name, **QUICK).fit(pvar.Panel(frame))
    said = " ".join(str(warning.message) for warning in caught)
    assert "c0.v0, c1.v1" in said and "c2.v0 (40)" in said
    paths = posterior.forecast(6).paths
    assert np.abs(paths).max() < 100
    np.testing.assert_allclose(paths.sel(series="c0.v3"), paths.sel(series="c0.v1"), atol=1e-9)


@pytest.mark.parametrize("sizes", [(1,), (3,), (1, 1, 1)])
def test_the_smallest_layouts_fit(name, sizes, make_panel, run_var):
    if name == "gvar" and len(sizes) == 1:
        pytest.skip("a GVAR needs partners")
    values = run_var(0.9 * np.eye(sum(sizes)), np.eye(sum(sizes)), 400)
    coefficients = (
        pvar.estimator(name, lags=1, **QUICK).fit(make_panel(values, sizes)).coefficients()
    )
    assert name in UNIT_ROOTS or np.allclose(np.diag(coefficients.sel(lag=1)), 0.9, atol=0.1)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("periods", [24, 300])
def test_every_prior_serves_every_bayesian_estimator(name, prior, periods, make_panel, run_var):
    if not hasattr(pvar.estimator(name), "prior"):
        pytest.skip(f"{name} has no prior")
    panel = make_panel(run_var(0.7 * np.eye(10), np.eye(10), periods), [2] * 5)
    posterior = pvar.estimator(name, prior=prior, **QUICK).fit(panel)
    assert np.isfinite(posterior.forecast(2).paths).all()
    if periods == 300:
        assert np.diag(posterior.coefficients().sel(lag=1)).mean() == pytest.approx(0.7, abs=0.08)


def test_bad_data_is_refused_by_name(name, panel):
    frame = panel.frame.copy()
    frame["c2", "v1"] = 4.0
    with pytest.raises(pvar.InputError, match=r"constant.*c2\.v1"):
        pvar.estimator(name).fit(pvar.Panel(frame))
    with pytest.raises(pvar.InputError, match=r"too few for lags=50.*fewer lags"):
        pvar.estimator(name, lags=50).fit(panel)
    with pytest.raises(pvar.InputError, match="country_order"):
        pvar.estimator(name, country_order=["c9"]).fit(panel)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lagz": 2}, "Did you mean 'lags'"),
        ({"lags": 0}, "lags=0"),
        ({"draws": 2.5}, "whole number"),
        ({"prior": "horshoe"}, "Did you mean 'horseshoe'"),
        ({"foreign_budget": -1}, "above 0"),
        ({"volatility": "yes"}, "true or false"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(pvar.InputError, match=message):
        pvar.estimator("irga_vamp", **settings)


def test_a_job_too_big_for_the_machine_is_refused_at_once(make_panel, run_var, monkeypatch):
    monkeypatch.setattr("pvar.common.limits.machine_memory", lambda: 8e9)
    panel = make_panel(run_var(0.5 * np.eye(60), np.eye(60), 80), [10] * 6)
    with pytest.raises(pvar.InputError, match=r"needs about [\d,.]+ GB.*fewer"):
        pvar.estimator("irga_vamp", draws=10_000_000).fit(panel)


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "mcmc"])
def test_a_fit_leaves_no_arrays_for_the_garbage_collector(name, panel):
    """They would pile up in a worker, which collects seldom."""
    model = pvar.estimator(name, burn=4, draws=8)
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        with warnings.catch_warnings(action="ignore"):
            model.fit(panel, workers=1)
        gc.collect()
        kinds = {type(each).__module__ for each in gc.garbage}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert not [
        kind
        for kind in kinds
        if kind.startswith(("pvar.estimators.irga", "pvar.estimators.robust"))
    ]
