"""Seasons, trends, dummies and exogenous series."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.cli import main
from pvar.dgp.simulate.common import CommonShocks
from pvar.estimators.system.terms import dummied_rows

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
LINKED = ["irga_robust", "irga_vamp", "irga_vb", "mcmc", "bvar", "favar", "gvar", "ols"]
LABELS = "G.oil A.x A.y B.x B.y"


@pytest.fixture(scope="module")
def driven(run_var):
    """Oil follows its own past, and moves each other series by 0.5 at once."""
    impact = np.eye(5)
    impact[1:, 0] = 0.5
    return run_var(0.5 * np.eye(5), impact, 240)


def test_ols_with_terms_and_an_exogenous_series_is_statsmodels_varx(driven, named_panel):
    from statsmodels.tsa.api import VAR

    panel = named_panel(driven, LABELS, "1960Q1", "Q")
    model = pvar.estimator("ols", seasonal=True, trend=True, exogenous=["G.oil"])
    posterior, oil = model.fit(panel), np.append(driven[:, 0], [1.0, -2.0, 0.5])
    quarters = np.eye(4)[np.arange(len(oil)) % 4, 1:]
    known = np.column_stack([oil, np.roll(oil, 1), np.roll(oil, 2), quarters])
    theirs = VAR(driven[:, 1:], known[:240]).fit(2, trend="ct")

    own = posterior.residuals().to_numpy()
    given_oil = own[:, 1:] - np.outer(
        own[:, 0], posterior.responses({"G.oil": 1}, 0).paths[0, 0, 0, 1:]
    )
    reduced = posterior.coefficients("reduced").values[1:, :, 1:].transpose(1, 0, 2)
    np.testing.assert_allclose(reduced, theirs.coefs, atol=1e-9)
    np.testing.assert_allclose(given_oil, theirs.resid, atol=1e-8)
    np.testing.assert_allclose(posterior.fitted() + own, driven[2:])
    paths = posterior.forecast(3, conditions={"G.oil": list(oil[240:])}, paths=20_000).paths[
        ..., 1:
    ]
    expected = theirs.forecast(driven[-2:, 1:], 3, known[240:])
    np.testing.assert_allclose(paths.mean("draw"), expected, atol=4 * 1.3 / 20_000**0.5)


@pytest.mark.parametrize("name", [*LINKED, "ar"])
def test_seasons_and_a_trend_are_carried_forward(name, driven, named_panel, quick_fit):
    time = np.arange(252)[:, None]
    known = 0.1 * time + 4 * np.sin(time * np.pi / 6) * [1, -1, 1, 1, 0]
    posterior = quick_fit(
        named_panel(driven + known[:240], LABELS), name, seasonal=True, trend=True
    )
    middle = posterior.forecast(12, paths=400).paths.median("draw").values
    # A season's mean has a standard error of 0.3, and the trend's end one of 0.3.
    assert np.sqrt(np.mean((middle - known[240:])[4:] ** 2)) < 0.7


@pytest.mark.parametrize("name", [*LINKED, "ar", "random_walk"])
def test_dummied_periods_teach_nothing(name, driven, named_panel, quick_fit):
    struck = driven.copy()
    struck[[122, 123, 124, 125]] -= 30
    settings = {"dummies": ["2010-03", "2010-04..2010-06"], "burn": 10, "draws": 10}
    a, b = (quick_fit(named_panel(y, LABELS), name, **settings) for y in (driven, struck))
    np.testing.assert_allclose(a.forecast(2).paths, b.forecast(2).paths, atol=1e-6)


@pytest.mark.parametrize("first", [200, 232])
def test_dummied_periods_move_no_drifting_season(first, driven, named_panel, quick_fit):
    usual = driven.cumsum(axis=0) + np.tile(
        9 * np.random.default_rng(0).normal(size=(12, 5)), (20, 1)
    )
    struck = usual.copy()
    struck[first : first + 3] -= 30
    panels = [named_panel(values, LABELS) for values in (usual, struck)]
    dummies = panels[0].frame.index[first : first + 3]
    a, b = (quick_fit(panel, dummies=dummies, burn=10, draws=10) for panel in panels)
    assert (b.diagnostics["drifting"] == "season").all()
    np.testing.assert_allclose(a.forecast(12).paths, b.forecast(12).paths, atol=1e-3)
    added = b.identify().history() - a.identify().history()
    slump = added.sel(component="dummied periods").sel(date=[str(date) for date in dummies])
    np.testing.assert_allclose(slump, -30, atol=3)
    np.testing.assert_allclose(added.sum("component")[-50:], (struck - usual)[-50:], atol=1e-2)


@pytest.mark.parametrize(
    ("name", "covariance"),
    [(name, "triangular") for name in LINKED[:-1]] + [(name, "factor") for name in LINKED[:-1]],
)
def test_an_exogenous_series_drives_the_others_and_follows_none(
    name, covariance, driven, named_panel, quick_fit
):
    panel = named_panel(driven[:, ::-1], " ".join(LABELS.split()[::-1]))
    posterior = quick_fit(panel, name, exogenous=["G"], covariance=covariance)
    responses = posterior.responses({"G.oil": 1, "A.x": 1}, 3).paths.values
    assert np.abs(responses[:, 1, :, -1]).max() < 1e-5
    assert np.median(responses[:, 0, 0, :-1]) == pytest.approx(0.5, abs=0.12)
    scenario = posterior.scenario([{"series": "G.oil", "from": 1, "to": 1, "offset": 4}], 1)
    assert scenario.summary()["effect"][:-1].mean() == pytest.approx(2, abs=0.7)


@pytest.mark.parametrize(
    ("dates", "dummies", "rows"),
    [
        (pd.period_range("2019-11", periods=30, freq="M"), ["2020-03..2020-05"], [4, 5, 6]),
        (pd.period_range("2019-11", periods=30, freq="M"), [2019, "2020Q2"], [0, 1, 5, 6, 7]),
        (pd.period_range("2019Q1", periods=30, freq="Q"), "2020-05", [5]),
        (pd.period_range("2000", periods=30, freq="Y"), [(2008, 2009)], [8, 9]),
        (pd.bdate_range("2020-03-02", periods=30), ["2020-03-06..2020-03-09"], [4, 5]),
        (pd.date_range("2020-01-03", periods=30, freq="W-FRI"), ["2020-01-15"], [2]),
        (pd.date_range("2020-01-03", periods=30, freq="W-FRI"), ["2020-02"], [5, 6, 7, 8]),
    ],
)
def test_dummies_take_dates_and_ranges(dates, dummies, rows):
    columns = pd.MultiIndex.from_tuples([("A", "x")])
    panel = pvar.Panel(pd.DataFrame(np.sin(np.arange(30.0) ** 2), dates, columns))
    assert dummied_rows(panel, pvar.estimator("ols", dummies=dummies).dummies) == (tuple(rows), [])


def test_useless_dummies_are_refused_or_told(driven, named_panel, quick_fit):
    panel = named_panel(driven, LABELS)
    for dummy, message in {
        "covid": "no date or range",
        "2010-06..2010-03": "ends before it starts",
        "2000..2019-06": "too few",
    }.items():
        with pytest.raises(pvar.InputError, match=message):
            quick_fit(panel, "ols", dummies=[dummy])
    assert "do nothing: 2030-01" in quick_fit(panel, "ols", dummies=["2030-01"]).notices[0]


def test_the_command_takes_terms_and_a_change_is_a_new_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "experiment=fit data=common_shocks data.countries=2 data.variables=1 estimator=ols"
    words += " estimator.trend=true estimator.exogenous=[C01] out=out track=false"
    dates = CommonShocks().simulate(0).panel.frame.index.astype(str)
    for last in (21, 23):
        main([*words.split(), f"estimator.dummies=[{dates[5]},{dates[20]}..{dates[last]}]"])
        saved = pvar.load("out")
        assert saved.terms.left_out == (5, *range(20, last + 1))
        assert saved.terms.trend and list(saved.exogenous) == [0]
