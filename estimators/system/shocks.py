"""How the size of future shocks varies, where errors are not plain Gaussian."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class ShockLaw:
    """εₜ = σ exp((μ + hₜ)/2) ηₜ, with hₜ = ρhₜ₋₁ + ω uₜ and ηₜ a Student-t of unit variance.

    Every attribute is (equation,).

    Attributes:
        degrees: of freedom of η; infinite for Gaussian errors.
        level, level_variance: the mean and variance of h in the last period of the sample.
        persistence: ρ.
        innovation: ω; zero for constant volatility.
        mean: μ.
    """

    degrees: np.ndarray
    level: np.ndarray
    level_variance: np.ndarray
    persistence: np.ndarray
    innovation: np.ndarray
    mean: np.ndarray

    @property
    def calm(self) -> np.ndarray:
        """(equation,): the factor on σ that gives the mean precision, as a weighted fit has it."""
        return np.exp(self.mean / 2 - self.innovation**2 / (1 - self.persistence**2) / 4)

    def scales(
        self, horizon: int, paths: int, rng: np.random.Generator, together: bool = False
    ) -> np.ndarray:
        """(horizon, equation, path): factors on σ, given which the shocks are Gaussian.

        With `together`, all equations stand at the same quantile of their own laws. Correlated
        errors need that: independent factors would weaken every correlation.
        """
        shape = (1 if together else len(self.level), paths)
        level = self.level[:, None] + np.sqrt(self.level_variance)[:, None] * rng.normal(size=shape)
        scales = np.empty((horizon, *level.shape))
        for step in range(horizon):
            level *= self.persistence[:, None]
            level += self.innovation[:, None] * rng.normal(size=shape)
            scales[step] = np.exp((self.mean[:, None] + level) / 2)
        heavy = np.isfinite(self.degrees)
        degrees = self.degrees[heavy, None]
        if together:
            from scipy.special import gammaincinv

            kinds, kind = np.unique(degrees[:, 0], return_inverse=True)
            squares = 2 * gammaincinv(kinds[:, None] / 2, rng.random((horizon, 1, paths)))[:, kind]
        else:
            squares = rng.chisquare(degrees, scales[:, heavy].shape)
        scales[:, heavy] *= np.sqrt((degrees - 2) / squares)
        return scales
