"""The posterior median of one coefficient, from its prior and its cavity Gaussian.

A Gaussian approximation's median is its mean, but a sparse prior's lies much nearer zero.
"""

from functools import lru_cache

import numpy as np

from pvar.common.lazy import special
from pvar.estimators.kernels.scales import DIRICHLET, GAMMA, HALF_CAUCHY, Scales
from pvar.estimators.priors.density import Density

# The table's axes: |t| of the cavity, and the log of the prior variance λ² over the cavity's.
T_STEP = 0.25
T_VALUES = np.arange(0, 8 + T_STEP, T_STEP)
LOG_RATIO = np.arange(-16.0, 13.0)
LOG_LOCAL = np.arange(-30.0, 26.0)


def local_density(law: int | Density, shape: float, log_local: np.ndarray) -> np.ndarray:
    """Probabilities of log ψ² on an even grid. The first also holds all that lies below it."""
    if isinstance(law, Density):
        return law.chances(log_local)
    edges = np.exp((log_local[1:] + log_local[:-1]) / 2)
    if law == HALF_CAUCHY:
        above = np.arctan(1 / np.sqrt(edges)) * 2 / np.pi
    elif law == GAMMA:
        above = special.gammaincc(shape, shape * edges)
    else:
        # ψ² = δ²e, with e exponential of mean 2, summed over a grid of log e.
        e = np.exp(np.arange(-12, 5, 0.25))
        weights = e * np.exp(-e / 2)
        above = special.gammaincc(shape, np.sqrt(edges[:, None] / e) / 2) @ weights / weights.sum()
    return -np.diff(above, prepend=1, append=0)


@lru_cache(maxsize=32)
def _shrinkage_table(law: int | Density, shape: float) -> np.ndarray:
    """(t, log ratio): the posterior median as a share of the cavity's mean."""
    t = np.maximum(T_VALUES, 1e-3)[:, None, None]
    variance = np.exp(LOG_RATIO[:, None] + LOG_LOCAL)
    kept = variance / (1 + variance)
    weights = local_density(law, shape, LOG_LOCAL) * np.exp(t**2 * kept / 2) / np.sqrt(1 + variance)
    weights /= weights.sum(axis=-1, keepdims=True)
    share = np.full((*weights.shape[:2], 1), 0.5)
    for halving in range(2, 14):
        below = (weights * special.ndtr(t * (share - kept) / np.sqrt(kept))).sum(
            axis=-1, keepdims=True
        )
        share -= np.sign(below - 0.5) / 2**halving
    return share[..., 0]


def _interpolated(table: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Bilinear values at places within a table, or beyond its last column."""
    width = table.shape[1]
    columns = np.minimum(columns, width - 1 - 1e-9)
    row, column = rows.astype(int), columns.astype(int)
    a, b, c, d = table.take(row * width + column + np.array([[0], [1], [width], [width + 1]]))
    upper, lower = a + (b - a) * (columns - column), c + (d - c) * (columns - column)
    return upper + (lower - upper) * (rows - row)


def cavity_medians(
    scales: Scales,
    variance: np.ndarray,
    precision: np.ndarray,
    shift: np.ndarray,
    density: Density | None = None,
) -> np.ndarray:
    """(coefficient,): medians under the cavities exp(shift·β − precision·β²/2).

    `variance` is each coefficient's fitted prior variance. It gives the Gaussian answer, which
    serves for Gaussian or capped priors, and for coefficients far from zero. `density` is that
    of a user's prior.
    """
    gaussian = shift * variance / (1 + variance * precision)
    if not (density or scales.law in (HALF_CAUCHY, GAMMA, DIRICHLET)) or np.isfinite(scales.cap):
        return gaussian
    with np.errstate(divide="ignore", invalid="ignore"):
        t, log_ratio = np.abs(shift) / np.sqrt(precision), np.log(scales.overall[0] * precision)
    inside = (t < T_VALUES[-1]) & (log_ratio > LOG_RATIO[0])
    table = _shrinkage_table(density or scales.law, scales.shape)
    shares = _interpolated(table, t[inside] / T_STEP, log_ratio[inside] - LOG_RATIO[0])
    # A median further from zero than the mean would claim a link that the draws do not have.
    size = np.abs(gaussian[inside])
    gaussian[inside] = np.clip(shares * shift[inside] / precision[inside], -size, size)
    return gaussian
