"""The Gibbs sampler of the hierarchical model: its parts, each drawn given the others."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.factors import Errors
from pvar.estimators.numerics.team import Team
from pvar.estimators.robust.coefficients import PooledCoefficients
from pvar.estimators.robust.factors import CommonFactors
from pvar.estimators.robust.leaders import Leaders
from pvar.estimators.robust.links import SparseLinks
from pvar.estimators.robust.shock_sizes import ShockSizes


class Share(NamedTuple):
    """Some whole groups of equations: their blocks of coefficients, and their rows."""

    blocks: range
    rows: tuple[int, int]


@dataclass
class Chain:
    """Δx = pooled coefficients × regressors + sparse links + leaders + factors + own shocks.

    Given the factors, the groups of equations are independent, and each thread of the `team` takes
    a share of them. The random numbers are drawn beforehand, and do not depend on the shares.
    """

    coefficients: PooledCoefficients
    links: SparseLinks
    leaders: Leaders
    factors: CommonFactors
    sizes: ShockSizes
    errors: Errors
    team: Team

    def __post_init__(self) -> None:
        firsts, total = [block.first for block in self.coefficients.blocks], len(self.links.own)
        wanted = np.arange(self.team.size) * total / self.team.size
        rows = sorted({min(firsts, key=lambda row: abs(row - each)) for each in wanted})
        cuts = [*map(firsts.index, rows), len(firsts)]
        self.shares = [
            Share(range(*cuts[k : k + 2]), ends) for k, ends in enumerate(pairwise([*rows, total]))
        ]

    def sweep(self, rng: np.random.Generator, jointly: bool = True, leaders: bool = True) -> None:
        """Redraw all but the shocks' sizes.

        Args:
            jointly: whether the means are drawn with the factors' moves. That is dear, because it
                takes one group after another.
            leaders: whether those are drawn too, in such a sweep.
        """
        parts = self.coefficients, self.links, self.factors
        for part in parts:
            part.draw_noise(rng)
        if jointly:
            moves = self.factors.moves()
            if leaders:
                self.leaders.update(self.errors, moves, rng)
            self.coefficients.update(self.errors, range(len(self.coefficients.blocks)), moves)

        def draw(share: Share) -> None:
            if not jointly:
                self.coefficients.update(self.errors, share.blocks)
            self.links.update(self.errors, share.rows)
            self.factors.update_loadings(share.rows)

        self.team.each(draw, self.shares)
        wait = self.team.start(self.factors.update_values)
        for part in parts:
            part.update_priors(rng)
        wait()

    def draw_sizes(self, rng: np.random.Generator) -> None:
        """Redraw the shocks' sizes. That is dear, because it changes every cross product."""
        self.sizes.update(self.errors.shocks, rng)
        self.reweigh()

    def reweigh(self) -> None:
        """Pass the shocks' sizes on to the other parts."""
        self.coefficients.wait()
        self.sizes.weigh(self.errors.weights)
        self.coefficients.reweigh(self.errors.weights, self.team)

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter and factor by a draw from the prior. The own shocks are stale."""
        self.sizes.draw_prior(rng)
        self.reweigh()
        for part in (self.coefficients, self.links, self.leaders, self.factors):
            part.draw_prior(rng)

    def draw_outcomes(self, rng: np.random.Generator) -> None:
        """Replace the data by a draw given the parameters, with the regressors held fixed."""
        own, weights = (each[: len(self.factors.index)] for each in self.errors)
        own[:] = (weights > 0) * rng.normal(0, np.where(weights > 0, weights, 1) ** -0.5)
