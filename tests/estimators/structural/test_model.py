"""What follows from identified shocks, on plain fits and on one that has every complication."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pvar
from pvar.estimators.system.filters import SeriesFilter

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
RISE = [{"series": "C0.rate", "from": 1, "to": 2, "offset": 1}]


@pytest.fixture(scope="module")
def awkward(economy):
    """A near copy, an exogenous series, seasons, a trend, a dummied outlier, and a filter."""
    frame = economy.panel.frame.iloc[:, :6].copy()
    frame["C2", "rate"] = 2 * frame["C1", "rate"] + 1e-3 * np.cos(np.arange(len(frame)))
    frame.loc["2010-05"] += 30
    settings = {"seasonal": True, "trend": True, "dummies": ["2010-05"], "exogenous": ["C1.prices"]}
    fit = pvar.estimator("ols", lags=2, **settings).fit(pvar.Panel(frame), workers=1)
    ma = np.zeros((3, 7))
    ma[2, 1] = -0.6
    values = fit.data.copy()
    for now in range(3, len(values)):
        values[now] -= ma[2] * values[now - 3]
    return replace(fit, filter=SeriesFilter(ma[:0], ma, values))


@pytest.fixture(params=["recursive", "signs", "instrument"])
def settings(request, economy, policy):
    instrument = {"instrument": economy.instrument(), "series": "C0.rate"}
    return {"recursive": {}, "signs": {"signs": policy}, "instrument": instrument}[request.param]


def test_recursive_results_are_those_of_statsmodels(economy, fit):
    oracle = pytest.importorskip("statsmodels.tsa.api").VAR(economy.panel.frame.to_numpy()).fit(1)
    model = fit.identify()
    assert_allclose(
        model.responses(4).paths[0].transpose("horizon", "series", "shock"),
        oracle.orth_ma_rep(4),
        atol=1e-10,
    )
    assert_allclose(model.variance_shares(5)[0].T, 100 * oracle.fevd(5).decomp, atol=1e-8)
    shocks = np.linalg.solve(np.linalg.cholesky(oracle.sigma_u), oracle.resid.T).T
    assert_allclose(model.shocks()[0], shocks, atol=1e-9)
    first = fit.identify(order="C2").responses(2, shocks="C0.rate", size=0.5)
    assert_allclose(
        first.paths, fit.responses({"C0.rate": 0.5}, 2, "cholesky", order="C2").paths, atol=1e-12
    )


def test_history_is_responses_times_shocks_and_sums_to_the_data(awkward, settings):
    model = awkward.identify(**settings, draws=2)
    history, periods = model.history(), len(awkward.used)
    paths, shocks = model.responses(periods - 1).paths.values, model.shocks().values
    shocks = shocks * awkward.used[:, None]
    expected = np.einsum("dkhs,dhk->ks", paths, shocks[:, ::-1]) / model.draws
    assert_allclose(history[: len(model.names), -1], expected, atol=1e-8)
    assert_allclose(history.sum("component"), awkward.panel.frame, atol=1e-10)
    # Nothing is hidden in the initial conditions, which die out.
    assert_allclose(history.sel(component="initial conditions")[-50:], 0, atol=1e-8)
    assert history.sel(component="dummied periods", date="2010-05").min() > 20
    assert_allclose(model.history("C0.prices"), history[..., [1]], atol=1e-10)


def test_ties_and_exogenous_series_are_respected(awkward, settings):
    model = awkward.identify(**settings, draws=6)
    paths = model.responses(3, shocks=model.names[-1]).paths
    assert_allclose(paths.sel(series="C1.prices"), 0, atol=1e-12)
    assert_allclose(paths.sel(series="C2.rate"), 2 * paths.sel(series="C1.rate"), rtol=1e-3)
    assert_allclose(
        model.responses(5, series="C0.prices").paths, model.responses(5).paths[..., [1]], atol=1e-12
    )
    if model.first_stage:
        assert model.first_stage.periods == awkward.used.sum() == 295


def test_tied_series_cannot_take_opposite_signs(awkward):
    with pytest.raises(pvar.InputError, match="identical in the sample"):
        awkward.identify(signs={"p": {"C1.rate": "+", "C2.rate": "-"}})


def test_a_later_start_leaves_earlier_shocks_to_the_forecast(economy, fit):
    history = fit.identify().history(start="2019-12", group="country")
    assert list(history.component[:3]) == ["C0", "C1", "C2"]
    assert_allclose(history[:3].sum("component"), fit.residuals()[-1:], atol=1e-10)
    assert_allclose(history.sum("component"), economy.panel.frame[-1:])


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "bvar", "gvar", "favar"])
def test_every_estimator_and_its_saved_fit(economy, policy, name, tmp_path):
    fit = pvar.estimator(name, lags=1, burn=10, draws=10).fit(economy.panel, workers=1)
    fit.save(tmp_path / "fit.nc")
    model = fit.identify(signs=policy, draws=20, workers=1)
    again = pvar.load(tmp_path / "fit.nc").identify(signs=policy, draws=20, workers=2)
    assert_allclose(again.responses(2).paths, model.responses(2).paths, atol=1e-5)
    assert_allclose(fit.identify().variance_shares(2).sum("shock"), 100, atol=1e-3)
    history = fit.identify().history()
    # A long memory caps extreme changes, and what it leaves out counts as an initial condition.
    left = 1e-4 if fit.memory is None else 0.05
    assert_allclose(history.sel(component="initial conditions")[-1], 0, atol=left)


def test_a_scenario_is_a_sum_of_its_shocks_responses(fit, settings):
    model = fit.identify(**settings, draws=4)
    shock = model.names[0]
    result = model.scenario(RISE, 4, shocks=shock, paths=model.draws)
    effect = (result.forecast.paths - result.baseline.paths).values
    paths = model.responses(3, shocks=shock, size=1).paths.values[:, 0]
    first = effect[:, :1, :1] * paths
    second = (effect - first)[:, 1:2, :1] * np.pad(paths, ((0, 0), (1, 0), (0, 0)))[:, :4]
    assert_allclose(effect, first + second, atol=1e-8)
    assert_allclose(result.forecast.paths[0, :2, 0], result.conditions["level"])


def test_shocks_that_cannot_deliver_are_refused(economy, fit):
    with pytest.raises(pvar.InputError, match=r"'C1\.rate' cannot meet .*C0\.rate at step 1"):
        fit.identify().scenario(RISE, 4, shocks="C1.rate", paths=2)
    frame = economy.panel.frame.copy()
    frame.iloc[-1, :6] = np.nan
    model = pvar.estimator("ols", lags=1).fit(pvar.Panel(frame), workers=1).identify()
    result = model.scenario({"C0.rate": {2: 9.0}}, 2, shocks="C0.rate", paths=3)
    assert_allclose(result.forecast.paths[:, 0], result.baseline.paths[:, 0], atol=1e-8)
    with pytest.raises(pvar.InputError, match="edge=false"):
        model.scenario(RISE, 2, shocks="C0.rate", paths=3)


@pytest.mark.parametrize("horizon", [24, 25])
def test_frequency_bands_are_those_of_the_fourier_transform(awkward, horizon):
    result = awkward.spillovers(horizon, "cholesky", bands=[12, 4])
    whole = awkward.spillovers(horizon, "cholesky")
    assert_allclose(
        sum(band.table for band in result.by_frequency.values()), whole.table, atol=1e-9
    )
    paths = awkward.identify().responses(horizon - 1, series="C0.prices").paths.values[0, ..., 0]
    power = np.abs(np.fft.fft(paths)) ** 2
    slow = 100 * power[:, np.abs(np.fft.fftfreq(horizon)) <= 1 / 12 + 1e-12].sum() / power.sum()
    assert result.by_frequency["12 periods or more"].table.iloc[1].sum() == pytest.approx(slow)
    assert result.indices.loc["frequency", "q50"].sum() == pytest.approx(whole.total)
    with pytest.raises(pvar.InputError, match="too short"):
        awkward.spillovers(horizon, bands=[40])


def test_net_pairwise_spillovers_sum_to_net(fit):
    result = fit.spillovers(6, "cholesky")
    assert_allclose(result.net_pairwise, -result.net_pairwise.T)
    assert_allclose(result.net_pairwise.sum(), result.directional["net"])
    assert result.net_pairwise.loc["C1", "C0"] > 10


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("responses", {"horizon": 2}),
        ("history", {"start": 2018, "end": "2019-06"}),
        ("variance_shares", {}),
    ],
)
def test_plots_show_the_chosen_series(fit, kind, options):
    figure = fit.identify().plot("C1.rate", kind=kind, shocks="C0.rate", **options)
    assert [axes.get_title() for axes in figure.axes] == ["C1.rate"]


def test_the_plot_of_shocks_has_their_values(fit):
    model = fit.identify()
    (line,) = model.plot(kind="shocks", shocks="C1.rate", start="2019").axes[0].lines
    assert_allclose(line.get_ydata(), model.shocks("C1.rate")[0, -12:, 0])
    assert pd.Timestamp(line.get_xdata()[0]).year == 2019


def test_each_draws_history_is_its_responses_times_its_shocks(awkward, settings):
    model = awkward.identify(**settings, draws=3)
    history = model.history(start="2009-01", by_draw=True)
    periods, count = history.sizes["date"], len(model.names)
    shocks = (model.shocks().values * awkward.used[:, None])[:, : -periods - 1 : -1]
    expected = np.einsum("dkhs,dhk->dks", model.responses(periods - 1).paths.values, shocks)
    assert_allclose(history[:, :count, -1], expected, atol=1e-8)
    assert_allclose(history.sum("component")[-1], awkward.panel.frame[-periods:], atol=1e-9)
    assert_allclose(history.sel(component="initial conditions")[:, -1], 0, atol=1e-8)


def test_a_size_is_that_of_the_copy_that_was_named(economy):
    frame = economy.panel.frame.iloc[:, :4].copy()
    frame["C1", "rate"] = 100 * frame["C0", "rate"]
    model = pvar.estimator("ols", lags=1).fit(pvar.Panel(frame), workers=1).identify(order="C0")
    for shocks, size, expected in (
        ("C1.rate", 25, 25),
        ("C1", 25, 25),
        ("rate", 0.25, 25),
        ("C0.rate", {"C1.rate": -5}, -5),
    ):
        found = model.responses(0, shocks=shocks, size=size, series="C1.rate").paths
        assert found.item() == pytest.approx(expected)
    with pytest.raises(pvar.InputError, match=r"does not move C0\.rate"):
        model.responses(0, shocks="C0.prices", size={"C0.rate": 1})


def test_a_size_reverses_signs_only_with_a_notice_and_in_all_draws(fit):
    def scaled(model, size):
        found = model.responses(3, size=size)
        return found.paths.values[:, 0], {notice.code for notice in found.notices}

    model = fit.identify(signs={"p": {"C0.prices": "-", "C0.rate": "+"}}, draws=200)
    paths, codes = scaled(model, 0.25)
    assert (paths[:, 0, 0] < 0).all() and codes == {"signs_reversed", "size_near_zero"}
    for size in (-0.25, {"C0.rate": 0.25}):
        paths, codes = scaled(model, size)
        assert (paths[:, 0, 0] > 0).all() and "signs_reversed" not in codes
    later = fit.identify(signs={"p": {"C0.output": ("+", 3, 3)}}, draws=200)
    paths, codes = scaled(later, 1)
    assert (paths[:, 3, 2] > 0).all() and (paths[:, 0, 2] < 0).any() and codes == {"size_near_zero"}
    assert not scaled(fit.identify(), 0.25)[1]


def test_net_pairwise_bands_are_the_quantiles_of_each_draws_flows(economy):
    rng = np.random.default_rng(0)
    draws = 0.1 * rng.normal(size=(9, 12, 2, 12))
    draws[:, :, 0] = np.tril(draws[:, :, 0], -1)

    def spillovers(some):
        ones = np.ones((len(some), 12))
        return pvar.Posterior.from_draws(economy.panel, some, 0 * ones, ones).spillovers(4)

    each = [spillovers(draw[None]).net_pairwise.stack() for draw in draws]
    bands = spillovers(draws).net_pairwise_bands
    assert bands.index.equals(each[0].index)
    assert_allclose(bands, np.quantile(each, [0.16, 0.5, 0.84], axis=0).T, atol=1e-5)
