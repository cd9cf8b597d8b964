"""The usual nowcasts, one country at a time. Each gives a mean and a deviation for each vintage."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, warn
from pvar.dgp.panel import Panel
from pvar.dgp.slower import PERIOD_CODES, Slower

Rival = Callable[[Sequence[Panel], int, pd.Period], list[tuple[float, float]]]
MOST_INDICATORS = 6
_ROWS_PER_INDICATOR = 5


def own_periods(panel: Panel, column: int) -> pd.Series:
    """A slower series by its own periods, with NaN where it is not published."""
    slower, values = panel.slower[column], panel.frame.iloc[:, column]
    values = values[slower.closes(values.index)]
    return values.set_axis(pd.PeriodIndex(values.index).asfreq(PERIOD_CODES[slower.frequency]))


def ar(vintages: Sequence[Panel], column: int, period: pd.Period) -> list[tuple[float, float]]:
    """An AR(1) at the series' own frequency."""
    return [_bridge(panel, column, period, []) for panel in vintages]


def bridge(vintages: Sequence[Panel], column: int, period: pd.Period) -> list[tuple[float, float]]:
    """That AR(1) with the country's indicators, summed as the series is and completed by AR(2)s."""
    return [_bridge(panel, column, period, _indicators(panel, column)) for panel in vintages]


def dfm(vintages: Sequence[Panel], column: int, period: pd.Period) -> list[tuple[float, float]]:
    """statsmodels' DynamicFactorMQ on the country's series, estimated on the first vintage.

    It has one AR(2) factor, and AR(1) idiosyncratic parts.
    """
    try:
        from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
    except ImportError:
        raise InputError(
            'The rival dfm needs statsmodels. Install it with pip install "pvar[ets]", or set '
            "rivals=[ar,bridge]."
        ) from None
    if not (indicators := _indicators(vintages[0], column)):
        return ar(vintages, column, period)
    end, fitted, nowcasts = period.asfreq("M", "end"), None, []
    for panel in vintages:
        months = pd.period_range(panel.frame.index[0], max(end, panel.frame.index[-1]))
        monthly = panel.table().iloc[:, indicators].reindex(months).rename_axis(columns=None)
        quarterly = own_periods(panel, column).to_frame("target")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if fitted is None:
                model = DynamicFactorMQ(monthly, endog_quarterly=quarterly, factor_orders=2)
                fitted = now = model.fit(maxiter=100, tolerance=1e-4, disp=False)
            else:
                now = fitted.apply(monthly, endog_quarterly=quarterly, retain_standardization=True)
            found: Any = now.get_prediction(end, end, information_set="smoothed")
        nowcasts.append((found.predicted_mean["target"].item(), found.se_mean["target"].item()))
    return nowcasts


RIVALS: dict[str, Rival] = {"ar": ar, "bridge": bridge, "dfm": dfm}


def _indicators(panel: Panel, column: int) -> list[int]:
    """The faster series of the same country."""
    countries = panel.frame.columns.get_level_values("country")
    found = [at for at, name in enumerate(countries) if name == countries[column]]
    if not (found := [at for at in found if at not in panel.slower]):
        text = f"{countries[column]} has no indicators, so its bridge and dfm are the AR(1)."
        warn(Notice("no_indicators", text))
    return found


def _bridge(
    panel: Panel, column: int, period: pd.Period, indicators: list[int]
) -> tuple[float, float]:
    outcome = own_periods(panel, column)
    periods = pd.period_range(outcome.index[0], period)
    values = outcome.reindex(periods).to_numpy(copy=True)
    sums = np.empty((len(periods), len(indicators)))
    for place, at in enumerate(indicators):
        sums[:, place] = _summed(panel.frame.iloc[:, at], panel.slower[column], periods)
    # The indicators that are most correlated with the series, as many as the sample bears.
    fits = (
        pd.DataFrame(sums).assign(own=values).corr(min_periods=12)["own"].iloc[:-1].abs().dropna()
    )
    most = min(MOST_INDICATORS, int(np.isfinite(values).sum()) // _ROWS_PER_INDICATOR - 1)
    sums = sums[:, fits.nlargest(max(most, 0)).index.astype(int)]
    regressors = np.column_stack([np.ones(len(values)), np.append(np.nan, values[:-1]), sums])
    slopes, variance = _least_squares(regressors, values)
    doubt = 0.0
    for row in range(np.flatnonzero(np.isfinite(values))[-1] + 1, len(values)):
        values[row] = slopes @ [1, values[row - 1], *sums[row]]
        doubt = variance + slopes[1] ** 2 * doubt
    return float(values[-1]), float(np.sqrt(doubt))


def _summed(indicator: pd.Series, slower: Slower, periods: pd.PeriodIndex) -> np.ndarray:
    """(period,): an indicator under the slower series' weights, with its holes forecast."""
    ends = periods.asfreq(pd.PeriodIndex(indicator.index).freqstr, "E")
    dates = pd.period_range(indicator.index[0], ends[-1])
    values = indicator.reindex(dates).to_numpy(copy=True)
    regressors = np.column_stack([np.ones(len(values) - 2), values[1:-1], values[:-2]])
    slopes, _ = _least_squares(regressors, values[2:])
    for row in 2 + np.flatnonzero(np.isnan(values[2:])):
        values[row] = slopes @ [1, values[row - 1], values[row - 2]]
    sums = np.convolve(
        np.append(np.full(len(slower.weights) - 1, np.nan), values), slower.weights[::-1], "valid"
    )
    return np.asarray(sums[dates.get_indexer(ends)])


def _least_squares(regressors: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The slopes and the errors' variance, from the rows that are complete."""
    rows = np.isfinite(values + regressors.sum(axis=1))
    slopes = np.linalg.lstsq(regressors[rows], values[rows])[0]
    errors = values[rows] - regressors[rows] @ slopes
    return slopes, float(errors @ errors) / max(len(errors) - len(slopes), 1)
