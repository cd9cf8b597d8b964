"""Each series' own AR(p), which separates its news from its persistence."""

from functools import cached_property

import numpy as np


class Autoregressions:
    """Least squares on rows laid out as `lagged` gives them.

    Attributes:
        slopes: (lag, series).
        innovations: (series, T), the residuals.
        variance: (series,), theirs. It is kept above zero: a trend is its own exact forecast.
    """

    def __init__(self, rows: np.ndarray, lags: int) -> None:
        by_lag = rows.reshape(lags + 1, -1, rows.shape[1]).transpose(1, 0, 2)
        by_lag = by_lag - by_lag.mean(axis=2, keepdims=True)
        now, past = by_lag[:, :1], by_lag[:, 1:]
        gram = past @ past.transpose(0, 2, 1) + 1e-8 * np.eye(lags)
        slopes = np.linalg.solve(gram, past @ now.transpose(0, 2, 1))
        self.slopes = slopes[..., 0].T
        self.innovations = (now - slopes.transpose(0, 2, 1) @ past)[:, 0]
        self.variance = np.maximum(self.innovations.var(axis=1), 1e-6)

    @cached_property
    def lagged_innovations(self) -> np.ndarray:
        """(P, T): the innovations laid out as the regressors are, and zero before the sample."""
        lags, periods = len(self.slopes), self.innovations.shape[1]
        padded = np.pad(self.innovations, ((0, 0), (lags, 0)))
        return np.vstack([padded[:, lags - lag :][:, :periods] for lag in range(lags + 1)])
