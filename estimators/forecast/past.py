"""What comes before a forecast's paths, and the calendar that runs through both."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, unknown
from pvar.dgp.calendar.dates import parse_stamps
from pvar.dgp.calendar.periods import date_text
from pvar.dgp.panel import Panel
from pvar.dgp.slower import PERIOD_CODES

_LENGTHS = {"year": "Y", "quarter": "Q", "month": "M"}
_LONGEST_YEAR = 366


class Imputed(NamedTuple):
    """Each path's own values in recent holes of the panel, and in a slower series' months.

    Attributes:
        rows, columns: (cell,). Row −1 is the frame's last.
        values: (draw, cell), in the panel's units.
    """

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


NOTHING_IMPUTED = Imputed(np.empty(0, int), np.empty(0, int), np.empty((0, 0)))


class Span(NamedTuple):
    """A date: its rows and those of the period before it. Row 0 follows the panel's frame."""

    name: str
    rows: range
    before: range


@dataclass(frozen=True)
class Past:
    """The published and imputed values that a forecast's paths continue."""

    panel: Panel
    imputed: Imputed = NOTHING_IMPUTED

    def frequency(self, column: int) -> str:
        return self.panel.slower.get(column, self.panel).frequency

    def stride(self, column: int) -> int:
        """The panel's rows in one period of a series."""
        return self.panel.slower[column].periods if column in self.panel.slower else 1

    def last_published(self, column: int) -> int:
        """The row of a series' latest value, which may lie in the ragged end."""
        panel = self.panel.published
        values = np.append(panel.frame.to_numpy()[:, column], panel.edge.to_numpy()[:, column])
        return int(np.flatnonzero(~np.isnan(values))[-1]) - len(panel.frame)

    def own_rows(self, column: int, rows: range) -> range:
        """Those of `rows` in which a period of the series ends."""
        if (stride := self.stride(column)) == 1:
            return rows
        return rows[-(self.panel.frame.index[-1].ordinal + 2 + rows.start) % stride :: stride]

    def span(self, date: object) -> Span:
        """The rows of a year, quarter, month or day. A shorter date stands for its own row."""
        period = date if isinstance(date, pd.Period) else self._period(date)
        index = self.panel.frame.index
        if isinstance(index, pd.PeriodIndex):
            first, last = (
                period.asfreq(PERIOD_CODES[self.panel.frequency], how) for how in ("start", "end")
            )
            start, count = first.ordinal - index[-1].ordinal - 1, last.ordinal - first.ordinal + 1
            name = str(first if count == 1 else period)
            return Span(name, range(start, start + count), range(start - count, start))
        if period.freqstr[0] not in "YQM" and self.panel.frequency == "weekly":
            period = period.asfreq("W")
        rows = self._days(period)
        if not rows:
            raise InputError(
                f"The date {date_text(date)} is a day for which the panel has no data. Give "
                "another day, or a step: future days are assumed to follow the sample's weekdays, "
                "with no holidays."
            )
        if len(rows) == 1 and rows.start >= -len(index):
            return Span(self.date(rows[0]), rows, range(rows.start - 1, rows.start))
        return Span(str(period), rows, self._days(period - 1))

    def spans(self, by: str | None, rows: range) -> list[Span]:
        """The years, quarters or months that `rows` touch; without `by`, the rows themselves."""
        if by is None:
            return [Span(self.date(row), range(row, row + 1), range(row - 1, row)) for row in rows]
        if by not in _LENGTHS:
            raise unknown("period for `by`", by, _LENGTHS)
        own = PERIOD_CODES.get(self.panel.frequency, "D")
        if "YQMD".index(_LENGTHS[by]) > "YQMD".index(own):
            raise InputError(f"The panel is {self.panel.frequency}, so it has no values by {by}.")
        first, last = (pd.Period(self.date(rows[at])).asfreq(_LENGTHS[by]) for at in (0, -1))
        return [self.span(period) for period in pd.period_range(first, last)]

    def date(self, row: int) -> str:
        index = self.panel.frame.index
        if isinstance(index, pd.PeriodIndex):
            return str(index[-1] + 1 + row)
        if row >= 0:
            return date_text(self.panel.future_dates(row + 1)[-1])
        return date_text(index[max(row, -len(index))])  # Days before the sample have no calendar.

    def _period(self, date: object) -> pd.Period:
        (stamp,) = parse_stamps([date])
        return pd.Period(pd.Timestamp(stamp.day), PERIOD_CODES.get(stamp.frequency, "D"))

    def _days(self, period: pd.Period) -> range:
        """The rows of weekly or daily data in a period. One that precedes them begins too early."""
        index = self.panel.frame.index
        ahead = min(max((period.end_time - index[-1]).days, 0) + 1, 100 * _LONGEST_YEAR)
        days = index.append(self.panel.future_dates(ahead))
        start, stop = days.searchsorted([period.start_time, (period + 1).start_time]) - len(index)
        return range(start - ((index[0] - period.start_time).days > 6), stop)
