"""Each series' own AR(p), which separates its news from its persistence."""

from functools import cached_property

import numpy as np

from pvar.estimators.system.layout import innovation_basis

# The 5% points of Dickey and Fuller's t statistic, with a constant, and with a trend as well.
_UNIT_ROOT = {False: -2.86, True: -3.41}
SLOW = 0.8


def autocorrelation(rows: np.ndarray) -> np.ndarray:
    """(row,): of rows (row, T), from the variance of their changes, so a trend's is one."""
    changes = np.diff(rows, axis=1).var(axis=1)
    return np.maximum(1 - changes / (2 * rows.var(axis=1) + 1e-30), 0)


class Autoregressions:
    """Least squares on lagged series (P, T) as `Layout.rows` gives them, the terms last.

    Attributes:
        lagged: (series, 1 + p, T), the values less what the constant and the terms explain.
        slopes: (lag, series).
        innovations: (series, T), the residuals.
        variance: (series,), theirs. It is kept above zero: a trend is its own exact forecast.
        error: (series,), the standard error of the sum of the slopes.
    """

    def __init__(self, rows: np.ndarray, lags: int, terms: int = 0, trend: bool = False) -> None:
        """`trend` says whether the terms hold one."""
        self.trend = trend
        rows, known = np.split(rows - rows.mean(axis=1, keepdims=True), [len(rows) - terms])
        if terms:
            rows = rows - rows @ np.linalg.pinv(known) @ known
        self.lagged = rows.reshape(lags + 1, -1, rows.shape[1]).transpose(1, 0, 2)
        now, past = self.lagged[:, :1], self.lagged[:, 1:]
        inverse = np.linalg.inv(past @ past.transpose(0, 2, 1) + 1e-8 * np.eye(lags))
        slopes = inverse @ (past @ now.transpose(0, 2, 1))
        self.slopes = slopes[..., 0].T
        self.innovations = (now - slopes.transpose(0, 2, 1) @ past)[:, 0]
        self.variance = np.maximum(self.innovations.var(axis=1), 1e-10)
        self.error = np.sqrt(self.variance * inverse.sum(axis=(1, 2)))

    @property
    def slow(self) -> np.ndarray:
        """(series,): true where the slopes sum to more than SLOW."""
        return self.slopes.sum(axis=0) > SLOW

    @cached_property
    def smooth(self) -> np.ndarray:
        """(series,): true where even the changes are slow, as in a smoothed survey."""
        return autocorrelation(np.diff(self.lagged[:, 0], axis=1)) > SLOW

    @cached_property
    def persistent(self) -> np.ndarray:
        """(series,): true where the augmented Dickey-Fuller test does not reject a unit root."""
        # In a short sample the test rejects nothing, so the estimate must be high as well.
        return ((self.slopes.sum(axis=0) - 1) / self.error > _UNIT_ROOT[self.trend]) & self.slow

    def basis(self, innovations: bool, orthogonal: bool) -> np.ndarray:
        """A `Layout.basis`: current values as innovations, and lags made orthogonal, or neither.

        An orthogonal lag is what is left of it given the more recent ones, at unit variance.
        For a slow series it is the gap to the next more recent lag.
        """
        basis = innovation_basis(self.slopes * innovations)
        if orthogonal:
            past = self.lagged[:, 1:]
            gram = past @ past.transpose(0, 2, 1) / past.shape[2] + 1e-9 * np.eye(past.shape[1])
            mixes = np.linalg.inv(np.linalg.cholesky(gram))
            gaps = np.eye(past.shape[1]) - np.eye(past.shape[1], k=-1)
            sizes = np.sqrt(np.diagonal(gaps @ gram @ gaps.T, axis1=1, axis2=2))
            mixes[self.slow] = (gaps / sizes[..., None])[self.slow]
            basis[2:, 1:] = mixes.transpose(1, 2, 0)[1:]
        return basis

    @cached_property
    def lagged_innovations(self) -> np.ndarray:
        """(P, T): the innovations laid out as the regressors are, and zero before the sample."""
        lags, periods = len(self.slopes), self.innovations.shape[1]
        padded = np.pad(self.innovations, ((0, 0), (lags, 0)))
        return np.vstack([padded[:, lags - lag :][:, :periods] for lag in range(lags + 1)])
