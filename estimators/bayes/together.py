"""Sampling several regressions at once, each in a lane of the Gibbs kernel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pvar.common.errors import InputError
from pvar.estimators.fitting.convergence import RHAT_LIMIT
from pvar.estimators.kernels.gibbs import sample_lanes
from pvar.estimators.kernels.lanes import LANES, full
from pvar.estimators.kernels.mixing import split_rhat
from pvar.estimators.kernels.random import gaussians
from pvar.estimators.kernels.scales import DIRICHLET, GAMMA, Scales
from pvar.estimators.kernels.state import LaneState
from pvar.estimators.priors import Prior
from pvar.estimators.priors.state import OWN_LAW, redrawn

# Where the samplers' σ² starts, in its prior's unit.
NOISE_START = 0.1
# A chain that has not mixed is doubled in length, and thinned, until it has or is this many times
# as long. Shorter chains than LEAST_EXTENDED are quick looks, and are left as they are.
MOST_THINNING = 16
LEAST_EXTENDED = 400

# A regression's draws of β (coefficient, draw), in single precision, and of σ² (draw,).
Draws = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class PriorGroups:
    """The priors of a regression's columns, in order; the last column is the intercept.

    Attributes:
        fixed: (coefficient,), variances of the columns that are not shrunk.
        unit: that of σ²'s prior.
        prior: the one behind both groups. Only a user's own is needed, to redraw local scales.
    """

    domestic: Scales
    foreign: Scales
    fixed: np.ndarray
    unit: float
    prior: Prior | None = None


def sample_together(
    moments: Sequence[np.ndarray],
    groups: Sequence[PriorGroups],
    periods: int,
    burn: int,
    draws: int,
    rng: np.random.Generator,
) -> list[Draws]:
    """Run the Gibbs sampler on each regression.

    Args:
        moments: each regression's [X, y]′[X, y]. Their sizes may differ.
        groups: their priors, which all have one law.
        periods: the number of observations, or zero where σ² is known to be one.
    """
    if periods:
        return _sample(moments, groups, periods, burn, draws, rng)
    # With σ² known, the coefficients with fixed priors are integrated out once for all sweeps.
    parts = [_Fixed(each, priors.fixed) for each, priors in zip(moments, groups, strict=True)]
    shrunk = [replace(priors, fixed=np.empty(0)) for priors in groups]
    chains = _sample([part.remaining for part in parts], shrunk, 0, burn, draws, rng)
    return [
        (part.appended(beta, rng), noise) for part, (beta, noise) in zip(parts, chains, strict=True)
    ]


class _Fixed:
    """The last coefficients of a regression with σ² = 1, whose prior variances are known."""

    def __init__(self, moments: np.ndarray, variances: np.ndarray) -> None:
        own = slice(-1 - len(variances), -1)
        others = np.delete(np.arange(len(moments)), own)
        self.whiten = np.linalg.inv(np.linalg.cholesky(moments[own, own] + np.diag(1 / variances)))
        self.explained = self.whiten @ moments[own, others]
        self.remaining = moments[others[:, None], others] - self.explained.T @ self.explained

    def appended(self, beta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draws of the other coefficients (coefficient, draw), followed by these given those."""
        whitened = self.explained[:, -1:] - self.explained[:, :-1] @ beta
        whitened += gaussians(whitened.shape, rng)
        return np.vstack([beta, self.whiten.T @ whitened], dtype=np.float32)


def _sample(
    moments: Sequence[np.ndarray],
    groups: Sequence[PriorGroups],
    periods: int,
    burn: int,
    draws: int,
    rng: np.random.Generator,
) -> list[Draws]:
    results = []
    for first in range(0, len(moments), LANES):
        some, count = slice(first, first + LANES), min(LANES, len(moments) - first)
        # Idle lanes run second chains, which halves the draws that each must give. Scales that are
        # drawn lane by lane would cost more than that saves.
        idle = 2 * count <= LANES and groups[0].domestic.law not in (GAMMA, DIRICHLET, OWN_LAW)
        copies = 2 if idle and draws >= LEAST_EXTENDED and draws % 2 == 0 else 1
        state, places = lane_state([*moments[some]] * copies, [*groups[some]] * copies)
        if periods:
            state.noise[0] = NOISE_START * state.noise[1]
        sample = partial(sampler(groups[0]), state, partners(state), int(periods), rng=rng)
        length, thinning = draws // copies, 1
        chains = sample(int(burn), length, 1)
        while True:
            found = [
                chains[np.append(place, -1), lane : state.used : count].reshape(-1, draws)
                for lane, place in enumerate(places[:count])
            ]
            if draws < LEAST_EXTENDED or thinning >= MOST_THINNING or all(map(_mixed, found)):
                break
            thinning *= 2
            more = sample(0, length - length // 2, thinning)
            chains = np.concatenate([chains[..., 1::2], more], axis=2)
        results += [(each[:-1], each[-1].astype(np.float64)) for each in found]
    return results


def sampler(groups: PriorGroups) -> Callable[..., np.ndarray]:
    """`sample_lanes`, or its stand-in for a user's prior."""
    if groups.domestic.law != OWN_LAW:
        return sample_lanes
    if groups.prior is None:
        raise InputError("This estimator takes only the built-in priors.", code="bad_prior")
    return partial(_sample_with_own_prior, groups.prior)


def _sample_with_own_prior(
    prior: Prior,
    state: LaneState,
    pairs: np.ndarray,
    periods: int,
    burn: int,
    draws: int,
    thinning: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The kernel draws β, λ and σ² one sweep at a time, and the prior draws ψ in between."""
    kept, shrunk = np.empty((len(pairs) + 1, LANES, draws), np.float32), slice(state.edges[2])
    group = np.repeat([0, 1], np.diff(state.edges))
    for sweep in range(burn + draws * thinning):
        drawn = sample_lanes(state, pairs, periods, 0, 1, 1, rng)
        standardised = state.beta[shrunk] / np.sqrt(state.weight[shrunk] * state.overall[group])
        state.local[shrunk] = redrawn(prior, state.local[shrunk].T, standardised.T, rng).T
        if sweep >= burn:
            kept[..., (sweep - burn) // thinning] = drawn[..., 0]
    return kept


def _mixed(draws: np.ndarray) -> bool:
    return not (split_rhat(draws[:-1]) > RHAT_LIMIT).any()


def lane_state(
    moments: Sequence[np.ndarray], groups: Sequence[PriorGroups]
) -> tuple[LaneState, list[np.ndarray]]:
    """The kernel's start for up to LANES regressions, and the rows that their coefficients take."""
    sizes = np.array(
        [[len(g.domestic.weight), len(g.foreign.weight), len(g.fixed)] for g in groups]
    )
    widths = sizes.max(axis=0)
    widths[[0, 2]] += widths[:2].sum() % 2, widths[2] % 2
    edges, k = widths.cumsum() - widths, widths.sum()
    prior = groups[0].domestic
    state = LaneState(
        prior.law,
        prior.shape,
        prior.inclusion,
        len(groups),
        edges,
        moments=full((k + 1, k + 1), 0),
        bound=full((2,), 1),
        overall=full((2,), prior.overall[0]),
        share=full((2,), prior.overall[1]),
        weight=full((k,), 1),
        local=full((k,), 1),
        least=full((k,), 0),
        beta=full((k,), 0),
        noise=full((2,), 1),
    )
    places = []
    for lane, each in enumerate(groups):
        rows = [start + np.arange(size) for start, size in zip(edges, sizes[lane], strict=True)]
        for group, scales in enumerate((each.domestic, each.foreign)):
            state.overall[group, lane], state.share[group, lane] = scales.overall
            state.bound[group, lane], cells = scales.bound, (rows[group], lane)
            state.weight[cells], state.local[cells] = scales.weight, scales.local
            state.least[cells] = 1 / scales.cap
        state.weight[rows[2], lane], state.noise[1, lane] = each.fixed, each.unit
        places.append(np.concatenate(rows))
        with_target = np.append(places[-1], k)
        state.moments[with_target[:, None], with_target, lane] = moments[lane]
    return state, places


def partners(state: LaneState) -> np.ndarray:
    """(k,): the fixed priors, and then the others in pairs, the most collinear first."""
    shrunk = int(state.edges[2])
    moments = state.moments[:shrunk, :shrunk]
    lengths = np.sqrt(np.abs(np.einsum("iil->il", moments)) + 1e-100)
    # Rounding keeps near ties from falling one way or the other with the data's units.
    likeness = np.abs(moments / lengths / lengths[:, None]).sum(axis=2).round(3)
    np.fill_diagonal(likeness, -1)
    order = list(range(shrunk, len(state.beta)))
    for _ in range(shrunk // 2):
        one, two = divmod(int(likeness.argmax()), shrunk)
        likeness[one] = likeness[two] = likeness[:, one] = likeness[:, two] = -1
        order += one, two
    return np.array(order)
