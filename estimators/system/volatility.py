"""The tails and volatility of each shock: every series' own, and then every factor."""

from dataclasses import dataclass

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
        return Volatility(**{name: draws[row] for name, draws in vars(self).items()})

    def scales(self, horizon: int, paths: int, rng: np.random.Generator) -> np.ndarray:
        """(horizon, shock, path): factors on the deviations, given which shocks are Gaussian."""
        from pvar.estimators.kernels.random import log_sizes, streams

        scales = np.empty((horizon, len(self.latest), paths), np.float32)
        known = min(horizon, len(self.edge))
        scales[:known] = self.edge[:known, :, None]
        law = (self.latest, self.mean, self.persistence, self.innovation, self.degrees)
        logs = log_sizes(np.array(law, np.float32), horizon - known, paths, streams(rng))
        np.exp(logs.reshape(scales[known:].shape), out=scales[known:])
        return scales

    def shocks(
        self, horizon: int, paths: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The shocks (horizon, shock, path) in their usual deviations, and their `scales`."""
        from pvar.estimators.kernels.random import gaussians

        scales = self.scales(horizon, paths, rng)
        return scales * gaussians(scales.shape, rng), scales
