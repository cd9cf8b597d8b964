"""One draw of the whole system."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pvar.estimators.system.covariance import Covariance, triangular_form
from pvar.estimators.system.factor_equations import FactorEquations
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.memory import Memory
from pvar.estimators.system.volatility import Volatility


@dataclass(frozen=True)
class System:
    """yₜ = C dₜ + W yₜ + A₁ yₜ₋₁ + … + Aₚ yₜ₋ₚ + εₜ, where dₜ is a one and then the terms.

    Units are standardised, and series stand in the panel's order. `covariance` holds W and the
    law of ε. With a `filter`, these are the equations of the filter's input.

    Attributes:
        slopes: (equation, lag, series), A₁ to Aₚ.
        constants: (equation, 1 + term), C.
        memory: what each series' own distant past adds to its equation.
        volatility: how the sizes of the covariance's shocks vary in the future.
    """

    slopes: np.ndarray
    constants: np.ndarray
    covariance: Covariance
    filter: SeriesFilter | None = None
    factor_equations: FactorEquations | None = None
    memory: Memory | None = None
    volatility: Volatility | None = None

    def in_double(self) -> "System":
        """The same draw in double precision."""
        if self.slopes.dtype == np.float64:
            return self
        arrays = ("slopes", "constants", "covariance")
        return replace(self, **{name: getattr(self, name).astype(np.float64) for name in arrays})

    def reduced(self) -> np.ndarray:
        """(lag, equation, series): Γₗ = (I − W)⁻¹Aₗ for lags 1 to p."""
        count = len(self.slopes)
        solved = self.covariance.solve(self.slopes.reshape(count, -1))
        return solved.reshape(count, -1, count).transpose(1, 0, 2)

    def reduced_memory(self) -> Memory | None:
        """The memory that goes with `reduced()`."""
        return self.memory and self.memory.reduced(self.covariance)

    def companion(self) -> np.ndarray:
        """The transition of the last p values, and of the memory's drifting means.

        The memory's seasons and base effects, which act only after a year, are left out.
        """
        count, top = len(self.slopes), np.hstack(list(self.reduced()))
        size = top.shape[1]
        if not self.memory:
            return np.vstack([top, np.eye(size - count, size)])
        terms, means = self.memory.terms, np.flatnonzero(self.memory.terms.period == 1)
        top = np.hstack(
            [top, *(self.covariance.solve(np.diag(self.memory.coefficients[k])) for k in means)]
        )
        width = top.shape[1]
        change = top - np.eye(count, width)
        rows = [
            terms.gain[k] * change + terms.decay[k] * np.eye(count, width, size + place * count)
            for place, k in enumerate(means)
        ]
        return np.vstack([top, np.eye(size - count, width), *rows])

    def predict(self, rows: np.ndarray) -> np.ndarray:
        """(series, T): one-step forecasts from regressors (row, T), as a fit's `rows` are."""
        count, lags = self.slopes.shape[:2]
        ends = np.cumsum([lags * count, self.constants.shape[1] - 1])
        lagged, terms, remembered = np.split(rows[count:].astype(self.slopes.dtype), ends)
        constant = self.constants[:, :1] + self.constants[:, 1:] @ terms
        if self.memory:
            constant = constant + self.memory.effect(
                remembered.reshape(*self.memory.coefficients.shape, rows.shape[1])
            )
        return self.covariance.solve(self.slopes.reshape(count, -1) @ lagged + constant)

    @cached_property
    def structural(self) -> "System":
        """The same draw with independent errors: correlated ones become a triangular W."""
        old = self.covariance
        if not old.loadings.size:
            return self
        count, dtype, root = len(self.slopes), self.slopes.dtype, old.root().astype(np.float64)
        tied = ~old.loadings.any(axis=1) & (old.deviation < 1e-6)
        links, variance = triangular_form(root @ root.T, old.order[~tied[old.order]])
        links[tied], variance[tied] = old.dense_links()[tied], old.deviation[tied] ** 2
        links, deviation = links.astype(dtype), np.sqrt(variance).astype(dtype)
        reduced = old.solve(np.hstack([self.constants, self.slopes.reshape(count, -1)]))
        constants, slopes = np.hsplit(reduced - links @ reduced, [self.constants.shape[1]])
        lower = not np.triu(links[np.ix_(old.order, old.order)]).any()
        new = Covariance(links, np.arange(count), deviation, old.loadings[:, :0], old.order, lower)
        return replace(
            self, slopes=slopes.reshape(self.slopes.shape), constants=constants, covariance=new
        )

    # What follows describes the structural form, as `Posterior.sample` does.

    @property
    def coefficients(self) -> np.ndarray:
        """(equation, lag, series). Lag 0 is W."""
        form = self.structural
        return np.concatenate([form.covariance.dense_links()[:, None], form.slopes], axis=1)

    @property
    def intercept(self) -> np.ndarray:
        return self.structural.constants[:, 0]

    @property
    def variance(self) -> np.ndarray:
        return self.structural.covariance.variance

    @property
    def order(self) -> np.ndarray:
        return self.covariance.order

    @property
    def triangular(self) -> bool:
        return self.structural.covariance.triangular

    def solve(self, right: np.ndarray, transposed: bool = False) -> np.ndarray:
        """(I − W)⁻¹B, or (I − W)′⁻¹B."""
        return self.structural.covariance.solve(right, transposed)

    def impact(self) -> np.ndarray:
        """(series, shock): a square root of Σ."""
        return self.structural.covariance.root()

    def cholesky(self) -> np.ndarray:
        """(series, shock): the square root of Σ that is triangular in the order of estimation."""
        impact = self.impact()
        if self.triangular:
            return impact
        # A tied series has no shock of its own, and would make the factorisation singular.
        free = self.order[self.variance[self.order] > 0]
        rotation, upper = np.linalg.qr(impact[free].T)
        root = np.zeros((len(impact),) * 2, impact.dtype)
        root[:, free] = impact @ (rotation * np.sign(np.diag(upper)))
        return root
