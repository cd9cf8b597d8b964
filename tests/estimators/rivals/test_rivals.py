"""The single-country and factor-augmented VARs, and what the FAVAR and the GVAR share."""

import numpy as np
import pytest

import pvar
from pvar.estimators.rivals.favar import FactorAugmented

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
QUICK = {"lags": 1, "burn": 100, "draws": 200}


def test_bvar_has_no_links_and_agrees_with_least_squares_at_home(make_panel, run_var):
    values = run_var(0.5 * np.eye(4) + 0.3 * np.eye(4, k=-1), np.tri(4), 3000)
    posterior = pvar.estimator("bvar", **QUICK).fit(make_panel(values, [2, 2]))
    found = posterior.coefficients().values
    assert not found[2:, :, :2].any() and not posterior.covariance().to_numpy()[2:, :2].any()
    alone = pvar.estimator("ols", lags=1).fit(make_panel(values[:, 2:], [2])).coefficients()
    np.testing.assert_allclose(found[2:, :, 2:], alone, atol=0.03)


def test_favar_is_a_regression_on_foreign_principal_components(make_panel, run_var):
    transition = 0.3 * np.eye(7)
    transition[0, 1:] = 0.1
    values = run_var(transition, np.linalg.cholesky(np.eye(7) + 1), 3000)
    found = pvar.estimator("favar", factors=1, **QUICK).fit(make_panel(values, [1] * 7))
    abroad = values[:, 1:]
    loading = np.linalg.eigh(np.corrcoef(abroad.T))[1][:, -1] / abroad.std(axis=0)
    x = np.column_stack([values[:-1, 0], abroad[:-1] @ loading, np.ones(2999)])
    own, factor, _ = np.linalg.lstsq(x, values[1:, 0])[0]
    np.testing.assert_allclose(
        found.coefficients("reduced")[0, 0], [own, *factor * loading], atol=0.015
    )


def test_favar_forecasts_as_each_countrys_var_with_its_factors(make_panel, run_var, tmp_path):
    transition = np.diag([0.3, 0.9, -0.7, 0.9, 0.2])
    transition[0, 1:], transition[1:3, 0] = 0.3, [-0.3, 0.2]
    values = run_var(transition, np.linalg.cholesky(np.eye(5) + 2), 4000)
    values[-1] += [0, 6, 6, -6, 6]
    panel = make_panel(values, [1] * 5)
    model = pvar.estimator("favar", factors=1, lags=2, trend=True, prior="gaussian", draws=50)
    model.fit(panel).save(tmp_path / "fit.nc")
    found = pvar.load(tmp_path / "fit.nc").forecast(6, paths=40_000).paths.values[:, :, 0]

    abroad = values[:, 1:] / values[:, 1:].std(axis=0)
    pair = np.column_stack([values[:, 0], abroad @ np.linalg.eigh(np.cov(abroad.T))[1][:, -1]])
    x = np.column_stack([pair[1:-1], pair[:-2], np.arange(2, 4000), np.ones(3998)])
    slopes, path = np.linalg.lstsq(x, pair[2:])[0], list(pair[-2:])
    for time in range(4000, 4006):
        path.append(np.concatenate([path[-1], path[-2], [time, 1]]) @ slopes)
    np.testing.assert_allclose(found.mean(axis=0), np.array(path)[2:, 0], atol=0.12)


def test_favar_leaves_exogenous_series_out_of_its_factors(make_panel, run_var):
    panel = make_panel(run_var(0.5 * np.eye(6), np.eye(6), 100), [2, 2, 1, 1])
    model = pvar.estimator("favar", factors=3, exogenous="c3.v0", seasonal=True, **QUICK)
    design = FactorAugmented.design_of(model, panel)
    components = FactorAugmented(model, design, design.countries(), 1).components
    assert [each.any(axis=0).sum() for each in components.values()] == [3, 3, 4]
    assert not any(each[:, 5].any() for each in components.values())
    assert np.abs(model.fit(panel).forecast(8).paths.mean("draw")).max() < 2


@pytest.mark.parametrize("name", ["favar", "gvar"])
@pytest.mark.parametrize("covariance", ["triangular", "factor"])
@pytest.mark.parametrize(("sizes", "shared"), [([1] * 10, 0.5), ([2] * 6, 0.2), ([3] * 4, 0.8)])
def test_correlated_shocks_have_their_size(name, covariance, sizes, shared, make_panel, run_var):
    count = sum(sizes)
    sigma = (1 - shared) * np.eye(count) + shared
    panel = make_panel(run_var(0.5 * np.eye(count), np.linalg.cholesky(sigma), 400), sizes)
    posterior = pvar.estimator(name, covariance=covariance, **QUICK).fit(panel)
    assert posterior.forecast(1).summary()["sd"].mean() == pytest.approx(1, abs=0.15)
    # With equal dynamics, the generalised shares are the squared correlations.
    index = 100 * (count - sizes[0]) * shared**2 / (1 + (count - 1) * shared**2)
    assert posterior.spillovers(12, draws=40).total == pytest.approx(index, abs=8)


@pytest.mark.parametrize("name", ["favar", "gvar"])
@pytest.mark.parametrize("revision", [0, 0.01])
def test_a_shared_rate_is_one_series(name, revision, make_panel, run_var):
    series = run_var(np.diag([0.95] + [0.5] * 6), np.eye(7), 240)
    values = np.empty((240, 12))
    values[:, 0::2], values[:, 1::2] = series[:, 1:], 3 + 0.3 * series[:, [0]]
    values[[5, 10, 15, 20, 25], [3, 5, 7, 9, 11]] += revision
    posterior = pvar.estimator(name, **QUICK).fit(make_panel(values, [2] * 6))
    rates = posterior.forecast(12, paths=1000).paths.values[:, :, 1::2]
    assert rates[:, 0, 0].std() == pytest.approx(0.3, rel=0.15)
    assert np.ptp(rates, axis=2).max() < 0.01
    assert posterior.spillovers(12, draws=40).total < 8
    assert np.median(posterior.roots()) == pytest.approx(0.95, abs=0.05)
