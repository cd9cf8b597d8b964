import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.panel import Panel
from pvar.dgp.simulate.world import World
from pvar.estimators.models import IrgaVamp, Ols
from pvar.estimators.responses.decomposition import contributions
from pvar.estimators.result import load


def generalized_shares(moving_average, covariance):
    """Pesaran and Shin's formula, cell by cell, with rows scaled to 100."""
    count = len(covariance)
    shares = np.empty((count, count))
    for i, j in np.ndindex(count, count):
        explained = sum((phi[i] @ covariance[:, j]) ** 2 for phi in moving_average)
        variance = sum(phi[i] @ covariance @ phi[i] for phi in moving_average)
        shares[i, j] = explained / covariance[j, j] / variance
    return 100 * shares / shares.sum(axis=1, keepdims=True)


def own_lags(roots, count=5):
    """Draws of a VAR(1) in which each series follows only itself."""
    coefficients = np.zeros((len(roots), count, 2, count))
    coefficients[:, :, 1] = np.multiply.outer(roots, np.eye(count))
    return coefficients


def test_the_table_of_diebold_and_yilmaz_2012(shared_data):
    folder = shared_data / "diebold_yilmaz"
    data = pd.read_csv(folder / "dy2012.csv", index_col=0, parse_dates=True)
    published = pd.read_csv(folder / "dy2012_table.csv", index_col=0)
    results = Ols(lags=4).fit(Panel(data)).spillovers([10, 11])
    assert_allclose(results[10].table, published, atol=0.01)
    assert results[10].total == pytest.approx(12.59, abs=0.01)
    assert results[11].total == pytest.approx(12.98, abs=0.01)


@pytest.mark.parametrize("horizon", [1, 2, 12])
def test_both_decompositions_agree_with_statsmodels(fit, oracle, horizon):
    cholesky = 100 * oracle.fevd(horizon).decomp[:, -1]
    assert_allclose(fit.spillovers(horizon, "cholesky").table, cholesky, atol=1e-8)
    generalized = generalized_shares(oracle.ma_rep(12)[:horizon], oracle.sigma_u)
    assert_allclose(fit.spillovers(horizon).table, generalized, atol=1e-8)


def test_another_cholesky_order_needs_no_refit(fit, frame):
    refit = Ols(country_order=["C", "B"]).fit(Panel(frame))
    reordered = fit.spillovers(6, "cholesky", order=["C", "B"]).table
    assert_allclose(reordered, refit.spillovers(6, "cholesky").table, atol=1e-8)
    assert np.abs(reordered - fit.spillovers(6, "cholesky").table).max(axis=None) > 1


def test_indices_count_only_other_countries(fit):
    result = fit.spillovers(12)
    table = result.table
    country = table.index.get_level_values("country").to_numpy()
    foreign = table.where(country[:, None] != country, 0)
    received = foreign.sum(axis=1)
    assert result.total == pytest.approx(received.mean())
    assert_allclose(result.by_variable["q50"], received.groupby("variable").mean()[["x", "r"]])
    assert_allclose(result.by_country["q50"], received.groupby("country").mean())
    flows = foreign.groupby("country").mean().T.groupby("country").sum().T
    assert_allclose(result.directional["to"], flows.sum())
    assert_allclose(result.directional["net"], flows.sum() - flows.sum(axis=1))
    assert_allclose(result.country_table.sum(axis=1), 100)
    assert result.country_table.loc["A", "B"] == pytest.approx(flows.loc["A", "B"])


def test_bands_are_quantiles_of_each_draws_index(known):
    links = np.linspace(0, 1, 101)
    coefficients = own_lags(np.zeros(101))
    coefficients[:, 4, 1, 0] = links
    result = known(coefficients).spillovers(2)
    expected = 100 * links**2 / (1 + links**2)
    assert_allclose(result.by_country.loc["C"], expected[[16, 50, 84]])
    assert_allclose([result.band[0], result.total, result.band[1]], expected[[16, 50, 84]] / 5)
    assert result.table.iloc[4, 0] == pytest.approx(expected.mean())


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("model", [Ols(lags=1), IrgaVamp(lags=1, burn=100, draws=100)])
def test_the_index_lands_near_the_truth(model, links):
    simulation = World(series=12, countries=4, periods=5000, links=links).simulate(0)
    (transition,) = simulation.process.reduced()
    powers = [np.linalg.matrix_power(transition, step) for step in range(12)]
    country = simulation.panel.frame.columns.get_level_values(0).to_numpy()
    shares = generalized_shares(powers, simulation.process.covariance())
    truth = shares[country[:, None] != country].sum() / 12
    assert (truth > 10) == links
    # Each foreign coefficient's sampling error adds a share of the order of horizon / periods.
    estimate = model.fit(simulation.panel).spillovers(12).total
    assert estimate == pytest.approx(truth, abs=100 * 9 * 12 / 5000)


@pytest.mark.parametrize("method", ["generalized", "cholesky"])
def test_identical_series_share_one_shock(fit, twin_fit, method):
    single = fit.spillovers(12, method).table.to_numpy()
    table = twin_fit.spillovers(12, method).table.to_numpy()
    assert_allclose(table[:2, [3, 5]], single[:2, [3, 3]] / 2)  # A holds neither copy
    assert_allclose(table[2:4, :5], single[2:4])  # B holds the original
    assert_allclose(table[5, [0, 1, 2, 5, 4]], single[3])  # C's copy is its own
    assert table[5, 3] == 0


def test_a_system_that_is_not_triangular(known):
    rng = np.random.default_rng(1)
    coefficients = rng.uniform(-0.2, 0.2, (1, 5, 2, 5))
    np.fill_diagonal(coefficients[0, :, 0], 0)
    inverse = np.linalg.inv(np.eye(5) - coefficients[0, :, 0])
    root = np.linalg.cholesky(inverse @ inverse.T)
    squares = root**2 + (inverse @ coefficients[0, :, 1] @ root) ** 2
    table = known(coefficients).spillovers(2, "cholesky").table
    assert_allclose(table, 100 * squares / squares.sum(axis=1, keepdims=True), atol=1e-10)


@pytest.mark.parametrize("root", [0.9, 1.2, 8.0])
def test_single_precision_is_safe(root):
    rng = np.random.default_rng(2)
    lags = np.stack([root * np.eye(120), np.zeros((120, 120))]) + rng.normal(0, 0.01, (2, 120, 120))
    impact = np.eye(120) + rng.normal(0, 0.03, (120, 120))
    (double,) = contributions(lags, impact, [24])
    (single,) = contributions(lags.astype("f4"), impact.astype("f4"), [24])
    assert (np.abs(single - double).sum(axis=1) / double.sum(axis=1)).max() < 1e-4


def test_single_precision_is_safe_with_smooth_series():
    """Near-double roots give Γ₁ eigenvalues close to 2, which some recursions cannot bear."""
    rng = np.random.default_rng(3)
    lags = np.multiply.outer([1.9, -0.91], np.eye(60)) + rng.normal(0, 0.002, (2, 60, 60))
    (double,) = contributions(lags, np.eye(60), [24])
    (single,) = contributions(lags.astype("f4"), np.eye(60, dtype="f4"), [24])
    assert (np.abs(single - double).sum(axis=1) / double.sum(axis=1)).max() < 1e-4


def test_explosive_draws_are_kept_and_overflow_is_reported(known):
    with pytest.warns(PvarWarning, match="2 of 3 draws at horizon 200 explode.* 1 overflow"):
        result = known(own_lags([0.5, 1.2, 50])).spillovers(200)
    assert len(result.totals) == 2
    assert_allclose(result.table, 100 * np.eye(5))
    with pytest.raises(InputError, match="Every draw"):
        known(own_lags([50])).spillovers(200)


def test_a_saved_fit_gives_the_same_table(twin_fit, tmp_path):
    twin_fit.save(tmp_path / "fit.nc")
    assert_allclose(load(tmp_path / "fit.nc").spillovers().table, twin_fit.spillovers().table)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 0}, "horizon=0"),
        ({"horizon": []}, "No horizon"),
        ({"method": "choleski"}, "Did you mean 'cholesky'"),
        ({"draws": 0}, "draws=0"),
        ({"order": ["B"]}, "only to method=cholesky"),
        ({"order": ["Z"], "method": "cholesky"}, "Unknown country or series"),
    ],
)
def test_bad_settings(fit, settings, message):
    with pytest.raises(InputError, match=message):
        fit.spillovers(**settings)
