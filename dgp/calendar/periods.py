"""Frequencies, and the index that each one has."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing, unknown, warn
from pvar.dgp.calendar.dates import Stamp, parse_stamps

FREQUENCIES = ("annual", "quarterly", "monthly", "weekly", "daily")
PER_YEAR = {"annual": 1, "quarterly": 4, "monthly": 12, "weekly": 52}
_PERIOD_CODES = {"annual": "Y", "quarterly": "Q", "monthly": "M"}
_BY_INITIAL = {name[0]: name for name in FREQUENCIES} | {"y": "annual", "b": "daily"}
FISCAL_DATES = Notice(
    "fiscal_dates",
    "The dates are fiscal periods. Each was dated by the calendar period in which it begins.",
)


def is_fiscal(periods: pd.Period | pd.PeriodIndex) -> bool:
    """Whether these are years, or quarters of years, that do not end in December."""
    return periods.freqstr[0] in "YQ" and not periods.freqstr.endswith("DEC")


def frequency_named(name: object) -> str:
    """The frequency that "M", "Monthly" or the like stands for."""
    text = str(name).casefold()
    if text in (*FREQUENCIES, *_BY_INITIAL, "yearly", "annually", "business", "business daily"):
        return _BY_INITIAL[text[0]]
    raise unknown("frequency", name, FREQUENCIES)


def spacing(days: np.ndarray) -> str:
    """The frequency of sorted, distinct datetime64[D] days, or else a phrase for their step."""
    if len(days) < 2:
        return "daily"
    gaps = np.diff(days).astype(int)
    months = np.diff(days.astype("datetime64[M]")).astype(int)
    if np.median(gaps) >= 26 and 4 * np.sum(months == 0) <= len(months):
        step = int(np.sort(months)[(len(months) - 1) // 2])
        step = step if 10 * np.sum(months % max(step, 1) > 0) <= len(months) else 1
        known = {1: "monthly", 3: "quarterly", 12: "annual"}
        common = int(np.gcd.reduce(months))
        return known.get(step) or known.get(common) or f"every {step} months"
    typical = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    return "daily" if typical < 6 else "weekly" if typical < 9 else f"every {typical} days"


def index_of(days: np.ndarray, frequency: str) -> pd.Index:
    """The index for datetime64[D] days: periods, or timestamps if weekly or daily."""
    if frequency not in FREQUENCIES:
        raise InputError(
            f"The dates come {frequency}. The frequency must be one of: {listing(FREQUENCIES)}."
        )
    index = pd.DatetimeIndex(days.astype("datetime64[us]"), name="date")
    return index.to_period(_PERIOD_CODES[frequency]) if frequency in _PERIOD_CODES else index


def days_of(stamps: Iterable[Stamp]) -> np.ndarray:
    """The first days of parsed dates, as datetime64[D]."""
    return np.array([stamp.day for stamp in stamps], dtype="datetime64[D]")


def parse_dates(
    dates: Iterable[object], frequency: str | None = None, day_first: bool | None = None
) -> pd.Index:
    """Turn dates in any usual form into a panel's kind of index, keeping order and repeats.

    Give `frequency` to match an existing panel: a few dates cannot show their own.
    """
    if isinstance(dates, pd.PeriodIndex | pd.DatetimeIndex) and dates.hasnans:
        raise InputError("A row has no date. Give it one, or remove it.")
    if isinstance(dates, pd.PeriodIndex) and dates.freqstr[0] in "YQM":
        spelt, days = {frequency_of(dates)}, _days(dates, "START")
        if is_fiscal(dates):
            warn(FISCAL_DATES)
        elif frequency in (None, *spelt):
            return dates.rename("date")
    elif isinstance(dates, pd.PeriodIndex | pd.DatetimeIndex):
        moments = dates.end_time if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
        spelt, days = set(), moments.to_numpy().astype("datetime64[D]")
    else:
        stamps = parse_stamps(dates, day_first)
        spelt, days = {stamp.frequency for stamp in stamps} - {""}, days_of(stamps)
    if frequency and spelt - {frequency}:
        raise InputError(
            f"The dates are {listing(sorted(spelt))} but the panel is {frequency}. "
            "Give them at the panel's frequency."
        )
    if len(spelt) > 1:
        raise InputError(f"The dates mix frequencies: {listing(sorted(spelt))}. Keep one.")
    return index_of(days, frequency or (spelt.pop() if spelt else spacing(np.unique(days))))


def frequency_of(index: pd.Index) -> str:
    """The frequency of a panel's index."""
    if isinstance(index, pd.PeriodIndex):
        return frequency_named(index.freqstr[0])
    return "weekly" if spacing(index.to_numpy("datetime64[D]")) == "weekly" else "daily"


def date_text(date: object) -> str:
    """A period or day as people write it."""
    return str(date.date() if isinstance(date, pd.Timestamp) else date)


def full_calendar(index: pd.Index, frequency: str) -> pd.Index:
    """A sorted index with its skipped dates put in. Daily data skips holidays at will."""
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[0], index[-1], name="date")
    if frequency == "daily":
        return index
    days = index.to_numpy("datetime64[D]")
    # Rounding lets a holiday move a week's date by a day or two.
    weeks = np.rint(np.diff(days).astype(int) / 7).astype(int)
    skipped = [days[i] + 7 * np.arange(1, weeks[i]) for i in np.flatnonzero(weeks > 1)]
    return index_of(np.sort(np.concatenate([days, *skipped])), frequency)


def following_dates(index: pd.Index, frequency: str, count: int) -> pd.Index:
    """The `count` dates after `index`. Daily data keeps to the weekdays that it has."""
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=count, name="date")
    weekdays = np.bincount(pd.DatetimeIndex(index).day_of_week, minlength=7)
    last, steps = index.to_numpy("datetime64[D]")[-1], np.arange(1, count + 1)
    if frequency == "weekly":
        usual = np.arange(7) == weekdays.argmax()
        return index_of(np.busday_offset(last + 3, steps, "backward", usual.tolist()), frequency)
    usual = 10 * weekdays > weekdays.max()
    if len(index) < 7:
        usual[:5] = True
    return index_of(np.busday_offset(last, steps, "backward", usual.tolist()), frequency)


def rows_between(index: pd.Index, start: object = None, end: object = None) -> slice:
    """The rows from `start` to `end`, both included. A year or quarter covers all of itself."""
    first, last = 0, len(index)
    if start is not None:
        first = int(_days(index, "END").searchsorted(_days(_span(start), "START")[0]))
    if end is not None:
        last = int(_days(index, "START").searchsorted(_days(_span(end), "END")[0], "right"))
    return slice(first, last)


def _days(index: pd.Index, side: Literal["START", "END"]) -> np.ndarray:
    """Each period's first or last day. The timestamps of pandas 2 end in the year 2262."""
    if isinstance(index, pd.PeriodIndex):
        return index.asfreq("D", side).astype("int64").to_numpy().astype("datetime64[D]")
    return index.to_numpy("datetime64[D]")


def _span(date: object) -> pd.PeriodIndex:
    if isinstance(date, pd.Period):
        return pd.PeriodIndex([date])
    (stamp,) = parse_stamps([date])
    code = (_PERIOD_CODES | {"weekly": "W"}).get(stamp.frequency, "D")
    return pd.PeriodIndex([pd.Period(stamp.day, code)])
