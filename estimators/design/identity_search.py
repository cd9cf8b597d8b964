"""Finding the series that are copies, totals or straight lines, but for negligible gaps."""

from collections.abc import Iterable

import numpy as np

from pvar.estimators.numerics.quantiles import quantiles_of

# A gap with less than this share of the variance of the series' own news is no gap.
COPY_GAP = 0.01
TOTAL_GAP = 0.004
# The same for a gap in a total that is no larger than rounding would leave.
ROUNDED_GAP = 0.1
# Two series whose news is correlated by more than this are nearly one.
NEAR = 0.98
_SEASONS = {"daily": (5, 7), "weekly": (52,), "monthly": (12,), "quarterly": (4,)}
_ROWS_AT_ONCE = 500


def news_variance(innovations: np.ndarray) -> np.ndarray:
    """(series,): the variance of innovations (series, T), with the largest twentieth cut back."""
    squares = innovations**2
    return np.minimum(squares, quantiles_of(squares.T, [0.95]).T).mean(axis=1)


def least_news(data: np.ndarray, innovations: np.ndarray, frequency: str) -> np.ndarray:
    """(series,): the smallest `news_variance` among an AR's innovations and some differences.

    An AR takes a strong season for news, and one huge outlier spoils all its innovations. Against
    those, the gap between two distinct series that share the season or the outlier would be small.
    """
    changes = np.diff(data, axis=0).T
    seasons = [lag for lag in _SEASONS.get(frequency, ()) if 3 * lag <= changes.shape[1]]
    kinds = [innovations, changes, *(changes[:, lag:] - changes[:, :-lag] for lag in seasons)]
    return np.min([news_variance(rows - quantiles_of(rows.T, [0.5]).T) for rows in kinds], 0)


def correlated_pairs(rows: np.ndarray, least: np.ndarray) -> Iterable[tuple[int, int, float]]:
    """(i, j, correlation), j < i, where rows (series, T) correlate beyond both their `least`."""
    unit = rows - rows.mean(axis=1, keepdims=True)
    unit /= np.maximum(np.linalg.norm(unit, axis=1, keepdims=True), 1e-300)
    for start in range(0, len(unit), _ROWS_AT_ONCE):
        end = start + _ROWS_AT_ONCE
        found = unit[start:end] @ unit[:end].T
        close = np.abs(found) > np.maximum(least[start:end, None], least[:end])
        for i, j in zip(*np.nonzero(np.tril(close, start - 1)), strict=True):
            yield int(start + i), int(j), float(found[i, j])


def find_copies(data: np.ndarray, news: np.ndarray, ranked: np.ndarray) -> np.ndarray:
    """(series,): the first in `ranked` that each column of data (period, series) repeats.

    Standardised series with the correlation ρ have a gap of variance 2(1 − ρ).
    """
    original = np.arange(len(ranked))
    least = 1 - np.maximum(COPY_GAP * news[ranked] / 2, 1e-13)
    for i, j, correlation in correlated_pairs(data.T[ranked], least):
        if correlation > 0 and original[ranked[i]] == ranked[i]:
            original[ranked[i]] = original[ranked[j]]
    return original


def find_trends(data: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The columns of standardised data (period, series) that are straight lines where `kept`."""
    slopes = np.diff(data[kept], axis=0) / np.diff(np.flatnonzero(kept))[:, None]
    return np.flatnonzero(np.abs(np.diff(slopes, axis=0)).max(axis=0) < 1e-7)


def find_totals(
    data: np.ndarray,
    news: np.ndarray,
    steps: np.ndarray,
    groups: Iterable[np.ndarray],
    exogenous: np.ndarray,
) -> dict[int, dict[int, float]]:
    """The series that are weighted sums of others in one of `groups`, with those weights.

    Of the series in such a sum, the one that the others leave least of is the total. Groups of
    more series than half the periods are not searched: chance alone would fit them too well.

    Args:
        data: (period, series), standardised.
        news: (series,), the variances that a gap is measured against.
        steps: (series,), what each was rounded to, in the same units.
        exogenous: series that may be members, but never the total.
    """
    size = np.sqrt(np.maximum(news, 1e-12))
    scaled, totals = data / size, dict[int, dict[int, float]]()
    # Rounding a total and its members leaves a variance of up to twice step² / 12.
    allowed = np.clip((steps / size) ** 2 / 5, TOTAL_GAP, ROUNDED_GAP)
    allowed[exogenous] = 0
    # What all series together leave of one, no group can explain.
    few = 2 <= len(news) <= len(data) / 2
    if few and (np.diag(_precision(scaled)) * allowed <= 1).all():
        return totals
    for group in groups:
        free = [series for series in group.tolist() if series not in totals]
        if not 2 <= len(free) <= len(data) / 2:
            continue
        found = []
        while len(free) > 1:
            left = 1 / np.diag(_precision(scaled[:, free]))
            left[left >= allowed[free]] = np.inf
            if np.isinf(left.min()):
                break
            found.append(free.pop(int(left.argmin())))
        for total in found:
            members, weights = _sum_of(scaled, total, np.array(free))
            weights = weights * size[total] / size[members]
            totals[total] = dict(zip(members.tolist(), weights.tolist(), strict=True))
    return _expanded(totals)


def _precision(columns: np.ndarray) -> np.ndarray:
    # The SVD keeps the digits that trending series would lose in their cross products.
    _, values, axes = np.linalg.svd(columns / np.sqrt(len(columns)), full_matrices=False)
    return axes.T / (values**2 + 1e-12) @ axes


def _sum_of(scaled: np.ndarray, total: int, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of `others` that a total needs, and their least-squares weights."""
    while True:
        weights = np.linalg.lstsq(scaled[:, others], scaled[:, total])[0]
        gap = np.mean((scaled[:, total] - scaled[:, others] @ weights) ** 2)
        # Leaving a series out adds this to the gap's variance.
        loss = weights**2 / np.diag(_precision(scaled[:, others]))
        if len(others) == 1 or loss.min() > 20 * gap / len(scaled) + 1e-12:
            return others, weights
        others = np.delete(others, loss.argmin())


def _expanded(totals: dict[int, dict[int, float]]) -> dict[int, dict[int, float]]:
    """The same sums, with each member that is itself a total replaced by its own members."""
    for rule in reversed(totals.values()):
        for member in [member for member in rule if member in totals]:
            weight = rule.pop(member)
            for inner, share in totals[member].items():
                rule[inner] = rule.get(inner, 0.0) + weight * share
    return totals
