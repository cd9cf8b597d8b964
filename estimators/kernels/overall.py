"""Three updates of a group's global scale λ, in lanes, each with something else held fixed.

The Gibbs draw holds β and ψ, and takes small steps. It would leave λ near zero for hundreds of
sweeps once there, which the two Metropolis moves do not. `step` is a standard normal number, and
`chance` a uniform one.
"""

from typing import Any

import numpy as np

from pvar.estimators.kernels.compile import inlined
from pvar.estimators.kernels.lanes import exp, load, spread, store
from pvar.estimators.kernels.state import LaneState
from pvar.estimators.kernels.vectors import if_less


@inlined
def draw_overall(state: LaneState, group: int, exponential: Any, gamma: Any) -> None:
    """λ² given β and ψ, from an exponential and a Gamma((size + 1)/2) number."""
    total, current = spread(0.0), load(state.overall, group)
    weight, local, beta = state.weight, state.local, state.beta
    for j in range(state.edges[group], state.edges[group + 1]):
        total += load(beta, j) * load(beta, j) / (load(weight, j) * load(local, j))
    proposal = (exponential * current / (1.0 + current) + total * 0.5) / gamma
    store(state.overall, group, if_less(load(state.bound, group), proposal, current, proposal))


@inlined
def _proposal(state: LaneState, group: int, log_size: Any) -> Any:
    """A factor for λ that keeps it within its bound, and the odds of log λ's prior."""
    size, current = exp(log_size), load(state.overall, group)
    size = if_less(load(state.bound, group), size * size * current, 1.0, size)
    return size, size * (1.0 + current) / (1.0 + size * size * current)


@inlined
def move_with_coefficients(state: LaneState, group: int, step: Any, chance: Any) -> None:
    """Scale λ and the group's β by one factor, which leaves only the likelihood to judge it."""
    moments, beta, start, end = (
        state.moments,
        state.beta,
        state.edges[group],
        state.edges[group + 1],
    )
    k, inner, outer, capped = len(beta), spread(0.0), spread(0.0), spread(0.0)
    for i in range(start, end):
        value, inside, outside = load(beta, i), spread(0.0), load(moments, (k, i))
        for j in range(start):
            outside -= load(moments, (i, j)) * load(beta, j)
        for j in range(start, i):
            inside += load(moments, (i, j)) * load(beta, j)
        for j in range(end, k):
            outside -= load(moments, (j, i)) * load(beta, j)
        inner += value * (2.0 * inside + value * load(moments, (i, i)))
        outer += value * outside
        capped += value * value * load(state.least, i)
    noise, (size, odds) = load(state.noise, 0), _proposal(state, group, step * 0.7)
    gain = (size - 1.0) * (outer / noise - (size + 1.0) * 0.5 * (inner / noise + capped))
    size = if_less(chance, odds * exp(gain), size, 1.0)
    store(state.overall, group, load(state.overall, group) * size * size)
    for j in range(start, end):
        store(beta, j, load(beta, j) * size)


@inlined
def move_against_locals(state: LaneState, group: int, step: Any, chance: Any) -> None:
    """Scale λ one way and the horseshoe's ψ the other, which leaves only their priors to judge."""
    local, start, end = state.local, state.edges[group], state.edges[group + 1]
    size, odds = _proposal(state, group, step * (3.5 / np.sqrt(end - start + 4)))
    for j in range(start, end):
        odds *= size * (1.0 + load(local, j)) / (size * size + load(local, j))
    factor = if_less(chance, odds, size * size, 1.0)
    store(state.overall, group, load(state.overall, group) * factor)
    for j in range(start, end):
        store(local, j, load(local, j) / factor)
