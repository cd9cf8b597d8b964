"""One shock's instrument in the periods of the estimation, and its first stage."""

from typing import NamedTuple

import numpy as np

from pvar.common.errors import InputError
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.posterior import summaries
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.structural.instrument_data import Instrument, require_variation


class FirstStage(NamedTuple):
    """The regression of the series' one-step error on a constant and the instrument.

    Attributes:
        f, robust_f: its F statistic, plain and robust to changing variance (HC1).
        periods, start, end: the sample that it has.
    """

    f: float
    robust_f: float
    periods: int
    start: str
    end: str


class Proxy:
    """Several columns for one shock are joined as in two-stage least squares.

    Attributes:
        known: (used period,), where every column has a value.
        z: (known period,), standardised.
        rows: the fit's, in those periods.
    """

    def __init__(self, fit: FittedModel, instrument: Instrument) -> None:
        self.shock, self.series = instrument.shock, instrument.series
        values = instrument.values[fit.lags :][fit.used]
        require_variation(values, fit.panel)
        self.known = ~np.isnan(values).any(axis=1)
        self.dates = fit.panel.frame.index[fit.lags :][fit.used][self.known]
        self.rows, values = fit.rows[:, fit.used][:, self.known], values[self.known]
        self._columns = (values - values.mean(axis=0)) / values.std(axis=0)
        self.z = self._columns[:, 0]
        if values.shape[1] > 1:
            errors = summaries.residuals(fit).to_numpy()[fit.used][self.known, self.series]
            slopes, _, rank, _ = np.linalg.lstsq(self._columns, errors, rcond=1e-8)
            if rank < values.shape[1] or len(values) < rank + 2:
                raise InputError(
                    f"Some of the instruments for '{self.shock}' are sums of the others in the "
                    "periods that they share. Leave those out."
                )
            self.z = self._columns @ slopes / np.std(self._columns @ slopes)

    @property
    def events(self) -> float:
        """(Σz²)² / Σz⁴: n for n events of one size among zeros, and T/3 for a Gaussian series."""
        return float(len(self.z) / np.mean(self.z**4))

    @property
    def largest_events(self) -> list[str]:
        largest = np.argsort(-np.abs(self.z), kind="stable")[: min(3, round(self.events))]
        return [date_text(date) for date in self.dates[largest]]

    def moments(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """c (series,), and each period's part in its sampling error (series, T)."""
        products = (errors - errors.mean(axis=1, keepdims=True)) * self.z
        covariance = products.mean(axis=1)
        return covariance, (products - covariance[:, None]) / len(self.z)

    def first_stage(self, errors: np.ndarray) -> FirstStage:
        (periods, count), axes = self._columns.shape, np.linalg.qr(self._columns).Q
        slopes = errors @ axes
        left = errors - errors.mean() - axes @ slopes
        scores, freedom = axes * left[:, None], (periods - 1 - count) / count
        with np.errstate(divide="ignore"):
            plain = freedom * slopes @ slopes / (left @ left)
            variances, directions = np.linalg.eigh(scores.T @ scores)
            robust = freedom / periods * (np.square(slopes @ directions) / np.abs(variances)).sum()
        return FirstStage(
            float(plain), float(robust), periods, *map(date_text, self.dates[[0, -1]])
        )
