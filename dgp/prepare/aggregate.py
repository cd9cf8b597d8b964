"""Bringing series of several frequencies to one, by mean, sum or last value."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing, unknown
from pvar.dgp.calendar.periods import FREQUENCIES, PER_YEAR, frequency_of, full_calendar, index_of
from pvar.dgp.names.labels import Pair, labels_of
from pvar.dgp.names.selection import assign
from pvar.dgp.panel import name_cells, series_pairs
from pvar.dgp.slower import PERIOD_CODES

RULES = ("mean", "sum", "last", "growth")
_ALIASES = {"average": "mean", "avg": "mean", "total": "sum", "end": "last"}
# The most days between two values of an unbroken series.
_LONGEST_PAUSE = {"daily": 14, "weekly": 10}


def rules_for(pairs: Sequence[Pair], wishes: str | Mapping[str, str]) -> dict[Pair, str]:
    """Each series' rule, from one for all or from rules by variable or label. "" where none."""
    given = wishes if isinstance(wishes, Mapping) else {"default": wishes}
    named = {}
    for name, wish in given.items():
        named[str(name)] = rule = _ALIASES.get(str(wish).casefold(), str(wish).casefold())
        if rule not in RULES:
            raise unknown("aggregate rule", wish, RULES)
    return dict(zip(pairs, assign(pairs, named, "", "aggregate"), strict=True))


def aggregate(
    frames: Sequence[pd.DataFrame], wanted: str | None, rules: dict[Pair, str], notices: list[str]
) -> pd.DataFrame:
    """One frame at the `wanted` frequency, or at the lowest in `frames`, in the order of `rules`.

    A series that comes at several frequencies is taken at the nearest, so a published quarterly
    figure is preferred to one made from months.
    """
    parts = [part for frame in frames for part in by_own_frequency(frame)]
    parts.sort(key=lambda part: FREQUENCIES.index(frequency_of(part.index)))
    target = wanted or frequency_of(parts[0].index)
    kept: list[pd.DataFrame] = []
    taken: set[Pair] = set()
    for part in parts:
        steps = FREQUENCIES.index(frequency_of(part.index)) - FREQUENCIES.index(target)
        part = part.loc[:, [pair not in taken for pair in series_pairs(part)]]
        if steps >= 0 and not part.empty:
            code = PERIOD_CODES.get(target) or _week_ending(kept)
            kept.append(_lowered(part, target, code, rules, notices) if steps else part)
            taken |= set(series_pairs(part))
    offered = dict.fromkeys(pair for part in parts for pair in series_pairs(part))
    if slower := labels_of([pair for pair in offered if pair not in taken]):
        problem = f"of a lower frequency than {target}: {listing(slower)}."
        if not kept:
            raise InputError(f"All series are {problem} Change the setting frequency.")
        notices.append(
            Notice(
                "dropped_series",
                f"Left out {len(slower)} series {problem} To keep them, set incomplete=keep.",
            )
        )
    whole = pd.concat(kept, axis=1, sort=True)
    order = [pair for pair in rules if pair in taken]
    return whole.reindex(full_calendar(whole.index, target))[order]


def by_own_frequency(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Split off the series with a value only every quarter or year, as in a sheet of months."""
    frequency = frequency_of(frame.index)
    if isinstance(frame.index, pd.PeriodIndex):
        for lower in FREQUENCIES[: FREQUENCIES.index(frequency)]:
            step = PER_YEAR[frequency] // PER_YEAR[lower]
            gaps = [np.diff(np.flatnonzero(seen)) for seen in frame.notna().to_numpy().T]
            slow = np.array([len(gap) > 1 and not (gap % step).any() for gap in gaps], bool)
            if slow.any():
                yield frame.loc[:, slow].groupby(frame.index.asfreq(PERIOD_CODES[lower])).first()
                frame = frame.loc[:, ~slow]
    if not frame.empty:
        yield frame


def _week_ending(weekly: Sequence[pd.DataFrame]) -> str:
    """Weeks end on the day of the weekly series, or else on Friday."""
    days = pd.DatetimeIndex(weekly[0].index).day_name() if weekly else pd.Index(["Friday"])
    return f"W-{str(days.value_counts().idxmax())[:3].upper()}"


def _lowered(
    frame: pd.DataFrame, target: str, code: str, rules: dict[Pair, str], notices: list[str]
) -> pd.DataFrame:
    """The frame by periods of pandas' `code`. A period that is only partly there is missing."""
    pairs, source = series_pairs(frame), frequency_of(frame.index)
    how = np.array([rules[pair] for pair in pairs])
    if lacking := labels_of([pair for pair in pairs if not rules[pair]]):
        raise InputError(
            f"The setting aggregate has no rule for the {source} series {listing(lacking)}. Add "
            "them, or a rule for the rest such as default:mean."
        )
    if growing := labels_of([pair for pair in pairs if rules[pair] == "growth"]):
        raise InputError(
            f"The rule growth is for slower series under incomplete=keep, and cannot make "
            f"{listing(growing)} {target}. Give them mean, sum or last."
        )
    dates = frame.index
    if isinstance(dates, pd.PeriodIndex):
        periods = dates.asfreq(code)
        whole = frame.groupby(periods).count().to_numpy() == PER_YEAR[source] // PER_YEAR[target]
        closing = (dates + 1).asfreq(code) != periods
        closed = (frame.notna().mul(closing, axis=0)).groupby(periods).any().to_numpy()
    else:
        periods = pd.DatetimeIndex(dates).to_period(code)
        whole, closed = _days_covered(frame, periods, source, target)
    groups = frame.groupby(periods)
    result = groups.last()
    values = np.select([how == "mean", how == "sum"], [groups.mean(), groups.sum()], result)
    partial = result.notna().to_numpy() & ~np.where(how == "last", closed, whole)
    ends = pd.PeriodIndex(result.index).end_time.to_numpy("datetime64[D]")
    values[partial | result.isna().to_numpy()] = np.nan
    result = pd.DataFrame(values, index_of(ends, target), frame.columns)
    used = [f"{rule} ({np.sum(how == rule)})" for rule in RULES if rule in how]
    notice = f"Made {len(pairs)} {source} series {target} by {listing(used)}."
    if partial.any():
        notice += (
            f" {counted(int(partial.sum()), 'incomplete period')} taken as missing: "
            f"{name_cells(result, partial)}."
        )
    notices.append(Notice("aggregated", notice))
    return result


def _days_covered(
    frame: pd.DataFrame, periods: pd.PeriodIndex, source: str, target: str
) -> tuple[np.ndarray, np.ndarray]:
    """(period, series): whether daily or weekly values cover a period, and reach its end.

    Holidays are no holes. A series' last period must reach its last working day or week, and its
    first may miss two working days, as at the new year.
    """
    days = frame.index.to_numpy("datetime64[D]")
    starts = periods.unique().start_time.to_numpy("datetime64[D]")
    ends = periods.unique().end_time.to_numpy("datetime64[D]")
    if source == "weekly":
        opens, closes = starts + 6, ends - 6
    else:
        opens = np.busday_offset(starts, 0 if target == "weekly" else 2, "forward")
        closes = np.busday_offset(ends, 0, "backward")
    whole = np.zeros((len(starts), frame.shape[1]), bool)
    closed = whole.copy()
    for column, seen in enumerate(frame.notna().to_numpy().T):
        own = days[seen]
        pauses = np.flatnonzero(np.diff(own).astype(int) > _LONGEST_PAUSE[source])
        # Each unbroken run covers the periods that lie within it.
        for run in np.split(own, pauses + 1) if len(own) else ():
            reached = (run[0] <= ends) & (run[-1] >= closes)
            closed[:, column] |= reached
            whole[:, column] |= reached & (run[0] <= opens)
    return whole, closed
