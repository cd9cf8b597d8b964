"""Splitting a change in a forecast by the values that are new (Bańbura and Modugno, 2014).

Under one parameter draw the mean forecast is linear in the published values, and the earlier
round's own expectations would leave it where it was. So

    after − before = Σ weight × (value − what the earlier round expected),

with the weights of the later round. Both rounds use the same draws, and neither draws a shock.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from pvar.common.checks import require_integer
from pvar.dgp.panel import Panel
from pvar.estimators.forecast.conditioning import effects_on
from pvar.estimators.forecast.paths import origin_of, simulate
from pvar.estimators.incomplete.carry import Carry
from pvar.estimators.incomplete.later import aligned
from pvar.estimators.incomplete.moved import moved
from pvar.estimators.incomplete.past import WINDOW, Given, Unknowns
from pvar.estimators.incomplete.smoother import Precision, error_weights
from pvar.estimators.news.releases import Published, changes
from pvar.estimators.news.result import News
from pvar.estimators.news.targets import Target
from pvar.estimators.posterior.common import LARGE_SYSTEM
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import map_systems
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.system import System


class _Means(NamedTuple):
    """One draw's mean path (row, series), standardised, through the frame and beyond it."""

    path: np.ndarray
    given: Given | None


class _Round:
    """A fit's expectations of its holes from row `since` on, and of the rows up to `stop`."""

    def __init__(self, fit: FittedModel, since: int, stop: int) -> None:
        self.fit, self.steps = fit, max(stop - len(fit.data), 1)
        self.unknowns = Unknowns.of(fit, since - len(fit.data))
        self.origin = origin_of(fit, self.steps)

    def means(self, system: System) -> _Means:
        past, given = self.fit.data.copy(), self.unknowns.given(system) if self.unknowns else None
        inputs = carried = np.zeros((self.steps, past.shape[1], 1))
        if given:
            inputs, carried, cells = given.moves(np.zeros((given.size, 1)), self.steps)
            past[given.unknowns.rows, given.unknowns.columns] = cells[:, 0]
        future = simulate(system, self.origin, inputs) + carried
        return _Means(np.vstack([past, future[..., 0]]), given)

    def gradient(
        self, system: System, means: _Means, targets: Sequence[Target], depth: int
    ) -> np.ndarray:
        """(period, series, target): how each mean moves with the frame's last `depth` periods."""
        periods, count = self.fit.data.shape
        direct = np.zeros((len(targets), depth + self.steps, count))
        on_inputs = np.zeros((len(targets), self.steps, count))
        series, place = np.unique([target.column for target in targets], return_inverse=True)
        effects = effects_on(system, series, np.full(len(series), self.steps - 1))
        for at, target in enumerate(targets):
            slopes = target.slopes(means.path[:, target.column])
            direct[at, :, target.column] = slopes[periods - depth :]
            for step in np.flatnonzero(slopes[periods:]):
                on_inputs[at, : step + 1] += slopes[periods + step] * effects[step::-1, place[at]]
        carry = Carry(system, np.arange(count), depth, self.steps)
        modelled, data = carry.backward(on_inputs, direct[:, depth:])
        data += direct[:, :depth].transpose(1, 2, 0)[::-1]
        if means.given:
            self._add_smoothing(means.given, modelled, data)
        if found := system.filter:
            # With the last period first, the inverse filter is its own transpose.
            modelled = SeriesFilter(-found.ma, -found.ar, found.values).apply(modelled)
        return np.asarray(modelled + data)[::-1]

    def _add_smoothing(self, given: Given, modelled: np.ndarray, data: np.ndarray) -> None:
        """Add to the weights `modelled` what passes through the holes: −H′Ω⁻¹H N Q⁻¹N′ weights."""
        smoother, system, (depth, count, width) = given.unknowns.smoother, given.system, data.shape
        size = depth * len(smoother.columns)
        weights = sum(
            matrix[:size].T @ past[:, smoother.columns].reshape(size, width)
            for matrix, past in ((smoother.on_modelled, modelled), (smoother.on_data, data))
        )
        solved = given.smoothed.spread(given.smoothed.gathered(np.asarray(weights)))
        for stretch in smoother.stretches:
            moves = (stretch.moved.T @ solved).reshape(len(stretch.lags), -1)
            errors = error_weights(system, stretch.lags, stretch.series) @ moves
            errors = Precision(self.fit, system, stretch.latest)(errors)
            ages, covariance = len(self.fit.data) - 1 - stretch.periods, system.covariance
            current = errors.copy()
            current[covariance.current] -= covariance.links.T @ errors
            lagged = (-slopes.T @ errors for slopes in system.slopes.swapaxes(0, 1))
            for lag, pulled in enumerate([current, *lagged]):
                inside = ages + lag < depth
                modelled[ages[inside] + lag] -= pulled.reshape(count, -1, width).swapaxes(0, 1)[
                    inside
                ]


def news(
    fit: FittedModel,
    later: Panel,
    wanted: Sequence[tuple[str | tuple[str, str], object]],
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> list[News]:
    """The news for each (series, date) that is `wanted`; see `Posterior.news`."""
    if draws is None:
        draws = 25 if len(fit.scale) > LARGE_SYSTEM else 200
    require_integer("draws", draws, least=1)
    source, earlier = fit.source or fit, fit
    after = moved(source, fit.slower, aligned(fit, later).without_edge(), workers)
    if len(fit.panel.edge):
        earlier = moved(source, fit.slower, fit.panel.without_edge(), workers)
    targets = [Target.of(after, *pair) for pair in wanted]
    old_targets = [Target.of(earlier, *pair) for pair in wanted]
    shift = int(old_targets[0].rows[0, 0] - targets[0].rows[0, 0])
    old, new = Published.of(earlier.panel.published), Published.of(after.panel.published)
    released, revised, withdrawn = changes(old, new)
    fresh = np.nonzero(released | revised)
    sums, periods = new.sums(*fresh), len(after.data)

    since = min(int(target.rows.min()) for target in targets)
    stop = 1 + max(int(target.rows.max()) for target in targets)
    first = _Round(earlier, since + shift, max(stop, periods) + shift)
    second = _Round(after, since, stop)
    reach = second.unknowns.depth if second.unknowns else 0
    start = max(min(since, periods - reach, sums.steps.min(initial=periods)) - WINDOW, 0)
    weigh = _Weights(new, start, released | revised)

    def expect(_: int, system: System) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        path = first.means(system.in_double()).path
        expected, rows = after.data.copy(), np.arange(max(-shift, 0), periods)
        expected[rows] = path[rows + shift]
        values = np.array([target.value(path[:, target.column]) for target in old_targets])
        return values, sums.of(after.data - expected), expected[sums.steps, sums.columns]

    def learn(_: int, system: System) -> tuple[np.ndarray, np.ndarray]:
        system = system.in_double()
        means = second.means(system)
        values = np.array([target.value(means.path[:, target.column]) for target in targets])
        return values, second.gradient(system, means, targets, periods - start)

    before, surprises, paths = zip(*map_systems(earlier, expect, draws, seed, workers), strict=True)
    ends, impacts = np.zeros(len(targets)), np.zeros((len(sums), len(targets)))
    lessons = map_systems(after, learn, draws, seed, workers)
    for surprise, (values, gradient) in zip(surprises, lessons, strict=True):
        ends += values / len(before)
        impacts += weigh(gradient) * surprise[:, None] / len(before)

    guessed = after.data.copy()
    guessed[sums.steps, sums.columns] = np.mean(paths, axis=0)
    kinds = np.where(released[fresh], "release", "revision")
    expected, actual = (_values(after, new, fresh, each) for each in (guessed, after.data))
    expected = np.where(revised[fresh], old.on(new.panel.frame.index)[0][fresh], expected)
    table = _rows(new, fresh, kinds, expected, actual)
    gone = _rows(old, np.nonzero(withdrawn), "withdrawal", old.values[withdrawn], np.nan)
    return [
        _closed(target, float(start_value), float(end), table.assign(impact=impact), gone)
        for target, start_value, end, impact in zip(
            targets, np.mean(before, axis=0), ends, impacts.T, strict=True
        )
    ]


class _Weights:
    """From a gradient by the frame's cells, from row `start` on, to one by the `chosen` values."""

    def __init__(self, published: Published, start: int, chosen: np.ndarray) -> None:
        given = ~np.isnan(published.values) & chosen.any(axis=0)
        given[:start] = False
        periods, count = given.shape
        table = published.sums(*np.nonzero(given)).matrix(periods, count)
        self.table, self.chosen = table[:, start * count :], chosen[given]
        gram = sparse.csc_array(self.table @ self.table.T)
        self.solver = splu(gram) if given.any() else None

    def __call__(self, gradient: np.ndarray) -> np.ndarray:
        sums = self.table @ gradient.reshape(-1, gradient.shape[2])
        return np.asarray(self.solver.solve(sums)[self.chosen] if self.solver else sums)


def _values(
    fit: FittedModel, published: Published, cells: tuple[np.ndarray, ...], data: np.ndarray
) -> np.ndarray:
    """(value,): what standardised `data` imply for the published values in these cells."""
    frame = fit.in_units(data)
    values = published.sums(*cells).of(frame)
    for at, (row, column) in enumerate(zip(*cells, strict=True)):
        if (slower := fit.panel.slower.get(column)) and row + 1 >= len(slower.weights):
            values[at] = slower.published(frame[: row + 1, column][-len(slower.weights) :])
    return values


def _rows(
    published: Published,
    cells: tuple[np.ndarray, ...],
    kind: object,
    expected: object,
    actual: object,
) -> pd.DataFrame:
    names = published.panel.frame.columns[cells[1]]
    return pd.DataFrame(
        {
            "series": np.array(published.panel.labels, object)[cells[1]],
            "date": [published.date(*cell) for cell in zip(*cells, strict=True)],
            "kind": kind,
            "expected": expected,
            "actual": actual,
            "impact": 0.0,
            **{level: names.get_level_values(level) for level in ("country", "variable")},
        }
    )


def _closed(
    target: Target, before: float, after: float, table: pd.DataFrame, gone: pd.DataFrame
) -> News:
    """The news, with what the weights leave over shared out so that the impacts add up.

    That is the effect of any withdrawn values. Without them it is what is not linear: growth in
    percent, and new data's effect on the volatility and on a series' long memory.
    """
    rest, sizes = after - before - table["impact"].sum(), table["impact"].abs()
    if len(gone):
        gone = gone.assign(impact=rest / len(gone))
        table = pd.concat([table, gone], ignore_index=True) if len(table) else gone
    elif len(table):
        shares = sizes / sizes.sum() if sizes.any() else 1 / len(table)
        table = table.assign(impact=table["impact"] + rest * shares)
    elif abs(rest) > 1e-9 * (1 + abs(before)):
        blank = dict.fromkeys(("series", "date", "country", "variable"), "")
        table = pd.DataFrame(
            [blank | {"kind": "other dates", "impact": rest}], columns=table.columns
        )
    return News(target.fit.panel.labels[target.column], target.date, before, after, table)
