"""Joint forecast paths, with parameter and shock uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from estimators.checks import require_integer
from estimators.numerics.threads import stream
from estimators.posterior.fit import Fit
from estimators.posterior.system import System

QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
DEFAULT_PATHS = 1000
# A parameter draw of a large system costs far more than a path, so several paths share one.
SHARED_ABOVE_SERIES = 100
PATHS_PER_DRAW = 8
LEAST_PARAMETER_DRAWS = 25
_STREAM = 2


@dataclass(frozen=True)
class Forecast:
    """`paths` is (draw, horizon, series), in the user's units. Horizon 1 follows the sample."""

    paths: xr.DataArray

    def summary(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """A row per series and horizon, with the mean, the deviation and quantiles such as `q05`."""
        values = self.paths.to_numpy()
        columns = {"mean": values.mean(axis=0), "sd": values.std(axis=0)}
        for level, cut in zip(quantiles, np.quantile(values, quantiles, axis=0), strict=True):
            columns[f"q{100 * level:02g}"] = cut
        horizons, count = values.shape[1:]
        labels = {
            name: np.repeat(self.paths[name].values, horizons) for name in ("country", "variable")
        }
        labels |= {name: np.tile(self.paths[name].values, count) for name in ("horizon", "date")}
        return pd.DataFrame(labels | {name: table.T.ravel() for name, table in columns.items()})


def parameter_draws(fit: Fit, paths: int) -> int:
    """The number of parameter draws behind `paths` paths."""
    count = min(paths, fit.draws)
    if len(fit.scale) <= SHARED_ABOVE_SERIES:
        return count
    return min(count, max(LEAST_PARAMETER_DRAWS, -(-paths // PATHS_PER_DRAW)))


def simulate(system: System, history: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """(horizon, series, path): the paths after `history` (period, series), given structural shocks."""
    count, lags = len(system.variance), system.coefficients.shape[1] - 1
    slopes = system.coefficients.reshape(count, -1)[:, count:]
    horizon, _, paths = shocks.shape
    # Time runs backwards along the first axis, so that the latest p periods lie side by side.
    states = np.empty((horizon + lags, count, paths), slopes.dtype)
    states[horizon:] = history[: -lags - 1 : -1, :, None]
    for step, shock in enumerate(shocks):
        now = horizon - 1 - step
        recent = states[now + 1 : now + 1 + lags].reshape(-1, paths)
        states[now] = system.solve(slopes @ recent + system.intercept[:, None] + shock)
    return states[horizon - 1 :: -1]


def forecast(fit: Fit, horizon: int, seed: int, paths: int | None, workers: int | None) -> Forecast:
    """Draw `paths` joint paths of `horizon` periods."""
    require_integer("horizon", horizon, least=1)
    if paths is None:
        paths = fit.settings.get("draws", fit.draws if fit.draws > 1 else DEFAULT_PATHS)
    require_integer("paths", paths, least=1)
    count = parameter_draws(fit, paths)
    bounds = np.arange(count + 1) * paths // count

    def draw(index: int, system: System) -> np.ndarray:
        rng = stream(seed, _STREAM, index)
        scales = fit.shock_scales(horizon, bounds[index + 1] - bounds[index], rng)
        shocks = np.sqrt(system.variance)[:, None] * scales * rng.standard_normal(scales.shape)
        return simulate(system, fit.data, shocks).transpose(2, 0, 1)

    values = np.concatenate(list(fit.map_systems(draw, count, seed, workers)), dtype=np.float64)
    values *= fit.scale
    values += fit.center
    columns = fit.panel.frame.columns
    coordinates = {
        "horizon": np.arange(1, horizon + 1),
        "date": ("horizon", [str(date) for date in fit.panel.future_dates(horizon)]),
        "series": fit.panel.labels,
        "country": ("series", list(columns.get_level_values("country"))),
        "variable": ("series", list(columns.get_level_values("variable"))),
    }
    return Forecast(xr.DataArray(values, coordinates, ("draw", "horizon", "series")))
