"""Gibbs samplers for y = Xβ + e, e ~ N(0, σ²I).

The coefficients stand in three groups: domestic, foreign, and those with a fixed prior.
"""

import numpy as np
from numba import uint64

from estimators.kernels.compile import kernel
from estimators.kernels.scales import NOISE_PRIOR, Scales, draw_scales, fill_precision


@kernel
def draw_gaussian(
    moments: np.ndarray,
    noise: float,
    precision: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """β ~ N(P⁻¹X′y/σ², P⁻¹) with P = X′X/σ² + diag(precision).

    `moments` is [X, y]′[X, y]. `work` is square, its size a multiple of four and above k.
    The Cholesky factorisation takes four rows at a time, which at this size is faster than LAPACK.
    Carrying X′y along as the last column does the forward substitution.
    """
    k, width = len(precision), uint64(len(work))
    for i in range(k):
        for j in range(uint64(i // 4 * 4), uint64(k + 1)):
            work[i, j] = moments[i, j] / noise
        work[i, i] += precision[i]
    for first in range(0, k, 4):
        last = min(first + 4, k)
        for i in range(first, last):
            pivot = 1 / np.sqrt(work[i, i])
            for j in range(uint64(first), width):
                work[i, j] *= pivot
            for row in range(i + 1, last):
                factor = work[i, row]
                for j in range(uint64(first), width):
                    work[row, j] -= factor * work[i, j]
        if last < k:
            a, b, c, d = work[first], work[first + 1], work[first + 2], work[first + 3]
            for row in range(last, k):
                target, fa, fb, fc, fd = work[row], a[row], b[row], c[row], d[row]
                for j in range(uint64(row // 4 * 4), width):
                    target[j] -= fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]
    for i in range(k):
        out[i] = work[i, k] + rng.standard_normal()
    for i in range(k - 1, -1, -1):
        out[i] /= work[i, i]
        for row in range(i):
            out[row] -= work[row, i] * out[i]


@kernel
def draw_noise(squares: float, periods: int, rng: np.random.Generator) -> float:
    """σ² given the residual sum of squares."""
    return (NOISE_PRIOR + max(squares, 0.0) / 2) / rng.standard_gamma(NOISE_PRIOR + periods / 2)


@kernel
def sample_block(
    moments: np.ndarray,
    periods: int,
    noise: float,
    domestic: Scales,
    foreign: Scales,
    fixed_precision: np.ndarray,
    burn: int,
    draws: np.ndarray,
    noise_draws: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Fill draws (coefficient, draw) and noise_draws (draw,), drawing all of β at once.

    `moments` is [X, y]′[X, y]. σ² starts at `noise`, and stays there if `periods` is zero.
    """
    k, split = len(draws), len(domestic.weight)
    shrunk = split + len(foreign.weight)
    work = np.zeros((k // 4 * 4 + 4, k // 4 * 4 + 4))
    beta, precision = np.zeros(k), np.empty(k)
    for j in range(shrunk, k):
        precision[j] = fixed_precision[j - shrunk]
    for sweep in range(burn + len(noise_draws)):
        fill_precision(domestic, precision)
        fill_precision(foreign, precision[split:])
        draw_gaussian(moments, noise, precision, work, beta, rng)
        draw_scales(domestic, beta, rng)
        draw_scales(foreign, beta[split:], rng)
        if periods:
            squares = moments[k, k]
            for i in range(k):
                fitted = 0.0
                for j in range(k):
                    fitted += moments[i, j] * beta[j]
                squares += beta[i] * (fitted - 2 * moments[i, k])
            noise = draw_noise(squares, periods, rng)
        if sweep >= burn:
            noise_draws[sweep - burn] = noise
            for j in range(k):
                draws[j, sweep - burn] = beta[j]


@kernel
def sample_singly(
    rows: np.ndarray,
    residual: np.ndarray,
    beta: np.ndarray,
    noise: float,
    domestic: Scales,
    foreign: Scales,
    fixed_precision: np.ndarray,
    draws: np.ndarray,
    noise_draws: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Fill draws (draw, coefficient) and noise_draws, drawing one coefficient at a time: O(TK).

    `rows` is X′. `beta` and `residual` = y − Xβ are updated in place.
    """
    (k, periods), split = rows.shape, len(domestic.weight)
    shrunk = split + len(foreign.weight)
    precision, lengths = np.empty(k), np.zeros(k)
    for j in range(k):
        for t in range(periods):
            lengths[j] += rows[j, t] ** 2
    for j in range(shrunk, k):
        precision[j] = fixed_precision[j - shrunk]
    for sweep in range(len(noise_draws)):
        draw_scales(domestic, beta, rng)
        draw_scales(foreign, beta[split:], rng)
        fill_precision(domestic, precision)
        fill_precision(foreign, precision[split:])
        for j in range(k):
            product = lengths[j] * beta[j]
            for t in range(periods):
                product += rows[j, t] * residual[t]
            variance = 1 / (lengths[j] / noise + precision[j])
            value = variance * product / noise + np.sqrt(variance) * rng.standard_normal()
            step = value - beta[j]
            for t in range(periods):
                residual[t] -= step * rows[j, t]
            beta[j] = draws[sweep, j] = value
        squares = 0.0
        for t in range(periods):
            squares += residual[t] ** 2
        noise = noise_draws[sweep] = draw_noise(squares, periods, rng)
