"""Which series are taken for random walks, and when an equation may lean on their levels.

Among a dozen walks, some level always seems to predict by chance, and its error never fades.
"""

import numpy as np

from pvar.estimators.bayes.pooling import LEAST_GROUP, PriorMean, variable_groups
from pvar.estimators.design.design import Design

# A pooled root within this many 1/T of one makes a random walk.
NEAR_ONE = 4.0
# The factor on the prior variance of a coefficient on a walk's level, in a crowded panel.
WALK_DAMPING = 1e-8
# The likelihood-ratio statistic that lifts it.
ANCHOR_THRESHOLD = 28.0


def own_roots(design: Design, means: list[PriorMean]) -> np.ndarray:
    """(series,): the prior mean of each series' own first lag."""
    first = design.layout.columns(np.arange(design.count), [1])
    return np.array([mean.values @ (mean.columns == first[at]) for at, mean in enumerate(means)])


def pooled_walks(design: Design, means: list[PriorMean]) -> np.ndarray:
    """(series,): true where several other countries together leave the series a unit root."""
    witnessed = np.zeros(design.count, dtype=bool)
    for members in variable_groups(design):
        witnessed[members] = len(members) >= LEAST_GROUP
    return (witnessed & (own_roots(design, means) > 1 - NEAR_ONE / design.periods))[design.ties]


def anchors(
    target: np.ndarray, own: np.ndarray, levels: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """(level,): true for a level that the series is clearly drawn to, and then for its own too.

    Error correction needs both levels at once, so each is tested together with the own lag.

    Args:
        target, own, weights: (T,), the series less its prior fit, its first lag, and precisions.
        levels: (level, T), which may hold `own`.
    """
    rows = np.vstack([target, own, levels])
    rows = (rows - (rows @ weights / weights.sum())[:, None]) * np.sqrt(weights)
    left = rows - np.outer(rows @ rows[1], rows[1]) / (rows[1] @ rows[1])
    lengths = np.einsum("kt,kt->k", left, left)
    is_own = lengths[2:] < 1e-12 * (rows[1] @ rows[1])
    explained = (left[2:] @ left[0]) ** 2 / np.where(is_own, np.inf, lengths[2:])
    cut = np.exp(-ANCHOR_THRESHOLD / len(target))
    passed = lengths[0] - explained < cut * (rows[0] @ rows[0])
    best = np.arange(len(levels)) == explained.argmax()
    return (best | is_own) & passed.any()
