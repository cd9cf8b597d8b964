"""The Gibbs sampler of a Gaussian vector within a box; see `forecast.ranges`."""

import numpy as np

from pvar.estimators.kernels.compile import kernel

SWEEPS = 30
_PROJECTIONS = 2000


@kernel
def sample_box(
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
