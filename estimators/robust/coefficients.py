"""Coefficients that are pooled by variable across countries.

    a[i, j] = μ[v, j] + τ[v, j] z[i, j],    z ~ N(0, 1),    τ[v, j] ~ N(κ μ[v, j], ω²[v, j])

for equation i of variable v. The variances of μ and the ω² have global-local priors.
"""

from collections.abc import Callable

import numpy as np

from pvar.estimators.kernels import pooled, vectors
from pvar.estimators.kernels.factors import Errors, Move
from pvar.estimators.numerics.team import Team
from pvar.estimators.priors import Horseshoe, Prior
from pvar.estimators.robust import regressors
from pvar.estimators.robust.constants import BLOCK, Priors
from pvar.estimators.robust.noise import Noise
from pvar.estimators.robust.regressors import Group
from pvar.estimators.robust.shrinkage import Shrinkage

NO_MOVE = Move(np.empty(0, np.float32), np.empty(0, np.float32))


class PooledCoefficients:
    """The coefficients of all groups, whose equations are the errors' rows in turn.

    Attributes:
        mu, tau: (regressor,), of all groups in turn.
        a: the coefficients of all blocks in one row; see `by_group`.
        owners: each block's group.
    """

    def __init__(self, groups: list[Group], priors: Priors, prior: Prior) -> None:
        self._cut_into_blocks(groups)
        self._waits: list[Callable[[], None]] = []
        kinds = np.concatenate([group.kinds for group in groups])
        decay = np.concatenate([group.decay for group in groups])
        varying = np.concatenate([np.full(len(g.kinds), len(g.x) > 1) for g in groups])
        every = np.arange(regressors.KINDS)
        own, learnt = every < regressors.HOME, every != regressors.HOME
        self.shared = np.zeros((5, len(kinds)))
        self.mu, self.tau, self.unlike, self.mean, self.spread = self.shared
        self.tau[:] = np.where(own[kinds], priors.own, priors.other) * varying
        self.unlike[:], self.mean[:] = priors.unlike * ~own[kinds] * varying, priors.constant**2
        shrunk, varied = np.flatnonzero(kinds > regressors.TERM), np.flatnonzero(varying)
        scales = np.select([own, learnt], [priors.own, priors.other], priors.home_levels)
        self.means = Shrinkage(shrunk, kinds, decay, self.mean, scales, learnt, prior)
        scales, learnt = np.full(len(own), priors.spread), np.ones(len(own), bool)
        self.spreads = Shrinkage(varied, kinds, decay, self.spread, scales, learnt, Horseshoe())
        # The chain starts with a series' own past unshrunk, or it could stay at a random walk.
        self.means.set_local(np.where(own[kinds[shrunk]], priors.own**-2, 1))
        self.spreads.set_local(np.where(own[kinds[varied]], priors.spread**-2, 1))

    def _cut_into_blocks(self, groups: list[Group]) -> None:
        cuts = [(n, j) for n, group in enumerate(groups) for j in range(0, len(group.kinds), BLOCK)]
        xs = [groups[n].x[:, j : j + BLOCK] for n, j in cuts]
        rows, columns = np.cumsum([(0, 0), *(group.x.shape[:2] for group in groups)], axis=0).T
        self.owners, self._ends = [n for n, _ in cuts], np.cumsum([x[..., 0].size for x in xs])
        self.a, self.blocks = np.zeros(self._ends[-1], np.float32), list[pooled.Block]()
        shapes = [each for x in xs for each in ((2 * len(x) + 4, x.shape[1]), x.shape[2:])]
        self._noise = Noise(*shapes)
        noise = iter(self._noise.arrays)
        for (n, j), x, a in zip(cuts, xs, np.split(self.a, self._ends[:-1]), strict=True):
            count, size, _ = x.shape
            block = pooled.Block(
                x if x.flags.c_contiguous else vectors.padded(x),
                vectors.zeros(size, count, size),
                np.zeros((count, size)),
                a.reshape(count, size),
                int(rows[n]),
                int(columns[n] + j),
                min(max(groups[n].own - j, 0), size),
                j == 0 and count > 1,
                next(noise),
                next(noise),
            )
            self.blocks.append(block)

    def by_group(self, a: np.ndarray) -> list[np.ndarray]:
        """(..., equation, regressor) for each group, from values like `a` along the last axis."""
        parts = [list[np.ndarray]() for _ in range(self.owners[-1] + 1)]
        some = np.split(a, self._ends[:-1], axis=-1)
        for owner, block, part in zip(self.owners, self.blocks, some, strict=True):
            parts[owner].append(part.reshape(*a.shape[:-1], *block.a.shape))
        return [each[0] if len(each) == 1 else np.concatenate(each, axis=-1) for each in parts]

    def reweigh(self, weights: np.ndarray, team: Team) -> None:
        """Renew the cross products, on other threads if there are any. A draw waits for its own."""
        self._waits = [team.start(pooled.reweigh, block, weights) for block in self.blocks]

    def wait(self) -> None:
        """Until the weights are no longer being read."""
        for wait in self._waits:
            wait()

    def draw_noise(self, rng: np.random.Generator) -> None:
        self._noise.normal(rng)

    def update(self, errors: Errors, blocks: range, moves: list[Move] | None = None) -> None:
        """Redraw those blocks, jointly with each group's move of the factors if they are given."""
        for number in blocks:
            self._waits[number]()
            block = self.blocks[number]
            move = moves[self.owners[number]] if moves and len(block.z) > 1 else NO_MOVE
            pooled.draw_block(block, self.shared, errors, move)

    def update_priors(self, rng: np.random.Generator) -> None:
        self.means.update(self.mu, rng)
        self.spreads.update(self.tau - self.unlike * self.mu, rng)

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior."""
        self.means.draw_prior(rng)
        self.spreads.draw_prior(rng)
        self.mu[:] = rng.normal(0, np.sqrt(self.mean))
        self.tau[:] = rng.normal(self.unlike * self.mu, np.sqrt(self.spread))
        for block in self.blocks:
            place = slice(block.start, block.start + block.z.shape[1])
            block.z[:] = rng.standard_normal(block.z.shape) * (len(block.z) > 1)
            block.a[:] = self.mu[place] + self.tau[place] * block.z
