"""The sampled coefficients of a posterior, a country at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Block:
    """The sampled coefficients of some equations that share their regressors.

    Regressors are numbered as in `Layout`, and stand in its basis.

    Attributes:
        equations: (equation,) rows of the system.
        columns: (column,) regressors that have a coefficient of their own.
        loadings: (composite, P) weights of composite regressors, such as foreign averages.
        coefficients: (equation, slot, draw). The slots are the intercept, the columns and the
            composites, in that order.
        variance: (equation, draw) of the equations' errors.
    """

    equations: np.ndarray
    columns: np.ndarray
    loadings: np.ndarray
    coefficients: np.ndarray
    variance: np.ndarray

    @cached_property
    def regressors(self) -> np.ndarray:
        """All regressors that the block uses, in ascending order."""
        return np.union1d(self.columns, np.flatnonzero(self.loadings.any(axis=0)))

    def among(self, kept: np.ndarray) -> "Block":
        """The same block, for a system that has only the ascending regressors `kept`."""
        columns, loadings = kept.searchsorted(self.columns), self.loadings[:, kept]
        return Block(self.equations, columns, loadings, self.coefficients, self.variance)

    def spread(self, slots: np.ndarray, out: np.ndarray) -> None:
        """Add slopes by slot (..., slot) to slopes by regressor (..., P)."""
        composites = 1 + len(self.columns)
        out[..., self.columns] += slots[..., 1:composites]
        if not len(self.loadings):
            return
        weights = np.ascontiguousarray(slots[..., composites:], out.dtype)
        if out.dtype == np.float32 and out.ndim == 3 and out.flags.c_contiguous:
            from pvar.estimators.kernels.tiles import add_product

            add_product(weights, self._strips, 0, len(self.loadings), np.ones_like(out[:, 0]), out)
        else:
            flat = weights.reshape(-1, len(self.loadings))
            out += (flat @ self.loadings.astype(out.dtype)).reshape(out.shape)

    @cached_property
    def _strips(self) -> np.ndarray:
        from pvar.estimators.kernels.tiles import strips

        return strips(self.loadings)
