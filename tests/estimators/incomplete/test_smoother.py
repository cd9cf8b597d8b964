"""The holes' posterior, against dense Gaussian conditioning and a Kalman smoother."""

import numpy as np
import pytest

from pvar.estimators.incomplete.past import Unknowns

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
WEIGHTS = {"mean": np.ones(3) / 3, "sum": np.ones(3), "last": np.array([0, 0, 1.0])}
WEIGHTS["growth"] = np.array([1, 2, 3, 2, 1]) / 3


def smoothed(posterior):
    """The mean and the deviation (period, series) of the whole panel, in the user's units."""
    unknowns = Unknowns(posterior, -len(posterior.data))
    given = unknowns.given(next(posterior.systems(1)))
    cells = given.moves(np.eye(given.size, given.size + 1), 1).cells
    mean, deviation = posterior.data.copy(), np.zeros(posterior.data.shape)
    mean[unknowns.rows, unknowns.columns] = cells[:, -1]
    deviation[unknowns.rows, unknowns.columns] = np.linalg.norm(cells - cells[:, -1:], axis=1)
    return posterior.in_units(mean), deviation * posterior.scale


def reduced_form(posterior):
    """The constant, the slopes (lag, equation, series) and Σ of the first draw."""
    draw = next(posterior.sample(1)).isel(draw=0)
    slopes = draw["coefficients"].values.swapaxes(0, 1).astype(float)
    solve = np.linalg.inv(np.eye(slopes.shape[1]) - slopes[0])
    covariance = solve @ np.diag(draw["variance"].values) @ solve.T
    return solve @ draw["intercept"].values, solve @ slopes[1:], covariance


def conditioned(posterior, weights, values):
    """The same by brute force, given weights (value, period, series) on the whole panel."""
    (constant, slopes, covariance), start = reduced_form(posterior), posterior.panel.frame.values
    periods, count = start.shape
    lags = sum(np.kron(np.eye(periods, k=-lag), each) for lag, each in enumerate(slopes, 1))
    lags[: 2 * count] = 0
    solve = np.linalg.inv(np.eye(periods * count) - lags)
    mean = solve @ np.append(start[:2], np.tile(constant, periods - 2))
    prior = solve @ np.kron(np.diag(np.arange(periods) >= 2), covariance) @ solve.T
    weights = weights.reshape(len(values), -1)
    gain = np.linalg.solve(weights @ prior @ weights.T, weights @ prior).T
    mean, variance = (
        mean + gain @ (values - weights @ mean),
        np.diag(prior - gain @ weights @ prior),
    )
    return mean.reshape(start.shape), np.sqrt(variance.clip(0)).reshape(start.shape)


def observations(panel, rule=None):
    frame, weights = panel.frame.to_numpy(), []
    cells = np.argwhere(~np.isnan(frame) & (np.arange(len(frame))[:, None] >= 2))
    for row, column in cells:
        own = WEIGHTS[rule] if column in panel.slower else [1]
        weights.append(np.zeros(frame.shape))
        weights[-1][row + 1 - len(own) : row + 1, column] = own
    return np.array(weights), frame[tuple(cells.T)]


@pytest.mark.parametrize("name", ["ols", "ar", "gvar"])
def test_holes_agree_with_dense_conditioning(name, holed, keep, fit):
    posterior = fit(name, panel := keep(holed))
    expected = conditioned(posterior, *observations(panel))
    np.testing.assert_allclose(smoothed(posterior), expected, atol=1e-4)


@pytest.mark.parametrize("rule", WEIGHTS)
def test_a_slower_series_agrees_with_dense_conditioning(rule, holed, quarters, keep, fit):
    gdp = quarters(rule).iloc[:-2].drop(["2015Q3", "2017Q1", "2017Q2"])
    posterior = fit("ols", panel := keep(holed, gdp, aggregate={"gdp": rule}))
    expected = np.array(conditioned(posterior, *observations(panel, rule)))
    # The twin holds the first two months fixed, which the later years have forgotten.
    np.testing.assert_allclose(np.array(smoothed(posterior))[:, 72:], expected[:, 72:], atol=1e-4)


def test_a_late_start_and_quarterly_growth_agree_with_a_kalman_smoother(holed, quarters, keep, fit):
    kalman = pytest.importorskip("statsmodels.tsa.statespace.kalman_smoother")
    late = holed.copy()
    late.loc[:"2013-06", "B.ip"] = np.nan
    posterior = fit("ols", panel := keep(late, quarters("growth")[:-1], aggregate="growth"))
    constant, slopes, covariance = reduced_form(posterior)
    model = kalman.KalmanSmoother(4, 20, 4)
    model.bind(np.ascontiguousarray(panel.frame.to_numpy()))
    design, transition = np.eye(4, 20), np.eye(20, k=-4)
    design[3, 3::4], transition[:4, :8] = WEIGHTS["growth"], np.hstack(list(slopes))
    model["design"], model["transition"], model["selection"] = design, transition, np.eye(20, 4)
    model["state_intercept"], model["state_cov"] = np.pad(constant, (0, 16)), covariance
    model.initialize_stationary()
    states = model.smooth()
    deviation = np.sqrt(np.diagonal(states.smoothed_state_cov)[:, :4].clip(0))
    expected = np.array([states.smoothed_state[:4].T, deviation])
    np.testing.assert_allclose(np.array(smoothed(posterior))[:, 72:], expected[:, 72:], atol=1e-4)


def test_growth_across_a_gap_adds_up_to_the_change_in_the_level(indices, keep, fit):
    levels = indices.copy()
    levels.loc["2012-04":"2012-07", "A.ip"] = np.nan
    posterior = fit("ols", panel := keep(levels, transform="log_diff"))
    weights, values = observations(panel)
    gap = np.isnan(panel.frame.to_numpy())[None]
    change = 100 * np.log(levels.loc["2012-08", "A.ip"] / levels.loc["2012-03", "A.ip"])
    expected = conditioned(posterior, np.vstack([weights, gap]), np.append(values, change))
    np.testing.assert_allclose(smoothed(posterior), expected, atol=1e-4)


@pytest.mark.parametrize("name", ["ets", pytest.param("irga_robust", marks=pytest.mark.slow)])
def test_loads_are_the_transpose_of_moves(name, indices, quarters, keep, fit):
    levels = indices.copy()
    levels.iloc[-3:, 0] = levels.iloc[-8, 1] = np.nan
    gdp = quarters("mean", indices["A.ip"] * indices["B.ip"] ** 0.1)[:-2]
    posterior = fit(name, keep(levels, gdp, aggregate="mean", transform="yoy"))
    given, rng = Unknowns(posterior).given(next(posterior.systems(1))), np.random.default_rng(0)
    moves = given.moves(np.eye(given.size, given.size + 1), 15)
    weights = [rng.normal(size=(2, *part.shape[:-1])) for part in moves]
    sums = sum(np.tensordot(w, part, part.ndim - 1) for w, part in zip(weights, moves, strict=True))
    np.testing.assert_allclose(given.loads(*weights), sums[:, :-1] - sums[:, -1:], atol=1e-8)
