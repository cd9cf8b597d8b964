"""A panel as the hierarchical model sees it."""

import numpy as np

from pvar.estimators.design.design import Design
from pvar.estimators.robust.constants import DECIMALS, WINSORISED


class Sample:
    """The series in deviations of their one-step errors, through the ragged end.

    A value that is dummied, or not out yet, is replaced by the last one before it. Neither it nor
    the fill of a hole counts as an outcome.

    Attributes:
        levels: (period, series), x.
        known: (period, series), false where a value was replaced or filled.
        seen: (series, T), whether a series' change counts in the likelihood. T = period − lags.
        counted: (T,), whether that of any series does.
        changes: (series, T), Δx, and zero where it does not count.
        surprises: (series, T), the errors of the series' own autoregressions, likewise.
        unit: (series,), one deviation of those, in the design's units.
        terms: (period, term), the seasonal dummies and the trend.
        edge: the number of periods in the ragged end.
    """

    def __init__(self, design: Design) -> None:
        self.design, self.lags = design, design.lags
        values, self.known = design.through_edge()
        given = self.known.copy()
        given[: len(design.data)] = design.kept[:, None]
        self.edge = len(values) - len(design.data)
        self.terms = design.terms.table(design.panel, self.edge).to_numpy()
        rows = np.where(given, np.arange(len(values))[:, None], -1)
        rows = np.maximum(np.maximum.accumulate(rows), given.argmax(axis=0))
        values = np.take_along_axis(values, rows, axis=0)
        windows = np.lib.stride_tricks.sliding_window_view(self.known, self.lags + 1, axis=0)
        self.seen = np.ascontiguousarray(windows.all(axis=2).T)
        self.counted = np.asarray(self.seen.any(axis=0))
        self.unit = np.maximum(winsorised_size(self._own_errors(values), self.seen), 1e-6)
        # The chain would magnify the rounding errors that a change of units leaves.
        self.levels = np.round(values / self.unit, DECIMALS)
        self.surprises = self._own_errors(self.levels)
        self.changes = self.seen * self.lagged(self.levels.T)[:, 1]

    def lagged(self, levels: np.ndarray, first: int = 0) -> np.ndarray:
        """(..., 1 + lags, T) from (..., period): the level at lag `first`, and then its changes."""
        count, lags = levels.shape[-1] - self.lags, self.lags
        past = np.stack(
            [levels[..., lags - lag :][..., :count] for lag in range(first, lags + 1)], -2
        )
        return np.concatenate([past[..., :1, :], -np.diff(past, axis=-2)], axis=-2)

    def _own_errors(self, values: np.ndarray) -> np.ndarray:
        known = np.column_stack([np.ones(len(values)), self.terms])[self.lags :].T
        outcome, own = self.lagged(values.T)[:, 1] * self.seen, self.lagged(values.T, 1)
        regressors = np.concatenate([own, np.broadcast_to(known, (len(own), *known.shape))], 1)
        regressors = regressors * self.seen[:, None]
        slopes = outcome[:, None] @ np.linalg.pinv(regressors)
        return outcome - (slopes @ regressors)[:, 0]


def winsorised_size(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """The root mean square along the last axis where `counted`, without the sway of outliers."""
    squares = values * counted
    np.square(squares, out=squares).sort(axis=-1)
    counts = np.maximum(counted.sum(axis=-1, keepdims=True), 1)
    place = squares.shape[-1] - counts + (WINSORISED * (counts - 1)).astype(int)
    cut = np.take_along_axis(squares, place, axis=-1)
    # A dummy's changes are nothing but outliers, and would be cut back to nothing.
    np.minimum(squares, np.where(cut > 1e-20, cut, np.inf), out=squares)
    return np.sqrt(squares.sum(axis=-1) / counts[..., 0])
