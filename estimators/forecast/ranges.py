"""Draws of a Gaussian vector within a box, for conditions that are ranges.

The vector is x = mean + L w with w ~ N(0, I). A Gibbs sampler moves w along two sets of directions
in turn. Its own axes mix well where the ranges are wide beside the correlations (Li and Ghosh,
2015). Those that change a single element of x mix well where they are narrow.
"""

import numpy as np

from pvar.estimators.kernels.ranges import sample_box

# A row with less than this share of its variance left by the rows before it follows from them.
_SMALLEST_PIVOT = 1e-9


class Box:
    """Gaussians of covariance (path or 1, row, row), between `lower` and `upper` (row,).

    Args:
        variance: (row,), before anything was conditioned on; it tells rounding from variance.

    Attributes:
        free: rows, narrowest first, whose values determine the others'.
    """

    def __init__(
        self, covariance: np.ndarray, lower: np.ndarray, upper: np.ndarray, variance: np.ndarray
    ) -> None:
        self.lower, self.upper = lower, upper
        width = (upper - lower) / np.sqrt(np.maximum(np.diagonal(covariance[0]), 1e-300))
        self.free = _independent(covariance[0], np.argsort(width, kind="stable"), variance)
        among = covariance[:, self.free][:, :, self.free]
        inverse = np.linalg.inv(np.linalg.cholesky(among + 1e-12 * among * np.eye(len(self.free))))
        singly = inverse.swapaxes(1, 2) / np.linalg.norm(inverse, axis=1)[..., None]
        axes = np.broadcast_to(np.eye(len(self.free)), singly.shape)
        self._directions = np.concatenate([axes, singly], axis=1)
        self._moves = self._directions @ inverse @ covariance[:, self.free]
        self._moves[np.abs(self._moves) < 1e-9 * np.sqrt(variance)] = 0

    def draw(self, means: np.ndarray, paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(row, path), given means (row, path) for the `paths` at these places.

        Where the box is out of reach, the draw lies outside it.
        """
        values, own = means.T.copy(), paths % len(self._moves)
        sample_box(
            values, own, self._directions, self._moves, self.free, self.lower, self.upper, rng
        )
        return values.T


def _independent(covariance: np.ndarray, order: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """A Cholesky factorisation in `order` that skips the rows which earlier ones imply."""
    root, free = np.zeros(covariance.shape), list[int]()
    for row in order:
        rest = covariance[row] - root[: len(free), row] @ root[: len(free)]
        if rest[row] > _SMALLEST_PIVOT * variance[row]:
            root[len(free)] = rest / np.sqrt(rest[row])
            free.append(row)
    return np.array(free, int)
