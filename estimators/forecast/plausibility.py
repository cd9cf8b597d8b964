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
from pvar.estimators.forecast.quantities import Quantity, form_of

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
            absurd[:, own] = _absurd(levels, known, year) & (absurd[:, own] | (lead == 1))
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
    year's trend, the usual season, and, after an extreme period, a return or its mirror image.
    """
    history, last, longest = values[:known], values[known - 1], known // 3
    recent, usual = history[-min(year, longest) - 1 :], np.median(history[-max(2 * year, 5) :], 0)
    bands = np.array(
        [
            _ordinary(history[lag:] - history[:-lag])
            for lag in range(1, 1 + min(longest, len(values) - known))
        ]
    )
    moves = np.diff(history[-len(recent) - 1 :], axis=0)
    shaken = ((moves < bands[0, 0]) | (moves > bands[0, 1])).any(axis=0)
    swing = 2 * np.abs(recent - usual).max(axis=0)
    # After a fall, a rate rebounds by up to twice as much; a level does not fall again.
    reach = [
        usual - swing * (recent.max(0) - usual > swing / 4),
        usual + swing * (usual - recent.min(0) > swing / 4),
    ]
    returns = np.where(shaken, reach, last)
    absurd = np.zeros((len(values) - known, values.shape[1]), bool)
    for step, value in enumerate(values[known:], 1):
        starts = known - 1 - year * (-(-step // year) + np.arange(3))
        seasons = [history[at + step] - history[at] for at in starts[starts >= 0]] or [0 * last]
        trend = step * (recent[-1] - recent[0]) / (len(recent) - 1)
        expected = np.array([last, last + trend, last + np.median(seasons, axis=0), *returns])
        low, high = bands[min(step, longest) - 1] * max(step / longest, 1)
        absurd[step - 1] = (value < expected.min(0) + low) | (value > expected.max(0) + high)
    return absurd


def _ordinary(changes: np.ndarray) -> np.ndarray:
    """(2, series): the least and the most that is not absurd."""
    least, low, middle, high, most = np.quantile(changes, [0, 0.05, 0.5, 0.95, 1], axis=0)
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
        for value, seen in tests:
            if _far(value, seen.dropna().to_numpy(), ahead) and quantity.name not in named:
                span = f"{seen.min():.4g} to {seen.max():.4g}"
                named[quantity.name] = f"{quantity.name} at {value:.4g} (in the sample, {span})"
                form = (past.panel.transforms or {own[0].column: "level"})[own[0].column]
                if form != "level" and not form_of(past, own[0].column, quantity.measure):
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
    lowest, highest = (
        min(least, low - margin + min(trend, 0)),
        max(most, high + margin + max(trend, 0)),
    )
    return not lowest <= value <= highest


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
