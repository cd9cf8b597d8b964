"""Quantiles of many columns of draws."""

from collections.abc import Sequence

import numpy as np

from pvar.estimators.numerics.threads import map_threads

_SORTED_AT_ONCE = 2**17


def quantiles_of(draws: np.ndarray, levels: Sequence[float], workers: int | None = 1) -> np.ndarray:
    """(level, ...): `np.quantile` over the first axis, in a fraction of its time.

    NumPy vectorises a whole sort, but not the selection of several ranks.
    """
    count, flat = len(draws), draws.reshape(len(draws), -1)
    places = np.asarray(levels, float) * (count - 1)
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    cuts, width = np.empty((len(places), flat.shape[1])), max(8, _SORTED_AT_ONCE // count)

    def cut(first: int) -> None:
        ordered = flat[:, first : first + width].T.astype(float, order="C")
        ordered.sort()
        low, high = ordered[:, below], ordered[:, above]
        with np.errstate(invalid="ignore", over="ignore"):
            found = np.where(low == high, low, low + (high - low) * (places - below))
        found[np.isnan(ordered[:, -1])] = np.nan
        cuts[:, first : first + width] = found.T

    starts = range(0, flat.shape[1], width)
    list(map(cut, starts) if workers == 1 else map_threads(cut, starts, workers))
    return cuts.reshape(len(places), *draws.shape[1:])


def medians_where(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """(row,): of the values that are `counted`; one if there are none."""
    ordered, counts = np.sort(np.where(counted, values, np.inf)), counted.sum(axis=1)
    middle = ordered[np.arange(len(values)), [(counts - 1) // 2, counts // 2]]
    return np.where(counts, middle.mean(axis=0), 1)
