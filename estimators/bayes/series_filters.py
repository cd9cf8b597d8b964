"""What a short VAR cannot see of a series' own past, learnt for each series as a filter.

    yₜ − a yₜ₋ₛ = uₜ − θ uₜ₋ₛ,    where the VAR is one of u.

With a = 0 and s a year, it is a base effect: in a year-on-year rate, the period that drops out is
known a year ahead. With a = 1, u is y less a moving average of its past, which forgets at the rate
1 − θ: a mean that drifts if s = 1, and a seasonal pattern that drifts if s is a year.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvar.dgp.calendar.periods import PER_YEAR
from pvar.estimators.design.design import Design
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.system.filters import SeriesFilter

BASE_EFFECTS = (0.25, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94)
SEASON_MEMORIES = (0.6, 0.75, 0.85, 0.93)
# The θ of a drifting mean, compounded over a year.
MEAN_MEMORIES = (0.3, 0.55, 0.75)
LEAST_YEARS = 4
# In log likelihood: what a filter must gain, unless the variable's other series have it too.
PRICE = 4.0
# What it must gain in any case, by a. With a = 1 the constant can fit a trend that is mere chance.
OWN_PRICES = (1.0, 4.0)


class FilterForm(NamedTuple):
    """s, a and θ."""

    lag: int
    kept: int
    theta: float


def learn_filter(
    design: Design, base_effects: bool, drifting: bool, workers: int
) -> SeriesFilter | None:
    """Each series' filter, by likelihood, with its input. None if no series has one."""
    year = PER_YEAR.get(design.panel.frequency, 0)
    if year not in (4, 12) or design.periods < LEAST_YEARS * year:
        return None
    candidates = [FilterForm(1, 0, 0.0)]
    if base_effects and design.lags < year:
        candidates += [FilterForm(year, 0, theta) for theta in BASE_EFFECTS]
    if drifting:
        candidates += [FilterForm(1, 1, memory ** (1 / year)) for memory in MEAN_MEMORIES]
    if drifting and design.lags < year and not design.terms.seasonal:
        candidates += [FilterForm(year, 1, theta) for theta in SEASON_MEMORIES]
    if len(candidates) == 1:
        return None
    # With a spare lag, no filter is chosen just because the AR is too short.
    lags = design.lags + (design.lags + 1 < year)
    # By a. A dummied fall still drops out of a yearly rate, but it moves no mean and no season.
    data = design.data, design.terms.bridged(design.data, year)
    columns = [_regressions(design, each, lags) for each in data]

    def score(candidate: FilterForm) -> np.ndarray:
        return _log_likelihood(design, columns[candidate.kept], candidate, year)

    scores = np.array(list(map_threads(score, candidates, workers)))
    scores[1:] -= np.array([OWN_PRICES[each.kept] for each in candidates[1:]])[:, None]
    scores[1:, design.trends] = -np.inf
    chosen = _chosen(scores, candidates, design.variable_of)
    # A total stays the sum of its members only if they all share one filter.
    for total, members in [*design.totals.items()] * len(design.totals):
        chosen[[total, *members]] = chosen[[total, *members]].max()
    if not chosen.any():
        return None
    values, (ar, ma) = design.data.copy(), np.zeros((2, year, design.count))
    for number in np.unique(chosen[chosen > 0]):
        (lag, kept, theta), series = candidates[number], np.flatnonzero(chosen == number)
        values[:, series] = _filter_input(design, data[kept], series, candidates[number], year)
        ar[lag - 1, series], ma[lag - 1, series] = kept, -theta
    ignored = (data[0] - data[1]) * ar.any(axis=0)
    return SeriesFilter(ar, ma, values + ignored, ignored if ignored.any() else None)


def _regressions(design: Design, data: np.ndarray, lags: int) -> np.ndarray:
    """(period − p, series, column): a constant, terms, lags and the outcome of (period, series)."""
    windows = np.lib.stride_tricks.sliding_window_view(data, lags + 1, axis=0)
    terms = design.terms.table(design.panel).to_numpy()[lags:]
    known = np.column_stack([np.ones(len(terms)), terms])[:, None]
    return np.concatenate([np.repeat(known, data.shape[1], axis=1), windows], axis=2)


def _regress(
    columns: np.ndarray, weights: np.ndarray, ridge: np.ndarray | float = 1e-9
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and residuals (series, T) of the last of columns (series, T, column)."""
    others = columns[..., :-1]
    moments = (others * weights[..., None]).transpose(0, 2, 1) @ columns
    penalty = (
        weights.mean(axis=1)[:, None, None]
        * np.eye(others.shape[2])
        * np.atleast_2d(ridge)[:, None]
    )
    found = np.linalg.solve(moments[..., :-1] + penalty, moments[..., -1:])
    return found[..., 0], columns[..., -1] - (others @ found)[..., 0]


def _local_variance(residuals: np.ndarray, year: int) -> np.ndarray:
    """(series, T): from the mean absolute residual of the five years around each period."""
    sizes = np.abs(residuals)
    return (uniform_filter1d(sizes, 5 * year) + 0.02 * sizes.mean(1, keepdims=True) + 1e-9) ** 2


def _log_likelihood(
    design: Design, columns: np.ndarray, candidate: FilterForm, year: int
) -> np.ndarray:
    """(series,): of an AR(p) in u, with errors whose size may drift, given the first year.

    The innovations algorithm makes the errors eₜ − θeₜ₋ₛ independent exactly.
    """
    (lag, kept, theta), whitened = candidate, columns.copy()
    whitened[lag:, :, 1:] -= kept * columns[:-lag, :, 1:]
    variance = np.full((len(columns), 1, 1), 1 + theta**2)
    for start in range(lag * (1 + kept), len(columns), lag) if theta else ():
        now = slice(start, min(start + lag, len(columns)))
        before = slice(now.start - lag, now.stop - lag)
        whitened[now] += theta / variance[before] * whitened[before]
        variance[now] -= theta**2 / variance[before]
    used = design.terms.used(len(design.data), len(design.data) - len(columns))
    used &= np.arange(len(columns)) >= year
    whitened = (whitened[used] / np.sqrt(variance[used])).transpose(1, 0, 2).copy()
    local = np.ones(whitened.shape[:2])
    for _ in range(2):
        local = _local_variance(_regress(whitened, 1 / local)[1], year)
    return -(np.log(local).sum(axis=1) + np.log(variance[used]).sum()) / 2


def _chosen(scores: np.ndarray, candidates: list[FilterForm], variable: np.ndarray) -> np.ndarray:
    """(series,): the likeliest kind of filter, and in it the θ nearest the posterior mean.

    The prior is learnt from the other series of the same variable.
    """
    table, likelihood = np.array(candidates), np.exp(scores - scores.max(axis=0)).T
    alike = (table[:, None, :2] == table[:, :2]).all(axis=2)
    start = np.append(1, np.exp(-PRICE) / alike.sum(axis=1)[1:])
    prior, member = start, np.equal.outer(np.unique(variable), variable)
    for _ in range(10):
        posterior = likelihood * prior
        posterior /= posterior.sum(axis=1, keepdims=True)
        prior = start + (member @ posterior)[variable] - posterior
    kind = alike[(posterior @ alike).argmax(axis=1)]
    theta = (posterior * kind) @ table[:, 2] / (posterior * kind).sum(axis=1)
    return np.where(kind, np.abs(theta[:, None] - table[:, 2]), np.inf).argmin(axis=1)


def _filter_input(
    design: Design, data: np.ndarray, series: np.ndarray, candidate: FilterForm, year: int
) -> np.ndarray:
    """(period, series): u, from the s values before the sample that suit an AR(p) best."""
    (lag, kept, theta), data, lags = candidate, data[:, series], design.lags
    values = data - kept * np.vstack([data[:lag], data[:-lag]])
    for now in range(lag, len(values)):
        values[now] += theta * values[now - lag]
    time = np.arange(len(values))
    # What a one in each of those values adds to u: (period, s).
    starts = theta ** (1 + time // lag)[:, None] * (time[:, None] % lag == np.arange(lag))
    windows = np.lib.stride_tricks.sliding_window_view(starts, lags + 1, axis=0)
    weights = np.tile(1.0 * design.used, (len(series), 1))
    slopes = design.own.slopes[::-1, series].T
    # The ridge holds the start only where the data say nothing of it. If the series is slow, u is
    # a walk without drift: a drift of y, or a rate's mean, belongs in the start, where it can fade.
    ridge = np.full((len(series), lag + 1 + design.layout.terms + lags), 1e-9)
    ridge[:, :lag] = 1e-3 * design.own.variance[series, None]
    ridge[np.ix_(design.own.slow[series], [lag, -1])] = 1e9
    for _ in range(3):
        effects = windows[..., -1] - np.einsum("tyl,sl->sty", windows[..., :-1], slopes)
        columns = np.dstack([effects, _regressions(design, values, lags).transpose(1, 0, 2)])
        gaps = [*range(-1 - lags, -2), -1]  # from the first lag, whose slope is then Σ slopes − 1
        columns[..., gaps] -= columns[..., [-2]]
        found, residuals = _regress(columns, weights, ridge)
        values -= starts @ found[:, :lag].T
        slopes = found[:, -lags:]
        slopes[:, -1] += 1 - slopes[:, :-1].sum(axis=1)
        weights = design.used / _local_variance(residuals * design.used, year)
    return values
