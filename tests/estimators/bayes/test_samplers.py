"""Geweke's joint-distribution test of the samplers behind `mcmc`, under every prior.

Parameters drawn from the prior, with data drawn given them, are a draw from the posterior. A right
sampler keeps them one, so no function of parameters and data may change its mean. Every replication
starts afresh, which makes the standard errors exact. The prior of σ² is so vague that most data
overflow; keeping only moderate data is a choice on y alone, and leaves the argument whole.
"""

from dataclasses import dataclass

import numpy as np
import pytest

import pvar
from pvar.estimators.bayes.together import PriorGroups, lane_state, partners
from pvar.estimators.bayes.wide import WideChain
from pvar.estimators.kernels.gibbs import sample_lanes
from pvar.estimators.kernels.lanes import LANES
from pvar.estimators.kernels.singly import sample_singly
from pvar.estimators.priors import PRIORS
from pvar.estimators.priors.state import start_scales

ROWS = np.random.default_rng(0).normal(size=(6, 4)) + 0.5
WEIGHTS = (np.array([1.0, 0.25]), np.array([0.5, 1.0, 2.0]))
KIN = np.array([[0, 1, -1], [-1, -1, 2]])
FIXED, UNIT = np.array([2.0]), 0.3
# With about 200 comparisons, a right sampler passes this with probability 0.999.
CRITICAL = 4.6


@dataclass(frozen=True, kw_only=True)
class FilledGroups(PriorGroups):
    """With ψ² of the domestic coefficient that makes the lanes' count even."""

    filler: float


def local_variances(name, shape, rng):
    match name:
        case "horseshoe":
            return rng.standard_cauchy(shape) ** 2
        case "lasso":
            return rng.exponential(size=shape)
        case "normal_gamma":
            return rng.gamma(0.1, 10, shape)
        case "dirichlet_laplace":
            return rng.gamma(0.5, 2, shape) ** 2 * rng.exponential(2, shape)
    return np.ones(shape)


def joint_draws(name, count, rng):
    size = 60 * count
    overall = np.ones((size, 2)) if name == "gaussian" else rng.standard_cauchy((size, 2)) ** 2
    local = local_variances(name, (size, 6), rng)
    shares = rng.random((size, 2))
    if name == "ssvs":
        overall[:] = 0.01**2
        local[rng.random((size, 6)) < shares[:, [0, 0, 1, 1, 1, 0]]] = 50**2
    variance = np.concatenate(WEIGHTS) * overall[:, [0, 0, 1, 1, 1]] * local[:, :5]
    beta = np.sqrt(np.column_stack([variance, np.full(size, FIXED)])) * rng.normal(size=(size, 6))
    noise = 0.01 * UNIT / np.maximum(rng.gamma(0.01, size=size), 1e-200)
    y = beta @ ROWS + np.sqrt(noise)[:, None] * rng.normal(size=(size, 4))
    moderate = np.flatnonzero(np.abs(y).max(axis=1) < 30)[:count]
    assert len(moderate) == count
    return zip(*(part[moderate] for part in (overall, shares, local, beta, noise, y)), strict=True)


def in_lanes(cases, rng):
    """Each lane is a replication. Its six coefficients are filled up to eight."""
    results = []
    for some in zip(*[iter(cases)] * LANES, strict=True):
        data = [np.vstack([ROWS, y]) for *_, y in some]
        state, places = lane_state([rows @ rows.T for rows in data], [case[0] for case in some])
        filler = state.edges[1] - 1
        for lane, (groups, beta, noise, _) in enumerate(some):
            state.local[filler, lane] = groups.filler
            unit = state.overall[0, lane] * groups.filler
            state.beta[[filler, -1], lane] = np.sqrt([unit, 1]) * rng.normal(size=2)
            state.beta[places[lane], lane], state.noise[0, lane] = beta, noise
        sample_lanes(state, partners(state), 4, 9, 1, 1, rng)
        for lane, (groups, *_) in enumerate(some):
            groups.domestic.overall[0], groups.foreign.overall[0] = state.overall[:, lane]
            groups.foreign.local[:] = state.local[places[lane][2:5], lane]
            results.append((state.beta[places[lane], lane], state.noise[0, lane]))
    return results


def one_by_one(cases, rng):
    return [wide(*case, rng) for case in cases]


def wide(groups, beta, noise, y, rng):
    chain = WideChain(ROWS, y, groups, KIN)
    chain.beta, chain.noise = beta, noise
    beta, noise = chain.block_draw(rng, True), chain.noise
    draws, noises = np.empty((5, 6), np.float32), np.empty(5)
    priors = (UNIT, groups.domestic, groups.foreign, 1 / FIXED)
    sample_singly(ROWS, y - beta @ ROWS, beta, noise, *priors, draws, noises, rng)
    return beta, noises[-1]


def statistics(groups, beta, noise, y):
    scales = [groups.domestic.overall[0], groups.foreign.overall[0], groups.foreign.local[0], noise]
    fit = np.sum((y - beta @ ROWS) ** 2) / noise
    tightness = beta[3] ** 2 / (groups.foreign.overall[0] * groups.foreign.local[1])
    logs = np.log(
        np.array(
            [
                *scales,
                groups.foreign.local.max(),
                groups.domestic.local[1],
                fit,
                tightness,
                *beta**2,
            ]
        )
        + 1e-12
    )
    return np.append(logs, np.tanh(beta * (ROWS @ y)))


def largest_z(sampler, truth, assumed, count):
    rng, cases = np.random.default_rng(1), []
    for overall, shares, local, beta, noise, y in joint_draws(truth, count, rng):
        states = []
        parts = zip(WEIGHTS, overall, shares, np.split(local[:5], [2]), strict=True)
        for weight, square, share, psi in parts:
            state = start_scales(pvar.prior(assumed), weight, square)
            state.local[:] = psi
            state.overall[1] = share
            states.append(state)
        cases.append((FilledGroups(*states, FIXED, UNIT, filler=local[5]), beta, noise, y))
    before = [statistics(*case) for case in cases]
    moved = zip(cases, sampler(cases, rng), strict=True)
    changes = np.subtract([statistics(case[0], *new, case[3]) for case, new in moved], before)
    error = np.std(changes, axis=0) / np.sqrt(count)
    return np.max(np.abs(np.mean(changes, axis=0)) / np.maximum(error, 1e-12))


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize(("sampler", "count"), [(in_lanes, 4000), (one_by_one, 2000)])
def test_the_sampler_keeps_the_joint_distribution(name, sampler, count):
    assert largest_z(sampler, name, name, count) < CRITICAL


def test_the_test_notices_a_wrong_prior():
    assert largest_z(in_lanes, "horseshoe", "lasso", 1000) > CRITICAL
