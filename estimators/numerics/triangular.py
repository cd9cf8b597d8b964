"""Triangular solves that let other threads run. SciPy's own wrappers hold the interpreter lock."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np


@cache
def _trsm(dtype: np.dtype) -> Callable[..., None]:
    from numba.extending import get_cython_function_address

    name = {"float32": "strsm", "float64": "dtrsm"}[dtype.name]
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(address)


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
    size = ctypes.byref(ctypes.c_int(len(lower)))
    columns = ctypes.byref(ctypes.c_int(solution.size // len(lower)))
    one = np.ones(1, lower.dtype)
    # BLAS reads both arrays transposed, so this is a solve from the right with an upper matrix.
    _trsm(lower.dtype)(
        *(b"R", b"U", b"T" if transpose else b"N", b"U" if unit else b"N", columns, size),
        *(one.ctypes.data, lower.ctypes.data, size, solution.ctypes.data, columns),
    )
    return solution


def solve_cholesky(lower: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(LL′)⁻¹B."""
    return solve_lower(lower, solve_lower(lower, right), transpose=True)
