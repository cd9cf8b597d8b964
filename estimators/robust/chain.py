"""The Gibbs sampler of the hierarchical model: its parts, each drawn given the others."""

from dataclasses import dataclass

import numpy as np

from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.robust.coefficients import PooledCoefficients
from pvar.estimators.robust.errors import Errors
from pvar.estimators.robust.factors import CommonFactors
from pvar.estimators.robust.leaders import Leaders
from pvar.estimators.robust.links import SparseLinks
from pvar.estimators.robust.shock_sizes import ShockSizes

_WORTH_THREADS = 1e6


@dataclass
class Chain:
    """Δx = pooled coefficients × regressors + sparse links + leaders + factors + own shocks."""

    coefficients: PooledCoefficients
    links: SparseLinks
    leaders: Leaders
    factors: CommonFactors
    sizes: ShockSizes
    errors: Errors

    def sweep(self, rng: np.random.Generator) -> None:
        """Redraw all but the leaders and the shocks' sizes."""
        self.coefficients.update(self.errors, self.factors, rng)
        self.factors.update(self.errors, rng)
        self.links.update(self.errors, rng)

    def draw_dear_parts(self, rng: np.random.Generator, workers: int = 1) -> None:
        """Redraw the leaders and the shocks' sizes."""
        self.leaders.update(self.errors, self.factors, rng)
        self.sizes.update(np.vstack([self.errors.own, self.factors.values]), rng)
        self.reweigh(workers)

    def reweigh(self, workers: int = 1) -> None:
        """Pass the shocks' sizes on to the other parts."""
        weights, count = self.sizes.weights(), len(self.errors.own)
        self.errors.weights = weights[:count] * self.sizes.seen.T[:count]
        self.factors.weights = weights[count:]
        blocks = self.coefficients.blocks
        threads = workers if sum(block.x.size for block in blocks) > _WORTH_THREADS else 1
        list(map_threads(lambda block: block.reweigh(self.errors.weights), blocks, threads))

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter and factor by a draw from the prior. The own shocks are stale."""
        self.sizes.draw_prior(rng)
        self.reweigh()
        for part in (self.coefficients, self.links, self.leaders, self.factors):
            part.draw_prior(rng)

    def draw_outcomes(self, rng: np.random.Generator) -> None:
        """Replace the data by a draw given the parameters, with the regressors held fixed."""
        seen = self.errors.weights > 0
        self.errors.own = seen * rng.normal(0, np.where(seen, self.errors.weights, 1) ** -0.5)
