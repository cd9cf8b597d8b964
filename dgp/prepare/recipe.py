"""What every source of real data does with what it read: select, transform, balance."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, PvarWarning, unknown
from pvar.dgp.calendar.dates import UnreadableDate, is_date
from pvar.dgp.calendar.periods import date_text, frequency_of, rows_between
from pvar.dgp.names.labels import Pair
from pvar.dgp.names.selection import assign, select
from pvar.dgp.panel import INCOMPLETE, Panel, refuse_infinite
from pvar.dgp.prepare.balance import LateStarts, Transformed, balance
from pvar.dgp.prepare.fill import fill_levels, without_holidays
from pvar.dgp.prepare.mixed import with_holes
from pvar.dgp.prepare.transform import apply_transform, periods_lost, transform_named
from pvar.dgp.slower import Slower

# Markets close for up to seven working days, as over the lunar new year.
USUAL_GAP, USUAL_DAILY_GAP = 3, 7


@dataclass
class Reading:
    """The selected series as the source gave them.

    Attributes:
        frame: (period, series) on a full calendar, NaN where missing.
        transforms: the name of the transformation that each column is to get.
        layout: one line per table, saying how it was understood.
        duplicates: the observations that share a series and date.
        slower: the series of a lower frequency, whose values stand in their last periods.
    """

    frame: pd.DataFrame
    transforms: list[str]
    notices: list[str] = field(default_factory=list)
    layout: list[str] = field(default_factory=list)
    duplicates: pd.DataFrame = field(default_factory=pd.DataFrame)
    slower: dict[Pair, Slower] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Recipe(ABC):
    """The settings that the sources of real data share.

    Attributes:
        countries, variables: keep only these. Empty keeps all.
        series: labels to keep, alone or on top of `countries` and `variables`.
        exclude: countries, variables or labels to leave out.
        start, end: bounds on the dates, after transformation.
        incomplete: "keep" leaves gaps, late starts, ended and slower series in the panel, for the
            model to treat as unknown. "balance" applies the settings below instead.
        late_starts: "trim" the sample to the latest start, "drop" the late series, or choose
            by which keeps more values ("auto").
        max_gap: gaps of up to this many periods are filled from the last earlier level. A series
            with a longer gap counts as starting after it. None: 3, or 7 for daily data.
        holidays: in daily data, "fill" a closed market's days as gaps, or "skip" the days on
            which any market is closed.
        max_delay: a series that ends more periods than this before the median series is dropped.
            None: by frequency, six for monthly data.
        strict: refuse missing values, except at a ragged end.
    """

    countries: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    start: str | None = None
    end: str | None = None
    incomplete: Literal["balance", "keep"] = "balance"
    late_starts: LateStarts = "auto"
    max_gap: int | None = None
    holidays: Literal["fill", "skip"] = "fill"
    max_delay: int | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        self._as_tuples("countries", "variables", "series", "exclude")
        for name, date in (("start", self.start), ("end", self.end)):
            if not (date is None or isinstance(date, pd.Period) or is_date(str(date))):
                raise InputError(f"{name}: {UnreadableDate(str(date))}")
        if self.late_starts not in get_args(LateStarts):
            raise unknown("late_starts rule", self.late_starts, get_args(LateStarts))
        if self.incomplete not in INCOMPLETE:
            raise unknown("rule for incomplete series", self.incomplete, INCOMPLETE)
        if self.strict and self.incomplete == "keep":
            raise InputError("strict refuses the holes that incomplete=keep keeps. Set only one.")
        if self.holidays not in ("fill", "skip"):
            raise unknown("holidays rule", self.holidays, ["fill", "skip"])
        for name, value in (("max_gap", self.max_gap), ("max_delay", self.max_delay)):
            if value is not None and (not isinstance(value, int | np.integer) or value < 0):
                raise InputError(f"{name} must be a whole number of periods, not {value!r}.")

    def _as_tuples(self, *names: str) -> None:
        """Let a setting that takes several names be given one, or any collection."""
        for name in names:
            value = getattr(self, name)
            if isinstance(value, str | int | float | os.PathLike):
                value = [value]
            items = [] if value is None else list(value)
            if any(isinstance(item, bool) for item in items):
                raise InputError(f"{name} holds true or false. In YAML, quote names such as 'NO'.")
            object.__setattr__(self, name, tuple(map(str, items)))

    @abstractmethod
    def read(self, lenient: bool = False) -> Reading:
        """Get the selected series. With `lenient`, record repeated dates and go on."""

    def load(self, seed: int = 0) -> Panel:
        """Read, transform and balance. Every notice is also given as a PvarWarning."""
        reading = self.read()
        panel, _ = self.balanced(reading)
        panel.notices = (*reading.notices, *panel.notices)
        for notice in panel.notices:
            warnings.warn(notice, PvarWarning, stacklevel=3)
        return panel

    def selected(self, pairs: Sequence[Pair]) -> np.ndarray:
        """Which of the series the settings keep."""
        return select(pairs, self.countries, self.variables, self.series, self.exclude)

    def transformed(self, reading: Reading, max_gap: int = 0) -> Transformed:
        """The series from `start` to `end`, filled and then transformed.

        Earlier rows serve as bases of growth.
        """
        frame, frequency = reading.frame, frequency_of(reading.frame.index)
        transforms = [transform_named(name, frequency) for name in reading.transforms]
        lead = max(periods_lost(name, frequency) for name in set(transforms))
        rows = rows_between(frame.index, self.start, self.end)
        first = max(rows.start, lead)
        if first >= rows.stop:
            raise InputError(
                f"No period is left: the data run from {date_text(frame.index[0])} to "
                f"{date_text(frame.index[-1])}, with start={self.start}, end={self.end} and "
                f"{lead} periods used up by transformations. Widen the dates."
            )
        given = frame.iloc[first - lead : rows.stop]
        levels = fill_levels(frame.iloc[: rows.stop], transforms, max_gap).iloc[first - lead :]
        values = unfilled = _apply(given, transforms, lead, frequency)
        if not levels.equals(given):
            values = _apply(levels, transforms, lead, frequency)
        return Transformed(
            pd.DataFrame(values, given.index[lead:], given.columns),
            published=given.notna().to_numpy()[lead:],
            filled=np.isnan(unfilled) & ~np.isnan(values),
            transforms=transforms,
            # Rows that only longer transformations need were not checked for infinity.
            levels=levels.where(np.isfinite(levels)),
        )

    def balanced(self, reading: Reading) -> tuple[Panel, dict[str, str]]:
        """The panel under these settings' rule, and the reason for each dropped series."""
        daily = frequency_of(reading.frame.index) == "daily"
        usual = USUAL_DAILY_GAP if daily else USUAL_GAP
        max_gap = usual if self.max_gap is None else self.max_gap
        skipped: list[str] = []
        if daily and self.holidays == "skip":
            reading = replace(reading, frame=without_holidays(reading.frame, max_gap, skipped))
        if self.incomplete == "keep":
            series = (reading.frame, reading.transforms, reading.slower)
            panel, dropped = with_holes(*series, self.start, self.end)
        else:
            panel, dropped = balance(
                self.transformed(reading, 0 if self.strict else max_gap),
                late_starts=self.late_starts,
                max_gap=max_gap,
                max_delay=self.max_delay,
                strict=self.strict,
            )
        panel.notices = (*skipped, *panel.notices)
        return panel, dropped


def _apply(levels: pd.DataFrame, transforms: list[str], lead: int, frequency: str) -> np.ndarray:
    """(period, series): each column's transformation, without the first `lead` periods."""
    values = np.empty((len(levels) - lead, levels.shape[1]))
    for name in sorted(set(transforms)):
        own, lost = np.array(transforms) == name, periods_lost(name, frequency)
        part = levels.iloc[lead - lost :].loc[:, own]
        refuse_infinite(part)
        values[:, own] = apply_transform(part, name, frequency).iloc[lost:]
    return values


def transforms_for(pairs: Sequence[Pair], wishes: str | Mapping[str, str] | None) -> list[str]:
    """One transformation per series, from one name for all or from names by variable or label."""
    if isinstance(wishes, Mapping):
        named = {str(name): wish for name, wish in wishes.items()}
        return assign(pairs, named, "level", "transform")
    return [wishes or "level"] * len(pairs)
