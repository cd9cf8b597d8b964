"""Notices of forecasts and conditions that are far outside a series' own history."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from pvar.common.errors import Notice, listing
from pvar.dgp.calendar.periods import PER_YEAR
from pvar.dgp.prepare.levels import undo
from pvar.dgp.prepare.transform import CHANGE_OF, periods_lost
from pvar.estimators.forecast.conditions import Condition
from pvar.estimators.forecast.past import Past
from pvar.estimators.forecast.quantities import ADDITIVE, Quantity, form_of
from pvar.estimators.numerics.quantiles import quantiles_of

# A change is absurd this many widths beyond the middle 90% of past changes over as many periods.
# For Gaussian changes that is 8 deviations.
ABSURD_WIDTHS = 2.0
# A condition is far out this many widths beyond the middle 98% of past values: 4.7 deviations.
FAR_WIDTHS = 0.5
_LEAST_PERIODS = 12
_TRADING_DAYS = 260


def absurd_notices(past: Past, medians: np.ndarray, published: int = 0) -> list[Notice]:
    """A notice of the series whose median forecast (step, series) is absurd beside their history.

    A growth rate is judged by the level that it implies, so a known base effect passes. The first
    `published` steps are the ragged end, and count as history.
    """
    panel, values = past.panel, np.vstack([past.panel.frame.to_numpy(), medians])
    known = len(panel.frame) + published
    if known >= len(values) or known < _LEAST_PERIODS:
        return []
    year, forms = (
        PER_YEAR.get(panel.frequency, _TRADING_DAYS),
        np.array(panel.transforms or "level"),
    )
    with np.errstate(all="ignore"):
        absurd = _absurd(values, known, year)
        for form in set(forms.flat) - {"level", "log", *CHANGE_OF}:
            own, lead = forms == form, periods_lost(form, panel.frequency)
            before = panel.levels.to_numpy()[-len(panel.frame) :, own]
            base = panel.levels.to_numpy()[-lead:, own]
            levels = np.vstack([before, undo(form, base, medians[None][..., own])[0]])
            levels = levels if form == "diff" else np.log(levels.clip(1e-300))
            # A year-on-year rate that stays ordinary is not absurd, whatever base it stands on.
            low, high = quantiles_of(values[:known, own], [0.05, 0.95])
            unusual = (values[known:, own] < low) | (values[known:, own] > high)
            absurd[:, own] = _absurd(levels, known, year) & (unusual | (lead == 1))
    named = []
    for column in np.flatnonzero(absurd.any(axis=0)):
        away = np.abs(values[known:, column] - values[known - 1, column])
        step = published + int(np.argmax(np.where(absurd[:, column], away, -1)))
        named.append(f"{panel.labels[column]} ({medians[step, column]:.4g} in {past.date(step)})")
    text = (
        f"The median forecast moves far more than the series' own history gives reason for: "
        f"{listing(named)}. Check their latest values and their transformations, and compare with "
        "another estimator."
    )
    return [Notice("absurd_forecast", text)] if named else []


def _absurd(values: np.ndarray, known: int, year: int) -> np.ndarray:
    """(step, series): where the values after the first `known` make an absurd move.

    A move is measured from the nearest of what the past gives reason to expect: no change, last
    year's trend, the usual season, a return to the mean, and the rebound from an extreme period.
    """
    history, last, longest = values[:known], values[known - 1], known // 3
    lags = range(1, 1 + min(longest, len(values) - known))
    bands = np.array([_ordinary(history[lag:] - history[:-lag]) for lag in lags])
    recent = history[-min(year, longest) - 1 :]
    moves = np.diff(history[-len(recent) - 1 :], axis=0)
    shaken = ((moves < bands[0, 0]) | (moves > bands[0, 1])).any(axis=0)
    returns = _returns(history, len(recent), bands[0], shaken)
    absurd = np.zeros((len(values) - known, values.shape[1]), bool)
    for step, value in enumerate(values[known:], 1):
        starts = known - 1 - year * (-(-step // year) + np.arange(3))
        seasons = [history[[at + step, at + step - 1]] - history[at] for at in starts[starts >= 0]]
        season, before = np.median(seasons, axis=0) if seasons else np.zeros((2, 1))
        trend = step * (recent[-1] - recent[0]) / (len(recent) - 1)
        expected = np.array([last, last + trend, last + season, *returns])
        low, high = bands[min(step, longest) - 1] * max(step / longest, 1)
        absurd[step - 1] = (value < expected.min(0) + low) | (value > expected.max(0) + high)
        # After a calm year, the path must not jump either, unless the season does.
        jumps = value - values[known + step - 2] - np.outer([0, 1], season - before)
        absurd[step - 1] |= ((jumps < bands[0, 0]) | (jumps > bands[0, 1])).all(axis=0) & ~shaken
    return absurd


def _returns(history: np.ndarray, year: int, band: np.ndarray, shaken: np.ndarray) -> np.ndarray:
    """(3, series): where a series may go back to, given the `band` of its ordinary changes."""
    usual = np.median(history[-2 * year :], axis=0)
    # After a fall, a rate may rise by twice as much. It does not fall again.
    rise, fall = history[-year:].max(axis=0) - usual, usual - history[-year:].min(axis=0)
    swing = 2 * np.maximum(rise, fall)
    rebounds = [usual - swing * (rise > swing / 4), usual + swing * (fall > swing / 4)]
    reverts = np.ptp(_ordinary(history), axis=0) < 1.5 * np.ptp(band, axis=0)
    middle = np.where(reverts, quantiles_of(history, [0.5])[0], history[-1])
    return np.array([middle, *np.where(shaken, rebounds, history[-1])])


def _ordinary(changes: np.ndarray) -> np.ndarray:
    """(2, series): the least and the most that is not absurd."""
    least, low, middle, high, most = quantiles_of(changes, [0, 0.05, 0.5, 0.95, 1])
    # A rate may have stood still for years, and a trend may have been exact.
    width = np.max([high - low, (most - least) / 20, np.abs(middle) / 4], axis=0) + 1e-12
    return np.array([low - ABSURD_WIDTHS * width, high + ABSURD_WIDTHS * width])


def far_notices(past: Past, conditions: Sequence[Condition]) -> list[Notice]:
    """A notice of the conditions that lie far outside their series' history.

    An entry is judged by each of its values, and by their mean, since a growth rate that is
    ordinary once may be unheard of for a year.
    """
    named, hint = {}, "Check their values and their units."
    for _, entry in groupby(conditions, lambda one: (one.source, one.quantity.name)):
        own = list(entry)
        quantity, rows = own[0].quantity, [one.quantity.span.rows for one in own]
        history, stride = _history(past, quantity), max(map(past.stride, quantity.members))
        if len(history) < _LEAST_PERIODS:
            continue
        usual = history.median()
        values = [np.clip(usual, c.lower, c.upper) if np.isnan(c.value) else c.value for c in own]
        ahead, run = rows[-1].stop / stride, (rows[-1].stop - rows[0].start) // stride
        tests = [(value, history) for value in (min(values), max(values))]
        if len(own) * len(rows[0]) == run * stride and 3 * run < len(history):
            tests.append(
                (np.mean(values), history.rolling(run - len(rows[0]) // stride + 1).mean())
            )
        undone = form_of(past, own[0].column, quantity.measure)
        compounded = undone not in ADDITIVE and not quantity.measure.is_growth
        for value, seen in tests:
            scaled = np.append(seen.dropna(), value)
            scaled = np.log(scaled) if compounded and (scaled > 0).all() else scaled
            if _far(scaled[-1], scaled[:-1], ahead) and quantity.name not in named:
                span = f"{seen.min():.4g} to {seen.max():.4g}"
                named[quantity.name] = f"{quantity.name} at {value:.4g} (in the sample, {span})"
                form = (past.panel.transforms or {own[0].column: "level"})[own[0].column]
                if form != "level" and not undone:
                    hint = (
                        f"Values are in the panel's units, after transformations such as '{form}'. "
                        "For those of the file, add `units: original`."
                    )
    text = f"These conditions are far outside the series' history: {listing([*named.values()])}. "
    return [Notice("far_condition", text + hint)] if named else []


def _far(value: float, history: np.ndarray, ahead: float) -> bool:
    """Beyond all past values, and well beyond most, even if the sample's trend doubles."""
    least, low, high, most = np.quantile(history, [0, 0.01, 0.99, 1])
    trend = 2 * max(ahead, 0) * np.polyfit(np.arange(len(history)), history, 1)[0]
    margin = FAR_WIDTHS * (high - low)
    lowest = min(least, low - margin + min(trend, 0))
    highest = max(most, high + margin + max(trend, 0))
    return not lowest <= value <= highest


def seasonal_notices(past: Past, quarter: Quantity) -> list[Notice]:
    """A notice if the season explains most of a series' past growth from quarter to quarter."""
    growth = _history(past, quarter)
    if not isinstance(growth.index, pd.PeriodIndex) or len(growth) < 4 * _LEAST_PERIODS:
        return []
    surprises = growth - growth.groupby(growth.index.month).transform("median")
    text = (
        f"{quarter.name} has a strong seasonal pattern, so its falling quarters say little about "
        "a recession. Use seasonally adjusted data."
    )
    seasonal = surprises.abs().median() < 0.6 * (growth - growth.median()).abs().median()
    return [Notice("seasonal_series", text)] if seasonal else []


def _history(past: Past, quantity: Quantity) -> pd.Series:
    """The quantity over every stretch of its length in the published sample."""
    panel, measure, parts = past.panel.published, quantity.measure, []
    for column, weight in quantity.members.items():
        values, form = panel.frame.iloc[:, column].dropna(), form_of(past, column, measure)
        if form and panel.transforms and form == panel.transforms[column]:
            values = panel.levels.iloc[:, column].dropna()
        elif form:
            base = np.ones((periods_lost(form, past.frequency(column)), 1))
            values[:] = undo(form, base, values.to_numpy()[None, :, None]).ravel()
        length = len(quantity.span.rows) // past.stride(column)
        if measure.kind not in ("last", "end_growth"):
            values = values.rolling(length).sum() / (1 if measure.kind == "sum" else length)
        parts.append(
            weight * (100 * (values / values.shift(length) - 1) if measure.is_growth else values)
        )
    return pd.concat(parts, axis=1).dropna().sum(axis=1)
