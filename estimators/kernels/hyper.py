"""The hierarchical model's work on the parameters of its priors."""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.compile import lean

# Prior variances stay within these bounds.
LEAST_VARIANCE, MOST_VARIANCE = 1e-12, 1e4


class GlobalLocal(NamedTuple):
    """Coefficient number places[j] has the variance weights[j] × local[j] × shared[kinds[j]].

    Attributes:
        scales: (kind,), of the half-Cauchy law of the root of `shared`, where it is `learnt`.
        sums: (2, kind), room.
    """

    places: np.ndarray
    kinds: np.ndarray
    weights: np.ndarray
    local: np.ndarray
    shared: np.ndarray
    scales: np.ndarray
    learnt: np.ndarray
    sums: np.ndarray


@lean
def draw_scales(
    prior: GlobalLocal, values: np.ndarray, horseshoe: bool, noise: np.ndarray, out: np.ndarray
) -> None:
    """Redraw the shared variances, each time after a `horseshoe`'s local ones if it is one.

    These are the draws of Makalic and Schmidt (2016). Their gamma variables are all χ², and so
    sums of squares of the standard normal `noise` (round, coefficient + kind, 5). `out` gets the
    variances, at their places.
    """
    count, chi_squares, squares = len(prior.places), prior.sums[0], prior.sums[1]
    for turn in range(len(noise)):
        e = noise[turn]
        for kind in range(len(squares)):
            chi_squares[kind], squares[kind] = e[count + kind, 0] ** 2, 0
        for j in range(count):
            kind, square = prior.kinds[j], values[prior.places[j]] ** 2 / prior.weights[j]
            if horseshoe:
                mixing = (e[j, 1] ** 2 + e[j, 2] ** 2) * prior.local[j] / (1 + prior.local[j])
                local = (mixing + square / prior.shared[kind]) / (e[j, 3] ** 2 + e[j, 4] ** 2)
                prior.local[j] = max(local, 1e-100)
            chi_squares[kind] += e[j, 0] ** 2
            squares[kind] += square / prior.local[j]
        for kind in range(len(squares)):
            if prior.learnt[kind]:
                rate = prior.scales[kind] ** -2 + 1 / prior.shared[kind]
                mixing = (e[count + kind, 1] ** 2 + e[count + kind, 2] ** 2) / rate
                prior.shared[kind] = (mixing + squares[kind]) / chi_squares[kind]
    for j in range(count):
        variance = prior.weights[j] * prior.local[j] * prior.shared[prior.kinds[j]]
        out[prior.places[j]] = min(max(variance, LEAST_VARIANCE), MOST_VARIANCE)


@lean
def draw_loading_priors(
    index: np.ndarray,
    loadings: np.ndarray,
    bounds: np.ndarray,
    members: np.ndarray,
    prior: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    noise: np.ndarray,
    gammas: np.ndarray,
) -> None:
    """Redraw the `mean` and then the `variance` (pool, slot) of the loadings that exist.

    Args:
        members: the equations by pool; a pool's lie between two of the `bounds`.
        prior: (2, slot), the variance of the mean, and the scale of the inverse gamma variance.
        noise, gammas: (pool, slot), standard; the gammas have the posterior's shape.
    """
    for pool in range(len(mean)):
        for slot in range(index.shape[1]):
            count = sums = squares = 0.0
            for i in members[bounds[pool] : bounds[pool + 1]]:
                count += index[i, slot] >= 0
                sums, squares = sums + loadings[i, slot], squares + loadings[i, slot] ** 2
            doubt = 1 / (count / variance[pool, slot] + 1 / prior[0, slot])
            m = doubt * sums / variance[pool, slot] + np.sqrt(doubt) * noise[pool, slot]
            scale = prior[1, slot] + (squares - 2 * m * sums + count * m**2) / 2
            mean[pool, slot] = m
            variance[pool, slot] = scale / gammas[pool, slot]
