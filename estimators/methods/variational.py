"""Mean-field variational Bayes for the foreign block, with a full covariance among coefficients."""

import numpy as np

from estimators.kernels.scales import Scales, fill_variance, update_scales
from estimators.kernels.vamp import update_noise
from estimators.methods.rotation import Approximation, Rotated
from estimators.numerics.triangular import solve_lower


def variational_bayes(
    problem: Rotated, scales: Scales, noise: float, tolerance: float, most_iterations: int
) -> Approximation:
    """Alternate the exact Gaussian given the scales with the scales given its moments."""
    rows, target = problem.rows, problem.target
    variance, identity = np.empty(len(rows)), np.eye(len(target))
    fill_variance(scales, variance)
    lengths = np.einsum("ij,ij->i", rows, rows)
    for iteration in range(1, most_iterations + 1):  # noqa: B007
        # Single precision serves for all but the coefficients that the data pin down.
        large = variance * lengths > 10 * noise
        exact = rows[large].astype(np.float64)
        scaled = rows * np.sqrt(variance * ~large, dtype=np.float32)[:, None]
        covariance = (exact.T * variance[large]) @ exact + scaled.T @ scaled + noise * identity
        whiten = solve_lower(np.linalg.cholesky(covariance), identity)
        solved = whiten.T @ (whiten @ target)

        whitened = rows @ whiten.T.astype(np.float32)
        information = np.einsum("ij,ij->i", whitened, whitened).astype(np.float64)
        information[large] = np.square(exact @ whiten.T).sum(axis=1)
        products = (rows @ solved.astype(np.float32)).astype(np.float64)
        products[large] = exact @ solved
        kept = np.maximum(1 - variance * information, 1e-12)
        precision, shift = information / kept, products / kept

        before, noise = noise, update_noise(noise, solved, np.vdot(whiten, whiten), problem.periods)
        change = max(update_scales(scales, precision, shift, variance), abs(noise / before - 1))
        if change < tolerance:
            break
    return Approximation(scales, precision, shift, noise, iteration, bool(change < tolerance))
