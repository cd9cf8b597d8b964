"""The tails and volatility of each shock: every series' own, and then every factor."""

from dataclasses import dataclass, fields

import numpy as np


@dataclass(frozen=True)
class Volatility:
    """A shock is exp(hₜ/2) ηₜ of its usual deviation, with η a Student-t of unit variance and

        hₜ = mean + persistence × (hₜ₋₁ − mean) + innovation × N(0, 1).

    Every attribute is (shock,), and a fit holds them as (draw, shock).

    Attributes:
        latest: h in the last period of the sample, or of its ragged end.
        edge: (step, shock), the factors on the deviations within the ragged end, tails included.
        degrees: of freedom of η; infinite for Gaussian shocks.
    """

    latest: np.ndarray
    mean: np.ndarray
    persistence: np.ndarray
    innovation: np.ndarray
    degrees: np.ndarray
    edge: np.ndarray

    def draw(self, row: int) -> "Volatility":
        return Volatility(*(getattr(self, field.name)[row] for field in fields(self)))

    def scales(self, horizon: int, paths: int, rng: np.random.Generator) -> np.ndarray:
        """(horizon, shock, path): factors on the deviations, given which shocks are Gaussian."""
        scales = np.empty((horizon, len(self.latest), paths))
        known = min(horizon, len(self.edge))
        scales[:known] = self.edge[:known, :, None]
        gap = (self.latest - self.mean)[:, None]
        for step in range(known, horizon):
            noise = self.innovation[:, None] * rng.standard_normal(scales.shape[1:])
            gap = self.persistence[:, None] * gap + noise
            scales[step] = np.exp((self.mean[:, None] + gap) / 2)
        heavy = np.isfinite(self.degrees)
        degrees = self.degrees[heavy, None].astype(float)
        squares = rng.chisquare(degrees, (horizon - known, len(degrees), paths))
        scales[known:, heavy] *= np.sqrt((degrees - 2) / squares)
        return scales
