"""Draws of a Gaussian vector within a box, for conditions that are ranges.

The vector is x = mean + L w with w ~ N(0, I). A Gibbs sampler moves w along two sets of directions
in turn. Its own axes mix well where the ranges are wide beside the correlations (Li and Ghosh,
2015). Those that change a single element of x mix well where they are narrow.
"""

import numpy as np

from pvar.estimators.kernels.compile import kernel

SWEEPS = 30
# A row with less than this share of its variance left by the rows before it follows from them.
_SMALLEST_PIVOT = 1e-9
_PROJECTIONS = 2000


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
        _sample(values, own, self._directions, self._moves, self.free, self.lower, self.upper, rng)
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


@kernel
def _sample(
    values: np.ndarray,
    own: np.ndarray,
    directions: np.ndarray,
    moves: np.ndarray,
    free: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Turn means (path, row) into draws. A unit step in a direction changes x by its move."""
    for path in range(len(values)):
        x, w = values[path], np.zeros(len(free))
        along, move = directions[own[path]], moves[own[path]]
        # Start with each row drawn given those before it.
        for axis, row in enumerate(free):
            size = move[axis, row]
            w[axis] = _between((lower[row] - x[row]) / size, (upper[row] - x[row]) / size, rng)
            for other in range(len(x)):
                x[other] += w[axis] * move[axis, other]
        if not _enter(x, w, move, lower, upper):
            continue
        for turn in range((SWEEPS if len(x) > 1 else 0) * len(along)):
            at, least, most, now = turn % len(along), -np.inf, np.inf, 0.0
            for row in range(len(x)):
                if move[at, row] != 0:
                    one = (lower[row] - x[row]) / move[at, row]
                    two = (upper[row] - x[row]) / move[at, row]
                    least, most = max(least, min(one, two)), min(most, max(one, two))
            for axis in range(len(w)):
                now += w[axis] * along[at, axis]
            step = _between(now + least, now + most, rng) - now if least < most else 0.0
            for axis in range(len(w)):
                w[axis] += step * along[at, axis]
            for row in range(len(x)):
                x[row] += step * move[at, row]


@kernel
def _enter(
    x: np.ndarray, w: np.ndarray, move: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> bool:
    """Bring into the box the rows that follow from others, by projecting on each in turn."""
    for turn in range(_PROJECTIONS):
        inside = True
        for row in range(len(x)):
            if lower[row] <= x[row] <= upper[row]:
                continue
            inside, variance = False, 0.0
            for axis in range(len(w)):
                variance += move[axis, row] ** 2
            if not variance > 0:
                return False
            margin = min(upper[row] - lower[row], np.sqrt(variance)) / (20 + turn)
            gap = (lower[row] + margin if x[row] < lower[row] else upper[row] - margin) - x[row]
            for axis in range(len(w)):
                step = gap * move[axis, row] / variance
                w[axis] += step
                for other in range(len(x)):
                    x[other] += step * move[axis, other]
        if inside:
            return True
    return False


@kernel
def _between(low: float, high: float, rng: np.random.Generator) -> float:
    """A standard normal draw within an interval, by rejection (Robert, 1995)."""
    if not low < high:
        return low
    sign = -1.0 if high < 0 else 1.0
    low, high = (-high, -low) if high < 0 else (low, high)
    if low > 1e6:
        return sign * low
    nearest, rate = max(low, 0.0), (low + np.sqrt(low * low + 4)) / 2 if low > 0 else 0.4
    while True:
        if (high - low) * rate < 1:
            x = low + (high - low) * rng.random()
            kept = rng.random() < np.exp((nearest - x) * (nearest + x) / 2)
        elif low > 0:
            x = low + rng.standard_exponential() / rate
            kept = x <= high and rng.random() < np.exp(-((x - rate) ** 2) / 2)
        else:
            x = rng.standard_normal()
            kept = low <= x <= high
        if kept:
            return sign * x
