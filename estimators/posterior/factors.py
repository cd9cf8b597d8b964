"""The draws of a factor covariance."""

from dataclasses import dataclass

import numpy as np

from pvar.estimators.numerics.threads import stream

_STREAM, _MEANS_STREAM = 3, 6
# A period with less than this share of the mean weight adds nothing that rounding would not.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class FactorDraws:
    """Draws of the covariance of the equations' errors, each in its own standard deviations:

        (1 − trust)(ΛΛ′ + diag own) + Σₜ gₜ eₜeₜ′ / T,    gₜ ~ Gamma(trust).

    The second part has the mean trust × the residuals' sample covariance, and its uncertainty.
    All rows of a series that is tied to others are zero.

    Attributes:
        index: (series, slot), the factor that each of a series' few loadings belongs to.
        loadings: (draw, series, slot).
        own: (draw, series), the variance that no factor explains.
        residuals: (series, T), e.
        trust: from 0, where the factor structure holds, to 1, where the sample overrules it.
    """

    index: np.ndarray
    loadings: np.ndarray
    own: np.ndarray
    residuals: np.ndarray
    trust: float

    def mean_shocks(self, count: int, pick: int, seed: int) -> np.ndarray:
        """(count,): a draw of the sample means of that many factors.

        The equations are sampled apart, but those means have moved all their constants together.
        """
        if not self.residuals.size:  # The chain drew the constants jointly with the factors.
            return np.zeros(count)
        noise = stream(seed, _MEANS_STREAM, pick).standard_normal(count)
        return noise / np.sqrt(self.residuals.shape[1])

    def draw(self, pick: int, draws: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Own deviations (series,) and loadings (series, factor) for draw `pick` of `draws`."""
        row, (count, periods) = pick * len(self.own) // draws, self.residuals.shape
        loadings = np.zeros((count, self.index.max(initial=-1) + 1), self.loadings.dtype)
        np.add.at(loadings, (np.arange(count)[:, None], self.index), self.loadings[row])
        kept = (1 - self.trust) ** 0.5
        deviation, loadings = kept * np.sqrt(self.own[row]), kept * loadings
        if not self.trust:
            return deviation, loadings
        weights = np.asarray(stream(seed, _STREAM, pick).standard_gamma(self.trust, periods))
        heavy = weights > _NEGLIGIBLE * self.trust
        sample = self.residuals[:, heavy] * np.sqrt(weights[heavy] / periods)
        if sample.shape[1] > count:
            upper = np.asarray(np.linalg.qr(sample.T, mode="r"))
            sample = upper.T * sample.any(axis=1, keepdims=True)
        return deviation, np.hstack([loadings, sample.astype(loadings.dtype)])
