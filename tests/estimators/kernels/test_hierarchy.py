"""The hierarchical model's kernels for its mean and its factors, against dense algebra."""

from copy import deepcopy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pvar.estimators.kernels import factors, hyper, links, pooled
from pvar.estimators.kernels.factors import Errors, Move
from pvar.estimators.kernels.vectors import padded, zeros

# More equations than go side by side, and more regressors and periods than fill a vector.
COUNT, SIZE, PERIODS, JOINT = 10, 18, 37, 3
SINGLE = {"atol": 2e-4, "rtol": 2e-4}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def errors(rng):
    """One more equation comes first, and three factors last."""
    shape = 1 + COUNT + 3, PERIODS
    return Errors(padded(rng.normal(size=shape)), padded(rng.uniform(0.5, 2, shape)))


@pytest.fixture
def move(errors, rng):
    direction = padded(rng.normal(size=len(errors.shocks)))
    information = direction[: len(errors.shocks)] ** 2 @ errors.weights
    return Move(direction, padded(information[:PERIODS] ** -0.5))


def normal(rng, *shape):
    return rng.normal(size=shape).astype(np.float32)


def drawn(precision, linear, noise):
    lower = np.linalg.cholesky(precision)
    return np.linalg.solve(precision, linear) + np.linalg.solve(lower.T, noise)


def regress(shocks, weights, effects, precision, gap, noise):
    """Draw steps of parameters with these effects (parameter, *shocks.shape), and take them off."""
    flat = effects.reshape(len(effects), -1)
    weighted = flat * weights.ravel()
    linear = weighted @ shocks.ravel() + precision * gap
    step = drawn(weighted @ flat.T + np.diag(precision), linear, noise)
    shocks -= np.tensordot(step, effects, 1)
    return step


def move_effects(errors, move):
    """(period, shock, T): what each period's g takes off the shocks."""
    direction = move.direction[: len(errors.shocks), None]
    return -direction * np.diag(move.size)[:PERIODS, None].astype(float)


@pytest.mark.parametrize("moving", [False, True])
def test_a_block(errors, move, rng, moving):
    x, z = padded(rng.normal(size=(COUNT, SIZE, PERIODS))), rng.normal(size=(COUNT, SIZE))
    x[:, 0, :PERIODS] = 1
    shared = np.vstack([rng.normal(size=(2, SIZE)), rng.uniform(0.2, 1, (3, SIZE))])
    shared[pooled.UNLIKE, 0] = 0
    a, noise = np.float32(shared[0] + shared[1] * z), normal(rng, 2 * COUNT + 4, SIZE)
    gram, move_noise = zeros(SIZE, COUNT, SIZE), padded(rng.normal(size=PERIODS))
    block = pooled.Block(x, gram, z.copy(), a, 1, 0, JOINT, True, noise, move_noise)
    (mu, tau, unlike, mean, variance), whole = shared.copy(), errors.shocks.astype(float)
    shocks, weights = whole[1 : 1 + COUNT], errors.weights[1 : 1 + COUNT].astype(float)
    pooled.reweigh(block, errors.weights)
    pooled.draw_block(block, shared, errors, move if moving else Move(*zeros(2, 0)))

    gaps, centred = tau * z, noise[COUNT + 2 :]
    proposal = np.sign(tau) * np.sqrt((gaps**2).sum(axis=0) / (centred[3:] ** 2).sum(axis=0))
    odds = np.subtract(*stats.norm(unlike * mu, np.sqrt(variance)).logpdf([proposal, tau]))
    tau = np.where((centred[:2] ** 2).sum(axis=0) / 2 > -odds, proposal, tau)
    precision = COUNT / tau**2 + 1 / mean + unlike**2 / variance
    linear = (mu + gaps).sum(axis=0) / tau**2 + unlike * tau / variance
    new = linear / precision + centred[2] / np.sqrt(precision)
    mu, z = new, (mu + gaps - new) / tau

    for i in range(COUNT):
        some, prior = slice(JOINT), np.ones(JOINT)
        effects = tau[some, None] * x[i, some]
        z[i, some] += regress(shocks[i], weights[i], effects, prior, -z[i, some], noise[i, some])

    def followed(effect, precision, gap, number):
        """A step with the constants integrated out. They keep their distance from their mean."""
        constants = np.eye(COUNT)[..., None] * tau[0] * x[:, 0]
        effects, left = np.vstack([constants, [effect]]), shocks.copy()
        prior = np.append(np.ones(COUNT), precision), np.append(-z[:, 0], gap)
        both = regress(left, weights, effects, *prior, np.append(np.zeros(COUNT), number))
        alone = regress(
            shocks.copy(), weights, constants, np.ones(COUNT), -z[:, 0], np.zeros(COUNT)
        )
        z[:, 0] += both[:-1] - alone
        shocks[:] = left + np.tensordot(alone, constants, 1)
        return both[-1]

    prior = 1 / variance[:1], -tau[0], noise[COUNT, :1]
    tau[0] += regress(shocks, weights, (z[:, :1] * x[:, 0])[None], *prior)[0]
    for j in range(1, SIZE):
        for i in range(COUNT * (j >= JOINT)):
            z[i, j] += followed(
                np.outer(np.arange(COUNT) == i, tau[j] * x[i, j]), 1, -z[i, j], noise[i, j]
            )
        gap = unlike[j] * mu[j] - tau[j]
        tau[j] += followed(z[:, [j]] * x[:, j], 1 / variance[j], gap, noise[COUNT, j])

    # One regression on g, the constants and μ. A constant without noise follows its mean.
    effects = np.zeros((COUNT + SIZE, *whole.shape))
    effects[np.arange(COUNT), 1 + np.arange(COUNT)] = tau[0] * x[:, 0]
    effects[COUNT:, 1 : 1 + COUNT] = ((1 + unlike * z)[..., None] * x).swapaxes(0, 1)
    constants, means = effects[:COUNT].reshape(COUNT, -1), effects[COUNT:].reshape(SIZE, -1)
    weighted = constants * errors.weights.ravel()
    follow = np.linalg.solve(weighted @ constants.T + np.eye(COUNT), weighted @ means.T)
    along = np.vstack(
        [
            move_effects(errors, move).reshape(PERIODS, -1)[: PERIODS * moving],
            means - follow.T @ constants,
        ]
    )
    weighted, last = along * errors.weights.ravel(), slice(-SIZE, None)
    precision, linear = weighted @ along.T, weighted @ whole.ravel()
    precision[last, last] += np.diag(1 / mean) + follow.T @ follow
    linear[last] += follow.T @ z[:, 0] - mu / mean
    step = drawn(precision, linear, np.append(move_noise[: PERIODS * moving], noise[COUNT + 1]))
    z[:, 0] -= follow @ step[last]
    assert_allclose(shared[:2], [mu + step[last], tau + unlike * step[last]], **SINGLE)
    assert_allclose(block.z, z, **SINGLE)
    assert_allclose(block.a, shared[0] + shared[1] * block.z, **SINGLE)
    assert_allclose(errors.shocks, whole - (step @ along).reshape(whole.shape), atol=1e-3)


def test_loadings_factors_and_their_moves(errors, rng):
    count = 1 + COUNT
    index = np.column_stack([np.zeros(count, int), np.resize([1, 2, -1], count)])
    errors.weights[count:, PERIODS:] = 1
    loadings, pools = rng.normal(size=index.shape) * (index >= 0), np.arange(count) % 2
    mean, variance, noise = (
        rng.normal(size=(2, 2)),
        rng.uniform(1, 2, (2, 2)),
        normal(rng, count, 2),
    )
    shocks, weights, twin = errors.shocks.astype(float), errors.weights, loadings.copy()
    for i, some in enumerate(index >= 0):
        prior = 1 / variance[pools[i], some], (mean[pools[i]] - twin[i])[some]
        effects = shocks[count + index[i, some]]
        twin[i, some] += regress(shocks[i], weights[i], effects, *prior, noise[i, some])
    for rows in ((0, 2), (2, count)):
        factors.draw_loadings(errors, rows, index, loadings, pools, mean, variance, noise)
    assert_allclose(loadings, twin, **SINGLE)

    dense, noise = np.zeros((count, 4)), normal(rng, 3, shocks.shape[1])
    np.put_along_axis(dense, index, loadings, axis=1)
    directions = np.vstack([-dense[:, :3], np.eye(3)]).T
    for direction, numbers in zip(directions, noise, strict=True):
        precision = direction**2 @ weights
        step = numbers / np.sqrt(precision) - direction @ (weights * shocks) / precision
        shocks += np.outer(direction, step)
    factors.draw_factors(errors, index, loadings, np.array([0, 1, 1]), noise)
    assert_allclose(errors.shocks, shocks, **SINGLE)

    aimed, sizes, group = zeros(1, count + 3), zeros(1, PERIODS), np.arange(count) < 4
    factors.aim(weights, index, loadings, group - 1, aimed, sizes)
    root, shift = np.sqrt(weights.sum(axis=1)), np.append(group, [0] * 3)
    best = np.linalg.lstsq((directions * root).T, -shift * root)[0] @ directions
    assert_allclose(aimed[0, : count + 3], best, **SINGLE)
    assert_allclose(sizes[0], (best**2 @ weights) ** -0.5, **SINGLE)


def test_a_link_is_drawn_by_its_marginal_likelihood(rng):
    given, count = rng.normal(size=(3, PERIODS)), 2000
    slopes = given @ given[2] / (given[2] @ given[2])
    net = given - np.outer(slopes, given[2])
    outcome, weight = 0.3 * net[1] + rng.normal(size=PERIODS), rng.uniform(1, 2, PERIODS)
    laws = [np.diag(1 / weight) + 0.3 * np.outer(c, c) for c in (0 * outcome, *net[:2])]
    odds = [stats.multivariate_normal(cov=law).pdf(outcome) for law in laws] * np.array([5, 1, 1])
    errors = Errors(*(padded(np.tile(each, (count, 1))) for each in (outcome, weight)))
    shortlist = links.Shortlist(np.tile([0, 1, -1], (count, 1)), np.tile(slopes, (count, 1)))
    prior = padded(given), np.full(count, 2), np.full(3, 0.3), np.full(count, 0.2), shortlist
    slots = links.Slots(np.full((2, count), -1), np.zeros((2, count)), np.zeros((2, count)))
    evenly = (np.arange(count) + 0.5) / count
    # The largest number leaves a slot empty. Each round must first put the last one's link back.
    for slot, uniform in enumerate(([evenly, 0 * evenly + 1], [0 * evenly + 1, evenly])):
        noise = np.array(uniform), np.zeros((2, count)), np.empty((4, 3))
        links.draw_links(errors, (0, count), *prior, slots, *noise)
        found, strengths = slots.links[slot], slots.strengths[slot]
        assert_allclose(np.bincount(found + 1) / count, odds / odds.sum(), atol=1 / count)
        left = outcome - strengths[:, None] * net[found]
        assert_allclose(errors.shocks[:, :PERIODS], left, **SINGLE)
        best = net[1] @ (weight * outcome) / (net[1] ** 2 @ weight + 1 / 0.3)
        assert_allclose(strengths[found == 1], best, **SINGLE)


def test_a_leader_is_drawn_with_the_factors_integrated_out(errors, move, rng):
    candidates, sender = padded(0.1 * rng.normal(size=(4, PERIODS))), np.array([0, 1, 1, 2])
    receives = np.array([np.arange(COUNT) > 2, np.arange(COUNT) < 7, [False] * COUNT])
    reach, noise = rng.uniform(0.5, 2, COUNT), normal(rng, candidates.shape[1] + COUNT + 1)
    state = np.full(COUNT, -1), np.zeros(COUNT), reach, np.zeros(1)
    leader = links.Leader(1, sender, receives, np.array([0.4, 0.4, 0]), 0.7, 0.25, *state)
    weights, odds, outcomes = errors.weights, [], []
    for link in range(3):
        effect = np.zeros(weights.shape)
        effect[1 : 1 + COUNT] = np.outer(receives[sender[link]] * reach, candidates[link])
        effects, shocks = np.vstack([move_effects(errors, move), [effect]]), errors.shocks + 0.0
        prior, numbers = (
            np.append(np.zeros(PERIODS), 1 / 0.7),
            np.append(noise[:PERIODS], noise[-1]),
        )
        flat = effects.reshape(len(effects), -1)
        doubt = np.linalg.inv(flat * weights.ravel() @ flat.T + np.diag(prior))[-1]
        mean = doubt @ flat @ (weights * shocks).ravel()
        # Savage and Dickey's ratio of the densities at zero.
        odds += [0.4 * stats.norm.pdf(0, 0, 0.7**0.5) / stats.norm.pdf(0, mean, doubt[-1] ** 0.5)]
        size, new = regress(shocks, weights, effects, prior, 0, numbers)[-1], reach.copy()
        for i, gets in enumerate(receives[sender[link]]):
            given = gets * size * candidates[[link]], np.array([4]), 1 - reach[i]
            new[i] += regress(shocks[1 + i], weights[1 + i], *given, noise[[i - COUNT - 1]])[0]
        outcomes.append((shocks, size * new * receives[sender[link]]))
    edges = np.cumsum([0, *odds]) / (1 + sum(odds))
    for link, (shocks, strengths) in enumerate(outcomes):
        for uniform in (edges[link] + 1e-3, edges[link + 1] - 1e-3):
            found, moved = deepcopy((leader, errors))
            links.draw_leader(found, moved, candidates, move, uniform, noise)
            assert (found.links == link).all()
            assert_allclose(found.strengths, strengths, **SINGLE)
            assert_allclose(moved.shocks[:, :PERIODS], shocks[:, :PERIODS], **SINGLE)
    links.draw_leader(found, moved, candidates, move, 1 - 1e-9, noise)
    assert (found.links == -1).all() and not found.strengths.any()


def test_the_scales_of_a_horseshoe(rng):
    places, kinds, values = np.array([0, 2, 3]), np.array([0, 1, 1]), rng.normal(size=4)
    weights, local = rng.uniform(1, 2, (2, 3))
    shared, scales, learnt = rng.uniform(1, 2, 2), np.array([0.2, 0.3]), np.array([False, True])
    prior = hyper.GlobalLocal(
        places, kinds, weights, local.copy(), shared.copy(), scales, learnt, np.empty((2, 2))
    )
    noise, found, halves = normal(rng, 2, 5, 5), np.zeros(4), values[places] ** 2 / weights / 2
    hyper.draw_scales(prior, values, True, noise, found)
    for e in noise**2 / 2:
        mixing = e[:3, 1:3].sum(axis=1) / (1 + 1 / local)
        local = (mixing + halves / shared[kinds]) / e[:3, 3:].sum(axis=1)
        mixing = e[4, 1:3].sum() / (scales[1] ** -2 + 1 / shared[1])
        shared[1] = (mixing + (halves / local)[1:].sum()) / e[[1, 2, 4], 0].sum()
    assert_allclose(found, np.insert(weights * local * shared[kinds], 1, 0), rtol=1e-5)


def test_the_prior_of_loadings(rng):
    index = np.array([[0, 1], [0, -1], [0, 1]])
    loadings, noise = rng.normal(size=(3, 2)) * (index >= 0), normal(rng, 2, 2)
    prior, old, gammas = rng.uniform(1, 2, (3, 2, 2))
    mean, variance, pools = np.zeros((2, 2)), old.copy(), (np.array([0, 1, 3]), np.array([2, 0, 1]))
    hyper.draw_loading_priors(index, loadings, *pools, prior, mean, variance, noise, gammas)
    for slot, values in enumerate((loadings[:2, 0], loadings[:1, 1])):
        precision = len(values) / old[1, slot] + 1 / prior[0, slot]
        twin = values.sum() / old[1, slot] / precision + noise[1, slot] / np.sqrt(precision)
        scale = prior[1, slot] + ((values - twin) ** 2).sum() / 2
        assert_allclose([mean[1, slot], variance[1, slot]], [twin, scale / gammas[1, slot]])
