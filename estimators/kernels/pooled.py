"""The hierarchical model's work on a block of pooled coefficients, a = μ + τz.

Throughout, `score` (equation, regressor) is x W u for the own shocks u that a leaves.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.algebra import (
    JITTER,
    SPARE_ROWS,
    add_multiple,
    cross_products,
    dot,
    factorise,
    gaussians,
    multiply,
    solve,
)
from pvar.estimators.kernels.compile import kernel, lean
from pvar.estimators.kernels.factors import Errors, Move, make_move, move_law
from pvar.estimators.kernels.vectors import (
    DOUBLES,
    WIDTH,
    doubles,
    load,
    prefetch,
    root,
    scratch,
    spread,
    store,
    total,
)

# The rows of `Block.shared`: μ, τ, κ, and the prior variances of μ and of τ − κμ.
MU, TAU, UNLIKE, MEAN, SPREAD = range(5)
# A large panel does not fit in the cache, so its numbers are asked for this many places early.
_AHEAD = 2048


class Block(NamedTuple):
    """Some regressors of one group of equations, whose means are drawn at once.

    Attributes:
        x: (equation, regressor, T), and gram: (regressor, equation, regressor), x W x′; padded.
        z, a: (equation, regressor). a is as it was last taken off the shocks.
        first: the first equation's row of the errors.
        start: the first regressor's column among the shared parameters of all blocks.
        joint: the number of leading regressors whose deviations are drawn at once.
        has_constant: whether the first regressor is a constant that differs by country.
        noise: (2 × equation + 4, regressor), and move_noise: (T,), standard normal.
    """

    x: np.ndarray
    gram: np.ndarray
    z: np.ndarray
    a: np.ndarray
    first: int
    start: int
    joint: int
    has_constant: bool
    noise: np.ndarray
    move_noise: np.ndarray


@kernel
def reweigh(block: Block, weights: np.ndarray) -> None:
    """Renew the block's cross products."""
    _, size, periods = block.x.shape
    rows = scratch(size + SPARE_ROWS, periods, np.float32)
    products, scale = scratch(len(rows), len(rows), np.float32), scratch(1, periods, np.float32)
    _reweigh(block, weights, rows, products, scale[0])


@lean
def _reweigh(
    block: Block, weights: np.ndarray, rows: np.ndarray, products: np.ndarray, scale: np.ndarray
) -> None:
    count, size, periods = block.x.shape
    for i in range(count):
        for t in range(0, periods, WIDTH):
            store(scale, t, root(load(weights[block.first + i], t)))
        for j in range(size):
            for t in range(0, periods, WIDTH):
                prefetch(block.x[i, j], t + _AHEAD)
                store(rows[j], t, load(scale, t) * load(block.x[i, j], t))
        cross_products(rows, size, products)
        for j in range(size):
            for k in range(0, size, WIDTH):
                store(block.gram[j, i], k, load(products[j], k))
            block.gram[j, i, j] *= 1 + JITTER


@kernel
def draw_block(block: Block, shared: np.ndarray, errors: Errors, move: Move) -> None:
    """Redraw z, τ and μ. With one equation there is only μ.

    A regressor that is much the same in all countries explains what a common factor could. So
    a `move` of the factors, unless it is empty, is integrated out for μ and drawn after it.
    """
    count, size, periods = block.x.shape
    score, system = scratch(count, size, np.float32), scratch(size + 1, size, np.float64)
    reach, offset = scratch(count, size, np.float64), scratch(2 * count, size, np.float64)
    scores(block, errors, score, scratch(1, periods, np.float32)[0])
    if count > 1:
        systems = scratch(block.joint + 2, block.joint * DOUBLES, np.float64)
        draw_centred(block, shared)
        draw_own_deviations(block, shared, score, systems)
        draw_deviations_and_spreads(block, shared, score, np.empty((2, count)))
    law_of_means(block, shared, score, reach, offset, system)
    if len(move.size):
        pulls, mean = scratch(count, periods, np.float32), scratch(1, periods, np.float32)[0]
        cross = scratch(size + SPARE_ROWS, periods, np.float32)
        products = scratch(len(cross), len(cross), np.float32)
        settle(block, shared, errors)
        move_law(errors, move, block.first, pulls, mean)
        integrate_move(block.x, reach, offset, pulls, mean, cross, products, system)
        draw_means(block, shared, offset, system)
        for j in range(size):
            add_multiple(mean, -system[size, j], cross[j])
        make_move(errors, move, mean, block.move_noise)
    else:
        draw_means(block, shared, offset, system)
    settle(block, shared, errors)


@lean
def scores(block: Block, errors: Errors, score: np.ndarray, weighted: np.ndarray) -> None:
    count, size, periods = block.x.shape
    for i in range(count):
        multiply(weighted, errors.weights[block.first + i], errors.shocks[block.first + i])
        for j in range(size):
            sums = spread(0.0)
            for t in range(0, periods, WIDTH):
                prefetch(block.x[i, j], t + _AHEAD)
                sums += load(weighted, t) * load(block.x[i, j], t)
            score[i, j] = total(sums)


@lean
def settle(block: Block, shared: np.ndarray, errors: Errors) -> None:
    """Bring a, and the own shocks, up to date with μ + τz."""
    mu, tau = shared[MU, block.start :], shared[TAU, block.start :]
    for i in range(len(block.z)):
        own = errors.shocks[block.first + i]
        for j in range(block.z.shape[1]):
            new = np.float32(mu[j] + tau[j] * block.z[i, j])
            add_multiple(own, block.a[i, j] - new, block.x[i, j])
            block.a[i, j] = new


@lean
def draw_centred(block: Block, shared: np.ndarray) -> None:
    """τ and then μ given a, which mixes well where the data pin each country's a down."""
    z, noise, count = block.z, block.noise[len(block.z) + 2 :], len(block.z)
    for j in range(z.shape[1]):
        mu, old, unlike, mean, variance = shared[:, block.start + j]
        gaps = squares = chi_square = 0.0
        for i in range(count):
            gaps, squares = gaps + old * z[i, j], squares + z[i, j] ** 2
        for i in range(count - 1):
            chi_square += noise[3 + i, j] ** 2
        # The proposal is the likelihood of |τ|, so its prior alone decides.
        tau = old * np.sqrt(squares / chi_square)
        cost = ((tau - unlike * mu) ** 2 - (old - unlike * mu) ** 2) / variance
        if not (noise[0, j] ** 2 + noise[1, j] ** 2 > cost and tau != 0):
            tau = old
        precision = count / tau**2 + 1 / mean + unlike**2 / variance
        linear = gaps / tau**2 - mu / mean + unlike * (tau - unlike * mu) / variance
        shift = linear / precision + noise[2, j] / np.sqrt(precision)
        shared[MU, block.start + j], shared[TAU, block.start + j] = mu + shift, tau
        for i in range(count):
            z[i, j] = (old * z[i, j] - shift) / tau


@lean
def draw_own_deviations(
    block: Block, shared: np.ndarray, score: np.ndarray, systems: np.ndarray
) -> None:
    """Each equation's first `joint` elements of z ~ N(0, I), at once."""
    tau, joint = shared[TAU, block.start :], block.joint
    for first in range(0, len(score), DOUBLES):
        lanes = min(DOUBLES, len(score) - first)
        for j in range(joint):
            for lane in range(lanes):
                i, at = first + lane, j * DOUBLES + lane
                for k in range(j + 1):
                    systems[j, k * DOUBLES + lane] = tau[j] * tau[k] * block.gram[j, i, k]
                systems[j, at] += 1
                systems[joint, at] = tau[j] * score[i, j] - block.z[i, j]
                systems[joint + 1, at] = block.noise[i, j]
        gaussians(systems)
        for j in range(joint):
            for lane in range(lanes):
                i, step = first + lane, systems[joint, j * DOUBLES + lane]
                block.z[i, j] += step
                add_multiple(score[i], -tau[j] * step, block.gram[j, i])


@lean
def draw_deviations_and_spreads(
    block: Block, shared: np.ndarray, score: np.ndarray, room: np.ndarray
) -> None:
    """For each regressor in turn: z unless it is a joint one, and then τ as z's coefficient.

    In both, each country's constant follows, as far as it would if it were integrated out.
    """
    z, count, moved, follows = block.z, len(score), room[0], room[1]
    for j in range(z.shape[1]):
        mu, tau, unlike, _, variance = shared[:, block.start + j]
        precision, linear = 1 / variance, (unlike * mu - tau) / variance
        constant = 1 / shared[TAU, block.start]
        for i in range(count):
            first, follows[i], step = block.gram[0, i], 0.0, 0.0
            if j and block.has_constant:
                follows[i] = first[j] / (first[0] + constant**2)
            square = block.gram[j, i, j] - follows[i] * first[j]
            pull = score[i, j] - follows[i] * (score[i, 0] - z[i, 0] * constant)
            if j >= block.joint:
                doubt = 1 / (tau**2 * square + 1)
                step = doubt * (tau * pull - z[i, j]) + np.sqrt(doubt) * block.noise[i, j]
            z[i, j] += step
            moved[i] = tau * step
            precision += z[i, j] ** 2 * square
            linear += z[i, j] * (pull - square * moved[i])
        step = linear / precision + block.noise[count, j] / np.sqrt(precision)
        shared[TAU, block.start + j] += step
        for i in range(count):
            row, first, change = block.gram[j, i], block.gram[0, i], moved[i] + step * z[i, j]
            z[i, 0] -= change * follows[i] * constant
            for k in range(0, len(row), WIDTH):
                prefetch(row, k + count * len(row) + _AHEAD)
                net = load(row, k) - follows[i] * load(first, k)
                store(score[i], k, load(score[i], k) - change * net)


@lean
def law_of_means(
    block: Block,
    shared: np.ndarray,
    score: np.ndarray,
    reach: np.ndarray,
    offset: np.ndarray,
    system: np.ndarray,
) -> None:
    """The law of a step of μ given z and τ − κμ, which moves a by reach = 1 + κz times itself.

    Each country's constant follows by −offset · step, as far as it would if it were integrated
    out. `system` gets the step's precision, and in its last row the linear term.
    """
    (count, size), given = block.z.shape, offset[len(score) :]
    mu, tau = shared[MU, block.start :], shared[TAU, block.start]
    for i in range(count):
        doubt = pull = 0.0
        if block.has_constant:
            doubt, pull = 1 / (block.gram[0, i, 0] + tau**-2), score[i, 0] - block.z[i, 0] / tau
        for j in range(size):
            reach[i, j] = 1 + shared[UNLIKE, block.start + j] * block.z[i, j]
            given[i, j] = reach[i, j] * block.gram[0, i, j]
            offset[i, j] = doubt * given[i, j]
            system[size, j] += reach[i, j] * score[i, j] - pull * offset[i, j]
    for j in range(size):
        for k in range(j // DOUBLES * DOUBLES, size, DOUBLES):
            gained = lost = doubles(system[j], k)
            for i in range(count):
                gained += reach[i, j] * doubles(reach[i], k) * doubles(block.gram[j, i], k)
                lost += offset[i, j] * doubles(given[i], k)
            store(system[j], k, gained - lost)
        system[j, j] += 1 / shared[MEAN, block.start + j]
        system[size, j] -= mu[j] / shared[MEAN, block.start + j]


@lean
def integrate_move(
    x: np.ndarray,
    reach: np.ndarray,
    offset: np.ndarray,
    pulls: np.ndarray,
    mean: np.ndarray,
    cross: np.ndarray,
    products: np.ndarray,
    system: np.ndarray,
) -> None:
    """Integrate g out of `system`. A step of μ lowers its mean by step · `cross` (regressor, T)."""
    count, size, periods = x.shape
    for j in range(size):
        for i in range(count):
            weight, less = reach[i, j], offset[i, j]
            for t in range(0, periods, WIDTH):
                term = (weight * load(x[i, j], t) - less) * load(pulls[i], t)
                store(cross[j], t, load(cross[j], t) + term)
    cross_products(cross, size, products)
    for j in range(size):
        system[size, j] -= dot(mean, cross[j])
        for k in range(j // DOUBLES * DOUBLES, size, DOUBLES):
            store(system[j], k, doubles(system[j], k) - doubles(products[j], k))


@lean
def draw_means(block: Block, shared: np.ndarray, offset: np.ndarray, system: np.ndarray) -> None:
    """Take a step of μ by the law in `system`, whose last row is left holding it."""
    count, size = block.z.shape
    factorise(system[:size])
    solve(system[:size], system[size], block.noise[count + 1])
    for j in range(size):
        shared[MU, block.start + j] += system[size, j]
        shared[TAU, block.start + j] += shared[UNLIKE, block.start + j] * system[size, j]
    for i in range(count * block.has_constant):
        follows = 0.0
        for j in range(size):
            follows += offset[i, j] * system[size, j]
        block.z[i, 0] -= follows / shared[TAU, block.start]
