"""Single measurements. Each runs in a fresh process, so that its peak memory is its own."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.baseline import fit_seconds
from pvar.common.errors import PvarWarning
from pvar.common.progress import silenced
from pvar.dgp.panel import Panel
from pvar.dgp.read import read_panel
from pvar.estimators.base import Estimator
from pvar.harness.trials.timing import measure, peak_megabytes, rehearse

Figures = dict[str, float]
SPILLOVER_DRAWS = 100
SPILLOVER_HORIZONS = [12, 24]
PEER_DRAWS = 4
POLICY = {"USA.stir": 1, "USA.cpi": -1, "USA.ip": -1}


def alone(probe: Callable[..., Figures], *arguments: Any) -> Figures:
    """Run a probe in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_quietly, probe, *arguments).result()


def _quietly(probe: Callable[..., Figures], *arguments: Any) -> Figures:
    with warnings.catch_warnings(action="ignore", category=PvarWarning), silenced():
        return probe(*arguments)


def seconds(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def fit(source: Any, model: Estimator, paths: int, workers: int) -> Figures:
    """A fit and its forecast, with `seconds` for both together."""
    figures = measure(source.load(0), model, 0, paths, workers)
    return figures | {"seconds": figures["fit_seconds"] + figures.get("forecast_seconds", 0)}


def baseline(source: Any, sweeps: int) -> Figures:
    """The plain NumPy fit of the same panel."""
    frame = source.load(0).frame
    country = frame.columns.get_level_values("country").to_numpy()
    return {"seconds": fit_seconds(frame.to_numpy(), country, sweeps)}


def spillovers(source: Any, model: Estimator, workers: int) -> Figures:
    """The variance decomposition of a fit that is there already."""
    rehearse(model)
    posterior = model.fit(source.load(0), workers=workers)
    draws = min(SPILLOVER_DRAWS, posterior.draws)
    spent = seconds(lambda: posterior.spillovers(SPILLOVER_HORIZONS, draws=draws, workers=workers))
    return {"seconds": spent, "peak_mb": peak_megabytes()}


def structural(source: Any, model: Estimator, workers: int) -> Figures:
    """A policy shock by signs through horizon 2. Other panels restrict their first three series."""
    rehearse(model)
    panel, start = source.load(0), perf_counter()
    named = POLICY if set(POLICY) <= set(panel.labels) else panel.labels
    signs = dict(zip(named, POLICY.values(), strict=False))
    posterior, fitted = model.fit(panel, workers=workers), perf_counter()
    signed = posterior.identify(signs={"policy": signs}, through=2, workers=workers)
    paths, identified = signed.responses(24).paths, perf_counter()
    restricted = paths.sel(series=list(signs)).values[:, 0, :3] * list(signs.values())
    recursive, country = posterior.identify(workers=workers), panel.countries[0]
    recursive.variance_shares(24, series=country)
    recursive.history(country)
    return {
        "fit": fitted - start,
        "signs": identified - fitted,
        "obey": int((restricted > 0).all(axis=(1, 2)).sum()),
        "seconds": perf_counter() - identified,
        "peak_mb": peak_megabytes(),
    }


def long_form(panel: Panel) -> pd.DataFrame:
    """The columns date, country, variable and value."""
    return panel.frame.melt(ignore_index=False).reset_index()


def reading(source: Any) -> Figures:
    """Reading the panel as a long CSV file, and one with ten times the countries."""
    rows = long_form(source.load(0))
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, copies in (("first", 1), ("once", 1), ("tenfold", 10)):
            path = Path(folder, f"{name}.csv")
            parts = [rows.assign(country=rows["country"] + "X" * copy) for copy in range(copies)]
            pd.concat(parts).to_csv(path, index=False)
            figures[name] = seconds(lambda: read_panel(path))  # noqa: B023
    return figures


def command(*arguments: str, status: int = 0, **environment: str) -> Figures:
    """The time of a command, run in an empty folder, that must end with `status`."""
    with tempfile.TemporaryDirectory() as folder:
        own = {name: value for name, value in os.environ.items() if name != "MLFLOW_TRACKING_URI"}
        start = perf_counter()
        done = subprocess.run(
            arguments, cwd=folder, env=own | environment, capture_output=True, text=True
        )
        spent = perf_counter() - start
    if bool(done.returncode) != bool(status):
        raise RuntimeError(f"{' '.join(arguments)} ended with {done.returncode}:\n{done.stderr}")
    return {"seconds": spent}


def pvar(*arguments: str, status: int = 0) -> Figures:
    """The time of the `pvar` command, with no stored result and a new MLflow store."""
    program = shutil.which("pvar", path=Path(sys.executable).parent) or "pvar"
    return command(program, *arguments, status=status)


def study(source: Any, *arguments: str) -> Figures:
    """The time of a `pvar` command on the panel, which it reads from a file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel.csv")
        long_form(source.load(0)).to_csv(path, index=False)
        return pvar(*arguments, "data=file", f"data.path='{path}'")


def compiling() -> Figures:
    """Compiling every kernel into an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        code = "from pvar.estimators.warmup import warm_up; warm_up()"
        return command(sys.executable, "-c", code, NUMBA_CACHE_DIR=cache)


def other_baseline(script: Path) -> Figures:
    """The seconds that a script prints on its last line."""
    return {"seconds": float(_last_line(sys.executable, script))}


def peer(source: Any, python: Path, draws: int) -> Figures:
    """The `bvar` package's seconds for a fit and `draws` paths, by forecaster, scaled up."""
    frame = source.load(0).frame
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values.npy")
        np.save(path, ((frame - frame.mean()) / frame.std()).to_numpy())
        script = Path(__file__).with_name("bvar_peer.py")
        costs = json.loads(_last_line(python, script, path, PEER_DRAWS))
    print(f"  bvar {costs.pop('version')}: {costs}", file=sys.stderr)
    scaled = {name: cost["fixed"] + draws * cost["each"] for name, cost in costs.items()}
    return {name: scaled["sample"] + scaled[name] for name in ("forecast", "recursive_forecast")}


def _last_line(*arguments: object) -> str:
    return subprocess.check_output(list(map(str, arguments)), text=True).split("\n")[-2]
