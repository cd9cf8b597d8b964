"""Lagged links that are too weak to find in one equation, but that many equations share."""

from dataclasses import dataclass

import numpy as np

from pvar.estimators.design.autoregression import SLOW, autocorrelation
from pvar.estimators.design.design import Design

MOST_SHARED = 8
LEAST_GROUP = 3
# A link's t² in a group's mean residual must pass 2 log(the number of tests). A slow regressor
# often fits by chance. In a crowded panel it must pass twice that by this margin.
SLOW_MARGIN = 4.0
# Its t² must pass this in each half of the sample.
CONFIRMATION = 1.5
# Any other group takes a link that was found if its own t² passes this.
JOINING = 4.0


@dataclass(frozen=True)
class SharedLink:
    """A regressor with the weights `loading` (P,), and the equations (series,) that use it."""

    loading: np.ndarray
    members: np.ndarray


def find_shared_links(design: Design, rows: np.ndarray, scores: np.ndarray) -> list[SharedLink]:
    """Lagged series and lagged averages that predict a whole group's errors.

    The groups are each variable's series, and all series.

    Args:
        rows: (P, T), the regressors, in the basis of estimation.
        scores: (series, T), each equation's weighted residuals.
    """
    open_to = design.estimated & ~np.isin(np.arange(design.count), design.exogenous)
    groups = _groups(design, open_to)
    if not len(groups):
        return []
    layout, lags = design.layout, range(1, design.lags + 1)
    singles = layout.columns(np.flatnonzero(open_to))
    averages: np.ndarray = np.zeros((len(lags), len(groups), layout.size))
    for lag in lags:
        layout.by_lag(averages[lag - 1])[:, lag] = groups
    averages = averages.reshape(-1, layout.size)
    averages /= (averages @ rows).std(axis=1, keepdims=True) + 1e-12
    candidates = np.vstack([averages @ rows, rows[singles]])
    known = np.vstack([rows[layout.term_columns], np.ones(design.periods)])
    candidates -= candidates @ np.linalg.pinv(known) @ known
    sizes = [len(averages), len(singles)]
    thresholds = 2 * np.log(len(groups) * np.repeat(sizes, sizes))
    slow = autocorrelation(candidates) > SLOW
    thresholds[slow] += design.crowding * (thresholds[slow] + SLOW_MARGIN)
    errors = groups @ (scores / (scores.std(axis=1, keepdims=True) + 1e-30))

    links: list[SharedLink] = []
    halves = np.array_split(np.arange(design.periods), 2)
    for _ in range(min(MOST_SHARED, design.periods // 25)):
        squares = _t_statistics(errors, candidates) ** 2
        first, second = (_t_statistics(errors[:, half], candidates[:, half]) for half in halves)
        # One episode, such as a crisis, is no evidence of a lasting link.
        lasting = (first * second > 0) & (np.minimum(first**2, second**2) > CONFIRMATION)
        excess = (squares * lasting - thresholds).max(axis=0)
        best = int(excess.argmax())
        if excess[best] < 0:
            break
        loading = np.zeros(layout.size)
        if best < len(averages):
            loading += averages[best]
        else:
            loading[singles[best - len(averages)]] = 1
        joined = squares[:, best] > JOINING
        links.append(SharedLink(loading, groups[joined].any(axis=0)))
        direction = candidates[best] / np.linalg.norm(candidates[best])
        errors -= np.outer(errors @ direction, direction)
        candidates -= np.outer(candidates @ direction, direction)
    return links


def pooled_prior(
    design: Design, link: SharedLink, estimates: np.ndarray, errors: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A link's prior mean and variance in each equation: those of a random effect by variable.

    All are (series,): each equation's own estimate, its standard error, and the deviation of the
    equation's news. Both results are zero outside the link's members.
    """
    mean, variance = np.zeros((2, design.count))
    estimates, noise = estimates / units, (errors / units) ** 2
    sizes = np.bincount(design.variable_of, link.members)[design.variable_of]
    kinds = np.where(sizes >= LEAST_GROUP, design.variable_of, -1)
    for kind in np.unique(kinds[link.members]):
        some = link.members & (kinds == kind)
        middle = np.average(estimates[some], weights=1 / noise[some])
        usual = 1 / np.mean(1 / noise[some])
        spread = np.average((estimates[some] - middle) ** 2, weights=1 / noise[some]) - usual
        mean[some], variance[some] = middle, max(spread, 0) + usual / np.sqrt(some.sum())
    return mean * units, variance * units**2


def _t_statistics(errors: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """(group, candidate), with the larger of the plain variance and White's."""
    candidates = candidates - candidates.mean(axis=1, keepdims=True)
    plain = np.outer(np.mean(errors**2, axis=1), np.sum(candidates**2, axis=1))
    return errors @ candidates.T / np.sqrt(np.maximum(plain, errors**2 @ candidates.T**2) + 1e-9)


def _groups(design: Design, open_to: np.ndarray) -> np.ndarray:
    """(group, series): true for each group's members."""
    alike = np.equal.outer(np.unique(design.variable_of), design.variable_of)
    groups = np.unique(np.vstack([alike & open_to, open_to]), axis=0)
    abroad = [len(np.unique(design.country_of[group])) >= LEAST_GROUP for group in groups]
    return groups[abroad]
