"""Global-local prior variances, and their draws."""

import numpy as np

from pvar.estimators.priors import Prior
from pvar.estimators.priors.state import redrawn
from pvar.estimators.robust.constants import VARIANCE_RANGE

_ROUNDS = 3


class Shrinkage:
    """A coefficient's variance is weight × ψ²λ², with one half-Cauchy λ for each kind.

    The `prior` gives the law of ψ, and may fix λ. λ's draws are Makalic and Schmidt's (2016).

    Args:
        kinds, weights: (coefficient,).
        scales: (kind,), of the half-Cauchy laws of λ.
        given: (kind,), true where λ is not learnt, but is that scale itself.
    """

    def __init__(
        self,
        kinds: np.ndarray,
        weights: np.ndarray,
        scales: np.ndarray,
        prior: Prior,
        given: np.ndarray | None = None,
    ) -> None:
        self.learnt = np.ones(len(scales), bool) if given is None else ~given
        self.prior, self.fixed = prior, prior.fixed_overall
        self.kinds, self.weights, self.scales = kinds, weights, scales
        self.counts = np.bincount(kinds, minlength=len(scales))
        self.local, self.shared = np.ones(len(kinds)), self._unless_fixed(scales**2)

    @property
    def variance(self) -> np.ndarray:
        return np.clip(self.weights * self.local * self.shared[self.kinds], *VARIANCE_RANGE)

    def update(self, values: np.ndarray, rng: np.random.Generator) -> None:
        if not len(values):
            return
        halves = values**2 / self.weights / 2
        for _ in range(_ROUNDS):
            standardised = values / np.sqrt(self.weights * self.shared[self.kinds])
            self.local = redrawn(self.prior, self.local, standardised, rng)
            mixing = rng.standard_exponential(len(self.scales)) / (
                self.scales**-2 + 1 / self.shared
            )
            total = mixing + np.bincount(self.kinds, halves / self.local, len(self.scales))
            self.shared = self._unless_fixed(total / rng.standard_gamma((self.counts + 1) / 2))

    def _unless_fixed(self, shared: np.ndarray) -> np.ndarray:
        shared = np.where(self.learnt, shared, self.scales**2)
        return shared if self.fixed is None else np.full(len(shared), self.fixed)

    def draw_prior(self, rng: np.random.Generator) -> np.ndarray:
        """Redraw the scales from their priors, and give coefficients drawn under them."""
        self.local = self.prior.draw(self.kinds.shape, rng)
        self.shared = self._unless_fixed((self.scales * rng.standard_cauchy(len(self.scales))) ** 2)
        return np.sqrt(self.variance) * rng.standard_normal(len(self.kinds))
