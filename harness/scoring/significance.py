"""The Diebold-Mariano test of equal forecast accuracy."""

import numpy as np
from scipy import stats

FEWEST_ORIGINS = 8


def diebold_mariano(differences: np.ndarray, overlap: int = 0) -> tuple[float, float]:
    """The statistic and two-sided p-value for a zero mean of loss differences, in time order.

    The HAC variance is the equal-weighted cosine estimate: the mean square of the first B
    low-frequency cosine averages. The statistic is then Student-t with B degrees of freedom, which
    keeps the size right in short, dependent samples.
    B = 0.4 n^(2/3), and fewer where forecasts overlap.

    Args:
        overlap: how many earlier forecasts are still open when one is made; horizon - 1 when
            every period is an origin.

    Returns NaN for too few origins, or for differences that never vary.
    """
    count = len(differences)
    freedom = int(min(0.4 * count ** (2 / 3), count / (2 * (overlap + 1))))
    if count < FEWEST_ORIGINS or freedom < 1 or np.ptp(differences) == 0:
        return np.nan, np.nan
    angles = np.pi * np.outer(np.arange(1, freedom + 1), np.arange(count) + 0.5) / count
    variance = 2 / count * np.mean((np.cos(angles) @ differences) ** 2)
    with np.errstate(divide="ignore"):
        statistic = differences.mean() / np.sqrt(variance / count)
    return float(statistic), float(2 * stats.t.sf(abs(statistic), freedom))
