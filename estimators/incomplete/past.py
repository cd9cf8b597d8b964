"""The unknown past of a fit: a few more shocks for each forecast, and draws of all its holes."""

from typing import NamedTuple, Self

import numpy as np

from pvar.common.checks import require_integer
from pvar.common.lazy import xr
from pvar.common.limits import require_memory
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.incomplete.bases import Bases
from pvar.estimators.incomplete.carry import Carry, reach_of
from pvar.estimators.incomplete.smoother import Smoother
from pvar.estimators.numerics.threads import stream
from pvar.estimators.posterior.common import LARGE_SYSTEM, series_coordinates
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import map_systems
from pvar.estimators.system.system import System

# Forecasts draw the holes of this many last periods: two years of months.
WINDOW = 24
# A slower series is drawn from this many of its own periods before its last value.
_SLOWER_MARGIN = 3
_STREAM = 11


class Moves(NamedTuple):
    """What to add to the errors and to the simulated paths, and the values of the past."""

    inputs: np.ndarray
    carried: np.ndarray
    cells: np.ndarray


class Unknowns:
    """The holes that a forecast starts from. Earlier ones stay at their smoothed values.

    Attributes:
        rows, columns: (cell,). Rows count back from −1, the last of the frame.
    """

    def __init__(self, fit: FittedModel, since: int = -WINDOW) -> None:
        bases, periods = Bases(fit.panel.published), len(fit.data)
        starts = _starts(bases, periods + min(since, -WINDOW, -2 * fit.lags))
        self.fit, self.smoother = fit, Smoother(fit, bases, starts)
        columns = self.smoother.columns
        unknown = ~fit.panel.observed & (np.arange(periods)[:, None] >= starts)
        places = np.flatnonzero(unknown[::-1, columns])
        ages, among = np.divmod(places, len(columns))
        self.rows, self.columns = -1 - ages, columns[among]
        self.on_cells = self.smoother.on_data[places]
        self.depth = periods - max(starts[columns].min(), 0)

    @classmethod
    def of(cls, fit: FittedModel, since: int = -WINDOW) -> Self | None:
        """None for a complete panel. All holes from the negative row `since` on are included."""
        return None if fit.panel.observed.all() else cls(fit, since)

    def given(self, system: System) -> "Given":
        return Given(self, system.in_double())


class Given:
    """The unknown past under one parameter draw, as a function of `size` N(0, 1) shocks."""

    def __init__(self, unknowns: Unknowns, system: System) -> None:
        self.unknowns, self.system, smoother = unknowns, system, unknowns.smoother
        self.size, self.smoothed = smoother.size, smoother.solve(system)
        self.depth = reach_of(system, unknowns.depth)

    def moves(self, shocks: np.ndarray, steps: int) -> Moves:
        """Standardised (step, series, path) and (cell, path), from shocks (size, path)."""
        smoother = self.unknowns.smoother
        moved = self.smoothed.mean[:, None] + self.smoothed.spread(shocks)
        shape = (self.depth, len(smoother.columns), shocks.shape[1])
        modelled, data = (
            (matrix[: shape[0] * shape[1]] @ moved).reshape(shape)
            for matrix in (smoother.on_modelled, smoother.on_data)
        )
        carry = Carry(self.system, smoother.columns, self.depth, steps)
        return Moves(*carry.forward(modelled, data), self.cells(moved))

    def cells(self, moved: np.ndarray) -> np.ndarray:
        unknowns = self.unknowns
        guess = unknowns.fit.data[unknowns.rows, unknowns.columns]
        return np.asarray(guess[:, None] + unknowns.on_cells @ moved)

    def loads(
        self, on_inputs: np.ndarray, on_carried: np.ndarray, on_cells: np.ndarray
    ) -> np.ndarray:
        """(row, size): how sums of `moves`, with weights (row, ...), load on the shocks."""
        smoother, weights = self.unknowns.smoother, self.unknowns.on_cells.T @ on_cells.T
        carry = Carry(self.system, smoother.columns, self.depth, on_inputs.shape[1])
        pasts = carry.backward(on_inputs, on_carried)
        for matrix, past in zip((smoother.on_modelled, smoother.on_data), pasts, strict=True):
            flat = past.reshape(-1, len(on_cells))
            weights = weights + matrix[: len(flat)].T @ flat
        return self.smoothed.gathered(weights).T


def _starts(bases: Bases, window: int) -> np.ndarray:
    """(series,): the row from which each is drawn. A run of holes is never cut in two."""
    rows = np.arange(len(bases.values))[:, None] - bases.lead
    known, earliest = ~np.isnan(bases.values), -bases.lead - 1
    starts = np.where(known & (rows < window - bases.spans), rows, earliest).max(axis=0) + 1
    for column, slower in bases.panel.slower.items():
        last = rows[known[:, column]].max()
        starts[column] = min(starts[column], last + 1 - _SLOWER_MARGIN * slower.periods)
    return np.asarray(starts)


def imputed(fit: FittedModel, draws: int | None, seed: int, workers: int | None) -> "xr.DataArray":
    """See `Posterior.imputed`."""
    large, frame = len(fit.scale) > LARGE_SYSTEM, fit.panel.frame
    if draws is None:
        draws = 100 if large else 1000
    require_integer("draws", draws, least=1)
    require_memory(f"Holding {draws:,} draws of the panel", 8.0 * draws * frame.size, "Use fewer.")
    values = np.tile(frame.to_numpy(), (draws, 1, 1))
    if unknowns := Unknowns.of(fit, -len(frame)):
        count = min(draws, fit.draws, 25 if large else 100)
        bounds = np.arange(count + 1) * draws // count

        def draw(index: int, system: System) -> None:
            given, rows = unknowns.given(system), slice(*bounds[index : index + 2])
            shocks = stream(seed, _STREAM, index).standard_normal((given.size, len(values[rows])))
            cells = given.cells(given.smoothed.mean[:, None] + given.smoothed.spread(shocks))
            values[rows, unknowns.rows, unknowns.columns] = fit.in_units(cells.T, unknowns.columns)

        list(map_systems(fit, draw, count, seed, workers))
    dates = {"date": [date_text(date) for date in frame.index]}
    return xr.DataArray(values, dates | series_coordinates(fit), ("draw", "date", "series"))
