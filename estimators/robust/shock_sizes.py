"""The tails and volatility of every shock: each series' own, and each factor.

    shock[t] ~ N(0, exp(level + h[t]) / g[t]),    g[t] ~ Gamma(ν/2, ν/2),

where h is a stationary AR(1). The shocks of a pool, such as one variable's, share ν and h's law.
"""

import numpy as np
from scipy.special import expit, gammaln

from pvar.estimators.kernels.shocks import filter_autoregression, sample_backwards
from pvar.estimators.robust.constants import METROPOLIS_STEP, Priors
from pvar.estimators.system.volatility import Volatility

# The log of a χ²(1) as a mixture of normals (Omori, Chib, Shephard and Nakajima, 2007).
_SHARES, _MEANS, _VARIANCES = np.array(
    [
        [0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115],
        [
            1.92677,
            1.34744,
            0.73504,
            0.02266,
            -0.85173,
            -1.97278,
            -3.46788,
            -5.55246,
            -8.68384,
            -14.65,
        ],
        [0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342],
    ],
    np.float32,
)


class ShockSizes:
    """The variance of every shock in every period, and its parameters.

    Args:
        pools: (shock,).
        seen: (shock, T), where each shock is in the likelihood.
        own: the number of own shocks. The rest are factors, whose level is zero.
        floor: (shock,), the least that a square counts as.
        year: periods in a year, for the persistence.

    Attributes:
        h, g: (T, shock).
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
        self.pools, self.seen, self.floor, self.year = (
            pools,
            np.ascontiguousarray(seen.T),
            floor,
            year,
        )
        self.heavy_tails, self.changing, self.priors = heavy_tails, changing, priors
        self.learnt, self.counts = np.arange(len(pools)) < own, np.bincount(pools)
        self.level, self.h, self.g = (
            np.zeros(len(pools)),
            np.zeros(self.seen.shape),
            np.ones(self.seen.shape),
        )
        self.degrees = np.full(len(self.counts), priors.degrees[-1] if heavy_tails else np.inf)
        self._prior_mean, self._prior_size = np.array([priors.persistence, priors.swing]).T[
            ..., None
        ]
        self.shape = np.tile(self._prior_mean, len(self.counts))

    def weights(self) -> np.ndarray:
        """(shock, T): the precisions."""
        return np.ascontiguousarray((self.g * np.exp(-self.level - self.h)).T)

    def update(self, shocks: np.ndarray, rng: np.random.Generator) -> None:
        """Redraw everything, given the shocks (shock, T)."""
        squares = np.maximum(np.ascontiguousarray(shocks.T) ** 2, self.floor)
        if self.heavy_tails:
            self._tails(squares * np.exp(-self.level - self.h), rng)
        logs = np.log(squares * self.g)
        mean, precision = _mixture_components(logs - self.level - self.h, rng)
        observed, precision = logs - mean, precision * self.seen
        if self.changing:
            self._volatility(observed - self.level, precision, rng)
            self._centred_level(rng)
        centre, size = self.priors.log_variance
        total = precision.sum(axis=0) + size**-2
        linear = (precision * (observed - self.h)).sum(axis=0) + centre / size**2
        self.level = self.learnt * rng.normal(linear / total, total**-0.5)

    def _tails(self, squares: np.ndarray, rng: np.random.Generator) -> None:
        """ν with g integrated out, and then g."""
        squares, degrees = squares * self.seen, np.array(self.priors.degrees)
        single, counts = squares.astype(np.float32), self.seen.sum(axis=0)
        constant = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - np.log(degrees) / 2
        logs = [
            np.bincount(
                self.pools, counts * c - (nu + 1) / 2 * np.log1p(single / np.float32(nu)).sum(0)
            )
            for nu, c in zip(degrees, constant, strict=True)
        ]
        self.degrees = degrees[np.argmax(logs + rng.gumbel(size=np.shape(logs)), axis=0)]
        nu = self.degrees[self.pools]
        self.g = 2 * rng.standard_gamma((nu + self.seen) / 2) / (nu + squares)

    def _law(self, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(shock,): h's root per period, and its long-run variance."""
        return (expit(shape[0]) ** (1 / self.year))[self.pools], np.exp(2 * shape[1])[self.pools]

    def _volatility(
        self, observed: np.ndarray, precision: np.ndarray, rng: np.random.Generator
    ) -> None:
        """A Metropolis step for h's law with h integrated out, and then h."""
        filtered = np.empty((2, *observed.shape))

        def log_density(shape: np.ndarray) -> np.ndarray:
            fit = filter_autoregression(observed, precision, *self._law(shape), *filtered)
            prior = (((shape - self._prior_mean) / self._prior_size) ** 2).sum(axis=0) / 2
            return np.bincount(self.pools, fit) - prior

        present = log_density(self.shape)
        for size in (METROPOLIS_STEP / 2, METROPOLIS_STEP / np.sqrt(self.counts)):
            proposal = self.shape + size * rng.standard_normal(self.shape.shape) * [[2], [1]]
            proposed = log_density(proposal)
            taken = rng.standard_exponential(len(present)) > present - proposed
            self.shape, present = (
                np.where(taken, proposal, self.shape),
                np.where(taken, proposed, present),
            )
        log_density(self.shape)
        self.h = sample_backwards(
            *filtered, *self._law(self.shape), rng.standard_normal(observed.shape)
        )

    def _centred_level(self, rng: np.random.Generator) -> None:
        """The level given its sum with h, which mixes well where h is persistent."""
        (root, variance), (centre, size) = self._law(self.shape), self.priors.log_variance
        weight = (1 - root) / (variance * (1 - root**2))
        total = 1 / variance + (len(self.h) - 1) * (1 - root) * weight + size**-2
        linear = self.h[0] / variance + weight * (self.h[1:] - root * self.h[:-1]).sum(axis=0)
        shift = self.learnt * rng.normal(
            (linear + (centre - self.level) / size**2) / total, total**-0.5
        )
        self.level, self.h = self.level + shift, self.h - shift

    def summary(self, edge: int) -> tuple[np.ndarray, Volatility]:
        """Each shock's usual variance, which is its mean over the sample; and its future law."""
        nu, logs = self.degrees[self.pools], self.level + self.h
        tails = 1 / (1 - 2 / nu)
        variances = np.exp(logs) / self.g
        usual = (variances * self.seen).sum(axis=0) / np.maximum(self.seen.sum(axis=0), 1)
        root, variance = self._law(self.shape)
        known = slice(len(logs) - edge, None)
        return usual, Volatility(
            latest=logs[-1] - np.log(usual / tails),
            mean=self.level - np.log(usual / tails),
            persistence=root,
            innovation=np.sqrt(variance * (1 - root**2)) * self.changing,
            degrees=nu,
            edge=np.sqrt(variances[known] / usual),
        )

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior."""
        self.level = self.learnt * rng.normal(*self.priors.log_variance, len(self.pools))
        if self.heavy_tails:
            self.degrees = rng.choice(self.priors.degrees, len(self.counts))
            nu = self.degrees[self.pools]
            self.g = 2 * rng.standard_gamma(nu / 2, self.g.shape) / nu
        if self.changing:
            self.shape = rng.normal(self._prior_mean, self._prior_size, self.shape.shape)
            (root, variance), noise = self._law(self.shape), rng.standard_normal(self.h.shape)
            self.h = sample_backwards(0 * noise, variance + 0 * noise, root, variance, noise)


def _mixture_components(
    logs: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the precision of a component drawn for each of `logs`."""
    # Beyond these bounds one component has all the mass, and the others would underflow.
    single = np.clip(logs, -40, 15).astype(np.float32)
    totals = np.empty((len(_SHARES), *logs.shape), np.float32)
    for k, (share, mean, variance) in enumerate(zip(_SHARES, _MEANS, _VARIANCES, strict=True)):
        exponent = np.maximum((single - mean) ** 2 * (-0.5 / variance), -70)
        totals[k] = share / np.sqrt(variance) * np.exp(exponent) + (totals[k - 1] if k else 0)
    chosen = (totals[:-1] < rng.random(logs.shape, np.float32) * totals[-1]).sum(axis=0)
    return _MEANS[chosen].astype(float), 1 / _VARIANCES[chosen].astype(float)
