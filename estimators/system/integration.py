"""Growth rates and changes that pvar made itself, as the levels behind them.

A VAR of the levels, or of their logs, gives one answer whichever way they were transformed, and
knows exactly what will drop out of a year-on-year rate.
"""

import numpy as np

from pvar.dgp.panel import Panel
from pvar.dgp.prepare.transform import periods_lost
from pvar.estimators.system.filters import SeriesFilter

_PERCENT = ("yoy", "pop")
_IN_LOGS = (*_PERCENT, "log_diff", "log_yoy")


def to_logs(rates: np.ndarray) -> np.ndarray:
    """Growth in percent as 100 times the change in logs. NaN where it is −100 or less."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(rates > -100, 100 * np.log1p(rates / 100), np.nan)


def from_logs(changes: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return 100 * np.expm1(changes / 100)


def spans_of(panel: Panel) -> np.ndarray:
    """(series,): k where a series is xₜ − xₜ₋ₖ of known levels or log levels x, and else zero."""
    spans = np.zeros(panel.frame.shape[1], int)
    for column, name in enumerate(panel.transforms or ()):
        if name in (*_IN_LOGS, "diff"):
            span = periods_lost(name, panel.frequency)
            levels = panel.levels.to_numpy()[-len(panel.frame) - span :, column]
            usable = (levels > 0) if name in _IN_LOGS else np.isfinite(levels)
            spans[column] = span * (usable.all() and len(panel.frame) > span)
    return spans


def percent_of(panel: Panel, spans: np.ndarray) -> np.ndarray:
    """The columns among those with a span that are growth rates in percent."""
    return np.flatnonzero((spans > 0) & np.isin(panel.transforms or "", _PERCENT))


def levels_filter(
    panel: Panel, spans: np.ndarray, data: np.ndarray, scale: np.ndarray, start: np.ndarray
) -> SeriesFilter:
    """The filter from x to standardised `data` (period, series), uncentred where it has a span.

    Args:
        start: (series,), the standardised x of the panel's first period.
    """
    values, ma = data.copy(), np.zeros((spans.max(), len(spans)))
    for column in np.flatnonzero(spans):
        levels = panel.levels.to_numpy()[-len(data) :, column]
        if (panel.transforms or ())[column] in _IN_LOGS:
            levels = 100 * np.log(levels)
        values[:, column] = start[column] + (levels - levels[0]) / scale[column]
        ma[spans[column] - 1, column] = -1
    return SeriesFilter(np.zeros_like(ma), ma, values)
