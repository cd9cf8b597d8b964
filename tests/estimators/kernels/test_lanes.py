"""The kernels that run equations side by side, against dense algebra and quadrature."""

import itertools
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pvar
from pvar.estimators.bayes import together
from pvar.estimators.bayes.together import PriorGroups, lane_state, partners, sample_together
from pvar.estimators.kernels import random
from pvar.estimators.kernels.gibbs import sample_lanes
from pvar.estimators.kernels.lanes import LANES
from pvar.estimators.kernels.mixing import ess_and_rhat, split_rhat
from pvar.estimators.priors.state import start_scales


def generator(seed=0):
    return np.random.default_rng(seed)


def priors(name, domestic, foreign, fixed, overall=0.1):
    scales = [
        start_scales(pvar.prior(name), np.ones(size), overall) for size in (domestic, foreign)
    ]
    return PriorGroups(*scales, np.full(fixed, 4.0), 1.0)


def test_the_streams_are_numpys_sfc64():
    state, out = random.streams(generator()), random.buffer(300)
    twin = np.random.SFC64()
    twin.state = twin.state | {"state": {"state": state[5 :: random.STREAMS].copy()}}
    random.uniforms(state, out)
    bits = twin.random_raw(len(out) // random.STREAMS // 2)
    expected = (np.column_stack([bits >> 33, bits & 0x7FFFFFFF]).ravel() + 0.5) / 2**31
    np.testing.assert_allclose(out[5 :: random.STREAMS], expected, rtol=2e-7)


def test_normals_are_box_and_mullers():
    flat, normal = random.buffer(50_000), random.buffer(50_000)
    random.uniforms(random.streams(generator()), flat)
    random.normals(random.streams(generator()), normal)
    radius, angle = flat.astype(float).reshape(2, -1)
    expected = np.sqrt(-2 * np.log(radius)) * np.exp(2j * np.pi * (angle - 0.5))
    np.testing.assert_allclose(normal, np.append(expected.real, expected.imag), atol=5e-6)


def test_fill_gaussian_gives_independent_columns_of_the_right_size():
    out, deviation = np.empty((4000, 70), np.float32), np.linspace(0, 2, 70, dtype=np.float32)
    random.fill_gaussian(out[None], deviation[None], generator())
    standard = out[:, 1:] / deviation[1:]
    assert not out[:, 0].any() and stats.kstest(standard.ravel(), "norm").pvalue > 1e-4
    assert np.abs(np.corrcoef(standard.T) - np.eye(69)).max() < 5 / np.sqrt(4000)


def twin_sweep(state, lane, order, normal, uniform):
    """The first sweep's moves of ψ² and draw of β, with each conditional from dense algebra."""
    k, moments = len(order), state.moments[..., lane] / state.noise[0, lane]
    local, held, unit = (each[:, lane].copy() for each in (state.local, state.beta, state.weight))
    unit[: state.edges[2]] *= np.repeat(state.overall[:, lane], np.diff(state.edges))

    def posterior(free, local, prior=True):
        given = np.setdiff1d(np.arange(k), free)
        precision = moments[np.ix_(free, free)] + np.diag(prior / (unit * local)[free])
        return precision, moments[free, k] - moments[np.ix_(free, given)] @ held[given]

    def log_weight(free, local, own, stretch):
        """Likelihood × prior / proposal."""
        precision, shift = posterior(free, local)
        determinant = np.linalg.slogdet(precision * (unit * local)[free])[1]
        prior, wide = stats.cauchy.pdf(np.sqrt(local[own]), scale=[1, np.sqrt(stretch)])
        fit = shift @ np.linalg.solve(precision, shift)
        return (fit - determinant) / 2 + np.log(prior / (prior + wide))

    for j in range(k - state.edges[2], k):
        free, own = order[: j // 2 * 2 + 2], order[j]
        standard = np.where(np.arange(k) == order[j ^ 1], 1, local)
        precision, shift = posterior(free, standard, free != own)
        covariance = np.linalg.pinv(precision)
        stretch = 1 + ((covariance @ shift)[j] ** 2 + covariance[j, j]) / unit[own]
        above, below, new = normal[k + j], normal[2 * k + j], local.copy()
        new[own] = (above / below) ** 2 * (1 if above < 0 else stretch)
        gain = log_weight(free, new, own, stretch) - log_weight(free, local, own, stretch)
        local = new if np.log(uniform[j]) < gain else local
    precision, shift = posterior(order, local)
    held[order] = np.linalg.solve(precision, shift)
    held[order] += np.linalg.solve(np.linalg.cholesky(precision).T, normal[:k])
    return local, held


def test_a_sweep_matches_its_twin_draw_for_draw(monkeypatch):
    rng, k = generator(), 14
    data = rng.normal(size=(LANES, k + 1, 40)).cumsum(axis=1)
    groups = [priors("horseshoe", 7, 5, 2)] * LANES
    start, state = (lane_state(data @ data.transpose(0, 2, 1), groups)[0] for _ in range(2))
    start.noise[0] = state.noise[0] = 0.7
    start.beta[:] = state.beta[:] = 0.1 * rng.normal(size=(k, LANES))
    # A bound at zero refuses every move of λ, which would rescale β.
    state.bound[:], order = 0, partners(state)
    monkeypatch.setattr("pvar.estimators.kernels.gibbs.streams", lambda _: source.copy())
    source = random.streams(rng)
    twin = deepcopy(rng)
    sample_lanes(state, order, 40, 0, 1, 1, rng)
    squares = np.square(data[:, k] - np.einsum("kl,lkt->lt", state.beta, data[:, :k])).sum(axis=1)
    gamma = [twin.standard_gamma(shape, LANES) for shape in (1, 1, 4, 3, 20.01)][-1]
    np.testing.assert_allclose(state.noise[0], (0.01 + squares / 2) / gamma)

    normal, uniform = random.buffer((3 * k + 2) * LANES), random.buffer((k + 2) * LANES + k)
    random.normals(source, normal)
    random.uniforms(source, uniform)
    pairs = order.reshape(-1, 2)
    for j in range(2, len(pairs)):
        other = 1 + int(uniform[-j] * j)
        pairs[[j, other]] = pairs[[other, j]]
    for lane in range(LANES):
        numbers = (each[lane::LANES].astype(float) for each in (normal, uniform))
        local, beta = twin_sweep(start, lane, order, *numbers)
        np.testing.assert_allclose(state.local[:, lane], local, rtol=1e-6)
        np.testing.assert_allclose(state.beta[:, lane], beta, rtol=1e-6, atol=1e-9)
    assert 0.2 < np.mean(state.local[:12] != 1) < 0.9


@pytest.mark.parametrize("count", [3, 5])  # Three leave lanes idle, and so get two chains each.
def test_regressions_of_different_sizes_each_get_their_own_posterior(count):
    rng, draws = generator(), 4000
    sizes = [(3, 0, 1), (2, 4, 2), (1, 1, 1), (5, 2, 3), (4, 1, 1)][:count]
    data = [rng.normal(size=(sum(size) + 1, 12)) + 0.5 for size in sizes]
    groups = [priors("gaussian", *size) for size in sizes]
    chains = sample_together([rows @ rows.T for rows in data], groups, 0, 0, draws, rng)
    for size, rows, (beta, _) in zip(sizes, data, chains, strict=True):
        precision = rows[:-1] @ rows[:-1].T + np.diag(np.repeat([1, 1, 0.25], size))
        mean = np.linalg.solve(precision, rows[:-1] @ rows[-1])
        whitened = np.linalg.cholesky(precision).T @ (beta - mean[:, None])
        assert np.abs(whitened.mean(axis=1)).max() < 4.5 / np.sqrt(draws)
        assert np.abs(np.cov(whitened) - np.eye(sum(size))).max() < 4.5 * np.sqrt(2 / draws)


@pytest.mark.parametrize(("cap", "bound"), [(np.inf, 1e-4), (0.05, np.inf)])
def test_a_pair_that_cancels_comes_and_goes_as_quadrature_says(cap, bound):
    rng = generator()
    slow, change, noise = rng.normal(size=(3, 100))
    rows = np.array([30 * slow, 30 * slow + change, np.ones(100), 0.5 * change + noise])
    groups = priors("horseshoe", 0, 2, 1, overall=1e-5)
    groups = replace(groups, foreign=groups.foreign._replace(cap=cap, bound=bound))
    moments = rows @ rows.T
    ((beta, _),) = sample_together([moments], [groups], 0, 200, 40_000, rng)

    logs = np.arange(-15.75, 12, 0.5)
    overall = np.log(min(bound, 1e4)) / 2 - np.arange(0.125, 12, 0.25)
    grid = np.array(list(itertools.product(overall, logs, logs)))
    variance = np.column_stack([np.exp(2 * (grid[:, :1] + grid[:, 1:])), np.full(len(grid), 4)])
    precision = moments[:3, :3] + np.eye(3) * (1 / variance + [1 / cap, 1 / cap, 0])[:, None]
    mean = np.linalg.solve(precision, moments[:3, 3])
    fit = mean @ moments[:3, 3] - np.linalg.slogdet(precision)[1] - np.log(variance).sum(axis=1)
    weights = np.exp((fit - fit.max()) / 2) / np.cosh(grid).prod(axis=1)
    ess = ess_and_rhat(beta)[0, 1]
    assert ess > 1000
    expected = np.average(mean[:, 1], weights=weights)
    assert beta[1].mean() == pytest.approx(expected, abs=4.5 * beta[1].std() / np.sqrt(ess))


def test_a_chain_that_has_not_mixed_is_run_for_longer(monkeypatch):
    rng = generator()
    rows = rng.normal(size=(41, 60)).cumsum(axis=1)
    task = [rows @ rows.T] * 4, [priors("normal_gamma", 39, 0, 1)] * 4, 60, 100, 400

    def worst():
        return max(split_rhat(beta).max() for beta, _ in sample_together(*task, generator(1)))

    assert worst() <= 1.1
    monkeypatch.setattr(together, "MOST_THINNING", 1)
    assert worst() > 1.1
