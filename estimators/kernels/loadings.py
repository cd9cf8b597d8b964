"""The factor sampler's work on each series' few loadings. `index` names each slot's factor.

The model is that of errors/factor_sampler.py. Chi-squared and normal numbers are passed in.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.compile import lean

LOADING_DEGREES = 4.0
# τ² is scaled inverse χ² with these degrees of freedom, around a scale that each slot learns.
SPREAD_DEGREES = 2.0
USUAL_SPREAD = 0.02
MEAN_SCALE = 0.005


class Loadings(NamedTuple):
    """The loadings, each N(m, τ²ψ²), and their priors' present draws.

    Attributes:
        index, free, group: as in `Slots`.
        sizes: (group, slot), the number of free loadings.
        values, local: (series, slot), λ and ψ².
        mean, spread: (group, slot), m and τ².
        mean_variance, usual_spread: (slot,), the scales of those.
    """

    index: np.ndarray
    free: np.ndarray
    group: np.ndarray
    sizes: np.ndarray
    values: np.ndarray
    local: np.ndarray
    mean: np.ndarray
    spread: np.ndarray
    mean_variance: np.ndarray
    usual_spread: np.ndarray


@lean
def draw_priors(
    s: Loadings, normal: np.ndarray, squares: np.ndarray, sums: np.ndarray, least: float
) -> None:
    """m and its variance, τ² and its scale, which is held above `least`, and then ψ².

    Args:
        normal: (group, slot).
        squares: (group + series + 2, slot), χ² numbers for τ², ψ², and the two scales.
        sums: (2, group), work space.
    """
    groups, count = len(s.mean), len(s.values)
    for slot in range(s.values.shape[1]):
        for g in range(groups):
            sums[0, g] = sums[1, g] = 0.0
        for i in range(count):
            sums[0, s.group[i]] += s.free[i, slot] / s.local[i, slot]
            sums[1, s.group[i]] += s.values[i, slot] / s.local[i, slot]
        total = MEAN_SCALE
        for g in range(groups):
            precision = sums[0, g] / s.spread[g, slot] + 1 / s.mean_variance[slot]
            pull = sums[1, g] / s.spread[g, slot] + np.sqrt(precision) * normal[g, slot]
            s.mean[g, slot], sums[0, g] = pull / precision, SPREAD_DEGREES * s.usual_spread[slot]
            total += (s.sizes[g, slot] > 0) * s.mean[g, slot] ** 2
        s.mean_variance[slot] = total / squares[-2, slot]

        for i in range(count):
            sums[0, s.group[i]] += _gap(s, i, slot) / s.local[i, slot]
        rate = 2 / USUAL_SPREAD
        for g in range(groups):
            s.spread[g, slot] = sums[0, g] / squares[g, slot]
            rate += (s.sizes[g, slot] > 0) * SPREAD_DEGREES / s.spread[g, slot]
        s.usual_spread[slot] = max(squares[-1, slot] / rate, least)
        for i in range(count):
            total = LOADING_DEGREES + _gap(s, i, slot) / s.spread[s.group[i], slot]
            s.local[i, slot] = total / squares[groups + i, slot]


@lean
def _gap(s: Loadings, series: int, slot: int) -> float:
    return s.free[series, slot] * (s.values[series, slot] - s.mean[s.group[series], slot]) ** 2


@lean
def scan_loadings(
    s: Loadings,
    cross: np.ndarray,
    gram: np.ndarray,
    own: np.ndarray,
    normal: np.ndarray,
    left: np.ndarray,
) -> None:
    """Draw each λ given the series' others, and add λ′Gλ − 2λ′cross to `left` (series,).

    `gram` is G (factor, factor), `own` holds the series' variances, and all else is (series, slot).
    """
    for i in range(len(own)):
        values, factors, g = s.values[i], s.index[i], s.group[i]
        for slot in range(len(values)):
            row, earlier, later = gram[factors[slot]], 0.0, 0.0
            for other in range(slot):
                earlier += row[np.uint64(factors[other])] * values[other]
            for other in range(slot + 1, len(values)):
                later += row[np.uint64(factors[other])] * values[other]
            prior, length = 1 / (s.spread[g, slot] * s.local[i, slot]), row[factors[slot]]
            variance = s.free[i, slot] / (length / own[i] + prior)
            pull = prior * s.mean[g, slot] + (cross[i, slot] - earlier - later) / own[i]
            values[slot] = value = variance * pull + np.sqrt(variance) * normal[i, slot]
            left[i] += value * (2 * (earlier - cross[i, slot]) + length * value)


@lean
def shear(
    s: Loadings,
    slot: int,
    factors: np.ndarray,
    moved: np.ndarray,
    on_loadings: np.ndarray,
    on_means: np.ndarray,
    normal: np.ndarray,
    work: np.ndarray,
) -> None:
    """Draw a world factor's shares a in the `moved` ones, and set fₖ −= aₖf, λ += Λa, m += Ma.

    Args:
        on_loadings, on_means: (series, moved) and (group, moved), the slots of Λ and M, or −1.
        work: (moved + 2, moved + 1), zero. It takes a's precision, its shift, and one observation.
    """
    size, factor = len(moved), factors[s.index[0, slot]]
    shift, row = work[size], work[size + 1]
    for k in range(size):
        for t in range(len(factor)):
            work[k, k] += factor[t] ** 2
            shift[k] += factors[moved[k], t] * factor[t]
    # Each λ's prior, and each m's, is one observation on a.
    for i in range(len(s.values) + len(s.mean)):
        series = i < len(s.values)
        g = s.group[i] if series else i - len(s.values)
        for k in range(size + 1):
            at = on_means[g, k] if k < size else slot
            row[k] = -s.mean[g, at] if at >= 0 else 0.0
            if series and (at := on_loadings[i, k] if k < size else slot) >= 0:
                row[k] += s.values[i, at]
        weight = 1 / (s.spread[g, slot] * s.local[i, slot] if series else s.mean_variance[slot])
        for k in range(size):
            if row[k]:
                shift[k] -= weight * row[k] * row[size]
                for j in range(k + 1):
                    work[k, j] += weight * row[k] * row[j]
    for k in range(size + 1):  # Cholesky's method, which whitens the shift in its last row.
        for j in range(min(k + 1, size)):
            total = work[k, j]
            for earlier in range(j):
                total -= work[k, earlier] * work[j, earlier]
            work[k, j] = np.sqrt(total) if j == k else total / work[j, j]
    for k in range(size - 1, -1, -1):
        share = (shift[k] + normal[k]) / work[k, k]
        for j in range(k):
            shift[j] -= work[k, j] * share
        for t in range(len(factor)):
            factors[moved[k], t] -= share * factor[t]
        for values, places in ((s.values, on_loadings), (s.mean, on_means)):
            for i in range(len(values)):
                if places[i, k] >= 0:
                    values[i, slot] += share * values[i, places[i, k]]


@lean
def fill_cross(errors: np.ndarray, factors: np.ndarray, index: np.ndarray, out: np.ndarray) -> None:
    """out (series, slot): products of errors (series, T) and factors (factor, T)."""
    for series in range(len(index)):
        for slot in range(index.shape[1]):
            row, factor, total = errors[series], factors[index[series, slot]], errors.dtype.type(0)
            for t in range(len(row)):
                total += row[t] * factor[t]
            out[series, slot] = total


@lean
def add_rows(weights: np.ndarray, index: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Add Λ′ × rows (series, column) to out (factor, column); `weights` is Λ by (series, slot)."""
    for series in range(len(index)):
        for slot in range(index.shape[1]):
            row, total, weight = rows[series], out[index[series, slot]], weights[series, slot]
            for t in range(len(row) if weight else 0):
                total[t] += weight * row[t]


@lean
def add_precision(
    loadings: np.ndarray, index: np.ndarray, own: np.ndarray, out: np.ndarray
) -> None:
    """Add a matrix H (factor, factor) to `out`, such that H + H′ = Λ′ diag(own)⁻¹ Λ."""
    for series in range(len(index)):
        values, factors = loadings[series], index[series]
        for slot in range(len(values)):
            row, scaled = out[factors[slot]], values[slot] / own[series]
            for other in range(slot):
                row[np.uint64(factors[other])] += scaled * values[other]
            row[factors[slot]] += scaled * values[slot] / 2
