"""The forecast that the news is about, as a function of a path."""

from dataclasses import dataclass

import numpy as np

from pvar.common.errors import InputError
from pvar.common.limits import MOST_STEPS
from pvar.dgp.slower import PERIOD_CODES
from pvar.estimators.forecast.past import Past
from pvar.estimators.posterior.fit import FittedModel

_NUDGE = 1e-4


@dataclass(frozen=True)
class Target:
    """The mean of a series' own periods within a date.

    Attributes:
        rows: (period, term), the rows of the frame, and of the steps beyond it, behind each.
    """

    fit: FittedModel
    column: int
    date: str
    rows: np.ndarray

    @classmethod
    def of(cls, fit: FittedModel, series: str | tuple[str, str], date: object) -> "Target":
        panel, periods = fit.panel, len(fit.data)
        column, span = panel.locate(series), Past(panel).span(date)
        rows = periods + np.array(span.rows)[:, None]
        if slower := panel.slower.get(column):
            if len(rows) < slower.periods:
                example = panel.frame.index[-1].asfreq(PERIOD_CODES[slower.frequency])
                raise InputError(
                    f"{panel.labels[column]} is {slower.frequency}, so it has no value for "
                    f"{span.name}. Give a date such as {example}."
                )
            rows = rows[slower.periods - 1 :: slower.periods] - np.arange(len(slower.weights))[::-1]
        if rows.min() < 0 or rows.max() >= periods + MOST_STEPS:
            raise InputError(
                f"{span.name} lies before the sample or too far beyond it. Give a date near "
                "its end."
            )
        return cls(fit, column, span.name, rows)

    def value(self, path: np.ndarray) -> np.ndarray:
        """(...), in the user's units, from the series' standardised path (..., row)."""
        values = self.fit.in_units(path[..., self.rows], self.column)
        slower = self.fit.panel.slower.get(self.column)
        return np.asarray((slower.published(values) if slower else values[..., 0]).mean(axis=-1))

    def slopes(self, path: np.ndarray) -> np.ndarray:
        """(row,): the gradient of `value`, which is constant but for growth in percent."""
        rows, slopes = np.unique(self.rows), np.zeros(len(path))
        nudges = _NUDGE * (rows[:, None] == np.arange(len(path)))
        slopes[rows] = (self.value(path + nudges) - self.value(path - nudges)) / (2 * _NUDGE)
        return slopes
