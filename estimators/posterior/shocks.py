"""How the size of future shocks varies, where errors are not plain Gaussian."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class ShockLaw:
    """εₜ = σ exp(hₜ/2) ηₜ, with hₜ = ρhₜ₋₁ + ω uₜ and ηₜ a Student-t of unit variance.

    Every attribute is (equation,).

    Attributes:
        degrees: of freedom of η; infinite for Gaussian errors.
        level, level_variance: the mean and variance of h in the last period of the sample.
        persistence: ρ.
        innovation: ω; zero for constant volatility.
    """

    degrees: np.ndarray
    level: np.ndarray
    level_variance: np.ndarray
    persistence: np.ndarray
    innovation: np.ndarray

    def scales(self, horizon: int, paths: int, rng: np.random.Generator) -> np.ndarray:
        """(horizon, equation, path): factors on σ, given which the shocks are Gaussian."""
        shape = (len(self.level), paths)
        level = self.level[:, None] + np.sqrt(self.level_variance)[:, None] * rng.normal(size=shape)
        scales = np.empty((horizon, *shape))
        for step in range(horizon):
            level *= self.persistence[:, None]
            level += self.innovation[:, None] * rng.normal(size=shape)
            scales[step] = np.exp(level / 2)
        heavy = np.isfinite(self.degrees)
        degrees = self.degrees[heavy, None]
        scales[:, heavy] *= np.sqrt((degrees - 2) / rng.chisquare(degrees, scales[:, heavy].shape))
        return scales
