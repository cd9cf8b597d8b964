"""Where each regressor stands. No other file knows the arithmetic."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Layout:
    """P regressors: the n current values, then each of the p lags of all n, then the k terms.

    The terms are deterministic, such as seasonal dummies. The constant is not among them.

    Attributes:
        basis: (regressor's lag, lag, series). If given, estimation replaces each series' values by
            z[m] = Σₗ basis[m, l] yₜ₋ₗ. z[0] may use any lag, and z[m] lags 1 to m.
    """

    series: int
    lags: int
    terms: int = 0
    basis: np.ndarray | None = None

    @property
    def size(self) -> int:
        return (1 + self.lags) * self.series + self.terms

    @property
    def term_columns(self) -> np.ndarray:
        return np.arange(self.size - self.terms, self.size)

    def columns(self, series: np.ndarray, lags: Iterable[int] | None = None) -> np.ndarray:
        """The regressors that are these lags, by default 1 to p, of `series`; lag by lag."""
        wanted = np.array(list(range(1, self.lags + 1) if lags is None else lags), dtype=int)
        return (self.series * wanted[:, None] + series).ravel()

    def lag_of(self, columns: np.ndarray) -> np.ndarray:
        """Each regressor's lag; p + 1 or more for a term."""
        return columns // self.series

    def series_of(self, columns: np.ndarray) -> np.ndarray:
        """Each regressor's series. It means nothing for a term."""
        return columns % self.series

    def by_lag(self, values: np.ndarray) -> np.ndarray:
        """(..., lag, series): a view of values (..., P) without the terms. Lag 0 comes first."""
        ends = self.size - self.terms
        return values[..., :ends].reshape(*values.shape[:-1], 1 + self.lags, self.series)

    def flat(self, values: np.ndarray, fill: float = 0.0) -> np.ndarray:
        """(..., P) from values (..., lag, series), with `fill` for the terms."""
        lead = values.shape[:-2]
        terms = np.full((*lead, self.terms), fill, values.dtype)
        return np.concatenate([values.reshape(*lead, self.size - self.terms), terms], axis=-1)

    def rows(self, data: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """(P, T): the regressors of data (period, series) and terms (period, term), from p on."""
        lagged = [data[self.lags - lag : len(data) - lag].T for lag in range(self.lags + 1)]
        return np.ascontiguousarray(np.vstack([*lagged, terms[self.lags :].T]))

    def in_basis(self, rows: np.ndarray) -> np.ndarray:
        """(P, T): the regressors z that estimation uses in place of `rows`."""
        if self.basis is None:
            return rows
        mixed = np.einsum("mls,tls->tms", self.basis, self.by_lag(rows.T))
        return np.vstack([mixed.reshape(rows.shape[1], -1).T, rows[self.term_columns]])

    def with_currents(self, current: np.ndarray) -> np.ndarray:
        """The regressors that are left if only the series `current` enter without a lag."""
        return np.append(current, np.arange(self.series, self.size))

    def split(self, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Views of slopes (..., regressor) on the currents, the lags (..., lag, series), the terms.

        Some current values may be left out, as `with_currents` does.
        """
        end = slopes.shape[-1] - self.terms
        start = end - self.lags * self.series
        lagged = slopes[..., start:end].reshape(*slopes.shape[:-1], self.lags, self.series)
        return slopes[..., :start], lagged, slopes[..., end:]

    def leave_basis(self, slopes: np.ndarray, current: np.ndarray | slice = slice(None)) -> None:
        """Turn slopes (..., regressor) on z into slopes on the series' own lags, in place."""
        if self.basis is None:
            return
        basis = self.basis.astype(slopes.dtype)
        now, lagged, _ = self.split(slopes)
        for lag in range(1, self.lags + 1):
            target = lagged[..., lag - 1, :]
            if (basis[lag, lag] != 1).any():
                target *= basis[lag, lag]
            for later in range(lag + 1, self.lags + 1):
                if basis[later, lag].any():
                    target += lagged[..., later - 1, :] * basis[later, lag]
            target[..., current] += now * basis[0, lag, current]


def innovation_basis(slopes: np.ndarray) -> np.ndarray:
    """A `Layout.basis` with z[0] = yₜ − Σ slopeₗ yₜ₋ₗ and plain lags; `slopes` is (lag, series)."""
    basis = np.repeat(np.eye(1 + len(slopes))[..., None], slopes.shape[1], axis=2)
    basis[0, 1:] = -slopes
    return basis
