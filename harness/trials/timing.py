"""Measure the time and memory of a fit and its forecast."""

from __future__ import annotations

import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.simulate.world import World
from pvar.estimators.warmup import warm_up

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.base import Estimator

HORIZON = 12
_rehearsed: set[type] = set()


def rehearse(model: Estimator) -> None:
    """Fit a tiny panel once per process, so that no later time holds compilation or imports."""
    if type(model) in _rehearsed:
        return
    _rehearsed.add(type(model))
    if getattr(model, "compiled", True):
        kind: type = type(model)
        warm_up(kind)
    # A setting that names countries may not suit this panel. The imports are done by then.
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore", PvarWarning)
        panel = World(series=8, countries=2, periods=60).load()
        replace(model, burn=5, draws=20).fit(panel, workers=1).forecast(2, paths=2, workers=1)


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage would also count what the parent held when it started this process.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(
    panel: Panel, model: Estimator, seed: int, paths: int, workers: int | None
) -> dict[str, float]:
    """Seconds and megabytes for a fit and `paths` twelve-step paths. Needs a fresh process."""
    rehearse(model)
    before = peak_megabytes()
    start = perf_counter()
    posterior = model.fit(panel, seed, workers=workers)
    figures = {"fit_seconds": perf_counter() - start}
    if paths:
        start = perf_counter()
        posterior.forecast(HORIZON, seed, paths=paths, workers=workers)
        figures["forecast_seconds"] = perf_counter() - start
    peak = peak_megabytes()
    stages = {f"seconds_{stage}": spent for stage, spent in posterior.timings.items()}
    return figures | {"peak_mb": peak, "added_mb": peak - before} | stages


def measure_world(
    world: World, model: Estimator, seed: int, paths: int, workers: int | None
) -> dict[str, Any]:
    """`measure` on a simulated world, or under "refused" why the estimator cannot fit it."""
    size = {"series": world.series, "periods": world.periods}
    try:
        return size | measure(world.load(seed), model, seed, paths, workers)
    except InputError as error:
        return size | {"refused": str(error)}


def growth(sizes: np.ndarray, costs: np.ndarray) -> float:
    """The exponent b in cost ∝ sizeᵇ at the two largest sizes, where fixed costs matter least."""
    small, large = np.argsort(sizes)[-2:]
    return float(np.log(costs[large] / costs[small]) / np.log(sizes[large] / sizes[small]))
