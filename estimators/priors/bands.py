"""The posterior variance of one coefficient, from its prior and its cavity Gaussian.

An approximation fixes each scale at its mode. But most of a shrunk coefficient's variance comes
from the small chance that its scale is large, so the mode gives bands several times too narrow.
As in expectation propagation, a Gaussian prior is found that gives the true prior's variance.
"""

from functools import lru_cache

import numpy as np

from pvar.estimators.kernels.scales import (
    NO_LOCAL_SCALE,
    NO_SCALES,
    SPIKE_SLAB,
    Scales,
)
from pvar.estimators.priors.density import Density
from pvar.estimators.priors.medians import LOG_LOCAL, LOG_RATIO, T_STEP, T_VALUES, local_density

# Where the doubt between two modes exceeds the data's own variance, no Gaussian prior can match it.
_MOST_DETERMINED = 0.9
# Cavities treat collinear coefficients as independent. On the paper's simulation, under each prior
# that learns λ, exact variances were 1.5 to 2 times the matched ones. This allows for that.
_ALLOWANCE = 1.6


def _moments(t: np.ndarray, variance: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The log evidence, E[β] and E[β²] under the cavity N(t, 1), on a first axis of three.

    The prior mixes N(0, variance) by `chance`, along their last axis.
    """
    kept = variance / (1 + variance)
    weights = chance * np.exp(t**2 * kept / 2) / np.sqrt(1 + variance)
    total, mean = weights.sum(axis=-1), t * kept
    first, second = (np.sum(weights * each, axis=-1) / total for each in (mean, mean**2 + kept))
    return np.array([np.log(total), first, second])


@lru_cache(maxsize=32)
def _table(law: int | Density, shape: float) -> np.ndarray:
    """(3, t, log ratio): `_moments` by the ratio of λ² to the cavity's variance."""
    chance = LOG_LOCAL == 0 if law == NO_LOCAL_SCALE else local_density(law, shape, LOG_LOCAL)
    return _moments(T_VALUES[:, None, None], np.exp(LOG_RATIO[:, None] + LOG_LOCAL), chance)


def determined_share(
    scales: Scales, precision: np.ndarray, t: np.ndarray, density: Density | None = None
) -> np.ndarray:
    """(coefficient,): posterior variances over the cavities', with ψ and λ integrated out."""
    if scales.law == SPIKE_SLAB:
        spike, share = scales.overall
        variance = np.outer(precision, [spike, scales.shape])
        _, first, second = _moments(t[:, None], variance, np.array([1 - share, share]))
        return second - first**2
    # Coefficients are rounded to the table's cells, of which they fill few.
    middle = np.sort(precision)[len(precision) // 2]
    offset = np.clip(np.log(precision / middle), -49, 49)
    cell = (100 * np.rint(t / T_STEP) + np.rint(offset) + 50).astype(int)
    counts = np.bincount(cell)
    cells = np.flatnonzero(counts)
    overall = np.exp(LOG_RATIO) / middle
    columns = np.clip(cells[:, None] % 100 - 50 + np.arange(len(overall)), 0, len(overall) - 1)
    table = _table(density or scales.law, scales.shape)
    evidence, *moments = table[:, cells[:, None] // 100, columns]
    log_weights = counts[cells] @ evidence + np.log(overall) / 2 - np.log1p(overall)
    log_weights[1:][overall[1:] > scales.bound] = -np.inf
    weights = np.exp(log_weights - log_weights.max())
    first, second = moments @ weights / weights.sum()
    shares = np.empty(len(counts))
    shares[cells] = second - first**2
    return shares[cell]


def matched_variance(
    scales: Scales,
    variance: np.ndarray,
    precision: np.ndarray,
    shift: np.ndarray,
    most: float,
    density: Density | None = None,
) -> np.ndarray:
    """(coefficient,): prior variances, no less than the fitted `variance`, for honest bands.

    The cavities are exp(shift·β − precision·β²/2). `most` limits the effective coefficients that
    are added, since each adds about 1/T of σ² to a forecast's variance. `density` is that of a
    user's prior.
    """
    if scales.law == NO_SCALES or np.isfinite(scales.cap) or len(variance) == 0:
        return variance
    informed, precision = precision > 1e-12, np.maximum(precision, 1e-12)
    t = np.minimum(np.abs(shift) / np.sqrt(precision), T_VALUES[-1])
    fitted = 1 - 1 / (1 + variance * precision)
    allowance = 1.0 if scales.law == SPIKE_SLAB else _ALLOWANCE
    determined = determined_share(scales, precision, t, density)
    matched = np.minimum(allowance * determined, _MOST_DETERMINED)
    added = np.maximum(matched - fitted, 0) * informed
    added *= min(1, most / (added.sum() + 1e-300))
    share = np.minimum(fitted + added, _MOST_DETERMINED)
    return np.where(added > 0, share / (1 - share) / precision, variance)
