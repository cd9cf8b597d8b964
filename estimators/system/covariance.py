"""How one draw turns independent shocks into the errors of all series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pvar.estimators.numerics.triangular import solve_lower


@dataclass(frozen=True)
class Covariance:
    """e = (I − W)⁻¹ε, where the equations' errors are ε = σ∘u + Λf, and u and f are N(0, I).

    The triangular form has a full W and no Λ. The factor form has Λ, and a W only for ties and
    exogenous series. A GVAR has both. "Shocks" are u and then f: n + r in all.

    Attributes:
        links: (equation, current), the columns of W that may differ from zero.
        current: (current,), their series.
        deviation: (equation,), σ. Zero for a series that is tied to others.
        loadings: (equation, factor), Λ.
        order: (series,), the columns in the order of estimation.
        triangular: whether W is strictly lower triangular in that order. A GVAR's is not.
    """

    links: np.ndarray
    current: np.ndarray
    deviation: np.ndarray
    loadings: np.ndarray
    order: np.ndarray
    triangular: bool

    @property
    def shocks(self) -> int:
        return sum(self.loadings.shape)

    @property
    def variance(self) -> np.ndarray:
        """(equation,): of ε."""
        return self.deviation**2 + np.einsum("ef,ef->e", self.loadings, self.loadings)

    @property
    def is_recursive(self) -> bool:
        """Whether the shocks u are already the Cholesky shocks in the order of estimation."""
        return self.triangular and not self.loadings.size

    @property
    def substitutes(self) -> bool:
        """Whether W is a whole triangle, so that `solve` is a substitution with `lower`."""
        return self.triangular and len(self.current) == len(self.order)

    def astype(self, dtype: type) -> "Covariance":
        arrays = ("links", "deviation", "loadings")
        return replace(self, **{name: getattr(self, name).astype(dtype) for name in arrays})

    def mix(self, shocks: np.ndarray) -> np.ndarray:
        """ε (..., equation, column) from shocks (..., shock, column)."""
        count = len(self.deviation)
        errors = self.deviation[:, None] * shocks[..., :count, :]
        if self.loadings.size:
            errors += self.loadings @ shocks[..., count:, :].astype(self.loadings.dtype)
        return errors

    def on_shocks(self, weights: np.ndarray) -> np.ndarray:
        """(row, shock): how sums of ε, with weights (row, equation), load on the shocks."""
        own = weights * self.deviation
        return np.hstack([own, weights @ self.loadings]) if self.loadings.size else own

    def solve(self, right: np.ndarray, transposed: bool = False) -> np.ndarray:
        """(I − W)⁻¹B, or (I − W)′⁻¹B, for B of shape (equation,) or (equation, column)."""
        if self.substitutes:
            solution = np.empty(right.shape, self.links.dtype)
            solution[self.order] = solve_lower(
                self.lower, right[self.order], transpose=transposed, unit=True
            )
            return solution
        solution = right.astype(self.links.dtype)
        if transposed:
            solution[self.current] += self._passed_on.T @ solution
        elif len(self.current):
            solution += self._passed_on @ solution[self.current]
        return solution

    def root(self, series: np.ndarray | None = None) -> np.ndarray:
        """(series, shock): rows of R, where e = R × shocks and Σ = RR′. By default all rows."""
        if series is None:
            return self.solve(np.hstack([np.diag(self.deviation), self.loadings]))
        picks = np.arange(len(self.deviation))[:, None] == series
        return self.on_shocks(self.solve(picks, transposed=True).T)

    def impact(self, shocks: np.ndarray) -> np.ndarray:
        """R × shocks: (series, column) from (shock, column)."""
        return self.solve(self.mix(shocks))

    def dense_links(self) -> np.ndarray:
        """(equation, series): W."""
        dense = np.zeros((len(self.order),) * 2, self.links.dtype)
        dense[:, self.current] = self.links
        return dense

    @cached_property
    def lower(self) -> np.ndarray:
        """I − W in the order of estimation, less its unit diagonal."""
        in_order = (np.diff(self.order) > 0).all()
        return -(self.links if in_order else self.links[self.order][:, self.order])

    @cached_property
    def _passed_on(self) -> np.ndarray:
        """(equation, current): the columns of (I − W)⁻¹ − I that are not zero."""
        among = np.eye(len(self.current), dtype=self.links.dtype) - self.links[self.current]
        return self.links @ np.linalg.inv(among)


def triangular_form(covariance: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """W (series, series) and σ² (series,) with (I − W) Σ (I − W)′ = diag σ² among `free`.

    W is strictly lower triangular in the order of `free`. The other series' entries are zero.
    """
    among = np.ix_(free, free)
    root = np.linalg.cholesky(covariance[among] + 1e-12 * np.diag(np.diag(covariance)[free]))
    identity = np.eye(len(free))
    links, variance = np.zeros_like(covariance), np.zeros(len(covariance))
    links[among] = np.tril(-solve_lower(root / np.diag(root), identity, unit=True), -1)
    variance[free] = np.diag(root) ** 2
    return links, variance
