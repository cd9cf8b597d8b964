"""A scenario's entries as conditions: one series, one step and one value each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.dgp.calendar.periods import date_text, parse_dates
from pvar.dgp.panel import Panel
from pvar.estimators.forecast.entries import ScenarioEntry, Source, read_entries

# No year is smaller, so a whole number below this is a step.
FIRST_YEAR = 1000


@dataclass(frozen=True)
class Condition:
    """The value of one series at one step, from 1: a level, or an offset from the baseline.

    Attributes:
        source: where the user gave it, for messages.
    """

    column: int
    step: int
    value: float
    offset: bool
    source: str


def read_conditions(source: Source, panel: Panel, horizon: int) -> list[Condition]:
    """The conditions of a scenario file or object, checked against the panel and the horizon."""
    entries = read_entries(source)
    calendar = Calendar(panel, horizon, entries)
    conditions = []
    for entry in entries:
        try:
            column, steps = panel.locate(entry.series), calendar.steps(entry)
        except InputError as error:
            raise InputError(f"In {entry.source}: {error}") from None
        values = entry.values * len(steps) if len(entry.values) == 1 else entry.values
        conditions += [
            Condition(column, step, value, entry.offset, entry.source)
            for step, value in zip(steps, values, strict=True)
            if not np.isnan(value)
        ]
    if not conditions:
        raise InputError("The scenario fixes no value. Give at least one level or offset.")
    return conditions


class Calendar:
    """Turns the dates and steps of a scenario into steps within the horizon."""

    def __init__(self, panel: Panel, horizon: int, entries: list[ScenarioEntry]) -> None:
        self.frequency, self.future = panel.frequency, panel.future_dates(horizon)
        # Weekly data may be dated by any day of its week.
        self.known = self._comparable(self.future)
        texts = {text for entry in entries for text in (entry.start, entry.end) if text}
        self.day_first = self._day_first([text for text in sorted(texts) if _step(text) is None])

    def steps(self, entry: ScenarioEntry) -> range:
        first, count = self._locate(entry.start), len(entry.values)
        last = self._locate(entry.end or str(first + count - 1), step=not entry.end)
        if last < first:
            raise InputError(f"It ends ({entry.end}) before it starts ({entry.start}). Swap them.")
        if count not in (1, last - first + 1):
            raise InputError(
                f"There are {count} values for the {last - first + 1} periods from {entry.start} "
                f"to {entry.end}. Give one value, or one for each period."
            )
        return range(first, last + 1)

    def _locate(self, text: str, step: bool = False) -> int:
        number = int(text) if step else _step(text)
        first, last = (date_text(date) for date in self.future[[0, -1]])
        span = f"the horizon, which runs from {first} (step 1) to {last} (step {len(self.future)})"
        if number is not None:
            if not 1 <= number <= len(self.future):
                remedy = "Raise the horizon." if number > 0 else "Steps count from 1."
                raise InputError(f"Step {number} is outside {span}. {remedy}")
            return number
        date = self._comparable(parse_dates([text], self.frequency, self.day_first))[0]
        if date in self.known:
            return int(np.flatnonzero(self.known == date)[0]) + 1
        if date > self.known[-1]:
            raise InputError(f"The date {text} is outside {span}. Raise the horizon.")
        if date < self.known[0]:
            raise InputError(f"The date {text} is outside {span}. Only later dates can be fixed.")
        raise InputError(
            f"The date {text} is a day for which the panel has no data. Give another day, or a "
            "step: future days are assumed to follow the sample's weekdays, with no holidays."
        )

    def _comparable(self, dates: pd.Index) -> pd.Index:
        return pd.DatetimeIndex(dates).to_period("W") if self.frequency == "weekly" else dates

    def _day_first(self, texts: list[str]) -> bool | None:
        """How to read dates such as 01/02/2020; None if each must speak for itself."""
        readings = {}
        for day_first in (True, False):
            try:
                readings[day_first] = pd.DatetimeIndex(parse_dates(texts, "daily", day_first))
            except InputError:
                continue
        if len(readings) < 2:
            return next(iter(readings), None)
        if readings[True].equals(readings[False]):
            return True
        if self.frequency not in ("daily", "weekly"):
            # Spreadsheets save a month or a quarter as its first or last day.
            whole = [
                day_first
                for day_first, days in readings.items()
                if (days.is_month_start | days.is_month_end).all()
            ]
            if len(whole) == 1:
                return whole[0]
        text = texts[int(np.argmax(readings[True] != readings[False]))]
        if text.count(".") >= 2:  # Dotted dates are always day first.
            return True
        raise InputError(
            f"The scenario's date '{text}' may have its day or its month first. Write dates like "
            f"{date_text(self.future[0])}, or give steps."
        )


def _step(text: str) -> int | None:
    """The step that a text gives, or None if it must be a date."""
    try:
        number = float(text)
    except ValueError:
        return None
    return int(number) if number.is_integer() and number < FIRST_YEAR else None
