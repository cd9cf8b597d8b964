"""The series filter, conditioning through it, and the volatility kernel, each against a twin."""

import numpy as np
import pytest
from scipy.signal import lfilter

from pvar.estimators.errors.volatility import CHAINS, banded_chain, grid_chain
from pvar.estimators.forecast.conditioning import steer
from pvar.estimators.forecast.paths import Origin
from pvar.estimators.kernels.volatility import FLOOR, STATES, smooth_states
from pvar.estimators.system.combinations import Combinations
from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.system import System

# (lag, series): a base effect, an ARMA, and a series that passes unchanged.
AR = np.array([[0, 0.5, 0], [0, -0.2, 0]])
MA = np.array([[0, 0.3, 0], [0, 0, 0], [-0.8, 0, 0]])


def filtered(inputs):
    """(period, series, ...), by SciPy."""
    columns = [
        lfilter(np.append(1, ma), np.append(1, -ar), series, axis=0)
        for ar, ma, series in zip(AR.T, MA.T, inputs.swapaxes(0, 1), strict=True)
    ]
    return np.stack(columns, axis=1)


@pytest.mark.parametrize("end", [2, 20, 30])
def test_the_filter_continues_scipys(end):
    inputs = np.random.default_rng(0).normal(size=(40, 3))
    expected, ours = filtered(inputs), SeriesFilter(AR, MA, inputs[:30])
    found = ours.apply(inputs[end:]) + ours.carried(expected[:30], 40 - end, end)
    np.testing.assert_allclose(found, expected[end:], atol=1e-12)
    some = np.array([2, 0])
    np.testing.assert_allclose(ours.apply(inputs[:, some], some), expected[:, some], atol=1e-12)


@pytest.mark.parametrize("changing", [False, True])
def test_conditioning_with_factors_and_a_filter_is_the_dense_gaussians(changing):
    rng, steps = np.random.default_rng(0), 6
    lag, constant = 0.3 * rng.normal(size=(3, 3)), rng.normal(size=3)
    links, loadings = np.array([[0], [0.5], [-0.4]]), rng.normal(size=(3, 2))
    deviation, past = np.array([1, 0.5, 0.8]), rng.normal(size=(10, 3))
    covariance = Covariance(links, np.array([0]), deviation, loadings, np.arange(3), True)
    system = System(lag[:, None], constant[:, None], covariance, SeriesFilter(AR, MA, past))
    origin = Origin(past, np.ones((steps, 1)), system.filter.carried(filtered(past), steps))
    sizes = np.exp(changing * rng.normal(size=(steps, 3, 1)))

    # The first path has no shock, and each other one a single unit shock: they span the Gaussian.
    shocks = np.eye(steps * 5, 1 + steps * 5, k=1).reshape(steps, 5, -1)
    errors = sizes * (np.hstack([np.diag(deviation), loadings]) @ shocks)
    inputs = list(np.repeat(past[..., None], errors.shape[2], axis=2))
    for error in errors:
        right = constant[:, None] + lag @ inputs[-1] + error
        inputs.append(np.linalg.solve(np.eye(3) - links * [1, 0, 0], right))

    def moments(paths):
        flat = paths.reshape(3 * steps, -1)
        root = flat[:, 1:] - flat[:, :1]
        return flat[:, 0], root @ root.T

    mean, joint = moments(filtered(np.array(inputs))[len(past) :])
    cells = Combinations.cells(
        np.array([0, 1, 4, 4]), np.array([1, 2, 0, 1]), np.array([1, -2, 0.5, 3])
    )
    at = 3 * cells.steps + cells.columns
    gain = np.linalg.solve(joint[np.ix_(at, at)], joint[at]).T
    scales = np.broadcast_to(sizes, errors.shape) if changing else None
    found = moments(steer(system, origin, errors, scales, cells)[0])
    np.testing.assert_allclose(found[0], mean + gain @ (cells.values - mean[at]), atol=1e-9)
    np.testing.assert_allclose(found[1], joint - gain @ joint[at], atol=1e-9)


def forward_backward(likelihood, transition, start):
    """The log likelihood and the smoothed probabilities, from likelihoods (period, state)."""
    forward, backward = [start * likelihood[0]], [np.ones(STATES)]
    for ahead, behind in zip(likelihood[1:], likelihood[:0:-1], strict=True):
        forward.append(forward[-1] @ transition * ahead)
        backward.insert(0, transition @ (behind * backward[0]))
    total = forward[-1].sum()
    return np.log(total), np.array(forward) * backward / total


@pytest.mark.parametrize("chain", CHAINS)
def test_the_volatility_kernel_is_the_forward_backward_recursion(chain):
    rng = np.random.default_rng(0)
    likelihood, value = np.exp(rng.normal(size=(2, 7, STATES))).astype("f4")
    bins = rng.integers(7, size=(3, 40), dtype=np.int16)
    transition, start = grid_chain(*chain)
    found = smooth_states(bins, likelihood, *banded_chain(*chain), value)
    for series, row in enumerate(bins):
        score, states = forward_backward(likelihood[row].astype(float), transition + FLOOR, start)
        expected = (score, (states * value[row]).sum(axis=1), states.mean(axis=0), states[-1])
        for ours, twin in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours[series], twin, rtol=1e-3, atol=1e-5)
