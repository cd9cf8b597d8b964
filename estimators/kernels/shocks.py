"""The hierarchical model's work on its shocks: factors, loadings and log variances."""

import numpy as np

from pvar.estimators.kernels.compile import inlined, kernel
from pvar.estimators.kernels.pooled import add_multiple, dot, gaussian


@inlined
def _add_product(total: np.ndarray, weight: float, first: np.ndarray, second: np.ndarray) -> None:
    for t in range(len(total)):
        total[t] += weight * first[t] * second[t]


@kernel
def pull_on(loading: np.ndarray, weights: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """(T,): Σᵢ loading[i] w[i, t] u[i, t]."""
    pull = np.zeros(residuals.shape[1])
    for i in range(len(loading)):
        _add_product(pull, loading[i], weights[i], residuals[i])
    return pull


@kernel
def add_outer(total: np.ndarray, column: np.ndarray, row: np.ndarray) -> None:
    for i in range(len(column)):
        add_multiple(total[i], column[i], row)


@kernel
def draw_loadings(
    factors: np.ndarray,
    index: np.ndarray,
    loadings: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    weights: np.ndarray,
    residuals: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Redraw each series' loadings ~ N(mean, variance), all (series, slot), and update u.

    Args:
        factors: (factor, T).
        index: (series, slot), each loading's factor; −1 where the series has none.
    """
    slots, periods = index.shape[1], factors.shape[1]
    precision, linear, weighted = np.empty((slots, slots)), np.empty(slots), np.empty(periods)
    for i in range(len(index)):
        for j in range(slots):
            precision[j], product = 0.0, 0.0
            if index[i, j] >= 0:
                values = factors[index[i, j]]
                for t in range(periods):
                    weighted[t] = weights[i, t] * values[t]
                product = dot(weighted, residuals[i])
                for k in range(j + 1):
                    precision[j, k] = dot(weighted, factors[index[i, k]]) * (index[i, k] >= 0)
            precision[j, j] += 1 / variance[i, j]
            linear[j] = product + (mean[i, j] - loadings[i, j]) / variance[i, j]
        steps = gaussian(precision, linear, noise[i])
        for j in range(slots):
            if index[i, j] >= 0:
                loadings[i, j] += steps[j]
                add_multiple(residuals[i], -steps[j], factors[index[i, j]])


@kernel
def draw_factors(
    factors: np.ndarray,
    index: np.ndarray,
    loadings: np.ndarray,
    factor_weights: np.ndarray,
    weights: np.ndarray,
    residuals: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Redraw the factors a slot at a time, and update u. Those of a slot share no series."""
    periods = factors.shape[1]
    for slot in range(index.shape[1]):
        first, last = len(factors), -1
        for factor in index[:, slot]:
            if factor >= 0:
                first, last = min(first, factor), max(last, factor)
        precision = factor_weights[first : last + 1].copy()
        step = np.zeros(precision.shape)
        for i in range(len(index)):
            if index[i, slot] >= 0:
                row, loading = index[i, slot] - first, loadings[i, slot]
                add_multiple(precision[row], loading**2, weights[i])
                _add_product(step[row], loading, weights[i], residuals[i])
        for row in range(len(step)):
            for t in range(periods):
                pull = step[row, t] - factor_weights[first + row, t] * factors[first + row, t]
                step[row, t] = pull / precision[row, t]
                step[row, t] += noise[first + row, t] / np.sqrt(precision[row, t])
                factors[first + row, t] += step[row, t]
        for i in range(len(index)):
            if index[i, slot] >= 0:
                add_multiple(residuals[i], -loadings[i, slot], step[index[i, slot] - first])


@kernel
def filter_autoregression(
    observed: np.ndarray,
    precision: np.ndarray,
    root: np.ndarray,
    variance: np.ndarray,
    means: np.ndarray,
    doubts: np.ndarray,
) -> np.ndarray:
    """Kalman's filter of stationary AR(1)s, with a `root` and long-run `variance` (shock,) each.

    It fills the filtered `means` and `doubts`, and returns (shock,): the log likelihood, less the
    terms that neither parameter changes. The other arrays are (T, shock), with a precision of
    zero where nothing is observed.
    """
    periods, count = observed.shape
    mean, doubt = np.zeros(count), variance.copy()
    squares, product = np.zeros(count), np.ones(count)
    for t in range(periods):
        for i in range(count):
            ratio, miss = 1 + doubt[i] * precision[t, i], observed[t, i] - mean[i]
            gain = precision[t, i] / ratio
            squares[i] += gain * miss**2
            product[i] *= ratio
            means[t, i], doubts[t, i] = mean[i] + doubt[i] * gain * miss, doubt[i] / ratio
            mean[i] = root[i] * means[t, i]
            doubt[i] = root[i] ** 2 * doubts[t, i] + variance[i] * (1 - root[i] ** 2)
        if t % 32 == 31 or t == periods - 1:  # often enough to keep the product finite
            for i in range(count):
                squares[i] += np.log(product[i])
                product[i] = 1
    return -squares / 2


@kernel
def sample_backwards(
    means: np.ndarray, doubts: np.ndarray, root: np.ndarray, variance: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """(T, shock): a joint draw of the states that `filter_autoregression` has filtered."""
    periods, count = means.shape
    states = np.empty((periods, count))
    for t in range(periods - 1, -1, -1):
        for i in range(count):
            mean, doubt = means[t, i], doubts[t, i]
            if t < periods - 1:
                news = variance[i] * (1 - root[i] ** 2)
                share = doubt / (root[i] ** 2 * doubt + news)
                mean += share * root[i] * (states[t + 1, i] - root[i] * mean)
                doubt = share * news
            states[t, i] = mean + np.sqrt(doubt) * noise[t, i]
    return states
