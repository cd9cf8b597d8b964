"""The tails and volatility of every shock: each series' own, and each factor.

    shock[t] ~ N(0, exp(level + h[t]) / g[t]),    g[t] ~ Gamma(ν/2, ν/2),

where h is a stationary AR(1). The shocks of a pool, such as one variable's, share ν and h's law.
"""

from math import lgamma, log

import numpy as np

from pvar.estimators.kernels import shocks
from pvar.estimators.kernels.vectors import WIDTH, padded, zeros
from pvar.estimators.robust.constants import METROPOLIS_STEP, Priors
from pvar.estimators.robust.noise import Noise
from pvar.estimators.system.volatility import Volatility


class ShockSizes:
    """The variance of every shock in every period, and its parameters.

    Args:
        pools: (shock,).
        seen: (shock, T), where each shock is in the likelihood.
        own: the number of own shocks. The rest are factors, whose level is zero.
        floor: (shock,), the least that a square counts as.
        year: periods in a year, for the persistence.

    Attributes:
        state: as the kernels hold it. Shocks that are never seen fill up its last strip.
        shape: (2, pool), the logit of h's yearly root, and the log of its long-run deviation.
    """

    def __init__(
        self,
        pools: np.ndarray,
        seen: np.ndarray,
        own: int,
        floor: np.ndarray,
        year: int,
        heavy_tails: bool,
        changing: bool,
        priors: Priors,
    ) -> None:
        self.own, self.count, self.year, self.priors = own, len(pools), year, priors
        self.heavy_tails, self.changing = heavy_tails, changing
        self.pools, self.floor = np.pad(pools, (0, -len(pools) % WIDTH)), padded(floor)
        self.learnt, self.periods = padded(np.arange(len(pools)) < own), padded(seen.sum(axis=1))
        paths = len(self.pools) // WIDTH, seen.shape[1], WIDTH
        self.state = shocks.Sizes(zeros(*paths), zeros(len(pools)), *zeros(5, *paths))
        self.state.seen[:] = padded(seen.T).reshape(paths[1], -1, WIDTH).swapaxes(0, 1)
        self.state.g[:] = 1
        # Sums over a pool are products with this, (shock, pool).
        self._members = (self.pools[:, None] == np.arange(pools.max() + 1)) * 1.0
        counts, self._choices = np.bincount(pools), np.array(priors.degrees)

        self.degrees = np.full(len(counts), priors.degrees[-1] if heavy_tails else np.inf)
        heights = [lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(nu) / 2 for nu in priors.degrees]
        self._heights = np.outer(heights, self.periods @ self._members)

        prior = np.array([priors.persistence, priors.swing])
        self._prior_mean, self._prior_size = prior[:, :1], prior[:, 1:]
        self.shape = np.tile(self._prior_mean, len(counts))
        lengths = np.array([np.full(len(counts), 0.5), counts**-0.5])
        self._steps = METROPOLIS_STEP * lengths[:, None] * [[2], [1]]
        self.law = self._law(self.shape)
        self.law[1:] *= changing

        # Room for the kernels.
        self._noise, self._numbers = Noise(paths, (2, len(self.pools))), zeros(2, 1024)
        self._misfit, self._filtered = zeros(len(heights), len(pools)), zeros(2, *paths)
        self._fit, self._sums = zeros(2, len(pools))
        self._masses = zeros(len(shocks.MEANS), WIDTH)

    def weigh(self, weights: np.ndarray) -> None:
        """Fill `weights` (shock, T) with the precisions. An own shock has none where unseen."""
        shocks.weigh(self.state, self.own, weights, self._sums)

    def update(self, values: np.ndarray, rng: np.random.Generator) -> None:
        """Redraw everything, given the shocks' `values` (shock, T)."""
        state = self.state
        shocks.standardise(state, values, self.floor, self._choices, self._misfit)
        if self.heavy_tails:
            self._tails(rng)
        shocks.draw_components(state, self._noise.uniform(rng)[0], self._masses)
        for_paths, for_levels = self._noise.normal(rng)
        if self.changing:
            self._move_law(rng)
            shocks.filter_forwards(state, self.law, self._filtered, self._fit)
            shocks.sample_backwards(state.h, self.law, self._filtered, for_paths)
        shocks.draw_levels(state, self.law, self.learnt, self.priors.log_variance, for_levels)

    def _tails(self, rng: np.random.Generator) -> None:
        """ν with g integrated out, and then g."""
        logs = self._heights - (self._choices[:, None] + 1) / 2 * (self._misfit @ self._members)
        self.degrees = self._choices[(logs + rng.gumbel(size=logs.shape)).argmax(axis=0)]
        degrees = self.degrees.astype(np.float32)[self.pools]
        shocks.draw_tails(self.state, degrees, self._noise.streams(rng), self._numbers)

    def _law(self, shape: np.ndarray) -> np.ndarray:
        """(3, shock): h's root per period, the variance of its news, and its long-run variance."""
        root, variance = (1 + np.exp(-shape[0])) ** (-1 / self.year), np.exp(2 * shape[1])
        return np.array([root, variance * (1 - root**2), variance], np.float32).take(self.pools, 1)

    def _move_law(self, rng: np.random.Generator) -> None:
        """A long and a short Metropolis step for h's law, with h integrated out."""

        def log_density(shape: np.ndarray, law: np.ndarray) -> np.ndarray:
            shocks.filter_forwards(self.state, law, self._filtered, self._fit)
            gaps = ((shape - self._prior_mean) / self._prior_size) ** 2
            return self._fit @ self._members - (gaps[0] + gaps[1]) / 2

        present = log_density(self.shape, self.law)
        for step in self._steps * rng.standard_normal(self._steps.shape):
            proposal = self.shape + step
            proposed = log_density(proposal, law := self._law(proposal))
            taken = rng.standard_exponential(len(present)) > present - proposed
            np.copyto(self.shape, proposal, where=taken)
            np.copyto(present, proposed, where=taken)
            np.copyto(self.law, law, where=taken[self.pools])

    def kept(self, edge: int) -> dict[str, np.ndarray]:
        """What `summary` needs of the state that was last weighed, with `edge` ragged periods."""
        state, last = self.state, slice(-max(edge, 1), None)
        kept = {"h": state.h[:, last], "g": state.g[:, last], "level": state.level}
        return kept | {"sums": self._sums, "law": self.law, "degrees": self.degrees}

    def summary(self, kept: dict[str, np.ndarray], edge: int) -> tuple[np.ndarray, Volatility]:
        """Each shock's usual variance, which is its mean over the sample; and its future law.

        Args:
            kept: its arrays have a first axis of draws, and so have the results.
        """
        real, level = slice(self.count), kept["level"][:, : self.count]
        h, g = (
            kept[name].swapaxes(1, 2).reshape(len(level), -1, len(self.pools))[..., real]
            for name in "hg"
        )
        nu, logs = kept["degrees"][:, self.pools[real]], level[:, None] + h
        usual = kept["sums"][:, real] / np.maximum(self.periods[real], 1)
        scale = np.log(usual * (1 - 2 / nu))
        return usual, Volatility(
            latest=logs[:, -1] - scale,
            mean=level - scale,
            persistence=kept["law"][:, 0, real],
            innovation=np.sqrt(kept["law"][:, 1, real]),
            degrees=nu,
            edge=np.sqrt(np.exp(logs) / g / usual[:, None])[:, :edge],
        )

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior."""
        state = self.state
        state.level[:] = self.learnt * rng.normal(*self.priors.log_variance, len(self.pools))
        if self.heavy_tails:
            self.degrees = rng.choice(self.priors.degrees, len(self.degrees))
            nu = self.degrees[self.pools].reshape(-1, 1, WIDTH)
            state.g[:] = 2 * rng.standard_gamma(nu / 2, state.g.shape) / nu
        if self.changing:
            self.shape = rng.normal(self._prior_mean, self._prior_size, self.shape.shape)
            self.law = self._law(self.shape)
            self._filtered[0], self._filtered[1] = 0, self.law[2].reshape(-1, 1, WIDTH)
            shocks.sample_backwards(state.h, self.law, self._filtered, self._noise.normal(rng)[0])
