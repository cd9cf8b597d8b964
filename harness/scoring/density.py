"""The log predictive density of an outcome, estimated from simulated draws.

A kernel estimate is noise beyond the last draw, which is where crises fall, and a fitted normal
wrongs every heavy-tailed forecast. So the draws are made symmetric by a smooth monotone map g,
Student-t laws are fitted to the result, and the fits are averaged by their likelihoods:

    x = (y - median) / spread
    g(x) = x - skew * (sqrt(1 + x²) - 1)
    p(y) = g'(x) / spread * Σ_ν P(ν | draws) t_ν(g(x); location, scale_ν)

The estimate is a proper density with one mode.
"""

import numpy as np
from scipy import special

# 1/ν, from the normal to the Cauchy. Half of the prior mass is on the normal.
TAILS = np.array([0, 0.02, 0.04, 0.07, 0.1, 0.14, 0.19, 0.25, 0.33, 0.45, 0.65, 1])
LOG_PRIOR = np.log(np.where(TAILS == 0, 0.5, 0.5 / (len(TAILS) - 1)))
SKEW_LEVELS = np.array([0.025, 0.05, 0.1, 0.2])
# The variance of the estimated skew for normal draws, times their number.
SKEW_NOISE = 2.7
MOST_SKEW = 0.95
LEAST_SPREAD = 1e-8
GROUPS = 80


def log_density(ordered: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """log p(outcome) for each forecast.

    Args:
        ordered: (..., draw), finite and ascending along the last axis.
        outcomes: (...), or any shape that broadcasts with it.
    """
    low, median, high = np.moveaxis(quantiles(ordered, np.array([0.16, 0.5, 0.84])), -1, 0)
    spread = np.maximum((high - low) / 2, LEAST_SPREAD)

    def standard(values: np.ndarray) -> np.ndarray:
        return (values - median[..., None]) / spread[..., None]

    levels = np.concatenate([SKEW_LEVELS, 1 - SKEW_LEVELS])
    skew = _skew(standard(quantiles(ordered, levels)), ordered.shape[-1])
    points, counts = _grouped(ordered)
    points = standard(points)
    points -= skew[..., None] * _bend(points)
    location = np.clip(points, -1.5, 1.5) @ counts / counts.sum()
    squares = (points - location[..., None]) ** 2

    x = (outcomes - median) / spread
    distance = (x - skew * _bend(x) - location) ** 2
    evidence, density = [], []
    for tail, prior in zip(TAILS, LOG_PRIOR, strict=True):
        variance = _fitted_variance(squares, counts, tail)
        evidence.append(prior + _log_t(squares, variance[..., None], tail) @ counts)
        density.append(evidence[-1] + _log_t(distance, variance, tail))
    averaged = special.logsumexp(density, axis=0) - special.logsumexp(evidence, axis=0)
    return averaged + np.log((1 - skew * x / np.hypot(1, x)) / spread)


def quantiles(ordered: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(..., level) quantiles of sorted draws, placed so that a new draw falls below at the level.

    The k-th of n draws stands at k / (n + 1), so bands from few draws do not undercover.
    """
    count = ordered.shape[-1]
    position = np.clip(levels * (count + 1) - 1, 0, count - 1)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    return ordered[..., below] + (position - below) * (ordered[..., above] - ordered[..., below])


def _bend(x: np.ndarray) -> np.ndarray:
    return np.hypot(1, x) - 1


def _skew(paired_quantiles: np.ndarray, draws: int) -> np.ndarray:
    """The skew at which g makes opposite quantiles cancel, shrunk where it may be noise."""
    raw = paired_quantiles.sum(-1) / np.maximum(_bend(paired_quantiles).sum(-1), LEAST_SPREAD)
    shrunk = raw**3 / (raw**2 + 4 * SKEW_NOISE / draws)
    return np.clip(shrunk, -MOST_SKEW, MOST_SKEW)


def _grouped(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Means and sizes of runs of neighbouring draws. Runs shorten to single draws in the tails."""
    count = ordered.shape[-1]
    reach = -special.ndtri(0.5 / count)
    edges = np.unique(np.rint(count * special.ndtr(np.linspace(-reach, reach, GROUPS)))).astype(int)
    edges = np.union1d(edges, [0, count])
    counts = np.diff(edges).astype(float)
    return np.add.reduceat(ordered, edges[:-1], axis=-1) / counts, counts


def _fitted_variance(squares: np.ndarray, counts: np.ndarray, tail: float) -> np.ndarray:
    """The maximum-likelihood squared scale of a t with ν = 1/tail, by parameter-expanded EM."""
    variance = np.full(squares.shape[:-1], 1 / (1 + tail) ** 1.5)
    for _ in range(4):
        weights = 1 / (variance[..., None] + tail * squares)
        variance = np.maximum((weights * squares) @ counts / (weights @ counts), LEAST_SPREAD)
    return variance


def _log_t(squares: np.ndarray, variance: np.ndarray, tail: float) -> np.ndarray:
    """The log density of a t with ν = 1/tail at a squared distance from its centre."""
    if tail == 0:
        return -0.5 * (np.log(2 * np.pi * variance) + squares / variance)
    freedom = 1 / tail
    constant = -special.betaln(freedom / 2, 0.5) - 0.5 * np.log(freedom * variance)
    return constant - (freedom + 1) / 2 * np.log1p(squares * (tail / variance))
