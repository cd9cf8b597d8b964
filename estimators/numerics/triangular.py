"""Triangular algebra that lets other threads run. SciPy's wrappers hold the interpreter lock."""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np


@cache
def _routine(library: str, name: str, arguments: int) -> Callable[..., None]:
    from numba.extending import get_cython_function_address

    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


def _integer(value: int) -> Any:
    return ctypes.byref(ctypes.c_int(value))


def updated_gram(base: np.ndarray, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Add Σ weight × row row′ to the lower triangle of `base` (T, T), in place."""
    size = _integer(len(base))
    for sign in (1.0, -1.0):
        some = sign * weights > 0
        scaled = np.ascontiguousarray(rows[some] * np.sqrt(sign * weights[some])[:, None], float)
        factor, one = (ctypes.byref(ctypes.c_double(value)) for value in (sign, 1))
        _routine("blas", "dsyrk", 10)(
            *(b"U", b"N", size, _integer(len(scaled)), factor, scaled.ctypes.data, size),
            *(one, _address(base), size),
        )
    return base


def factorised(matrix: np.ndarray) -> np.ndarray:
    """Overwrite the lower triangle of `matrix` with its Cholesky factor. The upper one is junk."""
    size, status = _integer(len(matrix)), ctypes.c_int()
    _routine("lapack", "dpotrf", 5)(b"U", size, _address(matrix), size, ctypes.byref(status))
    if status.value:
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return matrix


def _address(square: np.ndarray) -> int:
    if square.dtype != np.float64 or not square.flags.c_contiguous:
        raise ValueError("BLAS needs a C-contiguous matrix in double precision.")
    return square.ctypes.data


def fills_a_tile(matrix: np.ndarray, right: np.ndarray) -> bool:
    """Whether the kernels in `tiles` serve this matrix and these columns."""
    if matrix.dtype != np.float32:  # a small system need not import the kernels
        return False
    from pvar.estimators.kernels.tiles import SIDE

    return right.shape[1:] == (SIDE,)


def packed_lower(lower: np.ndarray) -> np.ndarray:
    """A lower triangle's cells, row after row, in single precision."""
    return lower.ravel().take(_lower_cells(len(lower))).astype(np.float32)


@lru_cache(4)
def _lower_cells(size: int) -> np.ndarray:
    return np.flatnonzero(np.tri(size))


def solve_lower(
    lower: np.ndarray, right: np.ndarray, *, transpose: bool = False, unit: bool = False
) -> np.ndarray:
    """L⁻¹B, or L′⁻¹B, in the precision of L (m, m). B is (m,) or (m, columns).

    Only the lower triangle is read. With `unit`, the diagonal is taken to be one.
    """
    lower = np.ascontiguousarray(lower)
    solution = np.array(right, dtype=lower.dtype, order="C")
    if lower.shape != (len(solution), len(solution)):
        raise ValueError(f"Shapes {lower.shape} and {solution.shape} do not match.")
    if solution.size == 0:
        return solution
    if unit and not transpose and fills_a_tile(lower, solution):
        from pvar.estimators.kernels.tiles import solve_unit_lower

        return solve_unit_lower(lower, solution)
    size, columns = _integer(len(lower)), _integer(solution.size // len(lower))
    one = np.ones(1, lower.dtype)
    # BLAS reads both arrays transposed, so this is a solve from the right with an upper matrix.
    _routine("blas", {"f": "strsm", "d": "dtrsm"}[lower.dtype.char], 11)(
        *(b"R", b"U", b"T" if transpose else b"N", b"U" if unit else b"N", columns, size),
        *(one.ctypes.data, lower.ctypes.data, size, solution.ctypes.data, columns),
    )
    return solution


def solve_cholesky(lower: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(LL′)⁻¹B. L may also come from `packed_lower`, and B then has two axes."""
    if lower.ndim == 1:
        from pvar.estimators.kernels.tiles import solve_packed

        solution = np.array(right.T, np.float32, order="C")
        solve_packed(lower[None], solution[None])
        return solution.T
    return solve_lower(lower, solve_lower(lower, right), transpose=True)
