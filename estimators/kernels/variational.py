"""Variational Bayes for y = Fβ + e, e ~ N(0, σ²I), while most prior variances are one number.

With that number ζ, and the j coefficients that stand apart in E, a step takes O(Kmj):

    C = diag(σ² + ζ·spectrum) + E′ΔE.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.compile import kernel, lean
from pvar.estimators.kernels.modes import update_scales
from pvar.estimators.kernels.products import WIDTH, multiply
from pvar.estimators.kernels.scales import Scales
from pvar.estimators.kernels.vamp import update_noise
from pvar.estimators.kernels.woodbury import woodbury

# Prior variances this close to the typical one are rounded to it.
EVEN_WITHIN = 0.25


class Equation(NamedTuple):
    """One regression, and the state of its approximation.

    Attributes:
        rows: (coefficient, m), float32, F′.
        shared: how many of them, the first, have the outer product diag(`spectrum`).
        back: a `packed` copy of F, or of a matrix that starts with those.
        target: (m,).
        periods, unit, penalty: see `update_noise` and `update_scales`.
        apart: (coefficient,), which keep a variance of their own. All unshared ones must.
        variance: (coefficient,), the prior variances.
        precision, shift: (coefficient,), the cavities.
    """

    rows: np.ndarray
    shared: int
    spectrum: np.ndarray
    back: np.ndarray
    target: np.ndarray
    periods: int
    unit: float
    penalty: float
    apart: np.ndarray
    variance: np.ndarray
    precision: np.ndarray
    shift: np.ndarray


@kernel
def iterate(q: Equation, scales: Scales, noise: float, tolerance: float, most: int) -> tuple:
    """The steps taken, the last one's change, and σ². It stops once m coefficients stand apart."""
    members, spare, change = np.empty(len(q.rows), np.int64), np.empty(len(q.rows)), np.inf
    for step in range(most):
        for j in range(len(spare)):
            spare[j] = q.variance[j]
        common, count = _middle(spare), 0
        for j in range(len(spare)):
            # A coefficient that has once stood out keeps its variance, so rounding cannot cycle.
            q.apart[j] |= abs(q.variance[j] - common) >= EVEN_WITHIN * common
            members[count] = j
            count += q.apart[j]
        if count >= len(q.target):
            return step, change, noise
        solved, trace = _fill_cavities(q, members[:count], common * (count < len(spare)), noise)
        before, noise = noise, update_noise(noise, solved, trace, q.periods, q.unit)
        change = update_scales(scales, q.precision, q.shift, q.variance, q.penalty)
        change = max(change, abs(noise / before - 1))
        if change < tolerance:
            return step + 1, change, noise
    return most, change, noise


@kernel
def _fill_cavities(q: Equation, members: np.ndarray, common: float, noise: float) -> tuple:
    """Each coefficient's Gaussian with its own prior taken out. Returns C⁻¹y and tr C⁻¹."""
    count, size = len(members), len(q.target)
    diagonal, exact, extra = np.empty(size), np.empty((count, size)), np.empty(count)
    for t in range(size):
        diagonal[t] = noise + common * q.spectrum[t]
    for i, j in enumerate(members):
        extra[i] = q.variance[j] - common * (j < q.shared)
        for t in range(size):
            exact[i, t] = q.rows[j, t]
    solved, products, information, trace, core = woodbury(diagonal, exact, extra, q.target)

    # C⁻¹ is 1/diagonal, less the outer products of `count` pairs of vectors.
    vectors, total = np.empty((2 * count + 2, size), np.float32), np.empty(size)
    for t in range(size):
        vectors[-2, t], vectors[-1, t] = solved[t], 1 / diagonal[t]
    which = np.empty(2 * count + 1, np.int64)
    for i in range(len(which)):
        which[i] = i
    for i in range(count):
        for t in range(size):
            total[t] = 0.0
        for other in range(count):
            weight = extra[i] * core[i, other]
            for t in range(size):
                total[t] += weight * exact[other, t]
        for t in range(size):
            vectors[2 * i, t] = exact[i, t] / diagonal[t]
            vectors[2 * i + 1, t] = total[t] / diagonal[t]
    along, inverse = np.empty((len(which), len(q.back) * WIDTH), np.float32), vectors[-1]
    multiply(vectors, which, q.back, along)

    precision, shift = q.precision, q.shift
    for j in range(q.shared):
        plain = np.float32(0)
        for t in range(size):
            plain += q.rows[j, t] * q.rows[j, t] * inverse[t]
        precision[j], shift[j] = plain, along[2 * count, j]
    for i in range(count):
        for j in range(q.shared):
            precision[j] -= along[2 * i, j] * along[2 * i + 1, j]
    for i, j in enumerate(members):
        precision[j], shift[j] = information[i], products[i]
    for j in range(len(precision)):
        kept = max(1 - (q.variance[j] if q.apart[j] else common) * precision[j], 1e-12)
        precision[j], shift[j] = max(precision[j], 0.0) / kept, shift[j] / kept
    return solved, trace


@lean
def _middle(values: np.ndarray) -> float:
    """sort(values)[len(values) // 2], by Hoare's selection, which shuffles them."""
    low, high, middle = 0, len(values) - 1, len(values) // 2
    while low < high:
        pivot, left, right = values[middle], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < middle else low, right if middle < left else high
    return values[middle] if len(values) else 0.0
