"""What a panel publishes, and what a later one adds, revises or withdraws."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pvar.dgp.calendar.periods import date_text
from pvar.dgp.panel import Panel
from pvar.estimators.incomplete.bases import Bases
from pvar.estimators.system.combinations import Combinations


class Published(NamedTuple):
    """A panel's values, each in the row where it ends. The first level after a gap is one too.

    Attributes:
        values: (period, series), NaN where there is none.
        terms: (period, series), how many of a faster series' changes each one sums.
        spans: (series,), the periods between those changes.
    """

    panel: Panel
    values: np.ndarray
    terms: np.ndarray
    spans: np.ndarray

    @classmethod
    def of(cls, panel: Panel) -> "Published":
        bases, values = Bases(panel), panel.frame.to_numpy(copy=True)
        terms = np.ones(values.shape, int)
        resumed = np.isnan(values) & ~np.isnan(bases.values[bases.lead :])
        resumed[:, list(panel.slower)] = False
        for row, column in np.argwhere(resumed):
            chain = bases.values[bases.lead + row :: -bases.spans[column], column]
            if len(known := np.flatnonzero(~np.isnan(chain))) > 1:
                count = min(known[1], row // bases.spans[column] + 1)
                values[row, column], terms[row, column] = chain[0] - chain[known[1]], count
        return cls(panel, values, terms, bases.spans)

    def on(self, dates: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """`values` and `terms` at other dates."""
        rows = self.panel.frame.index.get_indexer(dates)
        return np.where(rows[:, None] < 0, np.nan, self.values[rows]), self.terms[rows]

    def sums(self, rows: np.ndarray, columns: np.ndarray) -> Combinations:
        """The values in these cells as sums over the rows of the completed frame."""
        single = (self.terms[rows, columns] == 1) & ~np.isin(columns, list(self.panel.slower))
        parts = [Combinations.cells(rows[single], columns[single], np.zeros(single.sum()))]
        for row, column in zip(rows[~single], columns[~single], strict=True):
            slower = self.panel.slower.get(column)
            weights = slower.weights[::-1] if slower else np.ones(self.terms[row, column])
            steps = row - np.arange(len(weights)) * (1 if slower else self.spans[column])
            parts.append(Combinations.one(steps[steps >= 0], column, weights[steps >= 0]))
        return Combinations.join(parts).take(np.argsort(np.argsort(~single, kind="stable")))

    def date(self, row: int, column: int) -> str:
        dates = self.panel.frame.index
        if slower := self.panel.slower.get(column):
            return slower.name(dates[row])
        first = row - (self.terms[row, column] - 1) * self.spans[column]
        return "..".join(date_text(dates[at]) for at in sorted({first, row}))


def changes(old: Published, new: Published) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masks of the releases and the revisions in `new`, and of the values withdrawn from `old`."""
    old_dates, new_dates = old.panel.frame.index, new.panel.frame.index
    values, terms = old.on(new_dates)
    given = ~np.isnan(new.values) & (new_dates >= old_dates[0])[:, None]
    released = given & (np.isnan(values) | (terms != new.terms))
    # A new base year changes the last digits of every growth rate.
    rounding = 1e-9 * np.nanmax(np.abs(new.values), axis=0)
    revised = given & ~released & (np.abs(new.values - values) > rounding)
    gone = np.isnan(new.on(old_dates)[0]) & (old_dates >= new_dates[0])[:, None]
    return released, revised, gone & ~np.isnan(old.values)
