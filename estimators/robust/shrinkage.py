"""Global-local prior variances, and their draws."""

import numpy as np

from pvar.estimators.kernels.hyper import GlobalLocal, draw_scales
from pvar.estimators.priors import Horseshoe, Prior
from pvar.estimators.priors.state import redrawn
from pvar.estimators.robust.constants import SCALE_ROUNDS
from pvar.estimators.robust.noise import Noise


class Shrinkage:
    """A coefficient's variance is weight × ψ²λ², with one half-Cauchy λ for each kind.

    The `prior` gives the law of ψ, and may fix λ.

    Args:
        places: the coefficients that have this prior.
        kinds, weights, variance: (coefficient,), of all coefficients. The last is kept up to date.
        scales: (kind,), of the half-Cauchy laws of λ.
        learnt: (kind,), false where λ is that scale itself.
    """

    def __init__(
        self,
        places: np.ndarray,
        kinds: np.ndarray,
        weights: np.ndarray,
        variance: np.ndarray,
        scales: np.ndarray,
        learnt: np.ndarray,
        prior: Prior,
    ) -> None:
        self.prior, self.variance, fixed = prior, variance, prior.fixed_overall
        learnt = learnt & np.isin(np.arange(len(scales)), kinds[places]) & (fixed is None)
        shared = scales**2 if fixed is None else np.full(len(scales), float(fixed))
        each = places, kinds[places], weights[places], np.ones(len(places))
        self.state = GlobalLocal(*each, shared, scales, learnt, np.empty((2, len(scales))))
        self._noise = Noise((SCALE_ROUNDS, len(places) + len(scales), 5))

    def set_local(self, local: np.ndarray) -> None:
        self.state.local[:] = local
        draw_scales(self.state, self.variance, False, self._noise.arrays[0][:0], self.variance)

    def update(self, values: np.ndarray, rng: np.random.Generator) -> None:
        """Redraw the scales, given the `values` of all coefficients."""
        state, (noise,) = self.state, self._noise.normal(rng)
        if type(self.prior) is Horseshoe:
            draw_scales(state, values, True, noise, self.variance)
            return
        for turn in noise:
            standardised = values[state.places] / np.sqrt(state.weights * state.shared[state.kinds])
            state.local[:] = redrawn(self.prior, state.local, standardised, rng)
            draw_scales(state, values, False, turn[None], self.variance)

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Redraw the scales from their priors."""
        state = self.state
        drawn = (state.scales * rng.standard_cauchy(len(state.scales))) ** 2
        np.copyto(state.shared, drawn, where=state.learnt)
        self.set_local(self.prior.draw(state.kinds.shape, rng))
