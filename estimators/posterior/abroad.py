"""The draws of the hierarchical model's foreign coefficients, in far less room than dense ones."""

from dataclasses import dataclass

import numpy as np

from pvar.estimators.numerics.quantiles import quantiles_of


@dataclass(frozen=True)
class AbroadDraws:
    """Coefficients on foreign averages, and the sparse links.

    Attributes:
        country, variable: (series,), each one's country, and the average that it is part of.
        weights: (country, series), of each series in a country's average of its variable.
        averages: (draw, equation, lag, average), the coefficients on those averages.
        columns, values: (draw, equation, entry), each link's place in (lag, series), and size.
    """

    country: np.ndarray
    variable: np.ndarray
    weights: np.ndarray
    averages: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def add_to(self, slopes: np.ndarray, pick: int) -> None:
        """Add one draw to `slopes` (equation, lag, series)."""
        self._add_averages(slopes, self.averages[pick])
        lag, series = np.divmod(self.columns[pick], len(slopes))
        np.add.at(slopes, (np.arange(len(slopes))[:, None], lag, series), self.values[pick])

    def add_medians(self, slopes: np.ndarray) -> None:
        """Add the averages' medians, and those of the links that most draws have."""
        if self.averages.size:
            self._add_averages(slopes, quantiles_of(self.averages, [0.5])[0])
        for equation in np.flatnonzero(2 * self.values.any(axis=2).sum(axis=0) > len(self.values)):
            columns, values = self.columns[:, equation], self.values[:, equation]
            # One that half of the draws lack has a median of zero.
            for column in np.flatnonzero(2 * np.bincount(columns[values != 0]) >= len(values)):
                median = quantiles_of((values * (columns == column)).sum(axis=1), [0.5])[0]
                slopes[equation, *divmod(column, len(slopes))] += median

    def _add_averages(self, slopes: np.ndarray, averages: np.ndarray) -> None:
        if averages.size:
            spread = averages.astype(slopes.dtype).take(self.variable, axis=2)
            slopes += np.multiply(spread, self.weights[self.country][:, None], out=spread)
