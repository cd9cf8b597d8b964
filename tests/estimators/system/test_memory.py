"""A series' long memory against the same equations written out with dense lags."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from pvar.estimators.forecast.conditioning import effects_on
from pvar.estimators.forecast.paths import Origin, respond, simulate
from pvar.estimators.responses.decomposition import moving_average
from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.memory import Memory, MemoryTerms, values_ahead
from pvar.estimators.system.system import System

TERMS = MemoryTerms(
    np.array([1, 4, 4]),
    np.array([0.7, 0.8, 0.8]),
    np.array([0, 0, 1]),
    np.array([False, False, True]),
    3.0,
    0.05,
)


def system():
    rng = np.random.default_rng(0)
    covariance = Covariance(
        np.array([[0.0], [0.5]]), np.array([0]), np.ones(2), np.empty((2, 0)), np.arange(2), False
    )
    memory = Memory(TERMS, rng.normal(0, 0.4, (3, 2)))
    return System(rng.normal(0, 0.3, (2, 2, 2)), rng.normal(size=(2, 1)), covariance, memory=memory)


def by_hand(system, past, remembered, errors):
    y, h = list(past), np.zeros((3, len(past) + len(errors), 2))
    for error in errors:
        now = len(y)
        for k, (period, decay, delay) in enumerate(zip(*TERMS[:3], strict=True)):
            last = now - period - delay
            simulated = last >= len(past)
            change = y[last] - y[last - 1]
            h[k, now] = (
                decay * h[k, now - period] + TERMS.gain[k] * change
                if simulated
                else remembered[k, now]
            )
        lags = system.slopes[:, 0] @ y[-1] + system.slopes[:, 1] @ y[-2]
        total = (
            system.constants[:, 0] + lags + (system.memory.coefficients * h[:, now]).sum(0) + error
        )
        y.append(system.covariance.solve(total))
    return np.array(y[len(past) :])


def test_paths_and_responses():
    drawn, rng = system(), np.random.default_rng(1)
    past, errors = rng.normal(size=(30, 2)), rng.normal(size=(14, 2))
    values = TERMS.values(past, np.ones(past.shape, bool))
    origin = Origin(
        past, np.ones((14, 1)), np.zeros((14, 1)), True, values_ahead(TERMS, values, 30, 14)
    )
    assert_allclose(
        simulate(drawn, origin, errors[..., None])[..., 0], by_hand(drawn, past, values, errors)
    )

    impulse, resting = np.zeros((14, 2)), replace(drawn, constants=np.zeros((2, 1)))
    impulse[0, 0] = 1
    expected = by_hand(resting, 0 * past, 0 * values, impulse)
    impact = expected[0][:, None]
    assert_allclose(respond(drawn, impact, 13)[..., 0], expected)
    assert_allclose(effects_on(drawn, np.arange(2), np.full(2, 13))[..., 0], expected)
    steps = moving_average(drawn.reduced(), impact, 14, drawn.reduced_memory())
    assert_allclose([step[:, 0].copy() for step in steps], expected)


def test_ordinary_changes_enter_as_the_recursion_says():
    series = np.cumsum(np.random.default_rng(0).choice([-1.0, 1.0], (400, 1)), axis=0)
    values = TERMS.values(series, np.ones(series.shape, bool))[..., 0]
    for h, period, decay, delay, gain in zip(values, *TERMS[:3], TERMS.gain, strict=True):
        now = np.arange(300, 400)
        change = series[now - period - delay, 0] - series[now - period - delay - 1, 0]
        assert np.median(np.abs(h[now] - decay * h[now - period] - gain * change)) < 0.05


def test_the_companion_matrix_gives_the_responses_within_a_year():
    drawn, impact = system(), np.array([1.0, 0.5])
    state, found = np.concatenate([impact, [0, 0], TERMS.gain[0] * impact]), []
    for _ in range(4):
        found.append(state[:2])
        state = drawn.companion() @ state
    assert_allclose(found, respond(drawn, impact[:, None], 3)[..., 0])
