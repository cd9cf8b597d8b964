"""Seasonal dummies, a trend, and the periods that estimation leaves out."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.calendar.periods import date_text, rows_between
from pvar.dgp.panel import Panel

# What stands between the two ends of a range of dates. 2020:3 and 2020:Q1 are single dates.
_RANGE = re.compile(r"\s*(?:\.\.+|\bto\b|–|\s-\s|[:/](?=\s*\d{4}\S)|(?<=^\d{4})[:/](?=\d{4}$))\s*")


@dataclass(frozen=True)
class Terms:
    """The deterministic part of every equation, besides its constant.

    Attributes:
        left_out: rows of the panel that are excluded from the likelihood, as outcomes and as lags.
    """

    seasonal: bool = False
    trend: bool = False
    left_out: tuple[int, ...] = ()

    def table(self, panel: Panel, steps: int = 0) -> pd.DataFrame:
        """(date, term): the regressors over `panel.frame` and `steps` periods beyond it.

        A season's dummy is one in that season, less one over the number of seasons; the first
        season has none. The trend has a mean of zero and a variance of one over the sample.
        """
        dates, periods = panel.frame.index, len(panel.frame)
        if steps and (self.seasonal or self.trend):
            dates = dates.append(panel.future_dates(steps))
        elif steps:
            return pd.DataFrame(index=range(periods + steps))
        columns: dict[str, np.ndarray] = {}
        if self.seasonal:
            season, names = seasons(dates, panel.frequency)
            seen = np.unique(season[:periods])
            columns |= {names[number]: (season == number) - 1 / len(seen) for number in seen[1:]}
        if self.trend:
            time = np.arange(len(dates))
            columns["trend"] = (time - time[:periods].mean()) / time[:periods].std()
        return pd.DataFrame(columns, dates, dtype=float)

    def kept(self, periods: int) -> np.ndarray:
        """(period,): false where a period is left out."""
        return ~np.isin(np.arange(periods), self.left_out)

    def used(self, periods: int, lags: int) -> np.ndarray:
        """(period − lags,): whether neither an outcome nor any of its lags is left out."""
        return np.convolve(~self.kept(periods), np.ones(lags + 1), "valid") == 0


def seasons(dates: pd.Index, frequency: str) -> tuple[np.ndarray, list[str]]:
    """Each date's season from 0, and the seasons' names: weekdays, months or quarters."""
    if frequency == "daily":
        return pd.DatetimeIndex(dates).day_of_week.to_numpy(), list(calendar.day_name)
    if frequency == "quarterly":
        return pd.PeriodIndex(dates).quarter.to_numpy() - 1, ["Q1", "Q2", "Q3", "Q4"]
    if frequency in ("monthly", "weekly"):
        return np.asarray(dates.month) - 1, list(calendar.month_name)[1:]  # type: ignore[attr-defined]
    raise InputError(f"seasonal=true needs seasons, and {frequency} data has none. Leave it out.")


def dummied_rows(
    panel: Panel, dummies: Sequence[str], edge: bool = False
) -> tuple[tuple[int, ...], list[str]]:
    """The rows that dates and ranges such as 2020-03..2020-06 cover, and notices.

    With `edge`, the rows of the ragged end count too.
    """
    index = panel.frame.index.append(panel.edge.index) if edge else panel.frame.index
    rows, outside = set[int](), []
    for entry in dummies:
        ends = _RANGE.split(entry.strip())
        try:
            if len(ends) > 2 or not all(ends):
                raise InputError("A range has two ends.")
            span = rows_between(index, ends[0], ends[-1])
        except InputError as error:
            raise InputError(
                f"dummies has '{entry}', which is no date or range. {error} Write dates like "
                f"{date_text(index[-1])}, and ranges like {date_text(index[-2])}.."
                f"{date_text(index[-1])}."
            ) from None
        if span.start > span.stop or (len(ends) == 2 and _backwards(index, ends)):
            raise InputError(f"dummies has '{entry}', which ends before it starts. Swap its ends.")
        if span.start == span.stop and panel.frequency == "weekly":  # any day names its week
            span = rows_between(pd.DatetimeIndex(index).to_period("W"), ends[0], ends[-1])
        rows.update(range(span.start, span.stop))
        if span.start == span.stop:
            outside.append(entry)
    sample = f"{date_text(index[0])} to {date_text(index[-1])}"
    notice = Notice(
        "dummies_outside",
        f"These dummies lie outside the sample, {sample}, or between its dates, and do nothing: "
        f"{listing(outside)}.",
    )
    return tuple(sorted(rows)), [notice] if outside else []


def _backwards(index: pd.Index, ends: list[str]) -> bool:
    span, swapped = rows_between(index, *ends), rows_between(index, *ends[::-1])
    return span.start >= span.stop and swapped.start < swapped.stop
