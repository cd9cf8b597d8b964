"""What an approximation of the foreign block is given, and what it gives back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvar.estimators.kernels.modes import fill_variance
from pvar.estimators.kernels.products import WIDTH, packed
from pvar.estimators.kernels.scales import Scales
from pvar.estimators.kernels.variational import EVEN_WITHIN

# What an effective coefficient costs, in chi-squared, once regressors outnumber periods.
PENALTY = 0.4


@dataclass(frozen=True)
class Candidates:
    """A country's rotated regressors, times the roots of their prior weights.

    Attributes:
        rows: (candidate, m), float32.
        shared: how many of them, the first, have the outer product diag(`spectrum`).
    """

    rows: np.ndarray
    shared: int
    spectrum: np.ndarray

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.einsum("ij,ij->i", self.rows, self.rows).astype(np.float64)

    @cached_property
    def panels(self) -> np.ndarray:
        return packed(self.rows.T)

    @property
    def shared_panels(self) -> np.ndarray:
        return self.panels[: self.shared // WIDTH + 1]


@dataclass(frozen=True)
class Problem:
    """One equation's rotated regression, and where its approximation starts.

    Attributes:
        kept: (coefficient,), which of the `candidates` it has. The shared ones come first; the
            others are the current values of the country's earlier series, and the averages.
        target: (m,).
        periods: T − k. It exceeds m where rows of zeros were left out.
        strong: (coefficient,), the links that forward selection found, and all unshared ones.
        noise: the residual variance that they leave.
        bound: the largest λ² that the budget allows.
        unit: that of σ²'s prior.
    """

    candidates: Candidates
    kept: np.ndarray
    target: np.ndarray
    periods: int
    strong: np.ndarray
    noise: float
    bound: float
    unit: float

    @property
    def lengths(self) -> np.ndarray:
        """(coefficient,): the regressors' sums of squares."""
        return self.candidates.lengths[self.kept]

    @property
    def penalty(self) -> float:
        return PENALTY * min(1.0, len(self.kept) / self.periods)


@dataclass(frozen=True)
class ForeignFit:
    """The foreign block's fitted scales, σ², and each coefficient's cavity Gaussian."""

    scales: Scales
    precision: np.ndarray
    shift: np.ndarray
    noise: float
    iterations: int
    converged: bool
    fallback: bool = False

    def variance(self) -> np.ndarray:
        """(coefficient,): the fitted prior variances, per unit of prior weight."""
        variance = np.empty(len(self.precision))
        fill_variance(self.scales, variance)
        return variance

    def diagnostics(self) -> dict[str, float]:
        return {
            "converged": self.converged,
            "fallback": self.fallback,
            "iterations": self.iterations,
            "effective_foreign": np.sum(1 - 1 / (1 + self.variance() * self.precision)),
        }


def evened(variance: np.ndarray) -> np.ndarray:
    """Prior variances with those close to the typical one set to it, which makes `outer` cheap."""
    common = typical(variance)
    return np.where(np.abs(variance - common) < EVEN_WITHIN * common, common, variance)


def typical(variance: np.ndarray) -> float:
    """The middle one of some prior variances."""
    return np.sort(variance)[len(variance) // 2] if len(variance) else 0.0
