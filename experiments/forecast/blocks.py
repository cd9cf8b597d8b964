"""Sort a correlation matrix into homogeneous blocks.

The criterion is that of sum-of-squares blockmodelling: the squared deviations of the off-diagonal
entries from the mean of their block, a block being all pairs from two given clusters.
"""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

FEWEST_FORECASTS = 12


def expanding_correlation(forecasts: pd.DataFrame, until: object) -> pd.DataFrame:
    """Correlations between the columns of (date, country) over all dates up to `until`.

    A country is left out if it has fewer than FEWEST_FORECASTS values or they never vary.
    """
    seen = forecasts.loc[:until]  # type: ignore[misc]
    usable = (seen.count() >= FEWEST_FORECASTS) & (seen.max() > seen.min())
    return seen.loc[:, usable].corr().fillna(0.0)


def block_error(matrix: np.ndarray, clusters: np.ndarray) -> float:
    """The criterion for a symmetric matrix and one cluster number per row."""
    ties = matrix - np.diag(np.diag(matrix))
    member = np.eye(clusters.max() + 1)[clusters]
    return float((ties**2).sum() - _explained(member.T @ ties @ member, member.sum(0)))


def fit_blocks(
    matrix: np.ndarray, blocks: int = 8, restarts: int = 50, seed: int = 0
) -> np.ndarray:
    """One cluster number per row: the best local optimum from random starts.

    No cluster is empty. They are numbered by rising mean correlation with all rows.
    """
    size = len(matrix)
    blocks = min(blocks, size)
    ties = matrix - np.diag(np.diag(matrix))
    distance = cdist(matrix, matrix, "sqeuclidean") + 1e-12 * (1 - np.eye(size))
    random = np.random.default_rng(seed)
    optima = [_descend(ties, _start(distance, blocks, random), blocks) for _ in range(restarts)]
    best = min(optima, key=lambda clusters: block_error(matrix, clusters))
    closeness = np.bincount(best, ties.sum(1)) / np.bincount(best)
    return np.argsort(np.argsort(closeness))[best]


def _start(distance: np.ndarray, blocks: int, random: np.random.Generator) -> np.ndarray:
    """Each row joins the most similar of a few random rows, which are drawn to lie far apart."""
    leaders = [int(random.integers(len(distance)))]
    while len(leaders) < blocks:
        nearest = distance[leaders].min(0)
        leaders.append(int(random.choice(len(distance), p=nearest / nearest.sum())))
    return distance[leaders].argmin(0)


def _descend(ties: np.ndarray, clusters: np.ndarray, blocks: int) -> np.ndarray:
    """Make the best move of one row to another cluster until none lowers the criterion."""
    unit = np.eye(blocks)
    while True:
        member = unit[clusters]
        links, sizes = ties @ member, member.sum(0)
        sums = member.T @ links
        # Every move at once: (row, new cluster, ...). With a zero diagonal the update is linear.
        step = unit[None] - member[:, None]
        change = step[..., None] * links[:, None, None, :]
        gain = _explained(sums + change + change.swapaxes(-1, -2), sizes + step)
        gain -= _explained(sums, sizes)
        gain[sizes[clusters] == 1] = 0
        row, cluster = np.unravel_index(gain.argmax(), gain.shape)
        if gain[row, cluster] < 1e-10:
            return clusters
        clusters[row] = cluster


def _explained(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Σ over blocks of (sum of entries)² / (number of entries), from (..., R, R) and (..., R)."""
    cells = sizes[..., :, None] * (sizes[..., None, :] - np.eye(sizes.shape[-1]))
    return (sums**2 / np.maximum(cells, 1)).sum((-1, -2))
