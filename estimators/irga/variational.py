"""Mean-field variational Bayes for the foreign block, with a full covariance among coefficients.

Where VAMP gives the weak links one common cavity precision, this gives each its own.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.irga.problem import ForeignFit, Problem, evened, typical
from pvar.estimators.kernels.modes import fill_variance, update_scales
from pvar.estimators.kernels.scales import Scales
from pvar.estimators.kernels.vamp import update_noise
from pvar.estimators.kernels.woodbury import woodbury
from pvar.estimators.numerics.triangular import solve_lower
from pvar.estimators.priors.density import Density


class MarginalMoments(NamedTuple):
    """With C = σ²I + FDF′: C⁻¹y (m,), F′C⁻¹y and diag(F′C⁻¹F) (coefficient,), and tr C⁻¹."""

    solved: np.ndarray
    products: np.ndarray
    information: np.ndarray
    trace: float

    def cavities(self, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each coefficient's precision and shift, with its own prior `variance` taken out."""
        kept = np.maximum(1 - variance * self.information, 1e-12)
        return np.maximum(self.information, 0) / kept, self.products / kept


def variational_bayes(
    problem: Problem,
    scales: Scales,
    tolerance: float,
    most_iterations: int,
    density: Density | None = None,
) -> ForeignFit:
    """Alternate the exact Gaussian given the scales with the scales given its moments.

    `density` is that of a user's prior, whose local scales the kernel leaves alone.
    """
    rows = problem.candidates.rows[problem.kept]
    noise, variance, squares = problem.noise, np.empty(len(rows)), np.square(rows)
    fill_variance(scales, variance)
    # A coefficient that has once stood out keeps its own variance, so the rounding cannot cycle.
    apart = problem.strong.copy()
    for iteration in range(1, most_iterations + 1):  # noqa: B007
        apart |= evened(variance) != typical(variance)
        if apart.sum() < len(problem.target):
            used = np.where(apart, variance, typical(variance))
            fit = low_rank(problem, rows, squares, used, apart, noise)
        else:
            used = variance
            fit = dense(rows, problem.target, used, noise)
        precision, shift = fit.cavities(used)

        before, noise = (
            noise,
            update_noise(noise, fit.solved, fit.trace, problem.periods, problem.unit),
        )
        change = update_scales(scales, precision, shift, variance, problem.penalty)
        if density is not None:
            change += density.move_to_modes(scales, precision, shift, variance)
        change = max(change, abs(noise / before - 1))
        if change < tolerance:
            break
    return ForeignFit(scales, precision, shift, noise, iteration, bool(change < tolerance))


def low_rank(
    problem: Problem,
    rows: np.ndarray,
    squares: np.ndarray,
    variance: np.ndarray,
    apart: np.ndarray,
    noise: float,
) -> MarginalMoments:
    """In O(Kmj), where all but the j coefficients in `apart` have one variance."""
    common = variance[~apart].max(initial=0)
    diagonal, exact = noise + common * problem.candidates.spectrum, rows[apart].astype(np.float64)
    extra = variance[apart] - common * (np.flatnonzero(apart) < problem.candidates.shared)
    solved, own_products, own_information, trace = woodbury(diagonal, exact, extra, problem.target)

    scaled = exact / diagonal
    core = np.eye(len(extra)) + extra[:, None] * (scaled @ exact.T)
    correction = np.linalg.inv(core) * extra @ scaled
    along = rows @ np.vstack([scaled, correction, solved], dtype=np.float32).T
    information = (squares @ (1 / diagonal).astype(np.float32)).astype(np.float64)
    information -= np.einsum("ij,ij->i", along[:, : len(extra)], along[:, len(extra) : -1])
    products = along[:, -1].astype(np.float64)
    products[apart], information[apart] = own_products, own_information
    return MarginalMoments(solved, products, information, trace)


def dense(
    rows: np.ndarray, target: np.ndarray, variance: np.ndarray, noise: float
) -> MarginalMoments:
    """In O(Km²), for any variances."""
    rows, identity = rows.astype(np.float64), np.eye(len(target))
    scaled = rows * np.sqrt(variance)[:, None]
    whiten = solve_lower(np.linalg.cholesky(scaled.T @ scaled + noise * identity), identity)
    solved, whitened = whiten.T @ (whiten @ target), rows @ whiten.T
    information = np.einsum("ij,ij->i", whitened, whitened)
    return MarginalMoments(solved, rows @ solved, information, np.vdot(whiten, whiten))
