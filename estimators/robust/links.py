"""The sparse foreign remainder: a few strong links to single foreign series.

Each equation has some slots. A slot is empty, or holds any one foreign regressor with a Gaussian
coefficient. The share of slots in use is learnt from all equations together.

A regressor enters net of what the series' own level explains of it. A series that follows a
persistent one looks persistent itself, and its pooled own lag would otherwise hide the link.
"""

import numpy as np

from pvar.estimators.kernels.pooled import draw_link
from pvar.estimators.robust.constants import Priors
from pvar.estimators.robust.errors import Errors


class SparseLinks:
    """The slots of all equations.

    Args:
        candidates: (regressor, T), standardised.
        own: (equation,), the one that is each series' own level.
        variance: (regressor,), of the prior on each one's coefficient.
        allowed: (equation, regressor), the regressors that are foreign to each equation.
        share: the prior mean of the share of slots in use.

    Attributes:
        shortlist: (equation, place), the regressors that the sampler considers; −1 for none.
        links, strengths: (slot, equation); −1 and zero where a slot is empty.
    """

    def __init__(
        self,
        candidates: np.ndarray,
        own: np.ndarray,
        variance: np.ndarray,
        allowed: np.ndarray,
        share: float,
        priors: Priors,
    ) -> None:
        self.candidates, self.variance, self.allowed, self.share = (
            candidates,
            variance,
            allowed,
            share,
        )
        self.own, self.counts = own, allowed.sum(axis=1)
        self.beta = priors.link_weight * np.array([share, 1 - share])
        self.links = np.full((priors.link_slots * bool(allowed.any()), len(allowed)), -1)
        self.strengths, self.shortlist = (
            np.zeros(self.links.shape),
            np.empty((len(allowed), 0), int),
        )

    def consider_all(self) -> None:
        """Let the sampler search every foreign regressor, which is exact and slow."""
        self.shortlist = np.where(self.allowed, np.arange(self.allowed.shape[1]), -1)

    def update(self, errors: Errors, rng: np.random.Generator) -> None:
        if not self.shortlist.size:
            return
        log_odds = np.log(self.share / (1 - self.share) / np.maximum(self.counts, 1))
        for slot in zip(self.links, self.strengths, strict=True):
            noise = rng.random(len(log_odds)), rng.standard_normal(len(log_odds))
            prior = self.candidates, self.own, self.shortlist, self.variance, log_odds
            draw_link(*prior, errors.weights, errors.own, *slot, *noise)
        used, slots = (
            np.count_nonzero(self.links >= 0),
            len(self.links) * np.count_nonzero(self.counts),
        )
        self.share = float(
            np.clip(rng.beta(*(self.beta + np.array([used, slots - used]))), 1e-12, 1 - 1e-12)
        )

    def entries(self) -> tuple[np.ndarray, np.ndarray]:
        """(slot + 1, equation): regressors and their coefficients. The last is the own level."""
        own = self.candidates[self.own]
        slopes = np.einsum("set,et->se", self.candidates[self.links], own) / (
            (own**2).sum(1) + 1e-300
        )
        offset = -(self.strengths * slopes).sum(axis=0)
        return np.vstack([self.links, self.own]), np.vstack([self.strengths, offset])

    def fitted(self) -> np.ndarray:
        """(equation, T): what the links add."""
        links, strengths = self.entries()
        return np.einsum("se,set->et", strengths, self.candidates[links])

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior."""
        self.share = rng.beta(*self.beta)
        for links, strengths in zip(self.links, self.strengths, strict=True):
            used = (rng.random(len(links)) < self.share) & (self.counts > 0)
            links[:] = np.where(used, (self.allowed * rng.random(self.allowed.shape)).argmax(1), -1)
            strengths[:] = used * rng.normal(0, np.sqrt(self.variance[links]))
