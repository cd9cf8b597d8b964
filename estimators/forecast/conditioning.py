"""Paths drawn given that they pass through fixed values (Waggoner and Zha, 1999).

A path is linear in its shocks u ~ N(0, I), so fixing m of its cells is a restriction R u = r.
If u is a free draw whose path misses the fixed values by `gap`, then

    u + R′ (R R′)⁻¹ gap

is an exact draw from the restricted Gaussian.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.forecast.paths import Origin, simulate
from pvar.estimators.numerics.triangular import solve_cholesky
from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.system import System

# In a series' sample deviations: values closer than this are the same value.
TOLERANCE = 1e-6
# Below this share of its variance left by the others, a condition is too much for R D R′.
_SMALLEST_PIVOT = 1e-10
_ROUNDS = 3


class Cells(NamedTuple):
    """Distinct fixed cells: the step from 0 (ascending), the series and the standardised value."""

    steps: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class Steered(NamedTuple):
    """How one parameter draw fared with the fixed values.

    Attributes:
        missed: (cell,), true where the system cannot reach the fixed value.
        strain: (series,), the largest shock to each, in deviations, on average over the paths.
        reach: the largest effect of a one-deviation shock on a fixed cell.
    """

    missed: np.ndarray
    strain: np.ndarray
    reach: float


class Drivers(NamedTuple):
    """A few shocks in the place of a `Covariance`'s. `errors` is their ε, (equation, shock)."""

    errors: np.ndarray

    def on_shocks(self, weights: np.ndarray) -> np.ndarray:
        loads = weights @ self.errors
        # A zero restriction leaves rounding error, through which a huge shock could act.
        return loads * (np.abs(loads) > TOLERANCE * (np.abs(weights) @ np.abs(self.errors)))

    def mix(self, shocks: np.ndarray) -> np.ndarray:
        return self.errors @ shocks


def steer(
    system: System,
    origin: Origin,
    errors: np.ndarray,
    scales: np.ndarray | None,
    cells: Cells,
    drivers: np.ndarray | None = None,
    chosen: np.ndarray | None = None,
) -> tuple[np.ndarray, Steered]:
    """Turn the equations' free `errors` (step, series, path) into paths through `cells`.

    Args:
        scales: the factors that the errors were drawn with, if any, by equation or by shock.
        drivers: (equation, shock), ε of the only shocks that may meet the cells marked `chosen`.
            The other cells are published data, which all shocks explain first.
    """
    system, errors = system.in_double(), errors.astype(np.float64)
    if drivers is None or chosen is None or not chosen.any():
        return _meet(system, origin, errors, scales, cells, system.covariance)
    if not chosen.all():
        published = Cells(*(values[~chosen] for values in cells))
        _meet(system, origin, errors, scales, published, system.covariance)
    return _meet(system, origin, errors, None, cells, Drivers(drivers))


def _meet(
    system: System,
    origin: Origin,
    errors: np.ndarray,
    scales: np.ndarray | None,
    cells: Cells,
    shocks: Covariance | Drivers,
) -> tuple[np.ndarray, Steered]:
    """`steer` by the given `shocks`. It changes `errors` in place."""
    deviation = np.sqrt(system.covariance.variance)[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        restriction = Restriction(system, cells, shocks)
        steps = restriction.steps
        paths = simulate(system, origin, errors[:steps])
        gap = cells.values[:, None] - paths[cells.steps, cells.columns]
        # One round is exact but for rounding, which matters only where the draw is explosive.
        for _ in range(_ROUNDS):
            errors[:steps] += restriction.correction(gap, scales)
            paths = simulate(system, origin, errors)
            gap = cells.values[:, None] - paths[cells.steps, cells.columns]
            missed = ~(np.abs(gap).max(axis=1) <= TOLERANCE * (1 + np.abs(cells.values)))
            if not missed.any():
                break
        needed = errors[:steps] / np.where(deviation > 0, deviation, 1)
        strain = np.abs(needed.mean(axis=2)).max(axis=0)
        reach = np.abs(restriction.blocks[0] * deviation.T).max()
    return paths, Steered(missed, strain, float(reach))


class Restriction:
    """The effects of the equations' errors on the cells: a block (cell, equation) for each step."""

    def __init__(self, system: System, cells: Cells, shocks: Covariance | Drivers) -> None:
        self.shocks, self.steps = shocks, int(cells.steps[-1]) + 1
        # Shocks cannot move earlier cells, so block s holds only the rows from first[s] on.
        self.first = np.searchsorted(cells.steps, np.arange(self.steps))
        series, position = np.unique(cells.columns, return_inverse=True)
        last = np.zeros(len(series), int)
        np.maximum.at(last, position, cells.steps)
        effects = effects_on(system, series, last)
        self.blocks = [
            effects[cells.steps[first:] - step, position[first:]]
            for step, first in enumerate(self.first)
        ]

    def correction(self, gap: np.ndarray, scales: np.ndarray | None) -> np.ndarray:
        """(step, equation, path): the errors of the shocks R′(RR′)⁻¹ gap, for gap (cell, path)."""
        on_shocks, mix = self.shocks.on_shocks, self.shocks.mix
        if scales is None:
            return mix(self._shortest([on_shocks(block) for block in self.blocks], gap))
        shocks, scales = [], scales[: self.steps]
        if scales.shape[1] > self.blocks[0].shape[1]:
            loads = [on_shocks(block) for block in self.blocks]
            for path in range(gap.shape[1]):
                blocks = [
                    load * scale for load, scale in zip(loads, scales[..., path], strict=True)
                ]
                shocks.append(self._shortest(blocks, gap[:, [path]]))
            return mix(np.concatenate(shocks, axis=2) * scales)
        for path in range(gap.shape[1]):
            pairs = zip(self.blocks, scales[..., path], strict=True)
            blocks = [on_shocks(block * scale) for block, scale in pairs]
            shocks.append(self._shortest(blocks, gap[:, [path]]))
        return mix(np.concatenate(shocks, axis=2)) * scales

    def _shortest(self, blocks: list[np.ndarray], gap: np.ndarray) -> np.ndarray:
        """(step, shock, path): the shortest u with R u = gap, or the nearest if there is none."""
        pieces = list(zip(blocks, self.first, strict=True))
        gram = blocks[0] @ blocks[0].T
        for block, first in pieces[1:]:
            gram[first:, first:] += block @ block.T
        variance = np.diagonal(gram)
        if not (np.isfinite(variance).all() and np.isfinite(gap).all()):
            return np.zeros((self.steps, blocks[0].shape[1], gap.shape[1]))
        try:
            root = np.linalg.cholesky(gram)
            if (np.diagonal(root) ** 2 > _SMALLEST_PIVOT * variance).all():
                weights = solve_cholesky(root, gap)
                return np.stack([block.T @ weights[first:] for block, first in pieces])
        except np.linalg.LinAlgError:
            pass
        # Some conditions nearly imply others. The SVD of R itself keeps twice the digits.
        size = np.sqrt(np.where(variance > 0, variance, 1))[:, None]
        whole = np.hstack([np.pad(block, ((first, 0), (0, 0))) for block, first in pieces])
        shortest = np.linalg.lstsq(whole / size, gap / size, rcond=1e-13)[0]
        return shortest.reshape(self.steps, -1, gap.shape[1])


def effects_on(system: System, series: np.ndarray, last: np.ndarray) -> np.ndarray:
    """(h, series, equation): rows of Ψₕ, the effect of the equations' errors h steps later.

    Ψₕ = (Σₗ Ψₕ₋ₗ Aₗ)(I − W)⁻¹ runs row by row, so the cost follows the number of fixed series.
    Each row is followed only up to its `last` step.
    """
    count, lags = system.slopes.shape[:2]
    effects = np.zeros((last.max() + 1, len(series), count), system.slopes.dtype)
    own = system.memory.weights(len(effects)) if system.memory else None
    for step in range(len(effects)):
        wanted = last >= step
        rows = np.zeros((wanted.sum(), count), effects.dtype)
        if step == 0:
            rows[np.arange(len(series)), series] = 1
        for lag in range(1, min(step, lags) + 1):
            rows += effects[step - lag, wanted] @ system.slopes[:, lag - 1]
        if own is not None:
            rows += np.einsum("ls,lrs->rs", own[:step][::-1], effects[:step, wanted])
        effects[step, wanted] = system.covariance.solve(rows.T, transposed=True).T
    return effects if system.filter is None else system.filter.apply(effects, series)
