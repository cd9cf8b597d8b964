"""The hierarchical model's work on its factors: their loadings, their values, and joint moves."""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.algebra import (
    JITTER,
    SPARE_ROWS,
    add_multiple,
    add_product,
    cross_products,
    factorise,
    gaussians,
    multiply,
    solve,
)
from pvar.estimators.kernels.compile import kernel, lean
from pvar.estimators.kernels.vectors import (
    DOUBLES,
    WIDTH,
    load,
    root,
    scratch,
    spread,
    store,
    total,
)


class Errors(NamedTuple):
    """The state that the parts of the sampler share. Each keeps it in step with its parameters.

    Attributes:
        shocks: (equation + factor, T), padded. First the own shocks u, which are what neither the
            regressors nor the factors explain, and then the factors f.
        weights: their precisions; zero where an outcome is not seen.
    """

    shocks: np.ndarray
    weights: np.ndarray


class Move(NamedTuple):
    """A move of the factors, and so of all shocks, by direction (shock,) × size (T,) × g (T,).

    The size is such that g has a variance of one, given everything else.
    """

    direction: np.ndarray
    size: np.ndarray


@kernel
def draw_loadings(
    errors: Errors,
    equations: tuple[int, int],
    index: np.ndarray,
    loadings: np.ndarray,
    pools: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Redraw some equations' loadings, whose prior is their pool's N(mean, variance) in each slot.

    Args:
        index: (equation, slot), each loading's factor; −1 where the equation has none.
    """
    slots, periods = index.shape[1], errors.shocks.shape[1]
    rows = scratch(slots + 1 + SPARE_ROWS, periods, np.float32)
    room = (
        rows,
        scratch(len(rows), len(rows), np.float32),
        scratch(slots + 2, slots * DOUBLES, np.float64),
    )
    _draw_loadings(errors, equations, index, loadings, pools, mean, variance, noise, room)


@lean
def _draw_loadings(
    errors: Errors,
    equations: tuple[int, int],
    index: np.ndarray,
    loadings: np.ndarray,
    pools: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    noise: np.ndarray,
    room: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (count, slots), (rows, products, systems) = index.shape, room
    # The rows are √w times each factor, times u, times one, and times zero for an absent factor.
    factors = errors.shocks[count:]
    for first in range(equations[0], equations[1], DOUBLES):
        lanes = min(DOUBLES, equations[1] - first)
        for lane in range(lanes):
            i = first + lane
            for t in range(0, rows.shape[1], WIDTH):
                store(rows[slots + 1], t, root(load(errors.weights[i], t)))
            for j in range(slots):
                multiply(rows[j], rows[slots + 1 + (index[i, j] < 0)], factors[index[i, j]])
            multiply(rows[slots], rows[slots + 1], errors.shocks[i])
            cross_products(rows, slots + 1, products)
            for j in range(slots):
                for k in range(j):
                    systems[j, k * DOUBLES + lane] = products[j, k]
                at, prior = j * DOUBLES + lane, 1 / variance[pools[i], j]
                systems[j, at] = (1 + JITTER) * products[j, j] + prior
                gap = mean[pools[i], j] - loadings[i, j]
                systems[slots, at] = products[slots, j] + prior * gap
                systems[slots + 1, at] = noise[i, j]
        gaussians(systems)
        for lane in range(lanes):
            i = first + lane
            for j in range(slots):
                if index[i, j] >= 0:
                    step = systems[slots, j * DOUBLES + lane]
                    loadings[i, j] += step
                    add_multiple(errors.shocks[i], -step, factors[index[i, j]])


@kernel
def draw_factors(
    errors: Errors, index: np.ndarray, loadings: np.ndarray, slot_of: np.ndarray, noise: np.ndarray
) -> None:
    """Redraw the factors a slot at a time. Those of a slot share no equation."""
    shape = len(slot_of), errors.shocks.shape[1]
    room = scratch(*shape, np.float32), scratch(*shape, np.float32)
    _draw_factors(errors, index, loadings, slot_of, noise, room)


@lean
def _draw_factors(
    errors: Errors,
    index: np.ndarray,
    loadings: np.ndarray,
    slot_of: np.ndarray,
    noise: np.ndarray,
    room: tuple[np.ndarray, np.ndarray],
) -> None:
    (count, slots), (shocks, weights), (precision, step) = index.shape, errors, room
    for slot in range(slots):
        for i in range(count):
            k = index[i, slot]
            if k >= 0:
                add_multiple(precision[k], loadings[i, slot] ** 2, weights[i])
                add_product(step[k], loadings[i, slot], weights[i], shocks[i])
        for k in range(len(slot_of)):
            for t in range(0, shocks.shape[1] * (slot_of[k] == slot), WIDTH):
                prior, value = load(weights[count + k], t), load(shocks[count + k], t)
                doubt = 1.0 / (prior + load(precision[k], t))
                move = doubt * (load(step[k], t) - prior * value) + root(doubt) * load(noise[k], t)
                store(step[k], t, move)
                store(shocks[count + k], t, value + move)
        for i in range(count):
            k = index[i, slot]
            if k >= 0:
                add_multiple(shocks[i], -loadings[i, slot], step[k])


@kernel
def aim(
    weights: np.ndarray,
    index: np.ndarray,
    loadings: np.ndarray,
    aim_of: np.ndarray,
    directions: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """Fill in the `Move`s by which the factors best mimic a shift of each group of equations.

    Args:
        aim_of: (equation,), the move that belongs to each one's group; −1 for none.
    """
    count = len(weights) - len(index)
    room = scratch(count, count, np.float64), scratch(len(sizes), count, np.float64)
    _aim(weights, index, loadings, aim_of, directions, sizes, room, np.zeros(count, np.float32))


@lean
def _aim(
    weights: np.ndarray,
    index: np.ndarray,
    loadings: np.ndarray,
    aim_of: np.ndarray,
    directions: np.ndarray,
    sizes: np.ndarray,
    room: tuple[np.ndarray, np.ndarray],
    no_noise: np.ndarray,
) -> None:
    (count, slots), (precision, linear) = index.shape, room
    for i in range(len(weights)):
        sums = spread(0.0)
        for t in range(0, weights.shape[1], WIDTH):
            sums += load(weights[i], t)
        weight = total(sums)
        if i >= count:
            precision[i - count, i - count] += weight
            continue
        for j in range(slots):
            if index[i, j] >= 0:
                row, weighted = precision[index[i, j]], weight * loadings[i, j]
                if aim_of[i] >= 0:
                    linear[aim_of[i], index[i, j]] += weighted
                # Factors are numbered by slot, and an absent one has a loading of zero.
                for k in range(j, slots):
                    row[index[i, k]] += weighted * loadings[i, k]
    factorise(precision)
    for move in range(len(sizes)):
        direction, size, shift = directions[move], sizes[move], linear[move]
        solve(precision, shift, no_noise)
        for i in range(count):
            value = 0.0
            for j in range(slots):
                value -= loadings[i, j] * shift[index[i, j]]
            direction[i] = value
        for k in range(len(precision)):
            direction[count + k] = shift[k]
        for t in range(0, len(size), WIDTH):
            store(size, t, spread(1e-30))
        for i in range(len(weights)):
            add_multiple(size, direction[i] ** 2, weights[i])
        for t in range(0, len(size), WIDTH):
            store(size, t, 1.0 / root(load(size, t)))


@lean
def move_law(errors: Errors, move: Move, first: int, pulls: np.ndarray, mean: np.ndarray) -> None:
    """Fill in g's `mean` (T,), which is zero so far, and what a unit error would add to it.

    Args:
        pulls: (equation, T), those additions for the equations from `first` on; zero so far.
    """
    for i in range(len(errors.shocks)):
        add_product(mean, -move.direction[i], errors.weights[i], errors.shocks[i])
    multiply(mean, mean, move.size)
    for i in range(len(pulls)):
        add_product(pulls[i], -move.direction[first + i], errors.weights[first + i], move.size)


@lean
def make_move(errors: Errors, move: Move, mean: np.ndarray, noise: np.ndarray) -> None:
    """Draw g around its `mean`, which is overwritten, and move the shocks."""
    add_multiple(mean, 1.0, noise)
    multiply(mean, mean, move.size)
    for i in range(len(errors.shocks)):
        add_multiple(errors.shocks[i], move.direction[i], mean)
