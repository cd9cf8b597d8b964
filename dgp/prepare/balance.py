"""From a table with holes to a Panel: late starts, gaps and early stops."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.dgp.calendar.periods import date_text, frequency_of
from pvar.dgp.panel import USUAL_DELAY, Panel, name_cells, ragged_end_notice, series_labels

LateStarts = Literal["auto", "trim", "drop"]

# A series with more of its span missing is most likely of a lower frequency.
_MOST_MISSING = 0.4
# The share of the sample that `auto` gives up to save series that start a little late.
_GRACE = 0.1


@dataclass(frozen=True)
class Transformed:
    """Series on a full calendar, before the rule for missing values.

    Attributes:
        frame: (period, series), transformed from `levels`. NaN where no fill reaches.
        published: like `frame`, True where the source has that period's level.
        filled: like `frame`, True where a value rests on a filled level.
        transforms, levels: as in Panel.
    """

    frame: pd.DataFrame
    published: np.ndarray
    filled: np.ndarray
    transforms: list[str]
    levels: pd.DataFrame


def balance(
    series: Transformed,
    *,
    late_starts: LateStarts,
    max_gap: int,
    max_delay: int | None,
    strict: bool,
) -> tuple[Panel, dict[str, str]]:
    """Apply the rule for missing values.

    Returns the panel, whose notices tell what was done, and the reason for each dropped label.
    """
    work = _Work(series, strict)
    work.drop_sparse()
    work.drop_discontinued(max_delay)
    stop = int(work.last().min()) + 1
    if strict:
        work.refuse_missing(stop)
    start = work.choose_start(late_starts, max_gap, stop)
    return work.finish(start), work.dropped


class _Work:
    """The series still in play, and the record of what happened to the others."""

    def __init__(self, series: Transformed, strict: bool) -> None:
        seen = series.published & series.frame.notna().to_numpy()
        if not len(dated := np.flatnonzero(seen.any(axis=1))):
            raise InputError("No values are left. Check the settings start, end and transform.")
        self.series, self.strict = series, strict
        self.rows, self.columns = slice(dated[0], dated[-1] + 1), np.arange(seen.shape[1])
        self.seen = seen[self.rows]
        # A series starts with a published value, not with a fill from before the dates chosen.
        self.frame = series.frame.iloc[self.rows].where(np.logical_or.accumulate(self.seen))
        self.labels = np.array(series_labels(self.frame), dtype=object)
        self.notices: list[str] = []
        self.dropped: dict[str, str] = {}

    def date(self, row: int) -> str:
        return date_text(self.frame.index[row])

    def last(self) -> np.ndarray:
        return len(self.seen) - 1 - self.seen[::-1].argmax(axis=0)

    def named(self, chosen: np.ndarray, word: str, rows: np.ndarray) -> str:
        return listing(
            [f"{self.labels[i]} ({word} {self.date(rows[i])})" for i in np.flatnonzero(chosen)]
        )

    def drop(self, chosen: np.ndarray, reason: str, names: str = "", remedy: str = "") -> None:
        if not chosen.any():
            return
        what = f"{chosen.sum()} series with {reason}: {names or listing(self.labels[chosen])}."
        if self.strict or chosen.all():
            raise InputError(f"Found {what} {remedy or 'Complete or exclude them.'}")
        self.notices.append(Notice("dropped_series", f"Dropped {what} {remedy}".strip()))
        self.dropped |= dict.fromkeys(self.labels[chosen], reason)
        self.frame, self.seen = self.frame.loc[:, ~chosen], self.seen[:, ~chosen]
        self.labels, self.columns = self.labels[~chosen], self.columns[~chosen]

    def drop_sparse(self) -> None:
        self.drop(self.seen.sum(axis=0) == 0, "no values")
        # Long gaps are not counted: a series may be whole on either side of one.
        missing = self.gap_ages()
        holes = ((missing > 0) & (missing < 12)).sum(axis=0, where=self.before_last())
        sparse = (holes > _MOST_MISSING * (holes + self.seen.sum(axis=0))) & (holes > 11)
        self.drop(
            sparse,
            "so many gaps as to look of a lower frequency",
            remedy="To bring all series to that frequency, set aggregate=mean, sum or last. "
            "To keep each at its own, set incomplete=keep too.",
        )

    def before_last(self) -> np.ndarray:
        return np.arange(len(self.seen))[:, None] < self.last()

    def gap_ages(self) -> np.ndarray:
        """(period, series): periods since the last value; 0 before the first."""
        rows = np.arange(len(self.seen))[:, None]
        latest = np.maximum.accumulate(np.where(self.seen, rows, -1), axis=0)
        return np.where(latest < 0, 0, rows - latest)

    def drop_discontinued(self, max_delay: int | None) -> None:
        delay = USUAL_DELAY[frequency_of(self.frame.index)] if max_delay is None else max_delay
        last = self.last()
        usual = int(np.sort(last)[len(last) // 2])
        early = last < usual - delay
        self.drop(
            early,
            f"an end more than {counted(delay, 'period')} before the usual {self.date(usual)}",
            self.named(early, "to", last),
            "To keep them, set incomplete=keep, an earlier end or a larger max_delay.",
        )

    def refuse_missing(self, stop: int) -> None:
        if not self.seen[:stop].all():
            raise InputError(
                f"Missing values in {name_cells(self.frame, ~self.seen[:stop])}. Fill them, set "
                "start or exclude, or set strict=false to have them trimmed or filled."
            )

    def choose_start(self, rule: LateStarts, max_gap: int, stop: int) -> int:
        """Drop the series that the rule gives up, and return the first row of the rest."""
        periods = len(self.seen)
        unfillable = self.frame.isna().to_numpy() & self.before_last()
        # Rows after `stop` are the ragged end, where gaps do no harm.
        unfillable[stop:] = False
        starts = np.where(unfillable.any(axis=0), periods - unfillable[::-1].argmax(axis=0), 0)
        start = int({"trim": starts.max(), "drop": starts.min()}.get(rule, _best(starts, stop)))
        broken = starts > self.seen.argmax(axis=0)
        gap = f" or a gap of over {counted(max_gap, 'period')}"
        late = starts > start
        if start >= stop:
            raise InputError(
                f"No period has all series: {listing(list(self.labels[starts >= stop]))} begin or "
                f"resume only after {self.date(stop - 1)}, where others end. Exclude some, or "
                "set incomplete=keep."
            )
        resumes = int(starts.min())
        if resumes > 0 and self.seen[:resumes].sum() > self.seen[resumes:].sum():
            before = np.flatnonzero(self.seen[:resumes].sum(axis=1))[-1]
            raise InputError(
                f"Most values lie before a gap of over {counted(max_gap, 'period')} in "
                f"{listing(list(self.labels))}: the data go on unbroken only from "
                f"{self.date(resumes)} (the date before with values is {self.date(before)}). "
                "Check the dates, choose one side with start or end, or raise max_gap."
            )
        cutting = (starts > starts.min()) & ~late
        if cutting.any():
            last_in = starts == start
            self.notices.append(
                Notice(
                    "trimmed_sample",
                    f"Trimmed {counted(start - int(starts.min()), 'period')}: the sample starts in "
                    f"{self.date(start)}, not {self.date(starts.min())}, as {cutting.sum()} series "
                    f"have a late start{gap if broken[cutting].any() else ''}, the latest being "
                    f"{listing(self.labels[last_in])}. To keep the periods instead, set "
                    "late_starts=drop or exclude those series; incomplete=keep keeps both.",
                )
            )
        elif start > 0:
            self.notices.append(
                Notice(
                    "trimmed_sample",
                    f"The sample starts in {self.date(start)}, not {self.date(0)}: no series that "
                    "is kept reaches further back without a gap of over "
                    f"{counted(max_gap, 'period')}. A larger max_gap fills longer gaps, and "
                    "incomplete=keep keeps them.",
                )
            )
        self.drop(
            late,
            f"a late start{gap if broken[late].any() else ''}",
            self.named(late, "from", np.minimum(starts, periods - 1)),
            "To keep them and shorten the sample instead, set late_starts=trim. "
            "incomplete=keep keeps both.",
        )
        return start

    def finish(self, start: int) -> Panel:
        """Tell of the fills, and split off the ragged end."""
        last = self.last()
        stop = int(last.min()) + 1
        # Dropping a series may have moved the end later, past gaps that were not yet judged.
        unfilled = self.frame.iloc[start:stop].isna().to_numpy().any(axis=1)
        stop = start + int(unfilled.argmax()) if unfilled.any() else stop
        filled = self.series.filled[self.rows, self.columns]
        frame = self.frame.iloc[start:stop]
        # The ragged end is not filled, so growth across one of its own gaps is unknown.
        known = ~filled[stop:] | np.logical_and.accumulate(self.seen[stop:])
        edge = self.frame.iloc[stop:].where(known).iloc[: int(last.max()) + 1 - stop]
        self.tell_of_fills(frame, ~self.seen[start:stop], filled[start:stop])
        if edge.notna().to_numpy().any():
            self.notices.append(ragged_end_notice(frame, edge))
        lead = len(self.series.levels) - len(self.series.frame)
        levels = self.series.levels.iloc[self.rows.start :, self.columns]
        later = levels.iloc[stop + lead :][: len(edge)]
        return Panel(
            frame,
            edge=edge,
            edge_levels=later.where(
                self.series.published[self.rows, self.columns][stop:][: len(edge)]
            ),
            filled=filled[start:stop],
            notices=self.notices,
            transforms=[self.series.transforms[column] for column in self.columns],
            levels=levels.iloc[start : stop + lead],
        )

    def tell_of_fills(self, frame: pd.DataFrame, missing: np.ndarray, filled: np.ndarray) -> None:
        # A gap just before the sample shows only in the growth that is measured from it.
        named = np.where(missing.any(axis=0), missing, filled)
        if named.any():
            growth = (
                " Growth is measured from the filled levels." if (filled > missing).any() else ""
            )
            daily = frequency_of(frame.index) == "daily"
            remedy = "holidays=skip leaves those days out" if daily else "max_gap=0 turns this off"
            self.notices.append(
                Notice(
                    "filled_values",
                    f"Filled {counted(int(named.sum()), 'missing value')} from the last earlier "
                    f"value: {name_cells(frame, named)}.{growth} {remedy}, "
                    "incomplete=keep treats them as unknown, and strict=true makes it an error.",
                )
            )


def _best(starts: np.ndarray, stop: int) -> int:
    """The start that keeps the most values, moved a little later if that saves series."""
    ordered = np.sort(starts)
    kept = np.searchsorted(ordered, ordered, "right") * (stop - ordered)
    best = ordered[len(kept) - 1 - kept[::-1].argmax()]
    return int(ordered[ordered <= best + _GRACE * (stop - best)].max(initial=best))
