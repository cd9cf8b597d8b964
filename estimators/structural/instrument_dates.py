"""Placing an instrument's dates in the periods of a panel."""

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.dgp.calendar.dates import parse_stamps
from pvar.dgp.calendar.periods import date_text, parse_dates, spacing
from pvar.dgp.panel import Panel

_MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}
# Fewer dates than this may be evenly spaced by chance.
_TELLING = 5


def on_panel(given: pd.Series, panel: Panel) -> tuple[np.ndarray, list[str]]:
    """(period,): the sum of the values in each row of the panel, NaN where there is none."""
    dates, notices = parse_dates(given.index, panel.frequency), list[str]()
    notices += _check_spacing(given.index, dates, panel.frequency)
    known, values = panel.frame.index, given.to_numpy(float)
    dates, values = dates[~np.isnan(values)], values[~np.isnan(values)]
    if isinstance(known, pd.PeriodIndex):
        rows = known.get_indexer(dates)
    else:
        rows, moved = _days(pd.DatetimeIndex(dates), pd.DatetimeIndex(known), panel.frequency)
        if len(moved):
            text = (
                f"The instrument has {counted(len(moved), 'date')} on which the {panel.frequency} "
                f"panel's period had already closed, such as {listing(moved, 3)}. Each counts in "
                "the next period."
            )
            notices.append(Notice("instrument_dates_moved", text))
    if pd.Index(rows[rows >= 0]).has_duplicates:
        text = (
            f"The instrument has several dates in some periods of the {panel.frequency} panel. "
            "Their values are summed, and periods without a date are left out."
        )
        notices.append(Notice("instrument_summed", text))
    return pd.Series(values).groupby(rows).sum().reindex(range(len(known))).to_numpy(), notices


def _days(
    dates: pd.DatetimeIndex, known: pd.DatetimeIndex, frequency: str
) -> tuple[np.ndarray, list[str]]:
    """Each date's row, or −1; and the dates that count in a later day or calendar week."""
    rows = np.where((known[0] <= dates) & (dates <= known[-1]), known.searchsorted(dates), -1)
    own: np.ndarray = known.get_indexer(dates)
    if frequency == "weekly":
        weeks = known.to_period("W")
        places = pd.Series(range(len(known)), weeks)[~weeks.duplicated()]
        own = places.reindex(dates.to_period("W"), fill_value=-1).to_numpy()
        is_weekly = spacing(np.unique(dates.to_numpy("datetime64[D]"))) == "weekly"
        # A Monday names the week that it starts, and any other day the week that it ends.
        if np.median(known.day_of_week) == 0 or (is_weekly and dates.day_of_week.nunique() == 1):
            return own, []
        rows = np.where(dates < known[0], own, rows)
    return rows, [date_text(date) for date in dates[(rows != own) & (rows >= 0)]]


def _check_spacing(given: pd.Index, dates: pd.Index, frequency: str) -> list[Notice]:
    """Refuse a slower series whose periods are dated by their first, middle or last days."""
    if isinstance(given, pd.PeriodIndex) and given.freqstr[0] == "W" and frequency == "daily":
        raise _slower("weekly", frequency)
    if isinstance(given, pd.PeriodIndex | pd.DatetimeIndex):
        named = isinstance(given, pd.PeriodIndex) and given.freqstr[0] in "YQM"
    else:
        named = any(stamp.frequency for stamp in parse_stamps(given))
    days = pd.PeriodIndex(dates).to_timestamp() if named and frequency in _MONTHS else None
    days = pd.DatetimeIndex(
        parse_dates(given, frequency if named else "daily") if days is None else days
    )
    gaps = np.diff(np.sort(12 * days.year + days.month))
    step = np.gcd.reduce(gaps, initial=0)
    if len(days) < _TELLING or not gaps.all() or step <= _MONTHS.get(frequency, 0):
        return []
    slower = next((name for name, months in _MONTHS.items() if months == step), f"{step}-monthly")
    if named:
        text = (
            f"The instrument has a value every {step} months, as a {slower} series would. Each is "
            f"taken for the one {frequency} period that it names. If it covers more, use a "
            f"{slower} panel."
        )
        return [Notice("instrument_spacing", text)]
    # The first and last business days lie within three of a month's ends.
    first, last = (days.day <= 4).all(), (days.days_in_month - days.day <= 3).all()
    if first or last or days.day.nunique() == 1:
        raise _slower(slower, frequency)
    return []


def _slower(own: str, frequency: str) -> InputError:
    return InputError(
        f"The dates are {own} but the panel is {frequency}. Give them at the panel's frequency, "
        "with 0 for a period that had no surprise.",
        code="instrument_frequency",
    )
