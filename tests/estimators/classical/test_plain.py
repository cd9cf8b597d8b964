"""The plain rivals, against statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

import pvar

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
NOISE = np.random.default_rng(0).normal(size=(300, 3))
TIME = np.arange(len(NOISE))


def panel(*series, freq="M"):
    dates = pd.period_range("1990-01", periods=len(series[0]), freq=freq)
    return pvar.Panel(pd.DataFrame({f"C{i}.y": y for i, y in enumerate(series)}, dates))


def mean_path(posterior, horizon):
    """The forecast without shocks, (horizon, series)."""
    posterior.shock_pool = np.zeros((len(posterior.scale), 1))
    return posterior.forecast(horizon, paths=1).paths.values[0]


def test_ar_with_seasons_and_a_trend_is_that_of_statsmodels():
    values = lfilter([1], [1, -0.5, -0.2], NOISE[:, 0] + TIME % 12 / 3 + TIME / 50)
    posterior = pvar.estimator("ar", seasonal=True, trend=True).fit(panel(values, NOISE[:, 1]))
    oracle = AutoReg(values, 2, "ct", seasonal=True, period=12).fit()
    np.testing.assert_allclose(mean_path(posterior, 15)[:, 0], oracle.forecast(15))
    assert posterior.covariance().iloc[0, 0] == pytest.approx((oracle.resid**2).sum() / (298 - 15))
    assert posterior.spillovers(4).total == 0


def test_a_moving_average_is_fitted_by_conditional_least_squares(tmp_path):
    def moving(theta):
        return [1, *[0] * 11, theta]

    def errors(estimates):
        constant, first, second, theta = estimates
        rest = values[2:] - constant - first * values[1:-1] - second * values[:-2]
        return lfilter([1], moving(theta), rest)

    values = 50 + lfilter(moving(-0.6), [1, -0.9], NOISE[:, 0])
    pvar.estimator("ar", moving_average=12).fit(panel(values)).save(tmp_path / "fit.nc")
    posterior = pvar.load(tmp_path / "fit.nc")
    constant, first, second, theta = oracle = least_squares(errors, [5, 0.9, 0, -0.5]).x
    # The search for θ has steps of 0.01.
    assert posterior.diagnostics["moving_average"].item() == pytest.approx(theta, abs=0.01)
    responses = lfilter(moving(theta), [1, -first, -second], np.arange(25) == 0)
    np.testing.assert_allclose(
        posterior.responses({"C0.y": 1}).paths.squeeze(), responses, atol=0.02
    )
    path = list(values)
    for shock in [*errors(oracle)[-12:], 0, 0]:
        path.append(constant + first * path[-1] + second * path[-2] + theta * shock)
    np.testing.assert_allclose(mean_path(posterior, 14)[:, 0], path[-14:], atol=0.05)


@pytest.mark.parametrize("drift", [False, True])
def test_a_random_walk_resamples_its_latest_changes_at_the_same_dates(drift):
    values = np.cumsum(NOISE[:, :2] + 0.5, axis=0)
    changes = np.diff(values, axis=0)
    model = pvar.estimator("random_walk", drift=drift, resample=5, lags=1)
    steps = model.fit(panel(*values.T)).forecast(1).paths.values[:, 0] - values[-1]
    expected = changes[-5:] - changes[-5:].mean(axis=0) + drift * changes.mean(axis=0)
    np.testing.assert_allclose(np.unique(steps.round(8), axis=0), np.unique(expected, axis=0), 1e-6)


@pytest.mark.parametrize(
    ("slope", "swing", "form"), [(0, 0, "A,N,N"), (1, 0, "A,A,N"), (1, 4, "A,A,A")]
)
def test_ets_finds_the_form_and_forecasts_as_statsmodels_does(slope, swing, form):
    values = 0.5 * NOISE[:, 0].cumsum() + NOISE[:, 1] + slope * TIME + swing * (TIME % 4 == 0)
    posterior = pvar.estimator("ets").fit(panel(values, freq="Q"))
    assert posterior.diagnostics["form"].item() == form
    parts = {"trend": "add" if slope else None, "seasonal": "add" if swing else None}
    oracle = ETSModel(values, **parts, seasonal_periods=4, initialization_method="heuristic")
    expected = oracle.fit(disp=False).forecast(9)
    np.testing.assert_allclose(mean_path(posterior, 9)[:, 0], expected, atol=0.02)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("ar", {}), ("ar", {"moving_average": 12}), ("random_walk", {}), ("ets", {})],
)
def test_a_dummied_outlier_does_not_widen_the_bands(name, settings):
    clean = NOISE[:, 0].cumsum()
    hit = clean + 200 * (TIME == 120)
    model = pvar.estimator(name, dummies=["2000-01"], **settings)
    assert model.fit(panel(hit)).covariance().iloc[0, 0] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("moving_average", [None, 12])
def test_ar_follows_an_exogenous_series_which_follows_only_itself(moving_average):
    model = pvar.estimator("ar", exogenous=["C1.y"], moving_average=moving_average)
    posterior = model.fit(panel(2 * NOISE[:, 1] + 0.1 * NOISE[:, 0], NOISE[:, 1]))
    impacts = posterior.responses({"C1.y": 1}, 0).paths.squeeze()
    np.testing.assert_allclose(impacts, [2, 1], atol=0.03)
    assert not posterior.coefficients().sel(equation="C1.y", series="C0.y").any()


@pytest.mark.parametrize("name", ["ar", "random_walk", "ets"])
def test_a_straight_line_carries_on(name):
    posterior = pvar.estimator(name).fit(panel(NOISE[:, 0], TIME))
    np.testing.assert_allclose(posterior.forecast(2).paths[0, :, 1], [300, 301], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ets", {"exogenous": "C0.y"}, "use the estimator ar"),
        ("random_walk", {"resample": 1}, "resample=1"),
        ("ar", {"moving_average": 30}, "shorter moving_average"),
        ("ets", {"seasonal": True}, "4 years"),
    ],
)
def test_what_has_no_meaning_is_refused(name, settings, message):
    with pytest.raises(pvar.InputError, match=message):
        pvar.estimator(name, **settings).fit(panel(NOISE[:30, 0]))
