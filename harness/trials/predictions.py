"""One model's forecast from one sample, be it a VAR or any other forecaster."""

import dataclasses
import time
from typing import Any

import numpy as np

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.panel import Panel
from pvar.estimators.design.sample_checks import is_constant
from pvar.estimators.forecaster import Forecaster, Quantiles, refuse_incomplete
from pvar.estimators.warmup import warm_up

# Quantiles are scored as this many evenly spread draws, which is within 0.1% of exact.
QUANTILE_DRAWS = 2000
# The settings that list series, variables or countries.
NAMING = ("country_order", "important", "exogenous", "dominant", "foreign", "current")


@dataclasses.dataclass
class Prediction:
    """A forecast, with the record of how it was made.

    Attributes:
        paths: (path, horizon, target).
        absent: (horizon, target), True where the model gave no forecast.
        is_joint: whether the paths say how the series move together.
    """

    paths: np.ndarray
    absent: np.ndarray
    is_joint: bool
    record: dict[str, Any]
    notices: list[str]


def predict(
    model: Any,
    sample: Panel,
    columns: np.ndarray,
    horizon: int,
    paths: int,
    seed: int,
    workers: int,
) -> Prediction:
    """The forecast of the sample's `columns`."""
    if isinstance(model, Forecaster):
        return _of_forecaster(model, sample, columns, horizon, paths, seed)
    if getattr(model, "compiled", True):
        warm_up()
    started = time.perf_counter()
    posterior = model.fit(sample, seed, workers=workers)
    fitted = time.perf_counter()
    if not hasattr(posterior, "forecast"):
        raise InputError(
            f"{type(model).__name__}.fit gave a {type(posterior).__name__}, not a Posterior. For a "
            "model that is no VAR, subclass pvar.Forecaster and implement predict.",
            code="bad_forecast",
        )
    forecast = posterior.forecast(horizon, seed, paths=paths, workers=workers)
    diagnostics = posterior.diagnostics
    record = {
        "equations": len(diagnostics),
        "not_converged": int((~diagnostics["converged"]).sum()),
        "fallbacks": int(diagnostics["fallback"].sum()),
        "fit_seconds": fitted - started,
        "forecast_seconds": time.perf_counter() - fitted,
        "threads": workers,
    }
    drawn = forecast.paths.to_numpy()[..., columns]
    return Prediction(drawn, np.zeros(drawn.shape[1:], bool), True, record, [*posterior.notices])


def _of_forecaster(
    model: Forecaster, sample: Panel, columns: np.ndarray, horizon: int, paths: int, seed: int
) -> Prediction:
    refuse_incomplete(model, sample)
    if model.univariate:
        wanted, columns = np.unique(columns, return_inverse=True)
        sample = sample.select(wanted)
    model.prepare()
    started = time.perf_counter()
    found = model.predict(sample, horizon, paths, seed)
    record = {
        "equations": len(sample.labels),
        "not_converged": 0,
        "fallbacks": 0,
        "fit_seconds": time.perf_counter() - started,
        "forecast_seconds": 0.0,
        "threads": getattr(model, "threads", 1),
    }
    values = _checked(model, found, horizon, len(sample.labels))[..., columns]
    if isinstance(found, Quantiles):
        levels = (np.arange(QUANTILE_DRAWS) + 0.5) / QUANTILE_DRAWS
        values = Quantiles(found.levels, values).at(levels)
        values = np.random.default_rng(seed).permuted(values, axis=0)
    absent = np.isnan(values).all(axis=0)
    return Prediction(values, absent, not isinstance(found, Quantiles), record, [])


def _checked(model: Forecaster, found: Any, horizon: int, series: int) -> np.ndarray:
    try:
        values = np.asarray(found.values if isinstance(found, Quantiles) else found, float)
    except (TypeError, ValueError):
        values = np.zeros(())
    if values.shape[1:] != (horizon, series) or len(values) < 2:
        gave = f"the shape {values.shape}" if values.ndim else f"a {type(found).__name__}"
        raise InputError(
            f"{type(model).__name__}.predict gave {gave}. It must give an array (path, horizon, "
            f"series) or pvar.Quantiles, with two or more paths or levels: (n, {horizon}, "
            f"{series}) here.",
            code="bad_forecast",
        )
    return values


def moving(sample: Panel) -> np.ndarray:
    """(series,): False where a series is constant in the sample, or has not yet begun."""
    return ~is_constant(sample.frame.ffill().bfill().fillna(0).to_numpy())


def without_constants(
    sample: Panel, model: Any, moves: np.ndarray, notices: list[str]
) -> tuple[Panel, Any]:
    """Drop the series that do not move, also from the model's settings that name them."""
    constant = [label for label, kept in zip(sample.labels, moves, strict=True) if not kept]
    text = f"Constant in the sample, so left out: {listing(constant)}."
    notices.append(Notice("constant_left_out", text))

    def is_gone(name: str) -> bool:
        try:
            return not moves[sample.names.matching(name)].any()
        except InputError:
            return False  # The model says what is wrong with the name.

    remaining = {
        setting: [name for name in names if not is_gone(str(name))]
        for setting in NAMING
        if isinstance(names := getattr(model, setting, None), list | tuple) and names
    }
    return sample.select(moves), dataclasses.replace(model, **remaining) if remaining else model
