import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.panel import Panel
from pvar.estimators.forecast.conditioning import steer
from pvar.estimators.forecast.paths import Origin, origin_of, simulate
from pvar.estimators.models import Ols
from pvar.estimators.result import load
from pvar.estimators.system.combinations import Combinations
from pvar.estimators.system.shocks import ShockLaw

PATHS = 40_000


def joint_gaussian(oracle, horizon):
    """The mean and covariance of a whole path, stacked step by step."""
    effects = oracle.orth_ma_rep(horizon)
    steps = range(horizon)
    root = np.block([[effects[h - s] * (h >= s) for s in steps] for h in steps])
    return oracle.forecast(oracle.endog, horizon).ravel(), root @ root.T


def given(mean, covariance, cells, values):
    gain = np.linalg.solve(covariance[np.ix_(cells, cells)], covariance[cells]).T
    return mean + gain @ (values - mean[cells]), covariance - gain @ covariance[cells]


def ragged(frame, *rows):
    """A fit on `frame`, followed by a period for each mapping of published values."""
    dates = pd.period_range("2020-01", periods=len(rows), freq="M")
    edge = pd.DataFrame(np.nan, dates, frame.columns)
    for number, row in enumerate(rows):
        for label, value in row.items():
            edge.loc[edge.index[number], tuple(label.split("."))] = value
    with warnings.catch_warnings(action="ignore"):
        return Ols().fit(Panel(frame, edge=edge))


def test_paths_match_the_closed_form_gaussian(fit, oracle):
    conditions = {"A.r": [1.3, None, 0.8], "C.x": {"2020-02": 108.0}}
    paths = fit.forecast(4, conditions=conditions, paths=PATHS).paths.values.reshape(PATHS, -1)
    cells, values = [1, 11, 9], np.array([1.3, 0.8, 108.0])
    assert (paths[:, cells] == values).all()
    mean, covariance = given(*joint_gaussian(oracle, 4), cells, values)
    free = np.setdiff1d(np.arange(20), cells)
    deviation = np.sqrt(np.diag(covariance)[free])
    assert np.abs((paths.mean(axis=0) - mean)[free] / deviation).max() < 5 / np.sqrt(PATHS)
    error = (np.cov(paths.T) - covariance)[np.ix_(free, free)] / np.outer(deviation, deviation)
    assert np.abs(error).max() < 5 * np.sqrt(2 / PATHS)


@pytest.mark.parametrize("seed", range(6))
def test_each_path_is_conditioned_exactly_given_its_own_scales(known, seed):
    rng = np.random.default_rng(seed)
    coefficients = rng.uniform(-0.2, 0.2, (1, 5, 2 + seed % 3, 5))
    np.fill_diagonal(coefficients[0, :, 0], 0)
    fit = known(coefficients, rng.uniform(0.5, 2, 5))
    (system,), origin = fit.systems(), origin_of(fit, 6)
    scales = np.exp(rng.normal(size=(6, 5, 3)))
    deviations = np.sqrt(system.variance)[:, None] * scales
    shocks = deviations * rng.normal(size=scales.shape)
    fixed = np.sort(rng.choice(25, 8, replace=False))
    cells = Combinations.cells(fixed // 5, fixed % 5, rng.normal(size=8))
    paths, outcome = steer(system, origin, shocks, scales, cells)

    assert not outcome.missed.any()
    at_rest = simulate(system, origin, np.zeros((6, 5, 1)))
    effects = (simulate(system, origin, np.eye(30).reshape(6, 5, 30)) - at_rest).reshape(30, 30)
    free = simulate(system, origin, shocks).reshape(30, 3)
    for path in range(3):
        root = effects * deviations[..., path].ravel()
        expected, _ = given(free[:, path], root @ root.T, fixed, cells.values)
        assert_allclose(paths[..., path].ravel(), expected, rtol=1e-6, atol=1e-7)


def test_changing_volatility_reaches_the_conditioning(known):
    coefficients = np.zeros((1, 5, 2, 5))
    coefficients[0, 1, 0, 0] = 1
    # A.r = A.x + its own shock, where A.x's shock has three times its usual deviation.
    level, zeros = np.array([np.log(9), 0, 0, 0, 0]), np.zeros(5)
    law = ShockLaw(np.full(5, np.inf), level, zeros, np.ones(5), zeros, zeros)
    fit = replace(known(coefficients), shock_law=law)
    paths = fit.forecast(1, conditions={"A.r": [2.0]}, paths=2000).paths.sel(series="A.x")
    assert paths.mean() == pytest.approx(0.9 * 2, abs=5 * np.sqrt(0.9 / 2000))
    assert paths.var() == pytest.approx(0.9, rel=5 * np.sqrt(2 / 2000))


def test_an_offset_moves_the_baseline_median(fit, oracle):
    entry = {"series": "B.r", "from": "2020-02", "to": "2020-03", "offset": 1}
    scenario = fit.scenario([entry], 4, paths=PATHS)
    baseline = scenario.baseline.paths.median("draw").values
    assert (scenario.forecast.paths[:, 1:3, 3] == baseline[1:3, 3] + 1).all()
    assert_array_equal(scenario.baseline.paths, fit.forecast(4, paths=PATHS).paths)
    assert_array_equal(
        scenario.forecast.paths, fit.forecast(4, conditions=entry, paths=PATHS).paths
    )

    mean, covariance = joint_gaussian(oracle, 4)
    expected = given(mean, covariance, [8, 13], mean[[8, 13]] + 1)[0] - mean
    effect = scenario.summary()["effect"].to_numpy().reshape(5, 4).T.ravel()
    assert np.abs((effect - expected) / np.sqrt(np.diag(covariance))).max() < 9 / np.sqrt(PATHS)


def test_the_ragged_end_is_a_condition_by_default(fit, frame):
    late = ragged(frame, {"A.x": 4.0, "B.r": 1.0}, {"A.x": 5.0})
    explicit = fit.forecast(3, conditions={"A.x": [4, 5], "B.r": [1]}).paths
    assert_allclose(late.forecast(3).paths, explicit)
    assert_allclose(late.forecast(3, edge=False).paths, fit.forecast(3).paths)


def test_a_saved_fit_keeps_its_ragged_end(frame, tmp_path):
    ragged(frame, {"A.x": 4.0}).save(tmp_path / "fit.nc")
    assert (load(tmp_path / "fit.nc").forecast(2).paths[:, 0, 0] == 4).all()


def test_values_published_beyond_the_horizon_count(frame):
    late = ragged(frame, {"B.r": 1.0}, {"A.x": 9.0})
    assert_allclose(late.forecast(1).paths, late.forecast(2).paths[:, :1])


def test_a_scenario_cannot_overrule_a_published_value(frame):
    late = ragged(frame, {"A.x": 4.0})
    with pytest.raises(InputError, match=r"2020-01.*already published as 4\. .*edge=false"):
        late.scenario({"A.x": {"from": 1, "to": 3, "offset": 1}})
    assert (late.forecast(2, conditions={"A.x": [4, 6]}).paths[:, :, 0] == [4, 6]).all()


def test_a_condition_on_a_copy_holds_for_its_original(twin_fit):
    paths = twin_fit.forecast(2, conditions={"C.r": [5.0]}).paths
    assert_allclose(paths.sel(series="B.r", horizon=1), 2.0)
    assert_allclose(twin_fit.forecast(2, conditions={"C.r": [5], "B.r": [2]}).paths, paths)
    with pytest.raises(InputError, match=r"sets B\.r to 3, but .* sets C\.r to 5\. .*identical"):
        twin_fit.forecast(2, conditions={"C.r": [5], "B.r": [3]})


def test_published_values_may_break_a_tie(twin_frame, twin_fit):
    with pytest.warns(PvarWarning, match=r"differ in their published values for 2020-01: B\.r, C"):
        paths = ragged(twin_frame, {"B.r": 1.0, "C.r": 7.0}).forecast(2).paths
    assert (paths.sel(horizon=1, series=["B.r", "C.r"]) == [1, 7]).all()
    assert_allclose(paths[:, 1], twin_fit.forecast(2, conditions={"B.r": [2.0]}).paths[:, 1])


def test_conditions_that_an_identity_links(known):
    coefficients = np.zeros((1, 5, 2, 5))
    coefficients[0, 2, 0, :2] = 1  # B.x = A.x + A.r
    fit = known(coefficients, [1, 1, 0, 1, 1])
    paths = fit.forecast(1, conditions={"A.x": [1], "A.r": [2], "B.x": [3]}).paths
    assert_allclose(paths[..., 3:], fit.forecast(1).paths[..., 3:])
    with pytest.raises(InputError, match="Contradictory conditions: the model links"):
        fit.forecast(1, conditions={"A.x": [1], "A.r": [2], "B.x": [4]})


def test_explosive_draws_still_meet_the_conditions(known):
    coefficients = np.stack([np.zeros((5, 5)), 3 * np.eye(5)], axis=1)[None]
    (system,) = known(coefficients).systems()
    shocks = np.random.default_rng(0).normal(size=(14, 5, 4))
    cells = Combinations.cells(np.arange(14), np.zeros(14, int), np.ones(14))
    paths, _ = steer(
        system, Origin(np.ones((1, 5)), np.ones((14, 1)), np.zeros((14, 1))), shocks, None, cells
    )
    assert_allclose(paths[:, 0], 1, atol=2e-6)
    with pytest.warns(PvarWarning, match="1000 of 1000 paths explode"):
        known(coefficients).forecast(14)


def test_far_fetched_values_get_a_notice(fit):
    with pytest.warns(PvarWarning, match=r"deviations to A\.r.*units"):
        fit.forecast(2, conditions={"A.r": [6]})


def test_workers_do_not_change_the_numbers(known):
    coefficients = np.random.default_rng(0).uniform(-1e-3, 1e-3, (9, 5, 2, 5))
    one, three = (
        known(coefficients, 100.0).forecast(3, conditions={"A.x": [1, 2]}, workers=workers).paths
        for workers in (1, 3)
    )
    assert_array_equal(one, three)


def test_a_forecast_too_large_for_memory_is_refused(fit):
    with pytest.raises(InputError, match="GB of memory"):
        fit.forecast(10_000, paths=10**9)
