"""Levels, base effects, seasons, breaks and outliers: the forecasts, and the notices."""

import numpy as np
import pytest

import pvar
from pvar.dgp.simulate.common import CommonShocks
from pvar.estimators.design.data_notices import data_notices
from pvar.estimators.design.design import Design

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
FOUR = "US.a US.b DE.a DE.b"


def told(posterior, words):
    return [notice for notice in posterior.notices if words in notice]


def band(posterior, series, horizon):
    last = posterior.forecast(horizon, paths=1000).paths.sel(series=series)[:, -1]
    return np.quantile(last, [0.05, 0.5, 0.95])


@pytest.mark.parametrize("drift", [0, 0.25, 0.5])
@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "bvar"])
def test_a_drift_does_not_widen_the_bands(name, drift, named_panel, quick_fit):
    steps = 0.1 * np.random.default_rng(3).normal(size=(240, 4))
    posterior = quick_fit(named_panel(460 + (drift + steps).cumsum(axis=0), FOUR), name)
    spread = posterior.forecast(1, paths=2000).paths.std("draw")[0]
    np.testing.assert_allclose(spread, steps.std(axis=0), rtol=0.15)


def test_units_change_nothing(named_panel, run_var, quick_fit):
    values, units = run_var(0.7 * np.eye(4), np.tri(4), 120), np.array([2.0**-20, 1, 8, 2.0**20])
    a, b = (quick_fit(named_panel(y, FOUR), draws=20) for y in (values, values * units))
    np.testing.assert_allclose(a.forecast(3).paths, b.forecast(3).paths / units, atol=1e-6)


def test_base_effects_are_found_and_stay_in_the_users_units(named_panel, quick_fit):
    level = np.random.default_rng(5).normal(size=(252, 6)).cumsum(axis=0)
    rates = level[12:] - level[:-12]
    posterior = quick_fit(named_panel(rates, FOUR + " FR.a FR.b"))
    paths = posterior.forecast(1, paths=2000).paths[:, 0]
    # Without the base effect the deviation would be √2.
    assert paths.std("draw").mean() == pytest.approx(1, abs=0.12)
    known = level[-1] - level[-12]
    assert np.sqrt(np.mean((paths.mean("draw").values - known) ** 2)) < 0.5
    own = posterior.responses({"US.a": 1}, 14).paths.sel(series="US.a").median("draw").values[0]
    # A shock drops out of the rate after a year.
    assert own[0] == pytest.approx(1) and own[11] - own[12] == pytest.approx(1, abs=0.15)


def test_other_series_get_no_base_effect(quick_fit):
    posterior = quick_fit(CommonShocks(countries=6).simulate(0).panel, draws=10)
    assert posterior.filter is None


@pytest.mark.parametrize("name", ["irga_robust", "bvar"])
def test_long_run_volatility_agrees_with_the_sample(name, make_panel, run_var, quick_fit):
    sizes = np.exp(run_var(0.95 * np.eye(4), 0.4 * np.eye(4), 3000, seed=1) / 2)
    values = sizes * np.random.default_rng(0).normal(size=sizes.shape)
    posterior = quick_fit(
        make_panel(values, [1] * 4), name, lags=1, volatility=True, burn=250, draws=20
    )
    far = posterior.forecast(100, paths=2000).paths.values[:, 60:].reshape(-1, 4)
    widths = [np.ptp(np.quantile(y, [0.16, 0.84], axis=0), axis=0) for y in (far, values)]
    assert np.mean(widths[0] / widths[1]) == pytest.approx(1, abs=0.1)
    for variance in (values.var(axis=0), np.diag(posterior.covariance())):
        assert np.mean(far.var(axis=0) / variance) == pytest.approx(1, abs=0.2)


def test_an_old_hyperinflation_does_not_haunt_the_forecast(named_panel, run_var, quick_fit):
    bands = []
    for seed in range(5):
        values = run_var(0.5 * np.eye(4), np.eye(4), 160, seed)
        values[:, 0] += 3
        values[20:44, 0] = 100 * np.exp(values[20:44, 0] - 3)
        bands.append(band(quick_fit(named_panel(values, FOUR, "1980Q1", "Q")), "US.a", 4))
    # The true band is 3 ± 1.9, and the episode was near 100. One sample's width is 8 ± 2.
    low, middle, high = np.median(bands, axis=0)
    assert middle == pytest.approx(3, abs=1.5) and high - low < 12


def test_perus_inflation_is_forecast_at_its_recent_size(shared_data, quick_fit):
    chosen = {"countries": ["AR", "BR", "PE", "US", "DE", "JP"], "variables": ["y", "Dp", "r"]}
    posterior = quick_fit(pvar.read_panel(shared_data / "gvar" / "panel.csv", **chosen))
    low, middle, high = 400 * band(posterior, "PE.Dp", 4)
    assert low > -10 and 0 < middle < 5 and high < 15


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp"])
def test_outliers_at_the_origin_are_told_with_their_remedy(name, named_panel, run_var, quick_fit):
    values = run_var(0.6 * np.eye(4), np.eye(4), 240, seed=1)
    values[-2:] -= [[8], [19]]
    panel = named_panel(values, FOUR)
    assert "dummies=[2019-11,2019-12]" in told(quick_fit(panel, name), "Outliers")[0]
    posterior = quick_fit(panel, name, dummies=["2019-11", "2019-12"])
    assert "every forecast starts from them" in told(posterior, "The dummies keep them out")[0]
    np.testing.assert_allclose(band(posterior, "US.a", 36), [-2.06, 0, 2.06], atol=1)


def test_a_shared_season_is_told_and_its_remedy_removes_the_links(make_panel, run_var, quick_fit):
    pattern = np.tile(3 * np.random.default_rng(0).normal(size=12), 20)[:, None]
    adjusted = run_var(0.6 * np.eye(6), np.eye(6), 240)
    panel = make_panel(adjusted + pattern, [2] * 3)
    assert told(quick_fit(panel, draws=10), "seasonal=true")
    posterior = quick_fit(panel, seasonal=True)
    without = quick_fit(make_panel(adjusted, [2] * 3)).spillovers(12).total
    assert not told(posterior, "seasonal")
    assert posterior.spillovers(12).total < without + 1.5


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp"])
def test_time_as_a_series_becomes_a_trend(name, named_panel, run_var, quick_fit):
    time = np.arange(120.0)[:, None]
    values = np.hstack([time, run_var(0.6 * np.eye(4), np.eye(4), 120, seed=1) + 0.1 * time])
    posterior = quick_fit(named_panel(values, "global.t " + FOUR), name)
    assert told(posterior, "trend=true")
    np.testing.assert_allclose(band(posterior, "global.t", 24), 143, atol=0.01)
    np.testing.assert_allclose(band(posterior, "US.a", 24), [12.2, 14.3, 16.4], atol=2.5)


def test_a_dummy_as_a_series_is_told(named_panel, run_var, quick_fit):
    values = np.column_stack([np.arange(120) == 50, run_var(0.6 * np.eye(4), np.eye(4), 120)])
    assert told(quick_fit(named_panel(values, "global.crisis " + FOUR), draws=10), "global.crisis")


def test_ordinary_data_gets_no_notice():
    designs = [CommonShocks(periods=periods) for periods in (20, 40, 100, 227)]
    panels = [design.simulate(seed).panel for design in designs for seed in range(4)]
    for panel in [pvar.example(), *panels]:
        assert data_notices(Design(panel, pvar.estimator("ols"), reduced=True)) == []
