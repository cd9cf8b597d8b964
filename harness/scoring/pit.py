"""How far the PIT histogram of a calibrated forecast strays from flat."""

import numpy as np
from scipy import special, stats

from pvar.harness.scoring.significance import CONFIDENCE

_FACTOR = special.ndtri((np.arange(400) + 0.5) / 400)


def histogram_band(pit: np.ndarray, bins: int, overlap: int = 0) -> np.ndarray:
    """(2, bin): the heights between which each bar lies with the probability `CONFIDENCE`.

    Countries share shocks, and overlapping forecasts share periods, so a bar varies more than a
    binomial share does. Its variance comes from a Gaussian copula, with one correlation between
    countries and one for each lag up to `overlap`, and sets an effective number of forecasts.

    Args:
        pit: (origin, country), NaN where unknown, with at least one value.
    """
    pit = pit[np.isfinite(pit).any(axis=1)]
    known = np.isfinite(pit)
    # They are not centred: if calibrated their mean is zero, and centring hides persistence.
    scores = np.where(known, special.ndtri(pit), 0)
    scores /= max(np.sqrt((scores**2).sum() / known.sum()), 1e-12)
    count, share = known.sum(), 1 / bins
    variance = np.full(bins, count * share * (1 - share))
    for lag in range(min(overlap + 1, len(pit))):
        own, pairs = (_products(each, lag) for each in (scores, known.astype(float)))
        # At lag 0 a forecast is paired with itself, which the binomial variance has counted.
        for total, number in list(zip(own, pairs, strict=True))[lag == 0 :]:
            if number:
                covariance = _same_bin(total / number, bins) - share**2
                variance += (2 if lag else 1) * number * covariance
    effective = np.maximum(np.rint(count**2 * share * (1 - share) / variance), 1)
    ends = 0.5 + CONFIDENCE * np.array([[-0.5], [0.5]])
    return bins * stats.binom.ppf(ends, effective, share) / effective


def _products(values: np.ndarray, lag: int) -> tuple[float, float]:
    """Sums of the products of values `lag` origins apart: within countries, and between them."""
    early, late = values[: len(values) - lag], values[lag:]
    within = float((early * late).sum())
    return within, float(early.sum(axis=1) @ late.sum(axis=1)) - within


def _same_bin(correlation: float, bins: int) -> np.ndarray:
    """(bin,): the probability that two normal scores with that correlation both fall in it."""
    common = float(np.clip(correlation, 0, 0.999))
    edges = special.ndtri(np.linspace(0, 1, bins + 1))[:, None]
    below = special.ndtr((edges - np.sqrt(common) * _FACTOR) / np.sqrt(1 - common))
    return (np.diff(below, axis=0) ** 2).mean(axis=1)
