"""Solving with a covariance that is diagonal but for a few exact regressors."""

import numpy as np

from pvar.estimators.kernels.compile import kernel, lean
from pvar.estimators.kernels.products import dot


@lean
def invert(matrix: np.ndarray) -> None:
    """Gauss-Jordan in place, for a matrix whose leading minors are all positive."""
    size = len(matrix)
    for i in range(size):
        pivot, matrix[i, i] = matrix[i, i], 1.0
        source = matrix[i]
        for j in range(size):
            source[j] /= pivot
        for row in range(size):
            if row != i:
                target = matrix[row]
                factor, target[i] = target[i], 0.0
                for j in range(size):
                    target[j] -= factor * source[j]


@kernel
def woodbury(
    diagonal: np.ndarray, exact: np.ndarray, extra: np.ndarray, residual: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, np.ndarray]:
    """For C = diag(diagonal) + E′diag(extra)E, with E = exact (j, m), and r = residual (m,):

    C⁻¹r, EC⁻¹r, the diagonal of EC⁻¹E′, the trace of C⁻¹, and (I + E diagonal⁻¹E′diag(extra))⁻¹.
    """
    count, size = exact.shape
    scaled, trace = np.empty((count + 2, size)), 0.0
    solved, inverse = scaled[count], scaled[count + 1]
    for t in range(size):
        inverse[t] = 1 / diagonal[t]
        solved[t] = residual[t] * inverse[t]
        trace += inverse[t]
    for i in range(count):
        for t in range(size):
            scaled[i, t] = exact[i, t] * inverse[t]
    gram, core, figures = np.empty((count, count)), np.empty((count, count)), np.empty((3, count))
    plain, products, information = figures[0], figures[1], figures[2]
    for i in range(count):
        plain[i] = dot(exact[i], solved)
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = dot(scaled[i], exact[j])
            core[j, i] = gram[i, j] * extra[i]
            core[i, j] = (i == j) + gram[i, j] * extra[j]
    invert(core)
    for i in range(count):
        products[i], information[i] = dot(core[i], plain), dot(core[i], gram[i])
        for j in range(i + 1):
            trace -= (1 + (j < i)) * extra[i] * core[i, j] * dot(scaled[i], scaled[j])
        for t in range(size):
            solved[t] -= extra[i] * products[i] * scaled[i, t]
    return solved, products, information, trace, core
