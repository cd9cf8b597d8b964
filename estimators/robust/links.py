"""The sparse foreign remainder: a few strong links to single foreign series.

Each equation has some slots. A slot is empty, or holds any one foreign regressor with a Gaussian
coefficient. The share of slots in use is learnt from all equations together.

A regressor enters net of what the series' own level explains of it. A series that follows a
persistent one looks persistent itself, and its pooled own lag would otherwise hide the link.
"""

import numpy as np

from pvar.estimators.kernels.factors import Errors
from pvar.estimators.kernels.links import Shortlist, Slots, draw_links
from pvar.estimators.kernels.vectors import padded
from pvar.estimators.robust.constants import Priors


class SparseLinks:
    """The slots of all equations.

    Args:
        candidates: (regressor, T), standardised.
        own: (equation,), the one that is each series' own level.
        variance: (regressor,), of the prior on each one's coefficient.
        allowed: (equation, regressor), the regressors that are foreign to each equation.
        share: the prior mean of the share of slots in use.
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
        self.candidates, self.own, self.variance = padded(candidates), own, variance
        self.allowed, self.share, self.counts = allowed, share, allowed.sum(axis=1)
        self.beta = priors.link_weight * share, priors.link_weight * (1 - share)
        shape = priors.link_slots * bool(allowed.any()), len(allowed)
        self.slots = Slots(np.full(shape, -1), np.zeros(shape), np.zeros(shape))
        self._usable = shape[0] * np.count_nonzero(self.counts)
        self._each = 1 / np.maximum(self.counts, 1)
        self.consider(np.empty((len(allowed), 0), int))

    def consider(self, links: np.ndarray) -> None:
        """Let the sampler choose among these regressors (equation, place); −1 stands for none."""
        self.shortlist = Shortlist(links, self._slopes(links))

    def consider_all(self) -> None:
        """Let the sampler search every foreign regressor, which is exact and slow."""
        self.consider(np.where(self.allowed, np.arange(self.allowed.shape[1]), -1))

    def _slopes(self, links: np.ndarray) -> np.ndarray:
        """(equation, place): those of the regressors `links` on each equation's own level."""
        slopes = np.zeros(links.shape)
        for row, some in enumerate(links if links.size else ()):
            own = self.candidates[self.own[row]].astype(float)
            slopes[row] = self.candidates[some] @ own / (own @ own + 1e-300)
        return slopes

    def draw_noise(self, rng: np.random.Generator) -> None:
        self._noise = (
            rng.random(self.slots.links.shape),
            rng.standard_normal(self.slots.links.shape),
        )

    def update(self, errors: Errors, rows: tuple[int, int]) -> None:
        """Redraw the slots of the equations between these rows."""
        odds, room = self.share / (1 - self.share), np.empty((4, self.shortlist.links.shape[1]))
        prior = self.candidates, self.own, self.variance, odds * self._each, self.shortlist
        draw_links(errors, rows, *prior, self.slots, *self._noise, room)

    def update_priors(self, rng: np.random.Generator) -> None:
        if not self.shortlist.links.size:
            return
        used = np.count_nonzero(self.slots.strengths)
        share = rng.beta(self.beta[0] + used, self.beta[1] + self._usable - used)
        self.share = min(max(share, 1e-12), 1 - 1e-12)

    def entries(self, slots: Slots) -> tuple[np.ndarray, np.ndarray]:
        """(..., slot + 1, equation): regressors and their coefficients; last, the own level."""
        offset = -(slots.strengths * slots.slopes).sum(axis=-2, keepdims=True)
        links = np.concatenate([slots.links, np.broadcast_to(self.own, offset.shape)], axis=-2)
        return links, np.concatenate([slots.strengths, offset], axis=-2)

    def fitted(self) -> np.ndarray:
        """(equation, T), padded: what the links add."""
        links, strengths = self.entries(self.slots)
        return np.einsum("se,set->et", strengths, self.candidates[links])

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior."""
        self.share = rng.beta(*self.beta)
        for links, strengths in zip(self.slots.links, self.slots.strengths, strict=True):
            used = (rng.random(len(links)) < self.share) & (self.counts > 0)
            links[:] = np.where(used, (self.allowed * rng.random(self.allowed.shape)).argmax(1), -1)
            strengths[:] = used * rng.normal(0, np.sqrt(self.variance[links]))
        self.slots.slopes[:] = self._slopes(self.slots.links.T).T
