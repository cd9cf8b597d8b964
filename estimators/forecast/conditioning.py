"""Paths drawn given that they meet conditions (Waggoner and Zha, 1999).

A path is linear in its shocks u ~ N(0, I), so fixing m combinations of it is a restriction R u = r.
If u is a free draw whose path misses them by `gap`, then

    u + R′ (R R′)⁻¹ gap

is an exact draw from the restricted Gaussian. A range or a spread first draws each path's own r.
Where a row is not quite linear, or a floor binds, R is its slope, and Broyden's method finds the
gap that meets it exactly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pvar.estimators.forecast.origins import Start
from pvar.estimators.forecast.paths import Origin
from pvar.estimators.forecast.restriction import TOLERANCE, Drivers, Move, Restriction, Solver
from pvar.estimators.forecast.targets import Targets
from pvar.estimators.system.combinations import Combinations
from pvar.estimators.system.system import System

# One round is exact but for rounding, which matters only where the draw is explosive.
_LINEAR_ROUNDS, _CURVED_ROUNDS = 3, 60
_REDRAWS = 8
_AIM = 1e-8  # sample deviations, for rows that are not linear
_MOST_NUMBERS = 4e6  # in the Gram matrices and the blocks of R, of the paths that go together


class Steered(NamedTuple):
    """How one parameter draw fared with the conditions.

    Attributes:
        missed: (row,), the share of the paths that do not meet it.
        strain: (series,), the largest shock to each, in deviations, on average over the paths.
        reach: the largest effect of a one-deviation shock on a row.
        cells: (cell, path), the unknown past.
    """

    missed: np.ndarray
    strain: np.ndarray
    reach: float
    cells: np.ndarray


def steer(
    system: System,
    origin: Origin | Start,
    errors: np.ndarray,
    scales: np.ndarray | None,
    targets: Targets | Combinations,
    drivers: np.ndarray | None = None,
    rng: np.random.Generator | None = None,
) -> tuple[np.ndarray, Steered]:
    """Turn the equations' free `errors` (step, series, path) into paths that meet `targets`.

    Args:
        scales: the factors that the errors were drawn with, if any, by equation or by shock.
        drivers: (equation, shock), ε of the only shocks that may meet the chosen rows. The other
            rows are published data, which all shocks explain first.
        rng: for ranges.
    """
    system, errors, count = system.in_double(), errors.astype(np.float64), errors.shape[2]
    start = origin if isinstance(origin, Start) else Start(origin, np.empty((0, count)))
    targets = targets if isinstance(targets, Targets) else Targets.exactly(targets)
    rows, deviation = len(targets.chosen), np.sqrt(system.covariance.variance)
    # Within the ragged end the scales may be known, and all paths then share one Gram matrix.
    steps = len(targets.ahead)
    alike = scales is None or (scales[:steps] == scales[:steps, :, :1]).all()
    together = count if alike else int(1 + _MOST_NUMBERS / rows / (rows + len(deviation)))
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        effects = effects_on(system, *targets.series).reshape(-1, len(deviation))
        blocks = [weights @ effects[: weights.shape[1]] for weights in targets.ahead]
        past, done = start.loads(targets, blocks), []
        for some in (slice(first, first + together) for first in range(0, count, together)):
            own = replace(start, shocks=start.shocks[:, some].copy())
            steering = _Steering(system, own, errors[..., some], targets)
            sizes = None if scales is None else scales[..., some]
            usual = Restriction(blocks, past, system.covariance, sizes)
            named = (
                None if drivers is None else Restriction(blocks, 0 * past, Drivers(drivers), None)
            )
            missed = steering.meet(usual, named, rng or np.random.default_rng(0))
            done.append((steering.paths, steering.cells, missed[np.argsort(targets.order)]))
        paths, cells, missed = (np.concatenate(part, axis=-1) for part in zip(*done, strict=True))
        needed = errors[: len(blocks)].mean(axis=2) / np.where(deviation > 0, deviation, 1)
        reach = np.abs(blocks[0] * deviation / targets.size[targets.order, None]).max()
    return paths, Steered(missed.mean(axis=1), np.abs(needed).max(axis=0), float(reach), cells)


class _Steering:
    """Paths on their way to the targets. Its rows are ordered, and it changes `errors` in place."""

    def __init__(self, system: System, start: Start, errors: np.ndarray, targets: Targets) -> None:
        self.system, self.start, self.errors, self.targets = system, start, errors, targets
        value, self.spread, self.lower, self.upper = targets.wanted[:, targets.order, None]
        self.size, self.ranged = targets.size[targets.order, None], np.isnan(value[:, 0])
        self.wanted = value.repeat(errors.shape[2], axis=1)
        self.curved = bool(targets.readings or start.origin.floor)
        # Exact linear rows always get a move, and until then the steps beyond them are not needed.
        self._run(None if self.curved or self.ranged.any() else len(targets.ahead))

    def meet(
        self, usual: Restriction, named: Restriction | None, rng: np.random.Generator
    ) -> np.ndarray:
        """Meet the targets by the `named` shocks, or else by all. Gives the misses (row, path)."""
        ranged, soft = self.ranged, self.spread[:, 0] > 0
        chosen, firm = self.targets.chosen[self.targets.order], ~self.ranged
        if not np.isfinite(usual.gram).all():
            self._run()
            return self._misses(np.ones_like(firm))
        if soft.any():
            # Each path keeps its rank in the forecast, and so the rows keep their correlations.
            covariance, own = self._given(usual, soft, firm & ~soft)
            deviation = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).T.clip(1e-300))
            self.wanted[soft] += self.spread[soft] * (own / deviation).clip(-8, 8)
            self.wanted[soft] = np.maximum(self.wanted, self.lower + self.spread / 20)[soft]
        if named and chosen.any() and not chosen.all():
            self._settle(usual, ~chosen)
        shocks = named if named and chosen.any() else usual
        if not ranged.any():
            return self._settle(shocks, firm)
        if firm.any():
            self._move(shocks.solver(firm), self.wanted - self.values)
        return self._enter_ranges(shocks, usual, rng)

    def _enter_ranges(
        self, shocks: Restriction, usual: Restriction, rng: np.random.Generator
    ) -> np.ndarray:
        """A path within the ranges stays, as in rejection sampling. The others draw new values."""
        from pvar.estimators.forecast.ranges import Box

        ranged, everything = self.ranged, np.ones_like(self.ranged)
        covariance, noise = self._given(usual, ranged, ~ranged)
        bounds = self.lower[ranged, 0], self.upper[ranged, 0]
        box, active = Box(covariance, *bounds, np.diagonal(usual.gram[0])[ranged]), ~ranged
        active[np.flatnonzero(ranged)[box.free]] = True
        for _ in range(_REDRAWS):
            now = self.values[ranged]
            outside = self._misses(ranged).any(axis=0) & np.isfinite(now).all(axis=0)
            drawn = now.copy()
            drawn[:, outside] = box.draw((now - noise)[:, outside], np.flatnonzero(outside), rng)
            self.wanted[ranged] = drawn
            self._settle(shocks, active)
            if not self._misses(ranged).any():
                break
            # Curvature or a floor has moved a row that follows from the others.
            noise = self._given(usual, ranged, ~ranged)[1]
        return self._misses(everything)

    def _settle(self, shocks: Restriction, active: np.ndarray) -> np.ndarray:
        """Move the `active` rows towards their wanted values, until they hold."""
        solve, secants = shocks.solver(active), list[tuple[np.ndarray, np.ndarray]]()

        def gaps() -> np.ndarray:
            return np.where(active[:, None], self.wanted - self.values, 0) / self.size

        def undone(gap: np.ndarray) -> np.ndarray:
            return gap + sum(extra * (change * gap).sum(axis=0) for extra, change in secants)

        for turn in range(_CURVED_ROUNDS if self.curved else _LINEAR_ROUNDS):
            off = self._misses(active if turn else active | self.ranged, self.curved).any(axis=0)
            if not off.any() and (turn or self.curved):
                break
            gap = gaps()
            step = undone(gap) * off if self.curved else gap
            self._move(solve, step * self.size)
            if self.curved:
                change = gap - gaps()
                length = (change**2).sum(axis=0)
                # A path that hardly moved, as on a floor, says nothing of the slope further on.
                told = length > 1e-3 * (step**2).sum(axis=0)
                if not (length > 1e-12 * (step**2).sum(axis=0)).any():
                    break
                extra = step - undone(change)
                secants.append((np.where(told, extra, 0), np.where(told, change / length, 0)))
        return self._misses(active)

    def _misses(self, rows: np.ndarray, strictly: bool = False) -> np.ndarray:
        values, slack = self.values, 1e-11 * self.size
        allowed = TOLERANCE * (self.size + np.abs(self.wanted))
        if strictly:
            allowed = _AIM * self.size + 1e-13 * np.abs(self.wanted)
        near = np.abs(values - self.wanted) <= allowed
        inside = (values >= self.lower - slack) & (values <= self.upper + slack)
        return rows[:, None] & ~np.where(self.ranged[:, None], inside, near)

    def _move(self, solve: Solver, gap: np.ndarray) -> None:
        move = solve(gap)
        self.errors[: len(move.errors)] += move.errors
        self.start.shocks[:] += move.past
        self._run()

    def _run(self, steps: int | None = None) -> None:
        self.paths, self.cells = self.start.run(self.system, self.errors[:steps])
        self.values = self.targets.read(self.paths, self.cells)[self.targets.order]

    def _given(
        self, usual: Restriction, rows: np.ndarray, known: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The covariance (path, row, row) and noise (row, path) that `known` leaves to `rows`."""
        gram, noise = usual.gram, usual.effect(Move(self.errors, self.start.shocks))
        among, across = gram[:, known][:, :, known], gram[:, known][:, :, rows]
        ridge = (1e-13 * among + 1e-300) * np.eye(known.sum())
        gain = np.linalg.solve(among + ridge, across).swapaxes(1, 2)
        explained = (gain @ noise[known].T[..., None])[..., 0].T
        return gram[:, rows][:, :, rows] - gain @ across, noise[rows] - explained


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
