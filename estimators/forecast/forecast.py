"""Joint forecast paths, with parameter and shock uncertainty, free or through fixed values."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np
import xarray as xr

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, listing
from pvar.common.limits import MOST_STEPS, require_forecast_room
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.forecast.conditioning import Steered, steer
from pvar.estimators.forecast.fixed import Fixed
from pvar.estimators.forecast.paths import origin_of, simulate
from pvar.estimators.forecast.result import Forecast
from pvar.estimators.numerics.threads import stream, worker_count
from pvar.estimators.posterior.common import (
    EXPLODED,
    LARGE_SYSTEM,
    explosion_notices,
    series_coordinates,
)
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import future_errors, map_systems
from pvar.estimators.system.system import System

__all__ = ["Delivery", "Forecast", "forecast", "parameter_draws"]

DEFAULT_PATHS = 1000
# A parameter draw of a large system costs far more than a path, so several paths share one.
PATHS_PER_DRAW = 8
LEAST_PARAMETER_DRAWS = 25
FAR_FETCHED = 10  # deviations of a shock
_STREAM = 2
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


def forecast(
    fit: FittedModel,
    horizon: int,
    seed: int,
    paths: int | None,
    workers: int | None,
    delivery: Delivery | None,
    fixed: Fixed | None,
) -> Forecast:
    """Draw `paths` joint paths of `horizon` periods, through the `fixed` values if any."""
    require_integer("horizon", horizon, 1, MOST_STEPS)
    if paths is None:
        paths = fit.settings.get("draws", fit.draws if fit.draws > 1 else DEFAULT_PATHS)
    require_integer("paths", paths, least=1)
    # Values published beyond the horizon still tell of the periods within it.
    steps = max(horizon, len(fixed.levels) if fixed else 0)
    count = parameter_draws(fit, paths, delivery)
    cells = len(fixed.chosen) if fixed else 0
    require_forecast_room(len(fit.scale), steps, paths, count, worker_count(workers), cells)
    bounds = np.arange(count + 1) * paths // count
    values = np.empty((paths, horizon, len(fit.scale)))
    peaks, origin = np.empty(paths), origin_of(fit, steps)

    def draw(index: int, system: System, drivers: np.ndarray | None = None) -> Steered | None:
        rng, rows = stream(seed, _STREAM, index), slice(*bounds[index : index + 2])
        errors, scales = future_errors(fit, system, steps, rows.stop - rows.start, rng)
        if fixed:
            drawn, steered = steer(
                system, origin, errors, scales, fixed.cells, drivers, fixed.chosen
            )
        else:
            drawn, steered = simulate(system, origin, errors), None
        values[rows] = drawn[:horizon].transpose(2, 0, 1)
        peaks[rows] = np.abs(values[rows]).max(axis=(1, 2))
        values[rows] = fit.in_units(values[rows])
        return steered

    done = delivery.map(draw, count) if delivery else map_systems(fit, draw, count, seed, workers)
    outcomes = [outcome for outcome in done if outcome]
    notices = explosion_notices(peaks, "paths", "Read the quantiles, not the means.")
    if fixed:
        notices = fixed.notices + _steering_notices(fit, fixed, outcomes, delivery) + notices
        levels = fixed.levels[:horizon]
        np.copyto(values[:, : len(levels)], levels, where=~np.isnan(levels))
    coordinates = {
        "horizon": np.arange(1, horizon + 1),
        "date": ("horizon", [date_text(date) for date in fit.panel.future_dates(horizon)]),
        **series_coordinates(fit),
    }
    labelled = xr.DataArray(values, coordinates, ("draw", "horizon", "series"))
    return Forecast(labelled, tuple(notices), fit.panel)


def _steering_notices(
    fit: FittedModel, fixed: Fixed, outcomes: list[Steered], delivery: Delivery | None
) -> list[str]:
    """Refuse a scenario that the model rules out, and tell of values that it can hardly reach."""
    labels, cells, notices = fit.panel.labels, fixed.cells, []

    def named(marked: np.ndarray) -> str:
        pairs = zip(cells.columns[marked], cells.steps[marked], strict=True)
        return listing([f"{labels[column]} at step {step + 1}" for column, step in pairs])

    missed = np.array([outcome.missed for outcome in outcomes])
    explosive = np.array([not outcome.reach <= EXPLODED for outcome in outcomes])
    impossible = missed[~explosive].any(axis=0)
    if delivery and fixed.chosen.any() and impossible.any():
        raise InputError(
            f"The shocks {delivery} cannot meet the values of {named(impossible)}. Each period "
            "needs as many shocks as fixed series, which must respond to them, and published "
            "values count as fixed. Name more shocks, fix fewer series, or set edge=false."
        )
    if (impossible & fixed.chosen).any():
        raise InputError(
            f"Contradictory conditions: the model links {named(impossible)} exactly, to each "
            "other or to the past, and no shocks give these values. Drop or change some of them."
        )
    if missed.any():
        notices.append(
            f"{missed.any(axis=1).sum()} of {len(missed)} parameter draws cannot reach the fixed "
            f"values of {named(missed.max(axis=0))}, because they are explosive or link those "
            "series exactly. The values are shown as given, but the other series do not fully "
            "reflect them."
        )
    strain = np.median([outcome.strain for outcome in outcomes], axis=0)
    if strain.max() > FAR_FETCHED:
        notices.append(
            f"The fixed values need a shock of {strain.max():,.0f} deviations to "
            f"{labels[strain.argmax()]}, far outside the sample's experience. Check their units."
        )
    return notices
