"""Arnoldi's method for a VAR's companion matrix, which is never formed."""

import numpy as np

from pvar.estimators.kernels.compile import inlined, lean


@lean
def arnoldi(
    factors: np.ndarray, slopes: np.ndarray, basis: np.ndarray, hessenberg: np.ndarray
) -> None:
    """Project the companion matrix of LU yₜ = slopes (yₜ₋₁, …, yₜ₋ₚ) on a Krylov space.

    Args:
        factors: (series, series), U and, below the diagonal, L, whose own diagonal is one.
        slopes: (series, state).
        basis: (step + 1, state), work space whose first row, of length one, is the start.
        hessenberg: (step + 1, step), zero. Its square top gets the projection.
    """
    count, size = slopes.shape
    for step in range(hessenberg.shape[1]):
        state, new = basis[step], basis[step + 1]
        for i in range(count):
            new[i] = _dot(slopes[i], state) - _dot(factors[i, :i], new)
        for i in range(count - 1, -1, -1):
            new[i] = (new[i] - _dot(factors[i, i + 1 :], new[i + 1 :])) / factors[i, i]
        for i in range(size - count):
            new[count + i] = state[i]
        for _ in range(2):  # One pass would leave rounding errors that grow.
            for earlier in range(step + 1):
                share = _dot(basis[earlier], new)
                hessenberg[earlier, step] += share
                for i in range(size):
                    new[i] -= share * basis[earlier, i]
        length = np.sqrt(_dot(new, new))
        if length < 1e-6:
            return
        hessenberg[step + 1, step] = length
        for i in range(size):
            new[i] /= length


@inlined
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """Over the length of `first`, in single precision."""
    total = np.float32(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
