"""A draw of all of β, in lanes, that moves the local scales with coefficients integrated out.

Given β, a local scale barely moves, so a coefficient near zero stays there for hundreds of sweeps.
But when Gaussian elimination of β's precision reaches a pair of coefficients, what is left of their
rows is their likelihood given the later ones, with all earlier ones integrated out. A Metropolis
move of their scales, with the pair integrated out too, then costs no more algebra. What is
integrated out only grows, and is drawn at the end: a partially collapsed Gibbs sampler.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding

from pvar.estimators.kernels.compile import inlined
from pvar.estimators.kernels.lanes import full, load, spread, store
from pvar.estimators.kernels.moves import accept, propose_horseshoe, propose_slab
from pvar.estimators.kernels.scales import HALF_CAUCHY, SPIKE_SLAB
from pvar.estimators.kernels.state import LaneState
from pvar.estimators.kernels.vectors import if_less, root

# Rows that are eliminated together, so that each earlier row is read once for all of them.
BLOCK = 4
# Whether the registers hold the sums of two columns. The results do not depend on it.
_ROOM_FOR_BOTH = bool(binding.get_host_cpu_features().get("avx512f"))


class Work(NamedTuple):
    """The work space. Every last axis is the lane.

    Attributes:
        table: (k + 2, row), the Cholesky factor, off its diagonal. Number k is the target's.
        held: (k + 2,), β in the order of elimination, and then −1 and 0.
        deviation: (k,), the reciprocals of the factor's diagonal.
    """

    table: np.ndarray
    held: np.ndarray
    deviation: np.ndarray

    @classmethod
    def of(cls, k: int) -> "Work":
        # An odd length spreads the table evenly over the processor's cache.
        return cls(full((k + 2, k + 3), 0), full((k + 2,), 0), full((k,), 0))


@inlined
def draw_collapsed(
    state: LaneState,
    order: np.ndarray,
    normal: np.ndarray,
    uniform: np.ndarray,
    jointly: bool,
    work: Work,
) -> Any:
    """Update `state.local` and `state.beta`. Returns the new residuals' sum of squares over σ².

    Args:
        order: (k + BLOCK,), the order of elimination, followed by k's. No pair mixes a fixed prior
            with another.
        normal, uniform: (3k, lane) and (k, lane), random numbers.
    """
    law, shape, _, _, edges, moments, _, overall, share, weight, local, least, beta, noise = state
    table, held, deviation = work
    k, scale = len(beta), 1.0 / load(noise, 0)
    for j in range(k):
        store(held, j, load(beta, order[j]))
    store(held, k, -1.0)

    h1 = h2 = spread(0.0)
    for j in range(0, k, 2):
        one, two = order[j], order[j + 1]
        store(held, j, 0.0)
        store(held, j + 1, 0.0)
        if j % BLOCK == 0:
            h1, h2 = _eliminate(moments, scale, order, j, work)
        s1 = _positive(load(table, (j, j)) + load(least, one))
        s2 = _positive(load(table, (j + 1, j + 1)) + load(least, two))
        s12, u1, u2 = load(table, (j + 1, j)), load(weight, one), load(weight, two)
        pair = load(local, one), load(local, two)
        if one < edges[2]:
            group1, group2 = int(one >= edges[1]), int(two >= edges[1])
            u1, u2 = u1 * load(overall, group1), u2 * load(overall, group2)
            if law in (HALF_CAUCHY, SPIKE_SLAB):
                r1, r2 = root(u1), root(u2)
                data = s1 * u1, s2 * u2, s12 * r1 * r2, h1 * r1, h2 * r2
                n1, n2 = load(normal, k + j), load(normal, k + j + 1)
                if law == HALF_CAUCHY:
                    turned = data[1], data[0], data[2], data[4], data[3]
                    a = propose_horseshoe(data, pair[0], n1, load(normal, 2 * k + j), jointly)
                    b = propose_horseshoe(turned, pair[1], n2, load(normal, 2 * k + j + 1), jointly)
                else:
                    a = propose_slab(
                        pair[0], shape / load(overall, group1), load(share, group1), n1
                    )
                    b = propose_slab(
                        pair[1], shape / load(overall, group2), load(share, group2), n2
                    )
                chances = load(uniform, j), load(uniform, j + 1)
                pair = accept(data, pair, (a[0], b[0]), (a[1], b[1]), chances, jointly)
                store(local, one, pair[0])
                store(local, two, pair[1])
        first, second = u1 * pair[0], u2 * pair[1]
        v1 = first / (1.0 + s1 * first)
        factor = s12 * v1
        v2 = second / (1.0 + _positive(s2 - s12 * factor) * second)
        r1, r2 = root(v1), root(v2)
        store(deviation, j, r1)
        store(deviation, j + 1, r2)
        store(table, (j + 1, j), s12 * r1)
        for column in range(j + 2, k + 1):
            upper = load(table, (column, j))
            store(table, (column, j), upper * r1)
            store(table, (column, j + 1), (load(table, (column, j + 1)) - factor * upper) * r2)
        if j % BLOCK == 0 and j + 2 < k:
            h1, h2 = _pass_on(j, work)

    # With the precision A = X′X/σ² + D⁻¹, the factor gives β′Aβ − 2β′X′y/σ² at no cost.
    squares = load(moments, (k, k)) * scale
    for j in range(k):
        shift, number = load(table, (k, j)), load(normal, j)
        squares += number * number - shift * shift
        store(held, j, shift + number)
    for j in range(k - 1, -1, -1):
        value, own = load(deviation, j) * load(held, j), order[j]
        store(beta, own, value)
        prior = load(weight, own) * load(local, own)
        if own < edges[2]:
            prior *= load(overall, int(own >= edges[1]))
        squares -= value * value * (1.0 / (prior + 1e-300) + load(least, own))
        for i in range(j):
            store(held, i, load(held, i) - load(table, (j, i)) * value)
    return _positive(squares)


@inlined
def _eliminate(moments: np.ndarray, scale: Any, order: np.ndarray, j: int, work: Work) -> Any:
    """Take all earlier rows out of BLOCK rows from j. Returns the first pair's h, given later β."""
    table, held, _ = work
    h1 = h2 = spread(0.0)
    a, b, c, d = order[j], order[j + 1], order[j + 2], order[j + 3]
    # In a loop of their own, these scattered reads wait for memory together.
    for at in range(j, len(held)):
        other = order[at]
        store(table, (at, j), load(moments, (a, other)) * scale)
        store(table, (at, j + 1), load(moments, (b, other)) * scale)
        store(table, (at, j + 2), load(moments, (c, other)) * scale)
        store(table, (at, j + 3), load(moments, (d, other)) * scale)
    for at in range(j, len(held), 2):
        near, far = _get(table, at, j), _get(table, at + 1, j)
        for i in range(j):
            terms = _across(table, j, i)
            near = _less(near, load(table, (at, i)), terms)
            if _ROOM_FOR_BOTH:
                far = _less(far, load(table, (at + 1, i)), terms)
        for i in range(0 if _ROOM_FOR_BOTH else j):
            far = _less(far, load(table, (at + 1, i)), _across(table, j, i))
        _put(table, at, j, near)
        _put(table, at + 1, j, far)
        h1 -= near[0] * load(held, at) + far[0] * load(held, at + 1)
        h2 -= near[1] * load(held, at) + far[1] * load(held, at + 1)
    return h1, h2


@inlined
def _pass_on(j: int, work: Work) -> Any:
    """Take rows j and j + 1 out of the next two, and return the h of those."""
    table, held, deviation = work
    a1, a2 = load(table, (j + 2, j)), load(table, (j + 2, j + 1))
    b1, b2 = load(table, (j + 3, j)), load(table, (j + 3, j + 1))
    h1 = h2 = spread(0.0)
    store(held, j + 2, 0.0)
    store(held, j + 3, 0.0)
    for column in range(j + 2, len(deviation) + 1):
        first, second = load(table, (column, j)), load(table, (column, j + 1))
        a = load(table, (column, j + 2)) - a1 * first - a2 * second
        b = load(table, (column, j + 3)) - b1 * first - b2 * second
        store(table, (column, j + 2), a)
        store(table, (column, j + 3), b)
        h1 -= a * load(held, column)
        h2 -= b * load(held, column)
    return h1, h2


@inlined
def _across(table: np.ndarray, column: int, row: int) -> Any:
    a, b = load(table, (column, row)), load(table, (column + 1, row))
    return a, b, load(table, (column + 2, row)), load(table, (column + 3, row))


@inlined
def _get(table: np.ndarray, column: int, row: int) -> Any:
    a, b = load(table, (column, row)), load(table, (column, row + 1))
    return a, b, load(table, (column, row + 2)), load(table, (column, row + 3))


@inlined
def _put(table: np.ndarray, column: int, row: int, values: Any) -> None:
    store(table, (column, row), values[0])
    store(table, (column, row + 1), values[1])
    store(table, (column, row + 2), values[2])
    store(table, (column, row + 3), values[3])


@inlined
def _less(sums: Any, factor: Any, terms: Any) -> Any:
    a, b, c, d = terms
    return sums[0] - factor * a, sums[1] - factor * b, sums[2] - factor * c, sums[3] - factor * d


@inlined
def _positive(value: Any) -> Any:
    """Rounding can take a collinear coefficient's precision below zero."""
    return if_less(value, 0.0, 0.0, value)
