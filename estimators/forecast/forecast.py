"""Joint forecast paths, with parameter and shock uncertainty, free or under conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol, TypeVar

import numpy as np

from pvar.common.checks import require_flag, require_integer
from pvar.common.errors import InputError, Notice, listing
from pvar.common.lazy import xr
from pvar.common.limits import MOST_STEPS, require_forecast_room
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.forecast.conditioning import Steered, steer
from pvar.estimators.forecast.conditions import Condition
from pvar.estimators.forecast.fixed import Fixed, fix
from pvar.estimators.forecast.floors import Floor
from pvar.estimators.forecast.origins import Start
from pvar.estimators.forecast.past import Imputed, Past
from pvar.estimators.forecast.paths import Origin, origin_of, simulate_sparse
from pvar.estimators.forecast.plausibility import absurd_notices, far_notices
from pvar.estimators.forecast.result import Forecast
from pvar.estimators.forecast.targets import Targets
from pvar.estimators.incomplete.past import Unknowns
from pvar.estimators.numerics.quantiles import quantiles_of
from pvar.estimators.numerics.threads import map_threads, single_threaded_blas, stream, worker_count
from pvar.estimators.posterior.common import (
    EXPLODED,
    LARGE_SYSTEM,
    explosion_notices,
    series_coordinates,
)
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import future_errors, map_systems, picks_of, systems
from pvar.estimators.posterior.sparse import SparseDraws
from pvar.estimators.system.combinations import Combinations
from pvar.estimators.system.system import System

__all__ = ["Delivery", "Forecast", "Simulation", "parameter_draws"]

DEFAULT_PATHS = 1000
# A parameter draw of a large system costs far more than a path, so several paths share one.
PATHS_PER_DRAW = 8
LEAST_PARAMETER_DRAWS = 25
FAR_FETCHED = 10  # deviations of a shock
_STREAM, _PILOT_STREAM, _PILOT_PATHS = 2, 26, 16
_BATCH = 1_500_000  # values and coefficients, of the sparse draws that run together
Result = TypeVar("Result")


class Delivery(Protocol):
    """The shocks that alone may meet a scenario's conditions. As text, it names them."""

    @property
    def draws(self) -> int: ...

    def map(
        self, function: Callable[[int, System, np.ndarray], Result], count: int
    ) -> Iterator[Result]:
        """`function(index, system, ε of each shock as (equation, shock))` for `count` draws."""


def parameter_draws(fit: FittedModel, paths: int, delivery: Delivery | None = None) -> int:
    """The number of parameter draws behind `paths` paths."""
    count = min(paths, (delivery or fit).draws)
    if len(fit.scale) <= LARGE_SYSTEM:
        return count
    return min(count, max(LEAST_PARAMETER_DRAWS, -(-paths // PATHS_PER_DRAW)))


@dataclass(frozen=True)
class Simulation:
    """Forecasts that share their settings and random numbers, and differ in their conditions.

    Attributes:
        floors: by column, in original units.
    """

    fit: FittedModel
    horizon: int
    seed: int = 0
    paths: int | None = None
    edge: bool = True
    workers: int | None = None
    delivery: Delivery | None = None
    floors: Mapping[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_integer("horizon", self.horizon, 1, MOST_STEPS)
        require_flag("edge", self.edge)
        if self.paths is not None:
            require_integer("paths", self.paths, least=1)

    def fixed(self, conditions: list[Condition]) -> Fixed | None:
        """The conditions with the ragged end. Any that contradict each other are refused."""
        return fix(self.fit, self._past, conditions, self.edge, self._floor)

    def given(self, conditions: list[Condition], earlier: Sequence[Notice] = ()) -> Forecast:
        """Joint paths under `conditions`, which have no offsets, and after `earlier` notices."""
        fit, horizon, fixed = self.fit, self.horizon, self.fixed(conditions)
        values, imputed, peaks, outcomes = self._draw(fixed)
        notices = explosion_notices(peaks, "paths", "Read the quantiles, not the means.")
        for column, level in self.floors.items():
            if not fit.panel.transforms or fit.panel.transforms[column] == "level":
                values[..., column] = values[..., column].clip(level)  # against rounding
        if fixed:
            steering = _steering_notices(fit, fixed, outcomes, self.delivery)
            notices = [*fixed.notices, *far_notices(self._past, conditions), *steering, *notices]
            levels = fixed.levels[:horizon]
            np.copyto(values[:, : len(levels)], levels, where=~np.isnan(levels))
        if not conditions:
            (medians,) = quantiles_of(values, [0.5], self.workers)
            notices += absurd_notices(self._past, medians, len(fit.panel.edge) * self.edge)
        coordinates = {
            "horizon": np.arange(1, horizon + 1),
            "date": ("horizon", [date_text(date) for date in fit.panel.future_dates(horizon)]),
            **series_coordinates(fit),
        }
        labelled = partial(_labelled, values, coordinates)
        return Forecast(labelled, (*earlier, *notices), fit.panel, imputed)

    def _draw(self, fixed: Fixed | None) -> tuple[np.ndarray, Imputed, np.ndarray, list[Steered]]:
        """The paths and their past, each path's largest standardised value, and how draws fared."""
        fit, horizon, unknown = self.fit, self.horizon, self._past.imputed
        usual = fit.settings.get("draws", fit.draws if fit.draws > 1 else DEFAULT_PATHS)
        paths = self.paths or usual
        count, rows = parameter_draws(fit, paths, self.delivery), len(fixed.names) if fixed else 0
        # Values published beyond the horizon still tell of the periods within it.
        steps = max(horizon, len(fixed.levels) if fixed else 0)
        require_forecast_room(len(fit.scale), steps, paths, count, worker_count(self.workers), rows)
        bounds, origin = np.arange(count + 1) * paths // count, origin_of(fit, steps)
        if self._floor:
            held = fixed.held if fixed else Combinations.join([])
            origin = origin._replace(floor=self._floor.sparing(held, fit.ties))
        targets = self._linearised(fixed.targets, origin) if fixed else None
        values, peaks = np.empty((paths, horizon, len(fit.scale))), np.empty(paths)
        imputed = unknown._replace(values=np.empty((paths, len(unknown.rows))))

        def keep(own: slice, drawn: np.ndarray) -> None:
            kept = values[own]
            kept[:] = drawn[:horizon].transpose(2, 0, 1)
            peaks[own] = np.maximum(kept.max(axis=(1, 2)), -kept.min(axis=(1, 2)))
            fit.in_units(kept, out=kept)

        def draw(index: int, system: System, drivers: np.ndarray | None = None) -> Steered | None:
            rng, own = stream(self.seed, _STREAM, index), slice(*bounds[index : index + 2])
            errors, scales = future_errors(fit, system, steps, own.stop - own.start, rng)
            start, steered = self._start(origin, system, errors.shape[2], rng), None
            if targets:
                drawn, steered = steer(system, start, errors, scales, targets, drivers, rng)
                cells = steered.cells
            else:
                drawn, cells = start.run(system, errors)
            keep(own, drawn)
            imputed.values[own] = fit.in_units(cells.T, imputed.columns)
            return steered

        free = not (targets or origin.floor or self._unknowns or self.delivery)
        if free and fit.abroad and fit.source is None:
            sparse, picks = SparseDraws(fit, fit.abroad), picks_of(fit, count)

            def run(some: np.ndarray) -> None:
                own = bounds[some[0] : some[-1] + 2]
                generators = (stream(self.seed, _STREAM, index) for index in some.tolist())
                drawn = simulate_sparse(sparse, origin, picks[some], own - own[0], generators)
                keep(slice(own[0], own[-1]), drawn)

            numbers = values.size + count * sparse.entries
            batches = np.array_split(np.arange(count), min(count, 1 + numbers // _BATCH))
            done: Iterator[Steered | None] = map_threads(run, batches, self.workers)
        elif self.delivery:
            done = self.delivery.map(draw, count)
        else:
            done = map_systems(fit, draw, count, self.seed, self.workers)
        return values, imputed, peaks, [outcome for outcome in done if outcome]

    def _start(self, origin: Origin, system: System, paths: int, rng: np.random.Generator) -> Start:
        if self._unknowns is None:
            return Start(origin, np.empty((0, paths)))
        given = self._unknowns.given(system)
        return Start(origin, rng.standard_normal((given.size, paths)), given, self._past)

    def _linearised(self, targets: Targets, origin: Origin) -> Targets:
        """The targets with their slopes at the middle of a few paths that meet them."""
        if not targets.readings:
            return targets
        rng = stream(self.seed, _PILOT_STREAM)
        with single_threaded_blas():
            (system,) = systems(self.fit, 1, self.seed, 1)
            errors, _ = future_errors(self.fit, system, len(origin.terms), _PILOT_PATHS, rng)
            start = self._start(origin, system, _PILOT_PATHS, rng)
            # Mirrored shocks put the mean of the paths near their middle.
            start = replace(start, shocks=np.hstack([start.shocks, -start.shocks]))
            errors = np.concatenate([errors, -errors], axis=2)
            paths, steered = steer(system, start, errors, None, targets, rng=rng)
        return targets.near(paths.mean(axis=2), steered.cells.mean(axis=1))

    @cached_property
    def _unknowns(self) -> Unknowns | None:
        return Unknowns.of(self.fit)

    @cached_property
    def _past(self) -> Past:
        if (unknowns := self._unknowns) is None:
            return Past(self.fit.panel)
        guesses = self.fit.data[None, unknowns.rows, unknowns.columns]
        return Past(self.fit.panel, Imputed(unknowns.rows, unknowns.columns, guesses))

    @cached_property
    def _floor(self) -> Floor | None:
        steps = max(self.horizon, len(self.fit.panel.edge))
        return Floor.under(self.fit, self.floors, steps) if self.floors else None


def _labelled(values: np.ndarray, coordinates: dict[str, Any]) -> xr.DataArray:
    return xr.DataArray(values, coordinates, ("draw", "horizon", "series"))


def _steering_notices(
    fit: FittedModel, fixed: Fixed, outcomes: list[Steered], delivery: Delivery | None
) -> list[Notice]:
    """Refuse a scenario that the model rules out, and tell of values that it can hardly reach."""
    chosen, notices = fixed.targets.chosen, []

    def named(marked: np.ndarray) -> str:
        return listing([fixed.names[row] for row in np.flatnonzero(marked)])

    missed = np.array([outcome.missed for outcome in outcomes])
    stable = np.array([outcome.reach <= EXPLODED for outcome in outcomes])
    # A few paths may miss rows that are not linear. What the model rules out, most of them miss.
    impossible = missed[stable].sum(axis=0) > stable.sum() / 2
    if delivery and chosen.any() and impossible.any():
        raise InputError(
            f"The shocks {delivery} cannot meet the values of {named(impossible)}. Each period "
            "needs as many shocks as fixed series, which must respond to them, and published "
            "values count as fixed. Name more shocks, fix fewer series, or set edge=false.",
            code="too_few_shocks",
        )
    if (impossible & chosen).any():
        raise InputError(
            f"Contradictory conditions: the model links {named(impossible)} exactly, to each "
            "other or to the past, and no shocks give these values. Drop or change some of them.",
            code="contradictory_conditions",
        )
    if missed.any():
        text = (
            f"{missed.any(axis=1).sum()} of {len(missed)} parameter draws cannot reach the fixed "
            f"values of {named(missed.max(axis=0))} in every path, because they are explosive or "
            "link those series exactly. Single values are shown as given, but the other series do "
            "not fully reflect them."
        )
        notices.append(Notice("conditions_missed", text))
    strain = np.median([outcome.strain for outcome in outcomes], axis=0)
    if strain.max() > FAR_FETCHED:
        text = (
            f"The fixed values need a shock of {strain.max():,.0f} deviations to "
            f"{fit.panel.labels[strain.argmax()]}, far outside the sample's experience. Check "
            "their units."
        )
        notices.append(Notice("far_fetched_shock", text))
    return notices
