"""The series in which a hole is one unknown number.

A missing level makes two growth rates unknown, but leaves their sum known. So the unknowns of a
change that pvar made are the levels behind it, or 100 times their logs. Those of any other series
are its own values.
"""

import numpy as np

from pvar.dgp.panel import Panel
from pvar.dgp.prepare.levels import undo
from pvar.dgp.prepare.transform import periods_lost
from pvar.dgp.slower import PERCENT
from pvar.estimators.system.integration import from_logs, to_logs

_IN_LOGS = (*PERCENT, "log_diff", "log_yoy")


class Bases:
    """The bases of a panel's series, over `panel.levels`' rows: `lead` more than the frame has.

    Attributes:
        spans: (series,), k where a series is xₜ − xₜ₋ₖ of its base x, and else zero.
        values: (lead + period, series), NaN where unknown. A slower series' are as published.
        first: (series,), the first row that belongs to each base.
    """

    def __init__(self, panel: Panel) -> None:
        self.panel, count = panel, len(panel.labels)
        frame, levels = panel.frame.to_numpy(), panel.levels.to_numpy()
        self.lead, self.names = len(levels) - len(frame), panel.transforms or ("level",) * count
        self.logged, self.percent = np.isin(self.names, _IN_LOGS), np.isin(self.names, PERCENT)
        self.spans = np.array([self._span(column) for column in range(count)])
        self.spans *= (self.spans <= self.lead) & ~(self.logged & (levels <= 0).any(axis=0))
        with np.errstate(invalid="ignore", divide="ignore"):
            behind = np.where(self.logged, 100 * np.log(levels), levels)
        own = np.pad(frame, ((self.lead, 0), (0, 0)), constant_values=np.nan)
        self.values, self.first = np.where(self.spans > 0, behind, own), self.lead - self.spans
        # An earlier release stored the growth rates of a ragged end without their levels.
        changes = np.where(self.percent, to_logs(own), own)
        for row, column in np.argwhere(np.isnan(self.values) & ~np.isnan(own)):
            earlier = self.values[row - self.spans[column], column]
            self.values[row, column] = earlier + changes[row, column]

    def _span(self, column: int) -> int:
        if column in self.panel.slower:
            return self.panel.slower[column].span
        name = self.names[column]
        return periods_lost(name, self.panel.frequency) if name in (*_IN_LOGS, "diff") else 0

    def relations(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """Weights (value, row) on a slower series' base, and the published values they give."""
        weights, values = self.panel.slower[column].level_weights, self.values[:, column]
        ends = np.flatnonzero(~np.isnan(values))
        ends = ends[ends - len(weights) + 1 >= self.first[column]]
        table = np.zeros((len(ends), len(values)))
        table[np.arange(len(ends))[:, None], ends[:, None] - np.arange(len(weights))] = weights[
            ::-1
        ]
        return table, values[ends]

    def directions(self, column: int, start: int) -> np.ndarray:
        """(row, unknown): the ways in which a base can move from row `start` on, given the data."""
        rows = np.arange(len(self.values))
        free = rows >= max(start, self.first[column])
        if column not in self.panel.slower:
            return 1.0 * (rows[:, None] == rows[free & np.isnan(self.values[:, column])])
        weights, _ = self.relations(column)
        # The period with the largest weight is in no other relation, so it can make up the sum.
        pivots = weights.argmax(axis=1)
        free[pivots] = False
        moves = 1.0 * (rows[:, None] == rows[free])
        moves[pivots] = -(weights[:, free] / weights.max(axis=1, keepdims=True))
        return moves

    def interpolated(self) -> np.ndarray:
        """(lead + period, series): a first guess that agrees with all that is published."""
        guess, rows = self.values.copy(), np.arange(len(self.values))
        for column in np.flatnonzero(np.isnan(guess).any(axis=0)).tolist():
            known = ~np.isnan(guess[:, column])
            guess[:, column] = np.interp(rows, rows[known], guess[known, column])
        for column, slower in self.panel.slower.items():
            weights, values = self.relations(column)
            guess[:, column] /= slower.level_weights.sum()
            misses = values - weights @ guess[:, column]
            guess[weights.argmax(axis=1), column] += misses / weights.max(axis=1)
        return guess

    def completed(self, bases: np.ndarray) -> Panel:
        """The panel with the holes that these whole `bases` (lead + period, series) fill."""
        panel, lead = self.panel, self.lead
        values, levels = panel.frame.to_numpy(copy=True), panel.levels.to_numpy(copy=True)
        unknown = ~panel.observed
        for column in np.flatnonzero(unknown.any(axis=0)).tolist():
            base, span, holes = bases[:, column], self.spans[column], unknown[:, column]
            own = base[lead:] - base[lead - span : -span] if span else base[lead:]
            values[holes, column] = (from_logs(own) if span and self.percent[column] else own)[
                holes
            ]
            lacking = np.isnan(levels[:, column]) | (column in panel.slower)
            if span:
                levels[lacking, column] = (np.exp(base / 100) if self.logged[column] else base)[
                    lacking
                ]
            else:
                self._compound(column, values[:, column], levels[:, column], lacking)
        return panel.completed(values, levels)

    def _compound(
        self, column: int, values: np.ndarray, levels: np.ndarray, lacking: np.ndarray
    ) -> None:
        """Fill, in place, the `lacking` levels that follow from the values and earlier levels."""
        name = self.names[column]
        lost = periods_lost(name, self.panel.frequency)
        if lost:  # Nothing leads up to a late start, so the level before it is held flat.
            first = int(lacking.argmin())
            levels[:first], lacking[:first] = levels[first], False
        for row in self.lead + np.flatnonzero(lacking[self.lead :]):
            if row >= lost:
                step = values[row - self.lead].reshape(1, 1, 1)
                levels[row] = undo(name, levels[row - lost : row, None], step).item()
