"""Prior means for a country's own lags: from the same equation abroad, or a random walk."""

from dataclasses import dataclass

import numpy as np

from pvar.estimators.design.autoregression import SLOW, autocorrelation
from pvar.estimators.design.design import Design
from pvar.estimators.system.layout import Layout

# The t² from which a pooled coefficient starts to count. A slow regressor needs
# more: its t is not normal, and its errors add up over a forecast's horizon. A walk's never fade.
THRESHOLD, SLOW_THRESHOLD, WALK_THRESHOLD = 3.0, 20.0, 60.0
ROOT_THRESHOLD, DRIFT_THRESHOLD = 6.0, 4.0
# The share of a drift that carries on even if it may be chance, and of its variance by country.
LASTING_DRIFT = 0.5
LEAST_GROUP = 3
# Least squares finds a persistence ρ too low by about (1 + 3ρ)/T (Kendall, 1954).
# At a unit root that is one and a half standard errors, which are small for a smooth series.
BIAS, BIAS_IN_ERRORS = 4.0, 1.5
# Periods that can hold a crash and the calm around it.
SKEW_SPAN = 30


@dataclass(frozen=True)
class PriorMean:
    """The regressors of one equation whose prior mean is not zero, and those means."""

    columns: np.ndarray
    values: np.ndarray


def persistent_means(design: Design) -> list[PriorMean]:
    """For each series: one on its own first lag if it may have a unit root, and else zero."""
    walks = design.own.persistent.astype(float)
    first = design.layout.columns(np.arange(design.count), [1])
    return [PriorMean(first[[series]], walks[[series]]) for series in range(design.count)]


def pooled_means(
    design: Design, layout: Layout, targets: np.ndarray, precisions: np.ndarray, walks: np.ndarray
) -> list[PriorMean]:
    """For each series: prior means of its country's lags, in the basis of `layout`.

    One regression per variable pools all countries but the series' own, each with its own
    intercept. Regressors are matched by variable and lag. A variable that no other country has
    keeps its `persistent_means`.

    Args:
        targets: (series, T), the outcomes less what shared links explain.
        precisions: (series, T), of each series' errors.
        walks: (series,), true where a series' moves are taken never to fade.
    """
    means, variable_of, own = persistent_means(design), design.variable_of, design.own
    rows = layout.in_basis(layout.flat(own.lagged.transpose(2, 1, 0)).T)
    rows[: design.count] = own.lagged[:, 0] + targets - design.rows[: design.count]
    persistent = np.bincount(variable_of, own.persistent) > np.bincount(variable_of) / 2
    walking = layout.flat(np.tile(walks, (1 + design.lags, 1)))
    asked = np.where(walking, WALK_THRESHOLD, SLOW_THRESHOLD) - THRESHOLD
    needed = THRESHOLD + design.crowding * asked * (autocorrelation(rows) > SLOW)
    own_units = np.ones((design.count, design.lags))
    if layout.basis is not None:
        own_units /= np.diagonal(layout.basis)[:, 1:]
    homes = {
        country: design.distinct(np.flatnonzero(design.country_of == country))
        for country in np.unique(design.country_of)
    }
    for members in variable_groups(design):
        if len(members) < 2:
            continue
        mates = [np.union1d(homes[design.country_of[series]], series) for series in members]
        pooled, variable = np.unique(variable_of[np.concatenate(mates)]), variable_of[members[0]]
        size, first = design.lags * len(pooled), pooled.searchsorted(variable)
        columns: np.ndarray = np.full((len(members), design.lags, len(pooled)), -1)
        for row, home in zip(columns, mates, strict=True):
            row[:, pooled.searchsorted(variable_of[home])] = layout.columns(home).reshape(
                len(row), -1
            )
        columns, weights = columns.reshape(-1, size), precisions[members]
        # Effects are pooled per unit of each equation's news; those of its own lags have no unit.
        units = np.repeat(weights.mean(axis=1, keepdims=True) ** -0.5, size, axis=1)
        units[:, first :: len(pooled)] = own_units[members]
        lagged = rows[columns] * (units * (columns >= 0))[..., None]
        outcomes = rows[members] - persistent[variable] * lagged[:, first]
        thresholds = np.nanmedian(np.where(columns >= 0, needed[columns], np.nan), axis=0)
        thresholds[first :: len(pooled)] = THRESHOLD
        thresholds[first] = ROOT_THRESHOLD if persistent[variable] else 0
        bias = min(BIAS / design.periods, BIAS_IN_ERRORS * np.median(own.error[members]))
        bias *= persistent[variable] * (np.arange(size) == first)
        found = _pool(
            np.hstack([lagged, outcomes[:, None]]),
            weights,
            slice(first, size, len(pooled)),
            thresholds,
            bias,
        )
        if persistent[variable]:
            found[:, first] = 1 + np.minimum(found[:, first], 0)
        for series, some, values in zip(members, columns, found * units, strict=True):
            means[series] = PriorMean(some[some >= 0], values[some >= 0])
    return means


def variable_groups(design: Design) -> list[np.ndarray]:
    """The estimated series of each variable. Each exogenous series is a group of its own."""
    kinds = design.variable_of.copy()
    kinds[design.exogenous] = -1 - design.exogenous
    series = np.flatnonzero(design.estimated)
    return [series[kinds[series] == kind] for kind in np.unique(kinds[series])]


def _pool(
    data: np.ndarray, weights: np.ndarray, own: slice, thresholds: np.ndarray, bias: np.ndarray
) -> np.ndarray:
    """(member, coefficient): shrunk pooled coefficients, each without that member's own data.

    Countries that share their shocks are not so many separate witnesses, so each coefficient's
    standard error is clustered by period.

    Args:
        data: (member, coefficient + 1, T), the regressors and then the outcome.
        weights: (member, T).
        own: the coefficients of the series' own lags.
        bias: (coefficient,), what least squares falls short by, but never beyond zero.
    """
    data = data - (data @ weights[..., None]) / weights.sum(axis=1)[:, None, None]
    # A rate that is flat for years would seem so precise that it decided for all countries.
    information = np.einsum("mkt,mkt,mt->mk", data, data, weights)[:, own]
    excess = np.max(information / np.median(information, axis=0).clip(1e-30), axis=1)
    weighted = data[:, :-1] * (weights / np.maximum(excess, 1)[:, None])[:, None]
    moments = weighted @ data.transpose(0, 2, 1)
    total = moments.sum(axis=0)
    gram = total[:, :-1] + 1e-6 * np.eye(len(total))
    found = np.linalg.solve(gram, total[:, -1])
    scores = np.einsum("mkt,mt->kt", weighted, data[:, -1] - found @ data[:, :-1])
    spread = np.maximum(np.sum(scores**2, axis=1), scores.shape[1] ** 2 * _variance_of_mean(scores))
    effect = np.sqrt(np.maximum(spread / np.diag(gram), 1))
    shift = np.clip(-found, 0, bias)
    precisions = moments[..., :-1] / np.outer(effect, effect)
    # Each member's evidence, for coefficients whose standard errors are `effect` times larger.
    pulls = (
        precisions @ (found + shift) + (moments[..., -1] - moments[..., :-1] @ found) / effect**2
    )
    precision, pull = precisions.sum(axis=0), pulls.sum(axis=0)
    prior = np.diag(1 / _prior_variances(precision, pull, thresholds))
    return np.linalg.solve(precision - precisions + prior, (pull - pulls)[..., None])[..., 0]


def _prior_variances(precision: np.ndarray, pull: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Each squared estimate, given the others' priors, less `thresholds` of its variance."""
    least = 1e-6 / (np.diag(precision) + 1)
    variances = 1e6 * least
    for _ in range(8):
        posterior = np.linalg.inv(precision + np.diag(1 / variances))
        information = np.maximum(1 / np.diag(posterior) - 1 / variances, 1e-9)
        estimates = posterior @ pull / np.diag(posterior) / information
        wanted = np.maximum(estimates**2 - thresholds / information, least)
        variances = (variances + 3 * wanted) / 4
    return variances


def drift_priors(design: Design, changes: np.ndarray, drifts: np.ndarray) -> np.ndarray:
    """(2, series): the prior mean and variance of the constants that act as drifts; else NaN.

    A drift's error adds up over the horizon, so a variable's mean drift counts in full only if
    it is clear. Each country may depart from it by nearly as much as the others have.

    Args:
        changes: (series, T), the outcomes less their fit at the prior mean.
        drifts: (series,), true where the equation has a unit root.
    """
    priors, periods = np.full((2, design.count), np.nan), design.periods
    for group in variable_groups(design):
        some = group[drifts[group]]
        for members in [some] if len(some) >= LEAST_GROUP else some[:, None]:
            units = changes[members].std(axis=1) + 1e-12
            scaled = changes[members] / units[:, None]
            shared = scaled.mean(axis=0)
            noise = _variance_of_mean(shared)
            excess = max(shared.mean() ** 2 - DRIFT_THRESHOLD * noise, 0)
            kept, gaps = max(excess / (excess + noise + 1e-30), LASTING_DRIFT), scaled - shared
            spread = np.mean(gaps.mean(axis=1) ** 2 - _variance_of_mean(gaps))
            doubt = (kept * noise + 0.1 / periods) / len(members)
            variance = LASTING_DRIFT * max(spread, 0) + doubt
            priors[:, members] = kept * shared.mean() * units, variance * units**2
    return priors


def skew_shifts(design: Design, residuals: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """(series,): how far the errors' mean lies above their weighted mean; both are (series, T).

    Where falls are sharper than rises, weights play the falls down, and a weighted fit drifts
    upwards. The gap is taken within short spans, so that an era of high inflation does not count,
    and as the median over a variable's series, so that one country's crisis does not.
    """
    spans = np.array_split(np.arange(design.periods), -(-design.periods // SKEW_SPAN))
    gaps, shifts = np.zeros((2, design.count))
    for span in spans:
        errors, weights = residuals[:, span], precisions[:, span]
        gap = errors.mean(axis=1) - np.average(errors, axis=1, weights=weights)
        gaps += gap * np.sqrt(weights.mean(axis=1)) / len(spans)
    for members in variable_groups(design):
        if len(members) >= LEAST_GROUP:
            shifts[members] = np.median(gaps[members])
    return shifts / np.sqrt(precisions.mean(axis=1))


def _variance_of_mean(values: np.ndarray) -> np.ndarray:
    """Along the last axis, allowing for autocorrelation (Newey and West)."""
    periods = values.shape[-1]
    window = int(np.sqrt(periods))
    sums = np.cumsum(values - values.mean(axis=-1, keepdims=True), axis=-1)
    return (
        np.mean((sums[..., window:] - sums[..., :-window]) ** 2, -1) / window / (periods - window)
    )
