"""A scenario's entries as conditions: one series or aggregate, in one period, each."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.dgp.calendar.dates import parse_stamps
from pvar.dgp.calendar.periods import FREQUENCIES, date_text, parse_dates
from pvar.dgp.panel import Panel
from pvar.estimators.forecast.aggregates import Aggregates, locate, read_aggregates
from pvar.estimators.forecast.entries import ScenarioEntry, Source, joined, read_scenario
from pvar.estimators.forecast.past import Past, Span
from pvar.estimators.forecast.quantities import Quantity, form_of

_LENGTHS = {"annual": "year", "quarterly": "quarter", "monthly": "month"}


@dataclass(frozen=True)
class Condition:
    """What a quantity must be: a value, perhaps with a spread, or else within a range.

    Attributes:
        source: where the user gave it, for messages.
        offset: whether the value is added to the baseline's median.
        published: whether it is data, and no part of a scenario.
    """

    quantity: Quantity
    source: str
    value: float = math.nan
    offset: bool = False
    sd: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    published: bool = False

    @property
    def column(self) -> int:
        """The series, or the first member of an aggregate."""
        return next(iter(self.quantity.members))

    @property
    def step(self) -> int:
        """The period's last step, from 1."""
        return self.quantity.span.rows.stop

    def is_cell(self, past: Past) -> bool:
        """Whether it fixes one value of the paths as they are."""
        quantity, exact = self.quantity, not (math.isnan(self.value) or self.sd)
        single = len(quantity.members) == len(quantity.span.rows) == 1 and self.step > 0
        plain = not quantity.measure.is_growth and not form_of(past, self.column, quantity.measure)
        return exact and single and plain

    def impossible(self, reason: str) -> InputError:
        text = f"In {self.source}: {self.quantity} {reason}. Check its value and its units."
        return InputError(text, code="impossible_condition")


def read_conditions(
    source: Source, panel: Panel, horizon: int, aggregates: Any = None
) -> list[Condition]:
    """The conditions of a scenario file or object, checked against the panel and the horizon."""
    scenario = read_scenario(source)
    known = read_aggregates(joined(aggregates, scenario.aggregates), panel)[0]
    return conditions_of(scenario.entries, panel, horizon, known)


def conditions_of(
    entries: list[ScenarioEntry], panel: Panel, horizon: int, aggregates: Aggregates
) -> list[Condition]:
    entries = [_with_steps(entry, panel, horizon) for entry in entries]
    calendar, conditions = Calendar(panel, horizon, entries), []
    for entry in entries:
        try:
            name, members = locate(entry.series, panel, aggregates)
            spans = calendar.spans(entry)
            for span, values in zip(spans, entry.repeated(len(spans)), strict=True):
                if fields := _fields(*values):
                    quantity = Quantity(name, members, span, entry.measure)
                    calendar.check(quantity)
                    conditions.append(
                        Condition(quantity, entry.source, offset=entry.offset, **fields)
                    )
        except InputError as error:
            raise InputError(f"In {entry.source}: {error}", code=error.code) from None
    if not conditions:
        raise InputError("The scenario fixes no value. Give at least one level, offset or range.")
    return conditions


def _with_steps(entry: ScenarioEntry, panel: Panel, horizon: int) -> ScenarioEntry:
    """Within a long horizon, a number is no year if it precedes the sample or follows a step."""

    def step(at: Any, below: float) -> Any:
        is_step = isinstance(at, str) and at.isdecimal() and int(at) < min(below, horizon + 1)
        return int(at) if is_step else at

    start = step(entry.start, panel.frame.index[0].year)
    return replace(
        entry, start=start, end=step(entry.end, math.inf if isinstance(start, int) else 0)
    )


def _fields(value: float, sd: float, lower: float, upper: float) -> dict[str, Any]:
    """One period's numbers as a Condition's. Empty if the period is left free."""
    if sd < 0:
        raise InputError(f"sd is {sd:g}. Give a standard deviation of zero or more.")
    if lower > upper:
        raise InputError(f"lower ({lower:g}) is above upper ({upper:g}). Swap them.")
    if lower == upper:
        return {"value": lower}
    given = {"value": value, "sd": value * 0 + sd, "lower": lower, "upper": upper}
    return {key: number for key, number in given.items() if not math.isnan(number)}


def where_to_start(past: Past, column: int) -> str:
    """For a message: the first date at which a series can be given a value."""
    row, panel = past.last_published(column) + past.stride(column), past.panel
    if column in panel.slower:
        return f"{panel.slower[column].name(pd.Period(past.date(row)))}"
    return f"{past.date(row)} (step {row + 1})" if row >= 0 else past.date(row)


class Calendar:
    """Turns the dates and steps of a scenario into periods within the horizon."""

    def __init__(self, panel: Panel, horizon: int, entries: list[ScenarioEntry]) -> None:
        self.past, self.horizon, self.frequency = Past(panel), horizon, panel.frequency
        texts = {at for entry in entries for at in (entry.start, entry.end) if isinstance(at, str)}
        self.day_first = self._day_first(sorted(texts))

    def spans(self, entry: ScenarioEntry) -> list[Span]:
        """The entry's periods: years or quarters if its dates are, or else as `by` says."""
        (first, length), count = self._locate(entry.start), entry.count
        last, other = (first, length) if entry.end is None else self._locate(entry.end)
        if last.rows.stop <= first.rows.start:
            raise InputError(f"It ends ({entry.end}) before it starts ({entry.start}). Swap them.")
        by = entry.by or (length if length == other else None)
        spans = self.past.spans(by, range(first.rows.start, last.rows.stop))
        while entry.end is None and len(spans) < count and not (entry.by and len(spans) > 1):
            spans += self.past.spans(by, range(spans[-1].rows.stop, spans[-1].rows.stop + 1))
        if count not in (1, len(spans)):
            raise InputError(
                f"There are {count} values for the {len(spans)} periods from {spans[0].name} to "
                f"{spans[-1].name}. Give one value, or one for each period."
            )
        return spans

    def check(self, quantity: Quantity) -> None:
        """Refuse a quantity that the paths do not reach, or that is published whole."""
        past, span = self.past, quantity.span
        if span.rows.stop > self.horizon:
            raise self._outside(f"The date {span.name}", f"Raise the horizon to {span.rows.stop}.")
        if fault := quantity.fault(past, self.horizon):
            raise fault
        for column in quantity.members:
            form_of(past, column, quantity.measure)
        if span.rows.stop <= 0:
            earliest = min(quantity.members, key=past.last_published)
            if span.rows.stop <= past.last_published(earliest) + 1:
                start = where_to_start(past, earliest)
                remedy = f"Only later dates can be fixed: {quantity.name} from {start}."
                raise self._outside(f"The date {span.name}", remedy)

    def _outside(self, what: str, remedy: str) -> InputError:
        first, last = self.past.date(0), self.past.date(self.horizon - 1)
        span = f"the horizon, which runs from {first} (step 1) to {last} (step {self.horizon})"
        return InputError(f"{what} is outside {span}. {remedy}", code="outside_horizon")

    def _locate(self, at: int | str) -> tuple[Span, str | None]:
        """A step's or a date's rows, and its length if that is longer than the panel's periods."""
        if isinstance(at, int):
            if not 1 <= at <= self.horizon:
                remedy = "Raise the horizon." if at > 0 else "Steps count from 1."
                raise self._outside(f"Step {at}", remedy)
            return self.past.spans(None, range(at - 1, at))[0], None
        (stamp,) = parse_stamps([at], self.day_first)
        if stamp.frequency in FREQUENCIES[: min(FREQUENCIES.index(self.frequency), len(_LENGTHS))]:
            return self.past.span(at), _LENGTHS[stamp.frequency]
        return self.past.span(date_text(parse_dates([at], self.frequency, self.day_first)[0])), None

    def _day_first(self, texts: list[str]) -> bool | None:
        """How to read dates such as 01/02/2020; None if each must speak for itself."""
        readings = {}
        for day_first in (True, False):
            try:
                days = [stamp.day for stamp in parse_stamps(texts, day_first)]
                readings[day_first] = pd.DatetimeIndex(days)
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
            f"{self.past.date(0)}, or give steps."
        )
