"""The hierarchical model's work on a block of pooled coefficients, a = μ + τz.

Throughout, `x` is (equation, regressor, T), `gram` (equation, regressor, regressor) holds the
cross products x W x′, and `score` (equation, regressor) is x W u for the present residuals u.
"""

import numpy as np
from numba import float32

from pvar.estimators.kernels.compile import inlined, kernel


@inlined
def add_multiple(total: np.ndarray, weight: float, values: np.ndarray) -> None:
    for t in range(len(total)):
        total[t] += weight * values[t]


@inlined
def dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for t in range(len(first)):
        total += first[t] * second[t]
    return total


@kernel
def scores(
    x: np.ndarray, weights: np.ndarray, residuals: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """x W u, where the equations are `rows` of the weights and residuals (series, T)."""
    count, size, periods = x.shape
    score, weighted = np.empty((count, size)), np.empty(periods, np.float32)
    for i in range(count):
        weight, residual = weights[rows[i]], residuals[rows[i]]
        for t in range(periods):
            weighted[t] = weight[t] * residual[t]
        for j in range(size):
            total = float32(0)
            for t in range(periods):
                total += x[i, j, t] * weighted[t]
            score[i, j] = total
    return score


@kernel
def subtract_fit(
    x: np.ndarray, change: np.ndarray, residuals: np.ndarray, rows: np.ndarray
) -> None:
    """Take the fit of a `change` (equation, regressor) in the coefficients off the residuals."""
    count, size, periods = x.shape
    fit = np.empty(periods, np.float32)
    for i in range(count):
        fit[:] = 0
        for j in range(size):
            add_multiple(fit, float32(change[i, j]), x[i, j])
        residual = residuals[rows[i]]
        for t in range(periods):
            residual[t] -= fit[t]


@kernel
def gaussian(precision: np.ndarray, linear: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """A draw from N(P⁻¹b, P⁻¹) for standard normal `noise`. It overwrites P's lower triangle."""
    size, draw = len(linear), np.empty(len(linear))
    for j in range(size):
        least = 1e-12 * precision[j, j]
        for k in range(j + 1):
            total = precision[j, k]
            for m in range(k):
                total -= precision[j, m] * precision[k, m]
            precision[j, k] = total / precision[k, k] if k < j else np.sqrt(max(total, least))
        total = linear[j]
        for m in range(j):
            total -= precision[j, m] * draw[m]
        draw[j] = total / precision[j, j]
    draw += noise
    for j in range(size - 1, -1, -1):
        draw[j] /= precision[j, j]
        for m in range(j):
            draw[m] -= precision[j, m] * draw[j]
    return draw


@kernel
def draw_deviations(
    gram: np.ndarray,
    score: np.ndarray,
    z: np.ndarray,
    tau: np.ndarray,
    joint: int,
    noise: np.ndarray,
) -> None:
    """Redraw z ~ N(0, I): its first `joint` elements at once, and the others one by one."""
    count, size = z.shape
    precision, linear = np.empty((joint, joint)), np.empty(joint)
    for i in range(count):
        for j in range(joint):
            for k in range(j + 1):
                precision[j, k] = tau[j] * tau[k] * gram[i, j, k] + (j == k)
            linear[j] = tau[j] * score[i, j] - z[i, j]
        steps = gaussian(precision, linear, noise[i, :joint])
        for j in range(size):
            if j < joint:
                step = steps[j]
            else:
                single = tau[j] ** 2 * gram[i, j, j] + 1
                step = (tau[j] * score[i, j] - z[i, j]) / single + noise[i, j] / np.sqrt(single)
            z[i, j] += step
            step *= tau[j]
            add_multiple(score[i], -step, gram[i, j])


@kernel
def draw_spreads(
    gram: np.ndarray,
    score: np.ndarray,
    z: np.ndarray,
    tau: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Redraw each τ ~ N(mean, variance) given z, as the coefficient of a regression."""
    count, size = z.shape
    for j in range(size):
        precision, linear = 1 / variance[j], (mean[j] - tau[j]) / variance[j]
        for i in range(count):
            precision += z[i, j] ** 2 * gram[i, j, j]
            linear += z[i, j] * score[i, j]
        step = linear / precision + noise[j] / np.sqrt(precision)
        tau[j] += step
        for i in range(count):
            add_multiple(score[i], -step * z[i, j], gram[i, j])


@kernel
def shared_precision(gram: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """(regressor, regressor), lower: that of a move of μ that moves equation i by reach[i]."""
    count, size = reach.shape
    precision = np.zeros((size, size))
    for i in range(count):
        for j in range(size):
            weight = reach[i, j]
            for k in range(j + 1):
                precision[j, k] += weight * reach[i, k] * gram[i, j, k]
    return precision


@inlined
def _net_of(values: np.ndarray, other: np.ndarray, out: np.ndarray) -> None:
    slope = dot(values, other) / (dot(other, other) + 1e-300)
    for t in range(len(out)):
        out[t] = values[t] - slope * other[t]


@kernel
def draw_link(
    candidates: np.ndarray,
    own: np.ndarray,
    shortlist: np.ndarray,
    variance: np.ndarray,
    log_odds: np.ndarray,
    weights: np.ndarray,
    residuals: np.ndarray,
    link: np.ndarray,
    strength: np.ndarray,
    uniform: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Redraw one slot of each equation: empty, or one regressor with its strength integrated out.

    Args:
        candidates: (regressor, T), and variance: (regressor,), the prior's for each.
        own: (equation,), the regressor that an equation's candidates are made orthogonal to.
        shortlist: (equation, place), the regressors to choose from; −1 for none.
        log_odds: (equation,), of any one of them against an empty slot.
        link, strength: (equation,), the slot's content; −1 and zero if it is empty.
    """
    places, periods = shortlist.shape[1], candidates.shape[1]
    logs, precision, score = np.empty(places + 1), np.empty(places), np.empty(places)
    values = np.empty(periods)
    for i in range(len(link)):
        if link[i] >= 0:
            _net_of(candidates[link[i]], candidates[own[i]], values)
            add_multiple(residuals[i], strength[i], values)
        logs[places] = 0
        for place in range(places):
            column, square, product = shortlist[i, place], 0.0, 0.0
            logs[place] = -np.inf
            if column >= 0:
                _net_of(candidates[column], candidates[own[i]], values)
                for t in range(periods):
                    weighted = weights[i, t] * values[t]
                    square += weighted * values[t]
                    product += weighted * residuals[i, t]
                precision[place], score[place] = square + 1 / variance[column], product
                logs[place] = log_odds[i] + product**2 / precision[place] / 2
                logs[place] -= np.log(variance[column] * precision[place]) / 2
        top, total = logs.max(), 0.0
        for place in range(places + 1):
            total += np.exp(logs[place] - top)
            logs[place] = total
        pick = 0
        while pick < places and logs[pick] <= uniform[i] * total:
            pick += 1
        link[i], strength[i] = -1, 0.0
        if pick < places:
            link[i] = shortlist[i, pick]
            strength[i] = score[pick] / precision[pick] + noise[i] / np.sqrt(precision[pick])
            _net_of(candidates[link[i]], candidates[own[i]], values)
            add_multiple(residuals[i], -strength[i], values)


@kernel
def factor_cross(x: np.ndarray, reach: np.ndarray, pulls: np.ndarray) -> np.ndarray:
    """(regressor, T): Σᵢ reach[i, j] x[i, j, t] pulls[i, t]."""
    count, size, periods = x.shape
    cross = np.zeros((size, periods), np.float32)
    for i in range(count):
        for j in range(size):
            weight = float32(reach[i, j])
            for t in range(periods):
                cross[j, t] += weight * x[i, j, t] * pulls[i, t]
    return cross


@kernel
def own_products(
    values: np.ndarray, kind: np.ndarray, weights: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(row,): Σₜ w x² and Σₜ s x for each row x of `values`, with its `kind`'s w and s."""
    squares, products = np.empty(len(values)), np.empty(len(values))
    for row in range(len(values)):
        weight, total = weights[kind[row]], 0.0
        for t in range(len(weight)):
            total += weight[t] * values[row, t] ** 2
        squares[row], products[row] = total, dot(scores[kind[row]], values[row])
    return squares, products
