"""The Gibbs sampler of y = Xβ + e, e ~ N(0, σ²I), for several equations side by side."""

import numpy as np
from numba import uint64

from pvar.estimators.kernels.collapsed import BLOCK, Work, draw_collapsed
from pvar.estimators.kernels.compile import inlined, lean
from pvar.estimators.kernels.lanes import LANES, load, store
from pvar.estimators.kernels.overall import (
    draw_overall,
    move_against_locals,
    move_with_coefficients,
)
from pvar.estimators.kernels.random import buffer, normals, streams, uniforms
from pvar.estimators.kernels.scales import (
    DIRICHLET,
    GAMMA,
    HALF_CAUCHY,
    NO_SCALES,
    NOISE_PRIOR,
    SPIKE_SLAB,
    draw_local,
    draw_share,
)
from pvar.estimators.kernels.state import LaneState

# Draws are gathered by the sweep, and filed by the coefficient this many at a time.
_RECENT = 32


def sample_lanes(
    state: LaneState,
    pairs: np.ndarray,
    periods: int,
    burn: int,
    draws: int,
    thinning: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """(k + 1, lane, draw): β and then σ², in single precision. `state` moves on.

    Args:
        pairs: (k,), the coefficients two by two, with the fixed priors first.
        periods: the number of observations, or zero to leave σ² where it is.
        thinning: the sweeps that each draw takes.
    """
    k, sizes = len(pairs), np.diff(state.edges)
    # For each λ², an exponential and a gamma number, and then a gamma number for σ².
    shapes = [1, 1, *(sizes + 1) / 2, NOISE_PRIOR + periods / 2]
    gammas = np.empty((len(shapes), burn + draws * thinning, LANES))
    for row in np.flatnonzero([*sizes, *sizes, periods]):
        rng.standard_gamma(shapes[row], out=gammas[row])
    normal, uniform = buffer((3 * k + 2) * LANES), buffer((k + 2) * LANES + k)
    numbers = normal, uniform, normal.reshape(-1, LANES), uniform.reshape(-1, LANES), gammas
    kept, work = np.empty(((k + 1) * LANES, draws), np.float32), Work.of(k)
    recent = np.empty((_RECENT, k + 1, LANES), np.float32)
    order, room = np.append(pairs, [k] * BLOCK), (kept, recent, recent.reshape(_RECENT, -1))
    _sweeps(state, order, periods > 0, burn, thinning, room, work, numbers, streams(rng), rng)
    return kept.reshape(k + 1, LANES, draws)


@lean
def _sweeps(
    state: LaneState,
    order: np.ndarray,
    noisy: bool,
    burn: int,
    thinning: int,
    room: tuple[np.ndarray, ...],
    work: Work,
    numbers: tuple[np.ndarray, ...],
    source: np.ndarray,
    rng: np.random.Generator,
) -> None:
    law, edges, beta, k = state.law, state.edges, state.beta, len(state.beta)
    flat_normal, flat_uniform, normal, uniform, gammas = numbers
    kept, recent, flat_recent = room
    for sweep in range(gammas.shape[1]):
        normals(source, flat_normal)
        uniforms(source, flat_uniform)
        _shuffle_pairs(order, (k - edges[2]) // 2, k // 2, flat_uniform)
        squares = draw_collapsed(state, order, normal, uniform, sweep % 2 == 1, work)
        if noisy:
            rate = NOISE_PRIOR * load(state.noise, 1) + 0.5 * squares * load(state.noise, 0)
            store(state.noise, 0, rate / load(gammas, (4, sweep)))
        for group in range(2):
            if law == NO_SCALES or edges[group] == edges[group + 1]:
                continue
            if law in (GAMMA, DIRICHLET, SPIKE_SLAB):
                _draw_lane_by_lane(state, group, rng)
            if law == SPIKE_SLAB:
                continue
            step, chance = load(normal, 3 * k + group), load(uniform, k + group)
            if sweep % 2 == 0:
                move_with_coefficients(state, group, step, chance)
            elif law == HALF_CAUCHY:
                move_against_locals(state, group, step, chance)
            exponential, gamma = load(gammas, (group, sweep)), load(gammas, (2 + group, sweep))
            draw_overall(state, group, exponential, gamma)
        if sweep >= burn:
            draw = (sweep - burn) // thinning
            place = draw % _RECENT
            store(recent, (place, k), load(state.noise, 0))
            for j in range(k):
                store(recent, (place, j), load(beta, j))
            if place == _RECENT - 1 or sweep == gammas.shape[1] - 1:
                for row in range(len(kept)):
                    for i in range(uint64(place + 1)):
                        kept[row, uint64(draw - place) + i] = flat_recent[i, row]


@inlined
def _shuffle_pairs(order: np.ndarray, first: int, end: int, uniform: np.ndarray) -> None:
    """A new order gives each pair its turn late, where most others are integrated out."""
    for j in range(first + 1, end):
        other = first + min(int(uniform[len(uniform) - j] * (j - first + 1)), j - first)
        for side in range(2):
            here, there = 2 * j + side, 2 * other + side
            order[here], order[there] = order[there], order[here]


@inlined
def _draw_lane_by_lane(state: LaneState, group: int, rng: np.random.Generator) -> None:
    """The draws that come by rejection, which lanes cannot share."""
    start, end, local = state.edges[group], state.edges[group + 1], state.local
    for lane in range(state.used):
        slabs = 0
        for j in range(start, end):
            if state.law == SPIKE_SLAB:
                slabs += local[j, lane] > 1
            else:
                unit = state.weight[j, lane] * state.overall[group, lane]
                local[j, lane] = draw_local(
                    state.law, state.shape, state.beta[j, lane] ** 2 / unit, rng
                )
        if state.law == SPIKE_SLAB:
            state.share[group, lane] = draw_share(state.inclusion, slabs, end - start, rng)
