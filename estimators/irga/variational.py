"""Mean-field variational Bayes for the foreign block, with a full covariance among coefficients.

Where VAMP gives the weak links one common cavity precision, this gives each its own.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.irga.problem import ForeignFit, Problem
from pvar.estimators.kernels.modes import fill_variance, update_scales
from pvar.estimators.kernels.scales import Scales
from pvar.estimators.kernels.vamp import update_noise
from pvar.estimators.kernels.variational import Equation, iterate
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
    candidates, rows = problem.candidates, problem.candidates.rows[problem.kept]
    variance, precision, shift = np.empty((3, len(rows)))
    fill_variance(scales, variance)
    equation = Equation(
        *(rows, candidates.shared, candidates.spectrum, candidates.shared_panels, problem.target),
        *(problem.periods, problem.unit, problem.penalty, problem.strong.copy()),
        *(variance, precision, shift),
    )
    noise, iteration, change = problem.noise, 0, np.inf
    while iteration < most_iterations and not change < tolerance:
        most = most_iterations - iteration if density is None else 1
        steps, change, noise = iterate(equation, scales, noise, tolerance, most)
        if steps == 0:
            fit, before = dense(rows, problem.target, variance, noise), noise
            precision[:], shift[:] = fit.cavities(variance)
            noise = update_noise(noise, fit.solved, fit.trace, problem.periods, problem.unit)
            change = update_scales(scales, precision, shift, variance, problem.penalty)
            change = max(change, abs(noise / before - 1))
        if density is not None:
            change += density.move_to_modes(scales, precision, shift, variance)
        iteration += max(steps, 1)
    return ForeignFit(scales, precision, shift, noise, iteration, bool(change < tolerance))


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
