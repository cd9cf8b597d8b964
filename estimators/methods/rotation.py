"""IRGA's rotation: the part of a regression that the domestic coefficients cannot touch."""

from dataclasses import dataclass

import numpy as np

from estimators.kernels.scales import Scales


@dataclass(frozen=True)
class Rotated:
    """Q₂′y = Q₂′Z B + e for one equation, with the rows turned once more so that VAMP needs no SVD.

    Attributes:
        rows: (coefficient, m), the rotated regressors times the roots of their prior weights.
        shared: how many of them have the outer product diag(`spectrum`). The others are the
            current values of the country's earlier series.
        target: (m,).
        periods: T − k. It exceeds m where rows of zeros were left out.
    """

    rows: np.ndarray
    shared: int
    spectrum: np.ndarray
    target: np.ndarray
    periods: int


@dataclass(frozen=True)
class Approximation:
    """The foreign block's fitted scales, σ², and each coefficient's cavity Gaussian."""

    scales: Scales
    precision: np.ndarray
    shift: np.ndarray
    noise: float
    iterations: int
    converged: bool
    fallback: bool = False


def rotation(
    domestic: np.ndarray, foreign: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis U (T, m) with X′U = 0 and U′ZZ′U diagonal, and that diagonal (m,).

    The arguments have a row per regressor: X′, Z′, and whatever else U must span.
    """
    known, periods = domestic.shape
    if periods > known + len(foreign) + len(others):
        # With many periods, the directions outside the data's span hold only zeros.
        basis = np.linalg.qr(np.vstack([domestic, foreign, others]).T)[0][:, known:]
        turned = foreign @ basis
        gram = turned.T @ turned
    else:
        basis = np.linalg.qr(domestic.T, mode="complete")[0][:, known:]
        gram = basis.T @ (foreign.T @ foreign) @ basis
    spectrum, vectors = np.linalg.eigh(gram)
    return basis @ vectors, np.maximum(spectrum, 0)


def scale_bound(spectrum: np.ndarray, effective: float) -> float:
    """The ρ = λ²/σ² at which a ridge has `effective` coefficients: Σ ρe/(1 + ρe) = effective.

    It is infinite where there are too few regressors to reach that number.
    """
    spectrum = spectrum[spectrum > 1e-10 * spectrum.max(initial=0)]
    if len(spectrum) <= effective:
        return np.inf
    ratio = 0.0
    # The sum is concave in ρ, so Newton's steps rise to the root.
    for _ in range(200):
        kept = 1 / (1 + ratio * spectrum)
        step = (effective - len(spectrum) + kept.sum()) / (spectrum @ kept**2)
        ratio += step
        if step < 1e-6 * ratio:
            break
    return ratio
