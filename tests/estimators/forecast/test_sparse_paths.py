"""The hierarchical model's paths: sparse draws against dense ones, and the law of their shocks."""

import numpy as np
import pytest
from scipy import stats

import pvar
from pvar.dgp.simulate.world import World
from pvar.estimators.forecast import forecast
from pvar.estimators.system.volatility import Volatility

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
CASES = {
    "usual": (3, {}),
    "one country": (1, {"lags": 1}),
    "plain errors": (3, {"heavy_tails": False, "volatility": False}),
    "terms": (3, {"seasonal": True, "trend": True, "lags": 3, "exogenous": ["X.oil", "X.gas"]}),
}


@pytest.mark.parametrize("case", CASES)
def test_sparse_draws_give_the_paths_of_dense_ones(case, quick_fit, monkeypatch):
    countries, settings = CASES[case]
    frame = World(series=4 * countries, countries=countries, periods=90).load().frame.copy()
    if "exogenous" in settings:
        first, drivers = frame.columns[0][0], np.random.default_rng(0).normal(size=(2, len(frame)))
        frame["X", "oil"], frame["X", "gas"] = drivers[0], drivers.sum(axis=0)
        frame[first, "copy"] = 2 * frame.iloc[:, 5] + 1
        frame["all", frame.columns[0][1]] = frame.iloc[:, [0, 4, 8]].sum(axis=1)
    fit = quick_fit(pvar.Panel(frame), burn=10, draws=8, **settings)
    # Each draw has 11 or 12 paths, and the seasonal memory starts to act after a year.
    options = {"horizon": 15, "seed": 1, "paths": 91}
    sparse = fit.forecast(**options, workers=1).paths
    dense = fit.forecast(**options, floor={fit.panel.labels[0]: -1e9}).paths
    np.testing.assert_allclose(sparse / fit.scale, dense / fit.scale, atol=1e-9)
    monkeypatch.setattr(forecast, "_BATCH", 1)
    np.testing.assert_allclose(fit.forecast(**options, workers=2).paths, sparse, atol=1e-9)


def test_a_scenario_shares_its_baselines_shocks_through_the_filter(quick_fit):
    fit = quick_fit(pvar.example(), burn=10, draws=8)
    never_binds = [{"series": fit.panel.labels[0], "step": 2, "lower": -1e6}]
    scenario = fit.scenario(never_binds, 14)
    assert fit.filter is not None
    np.testing.assert_allclose(scenario.forecast.paths, scenario.baseline.paths, atol=1e-8)


@pytest.mark.parametrize("degrees", [3, 10, 50, np.inf])
def test_shocks_have_the_law_of_numpys(degrees):
    count, rng = 40_000, np.random.default_rng(0)
    latest, mean, persistence, innovation = 1.0, -0.4, 0.8, np.array([0.5, 0])
    parts = np.broadcast_arrays(latest, mean, persistence, innovation, degrees)
    shocks, scales = Volatility(*parts, edge=np.full((1, 2), 3.0)).shocks(3, count, rng)
    assert (scales[0] == 3).all() and stats.kstest((shocks / scales).ravel(), "norm").pvalue > 1e-4
    h, twin = np.full((2, count), latest), np.ones((2, 2, count))
    for step in twin:
        h = mean + persistence * (h - mean) + innovation[:, None] * rng.normal(size=h.shape)
        step *= np.exp(h / 2)
        if np.isfinite(degrees):
            step *= np.sqrt((degrees - 2) / rng.chisquare(degrees, h.shape))
    # The product of two steps shows how they depend on each other.
    for ours, theirs in ((scales[1], twin[0]), (scales[1] * scales[2], twin.prod(axis=0))):
        for found, expected in zip(ours.astype(float).round(4), theirs.round(4), strict=True):
            assert stats.ks_2samp(found, expected, method="asymp").pvalue > 1e-4
