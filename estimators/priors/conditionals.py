"""The built-in priors' Gibbs draws of ψ², for arrays of any shape. `squares` is β²/(wλ²)."""

import numpy as np

from pvar.estimators.kernels.scales import DIRICHLET, GAMMA, Scales, draw_scales


def half_cauchy(local: np.ndarray, squares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By the auxiliary variables of Makalic and Schmidt (2016)."""
    auxiliary = rng.standard_exponential(local.shape) * local / (1 + local)
    return (auxiliary + squares / 2) / rng.standard_exponential(local.shape)


def gamma(shape: float, squares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _by_rejection(GAMMA, shape, squares, rng)


def dirichlet(concentration: float, squares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _by_rejection(DIRICHLET, concentration, squares, rng)


def spike_or_slab(
    slab: float, share: float | np.ndarray, squares: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """ψ² is 1, or `slab` with the prior chance `share`."""
    spike = (1 - share) * np.sqrt(slab) * np.exp(squares * (1 / slab - 1) / 2)
    return np.where(rng.random(squares.shape) * (share + spike) < share, slab, 1.0)


def _by_rejection(
    law: int, shape: float, squares: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    weight, local = np.ones((2, squares.size))
    scales = Scales(law, float(shape), np.nan, np.inf, np.inf, weight, local, np.ones(2))
    draw_scales(scales, np.sqrt(squares, dtype=float).ravel(), rng)
    return local.reshape(squares.shape)
