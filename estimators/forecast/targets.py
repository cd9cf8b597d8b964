"""All that a forecast is conditioned on, as rows that are linear in the path, or nearly so."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pvar.common.errors import InputError
from pvar.common.lazy import sparse
from pvar.estimators.forecast.conditions import Condition
from pvar.estimators.forecast.floors import Floor
from pvar.estimators.forecast.past import Past
from pvar.estimators.forecast.quantities import ADDITIVE, Gauge, Quantity, form_of
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.combinations import Combinations

_NUDGE = 1e-4  # of a standardised value, for a central difference
_NO_ROWS = Combinations.join([])


class Readings:
    """Quantities as functions of standardised paths.

    A compounded level, and 100 plus a growth rate, are read in logs. That is linear for a single
    value of a model in logs, and close to it for an average.
    """

    def __init__(self, fit: FittedModel, past: Past, quantities: Sequence[Quantity]) -> None:
        self.fit, self.gauge = fit, Gauge(past, quantities)
        self.steps = max(1, *(quantity.span.rows.stop for quantity in quantities))
        self.shift = np.array([_shift(fit, past, quantity) for quantity in quantities])
        cells = self.gauge.timeline.cells
        self._rows, self._columns = past.imputed.rows[cells], past.imputed.columns[cells]

    def linked(self, values: np.ndarray) -> np.ndarray:
        """Values (quantity, path) in the user's units, as they are read."""
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = np.log(np.maximum(values + self.shift[:, None], 0))
        return np.where(np.isnan(self.shift)[:, None], values, logs)

    def __call__(self, paths: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """(quantity, path), from paths (step, series, path) and the unknown past (cell, path)."""
        return self.linked(self.gauge.means.of(self._parts(paths, cells)[None]))

    def slopes(self, path: np.ndarray, cells: np.ndarray) -> Combinations:
        """The derivatives at a path (step, series) and its past (cell,), whose steps are negative.

        Each part reads one series, so that all series can be nudged at once.
        """
        rows = np.union1d(self._rows, np.arange(self.steps))
        nudges = _NUDGE * np.hstack([np.eye(len(rows)), -np.eye(len(rows)), 0 * rows[:, None]])
        nudged = np.repeat(cells[:, None], nudges.shape[1], axis=1)
        nudged[self.gauge.timeline.cells] += nudges[rows.searchsorted(self._rows)]
        parts = self._parts(path[: self.steps, :, None] + nudges[-self.steps :, None], nudged)
        slopes = (parts[:, : len(rows)] - parts[:, len(rows) : -1]) / (2 * _NUDGE)
        means, (part, at) = self.gauge.means, np.nonzero(slopes)
        outer = np.where(np.isnan(self.shift), 1, means.of(parts[None, :, -1]) + self.shift)
        weights = slopes[part, at] * (means.weights / outer[means.rows])[part]
        columns, zeros = self.gauge.columns[self.gauge.places[part]], np.zeros(len(outer))
        return Combinations(means.rows[part], rows[at], columns, weights, zeros, zeros)

    def _parts(self, paths: np.ndarray, cells: np.ndarray) -> np.ndarray:
        columns, units = self.gauge.columns, self.fit.in_units
        values = units(paths[: self.steps, columns].transpose(2, 0, 1), columns)
        return self.gauge.parts(values, units(cells[self.gauge.timeline.cells].T, self._columns))


@dataclass(frozen=True, eq=False)
class Targets:
    """Rows on standardised paths: known values first, and then the `readings`.

    Attributes:
        known: linear rows that hold exactly.
        slopes: the readings' derivatives near the conditioned paths.
        chosen: (row,), true where the scenario, not published data, sets the row.
        wanted: (4, row): the value, its spread, and the lower and upper bound. A range has no
            value.
        past: has the cells of an unknown past.
    """

    known: Combinations
    chosen: np.ndarray
    wanted: np.ndarray
    readings: Readings | None = None
    slopes: Combinations = _NO_ROWS
    past: Past | None = None

    @classmethod
    def exactly(cls, known: Combinations) -> Self:
        wanted = np.repeat([[0], [0], [-np.inf], [np.inf]], len(known), axis=1)
        wanted[0] = known.values
        return cls(known, np.zeros(len(known), bool), wanted)

    def including(
        self, fit: FittedModel, past: Past, conditions: Sequence[Condition], floor: Floor | None
    ) -> Self:
        """These rows, and one for each condition."""
        if not conditions:
            return replace(self, past=past)
        readings = Readings(fit, past, [condition.quantity for condition in conditions])
        given = np.array([(one.value, one.sd, one.lower, one.upper) for one in conditions])
        if floor:
            least = [floor.least(one.quantity, past) for one in conditions]
            given[:, 2] = np.maximum(given[:, 2], least)
        wanted = readings.linked(given).T
        for at in np.flatnonzero(np.isneginf(wanted[[0, 3]]).any(axis=0)).tolist():
            raise conditions[at].impossible(f"must lie above {0 - readings.shift[at]:g}")
        # In logs, this normal has the wanted mean and spread in the user's units.
        variance = np.log1p((given[:, 1] / (given[:, 0] + readings.shift)) ** 2)
        wanted[0] -= np.nan_to_num(variance) / 2
        wanted[1] = np.where(np.isnan(variance), given[:, 1], np.sqrt(variance))
        path = np.tile(np.median(fit.data[-3:], axis=0), (readings.steps, 1))
        slopes = readings.slopes(path, fit.data[past.imputed.rows, past.imputed.columns])
        for at in np.unique(slopes.rows[np.isnan(slopes.weights)]):
            raise InputError(
                f"In {conditions[at].source}: {conditions[at].quantity} rests on past values that "
                "are unknown. Choose a later date."
            )
        chosen = np.append(self.chosen, [not one.published for one in conditions])
        return type(self)(
            self.known, chosen, np.hstack([self.wanted, wanted]), readings, slopes, past
        )

    def near(self, path: np.ndarray, cells: np.ndarray) -> Self:
        """With the derivatives at another path, if they are finite there."""
        with np.errstate(all="ignore"):
            slopes = self.readings.slopes(path, cells) if self.readings else self.slopes
        usable = np.isfinite(slopes.weights).all() and len(slopes.rows) == len(self.slopes.rows)
        return replace(self, slopes=slopes) if usable else self

    def read(self, paths: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """(row, path), from paths (step, series, path) and the unknown past (cell, path)."""
        known = self.known.of(paths)
        return np.vstack([known, self.readings(paths, cells)]) if self.readings else known

    @cached_property
    def rows(self) -> Combinations:
        return Combinations.join([self.known, self.slopes])

    @cached_property
    def size(self) -> np.ndarray:
        """(row,): the change in a row that counts as one sample deviation."""
        return np.sqrt(np.bincount(self.rows.rows, self.rows.weights**2, len(self.rows)))

    @cached_property
    def order(self) -> np.ndarray:
        """The rows by their last steps."""
        return np.argsort(self.rows.last, kind="stable")

    @cached_property
    def series(self) -> tuple[np.ndarray, np.ndarray]:
        """The series in any row, and the last step of each."""
        series, places = np.unique(self.rows.columns, return_inverse=True)
        last = np.zeros(len(series), int)
        np.maximum.at(last, places, self.rows.steps)
        return series, last

    @cached_property
    def ahead(self) -> list[sparse.csr_array]:
        """For each step, the weights of the ordered rows that reach it, on `series` from there."""
        rows, (series, last) = self.rows.take(self.order), self.series
        weights = np.where(rows.steps < 0, 0, rows.weights)
        places = {"steps": rows.steps.clip(0), "columns": series.searchsorted(rows.columns)}
        matrix = replace(rows, weights=weights, **places).matrix(last.max() + 1, len(series))
        firsts = rows.last.searchsorted(np.arange(last.max() + 1))
        return [matrix[first:, step * len(series) :] for step, first in enumerate(firsts)]

    @cached_property
    def on_past(self) -> np.ndarray:
        """(ordered row, cell): the weights on the unknown past."""
        assert self.past
        rows, imputed = self.rows.take(self.order), self.past.imputed
        place = {
            cell: at for at, cell in enumerate(zip(imputed.rows, imputed.columns, strict=True))
        }
        weights = np.zeros((len(rows), len(place)))
        for term in np.flatnonzero(rows.steps < 0):
            weights[rows.rows[term], place[rows.steps[term], rows.columns[term]]] += rows.weights[
                term
            ]
        return weights


def _shift(fit: FittedModel, past: Past, quantity: Quantity) -> float:
    """What makes a quantity a positive, multiplicative one. NaN if it is additive."""
    measure = quantity.measure
    forms = [form_of(past, column, measure) for column in quantity.members]
    if not any(form in ADDITIVE for form in forms):
        return 100 if measure.is_growth else 0
    in_percent = np.isin(list(quantity.members), fit.percent).all() and not any(forms)
    return 100 if in_percent and measure.kind != "sum" else np.nan
