"""Lockdowns, dummies, the ragged end and units."""

import numpy as np
import pandas as pd
import pytest

import pvar

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
NAMES = ["A.ip", "B.ip", "C.ip"]


def production(end, slump=True):
    """Random walks with shocks of 1%, which lose up to 40% in the spring of 2020 and recover."""
    dates = pd.period_range("2008-01", "2024-12", freq="M", name="date")
    steps = np.random.default_rng(3).normal(0.001, 0.01, (len(dates), 3))
    frame = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, NAMES)
    frame.loc["2020-04":"2020-05"] *= np.array([[0.6], [0.8]]) if slump else 1
    return frame.loc[:end].copy()


def quantiles(posterior, horizon, series="A.ip"):
    paths = posterior.forecast(horizon, paths=2000).paths.sel(series=series)
    return np.quantile(paths, [0.05, 0.5, 0.95], axis=0)


def test_every_transformation_gives_one_forecast_of_the_levels(quick_fit):
    found = []
    for transform in ("log", "log_diff", "pop", "yoy", "log_yoy"):
        panel = pvar.read_panel(production("2022-12"), transform=transform, start="2009-01")
        levels = quick_fit(panel, burn=10, draws=10).forecast(15).levels().paths
        found.append(np.log(levels))
    np.testing.assert_allclose(found[1:], [found[0]] * 4, atol=2e-3)


def test_a_slump_drops_out_of_the_rate_a_year_later(quick_fit):
    levels = production("2020-12")
    known = 100 * (levels["A.ip"].iloc[-1] / levels.loc["2020-04", "A.ip"] - 1)
    found = quantiles(quick_fit(pvar.read_panel(levels, transform="yoy")), 4)[:, -1]
    assert found[0] < known < found[2] < found[0] + 25


@pytest.mark.parametrize("as_rates", [False, True])
@pytest.mark.parametrize("end", ["2021-12", "2023-12"])
def test_a_slump_is_not_forecast_to_recur(as_rates, end, quick_fit):
    def april(slump):
        panel = pvar.read_panel(production(end, slump), transform="yoy")
        return quantiles(quick_fit(pvar.Panel(panel.frame) if as_rates else panel), 4)[1, -1]

    # A four-month forecast has a deviation of 2. A rate alone does not tell that April's own move.
    assert abs(april(True) - april(False)) < (4 if as_rates else 2)


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "bvar"])
def test_a_dummied_value_reaches_nothing(name, quick_fit):
    right = pvar.read_panel(production("2023-12", False), transform="yoy").table()
    right["D.ip"] = right["A.ip"]
    wrong = right.copy()
    wrong.loc["2020-04", "A.ip"] = -25
    few = {"dummies": ["2020-04"], "burn": 5, "draws": 5}
    a, b = (quick_fit(pvar.Panel(each), name, **few).forecast(14).paths for each in (right, wrong))
    np.testing.assert_allclose(a, b, atol=1e-4)


def test_a_late_series_does_not_hide_a_crisis(quick_fit):
    widths = []
    for late in (0, 2):
        levels = production("2020-05")
        levels["D.cpi"] = np.exp(np.random.default_rng(1).normal(0, 0.002, len(levels)).cumsum())
        levels.iloc[len(levels) - late :, -1] = np.nan
        panel = pvar.read_panel(levels, transform="log_diff")
        # One short chain may put the slump down to the tails or to volatility.
        fits = (quick_fit(panel, seed=seed, burn=100, draws=200) for seed in range(7))
        widths.append(np.median([np.ptp(quantiles(fit, 1 + late)[:, -1]) for fit in fits]))
    # In calm times the band is 3.3 wide.
    assert min(widths) > 4 and 1 / 2 < widths[1] / widths[0] < 2


def test_an_old_hyperinflation_is_over(named_panel, run_var, quick_fit):
    values = run_var(0.5 * np.eye(2), 0.5 * np.eye(2), 200)
    values[:50, 0] += 2000 * np.sin(np.arange(50) * np.pi / 50) ** 4 * (1 + 0.1 * values[:50, 1])
    posterior = quick_fit(named_panel(values, "A.ip B.ip"))
    assert 1.2 < np.ptp(quantiles(posterior, 1)) < 3.3


def test_a_scenario_on_a_step_dummy_agrees_with_its_response(named_panel, quick_fit):
    step = 1.0 * (np.arange(200) >= 120)
    values = 3 * step[:, None] + np.random.default_rng(0).normal(size=(200, 3))
    panel = named_panel(np.column_stack([values, step]), "A.y B.y C.y global.z")
    posterior = quick_fit(panel, lags=1, exogenous=["global.z"])
    on, off = (posterior.forecast(1, conditions={"global.z": [z]}).paths[..., :3] for z in (1, 0))
    response = posterior.responses({"global.z": 1}, 0).paths[..., :3]
    assert float((on - off).mean()) == pytest.approx(float(response.mean()), abs=0.02)
    assert float(response.median()) == pytest.approx(3, abs=0.7)


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "ols"])
def test_a_tie_that_breaks_under_dummies_keeps_its_gap(name, named_panel, run_var, quick_fit):
    values = run_var(np.diag([0.5, 0.98]), np.diag([1, 0.1]), 120)[:, [0, 1, 1]]
    values[-2:, 2] += [2, 5]
    panel = named_panel(values, "A.ip A.r B.r")
    posterior = quick_fit(panel, name, dummies=panel.frame.index[-2:], burn=20, draws=40)
    assert "broken_tie" in [notice.code for notice in posterior.notices]
    first = posterior.forecast(1).paths.median("draw").values[0]
    np.testing.assert_allclose(first[1:], values[-1, 1:], atol=0.3)
