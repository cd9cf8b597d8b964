"""Vector approximate message passing for y = Fβ + e, e ~ N(0, σ²I), under a shrinkage prior.

VAMP sums up the prior in one variance ζ, and the data in one precision. That suits the bulk of
small coefficients, but diverges on a few large collinear ones. Those form an exact set, E, and keep
their own variances through the Woodbury identity:

    C = diag(σ² + ζ·spectrum) + E′ΔE.

Equations that share their regressors iterate together, because the products with F cost the most.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.compile import kernel, lean
from pvar.estimators.kernels.modes import update_scales
from pvar.estimators.kernels.products import WIDTH, dot, multiply
from pvar.estimators.kernels.scales import NOISE_PRIOR, Scales
from pvar.estimators.kernels.woodbury import woodbury

# Undamped messages are sure to contract while no variance in the bulk is above 2ζ.
PROMOTION = 2.0
MOST_EXACT = 96
DAMPING = 0.8


class Batch(NamedTuple):
    """Equations whose first regressors are the same. Arrays are filled up on the right.

    Attributes:
        rows: (shared, m), float32, their F′, which has FF′ = diag(spectrum).
        across, back: `packed` copies of F′ and of F.
        targets: (equation, m).
        counts: (equation,), the coefficients. Those after the shared ones must be exact.
        penalties: (equation,), on effective coefficients; see `update_scales`.
        bounds, overall, weight, local: each equation's `Scales`.
        sizes, members, exact: the exact set's size, its coefficients, and their (m,) regressors.
        variance: (equation, coefficient), the prior variances.
        precision, shift: (equation, coefficient), the cavities, from zero.
        noise, units: (equation,), σ² and the unit of its prior.
        iterations, converged: (equation,), the outcome.
    """

    rows: np.ndarray
    spectrum: np.ndarray
    across: np.ndarray
    back: np.ndarray
    targets: np.ndarray
    counts: np.ndarray
    penalties: np.ndarray
    bounds: np.ndarray
    overall: np.ndarray
    weight: np.ndarray
    local: np.ndarray
    sizes: np.ndarray
    members: np.ndarray
    exact: np.ndarray
    variance: np.ndarray
    precision: np.ndarray
    shift: np.ndarray
    noise: np.ndarray
    units: np.ndarray
    iterations: np.ndarray
    converged: np.ndarray


@lean
def update_noise(
    noise: float, solved: np.ndarray, trace: float, periods: int, unit: float
) -> float:
    """σ² = (2b + e′e)/(2a + T − effective coefficients), from C⁻¹r and the trace of C⁻¹."""
    squares = noise**2 * dot(solved, solved)
    free = periods - len(solved) + noise * trace
    return (2 * NOISE_PRIOR * unit + squares) / (2 * NOISE_PRIOR + free)


@lean
def _prior_message(b: Batch, e: int, in_bulk: np.ndarray, message: np.ndarray) -> tuple:
    """The bulk's posterior with its cavity taken out: means, damped into `message`, and ζ.

    Coefficients that have outgrown the bulk join the exact set. Returns ζ, and the length of the
    undamped step in the cavity's standard deviations.
    """
    variance, precision, shift = b.variance[e], b.precision[e], b.shift[e]
    spread, undetermined, moved = 0.0, 0.0, 0.0
    for j in range(len(in_bulk)):
        kept = in_bulk[j] / (1 + variance[j] * precision[j])
        spread += variance[j] * kept
        undetermined += kept
    zeta = spread / undetermined if undetermined else 0.0
    for j in range(len(in_bulk)):
        if variance[j] * in_bulk[j] > PROMOTION * zeta and b.sizes[e] < MOST_EXACT:
            in_bulk[j], message[j], b.members[e, b.sizes[e]] = 0.0, 0.0, j
            for t in range(len(b.spectrum)):
                b.exact[e, b.sizes[e], t] = b.rows[j, t]
            b.sizes[e] += 1
    for j in range(len(in_bulk)):
        mean = shift[j] * (variance[j] - zeta) / (1 + variance[j] * precision[j])
        step = (mean - message[j]) * in_bulk[j]
        message[j] += DAMPING * step
        moved += step**2 * precision[j]
    return zeta, np.sqrt(moved)


@kernel
def vamp(b: Batch, prior: Scales, periods: int, tolerance: float, most_iterations: int) -> None:
    """Iterate each equation to its fixed point. `prior` gives the law and the cap.

    `periods` is the number of observations; those beyond the m rotated ones are zero.
    """
    count, (shared, size) = len(b.targets), b.rows.shape
    # An equation's figures: ζ, its message's step, the bulk's determined share, and σ²'s step.
    in_bulk, figures = np.empty((count, shared)), np.empty((count, 4))
    messages, residual = np.empty((count, shared), np.float32), np.empty(size)
    fitted = np.empty((count, len(b.across) * WIDTH), np.float32)
    gradients = np.empty((count, len(b.back) * WIDTH), np.float32)
    running, diagonal = np.empty(count, np.int64), np.empty(size)
    for e in range(count):
        running[e] = e
        for j in range(shared):
            in_bulk[e, j], messages[e, j] = 1.0, 0.0
        for j in b.members[e, : b.sizes[e]]:
            if j < shared:
                in_bulk[e, j] = 0.0

    for iteration in range(1, most_iterations + 1):
        for e in running:
            figures[e, 0], figures[e, 1] = _prior_message(b, e, in_bulk[e], messages[e])

        # The data's message: the Gaussian posterior under that prior, with the prior taken out.
        multiply(messages, running, b.across, fitted)
        for e in running:
            zeta, noise, variance = figures[e, 0], b.noise[e], b.variance[e]
            members, extra = b.members[e, : b.sizes[e]], np.empty(b.sizes[e])
            for i, j in enumerate(members):
                extra[i] = variance[j] - (zeta if j < shared else 0.0)
            for t in range(size):
                residual[t] = b.targets[e, t] - fitted[e, t]
                diagonal[t] = noise + zeta * b.spectrum[t]
            solved, products, information, trace, _ = woodbury(
                diagonal, b.exact[e, : len(members)], extra, residual
            )
            for t in range(size):
                fitted[e, t] = solved[t]
            effective = size - noise * trace
            for i, j in enumerate(members):
                effective -= variance[j] * information[i]
                kept = max(1 - variance[j] * information[i], 1e-12)
                b.precision[e, j], b.shift[e, j] = (
                    max(information[i], 0.0) / kept,
                    products[i] / kept,
                )
            figures[e, 2] = max(effective, 0.0) / max(b.counts[e] - len(members), 1)
            b.noise[e] = update_noise(noise, solved, trace, periods, b.units[e])
            figures[e, 3] = abs(b.noise[e] / noise - 1)

        multiply(fitted, running, b.back, gradients)
        left = 0
        for e in running:
            zeta, share, used = figures[e, 0], figures[e, 2], slice(0, b.counts[e])
            precision, shift, common = b.precision[e], b.shift[e], share / (zeta * (1 - share))
            for j in range(shared):
                fresh = gradients[e, j] / (1 - share) + common * messages[e, j]
                precision[j] = common if in_bulk[e, j] else precision[j]
                shift[j] = fresh if in_bulk[e, j] else shift[j]
            b.iterations[e] = iteration
            if not (np.isfinite(b.noise[e]) and share < 1):
                continue
            state = b.weight[e, used], b.local[e, used], b.overall[e]
            scales = Scales(prior.law, prior.shape, prior.inclusion, prior.cap, b.bounds[e], *state)
            change = update_scales(scales, precision, shift, b.variance[e, used], b.penalties[e])
            b.converged[e] = iteration > 1 and max(change, figures[e, 1], figures[e, 3]) < tolerance
            if not b.converged[e]:
                running[left], left = e, left + 1
        running = running[:left]
        if left == 0:
            break
