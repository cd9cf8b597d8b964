"""Forward selection, which finds the strong links that an approximation starts from."""

import numpy as np

from estimators.kernels.compile import kernel


@kernel
def forward_select(
    rows: np.ndarray,
    lengths: np.ndarray,
    target: np.ndarray,
    forced: np.ndarray,
    periods: int,
    threshold: float,
    most: int,
) -> tuple[np.ndarray, float]:
    """Regress target (m,) on the `forced` rows (candidate, m), and then on the best of the others.

    A row joins while its likelihood-ratio statistic passes `threshold`, up to `most` rows in all.
    `lengths` are the rows' sums of squares, and zero for a row that may not join. Returns the rows
    that joined, and the residual variance.
    """
    size = len(target)
    basis, chosen = np.zeros((most, size)), np.empty(most, np.int64)
    left, residual, direction = lengths.copy(), target.copy(), np.empty(size, np.float32)
    for t in range(size):
        direction[t] = target[t]
    products = np.dot(rows, direction).astype(np.float64)
    squares, count = np.dot(target, target), 0
    for step in range(most):
        best, gain = -1, 0.0
        if step < len(forced):
            best = forced[step]
            if left[best] <= 1e-4 * lengths[best]:
                continue
        else:
            for j in range(len(left)):
                if left[j] > 1e-4 * lengths[j] > 0 and products[j] ** 2 > gain * left[j]:
                    best, gain = j, products[j] ** 2 / left[j]
            if gain <= -np.expm1(-threshold / (periods - count)) * squares:
                break
        new = basis[count]
        for t in range(size):
            new[t] = rows[best, t]
        for earlier in range(count):
            overlap = np.dot(basis[earlier], new)
            for t in range(size):
                new[t] -= overlap * basis[earlier, t]
        length = np.sqrt(np.dot(new, new))
        weight = np.dot(new, residual) / length
        for t in range(size):
            new[t] /= length
            direction[t] = new[t]
            residual[t] -= weight * new[t]
        along = np.dot(rows, direction)
        for j in range(len(left)):
            left[j] -= along[j] ** 2
            products[j] -= weight * along[j]
        squares, chosen[count] = np.dot(residual, residual), best
        count += 1
    return chosen[:count], squares / (periods - count)
