"""Running a method over a panel's countries, and gathering their estimates into a posterior."""

from collections import Counter
from dataclasses import fields
from itertools import chain
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.common.limits import require_memory
from pvar.dgp.panel import Panel
from pvar.estimators.base import Estimator, Progress
from pvar.estimators.design.data_notices import data_notices
from pvar.estimators.design.design import Country, Design
from pvar.estimators.fitting.convergence import convergence_notices
from pvar.estimators.fitting.method import Estimate, Method
from pvar.estimators.fitting.steps import announced, dense_bytes_of, posterior_of
from pvar.estimators.numerics.threads import map_threads, single_threaded_blas, stream, worker_count
from pvar.estimators.posterior.foreign import ForeignRecipe
from pvar.estimators.result import Posterior

_STREAM, _ERRORS_STREAM = 0, 4
_SMALLER = "Use fewer series, lags or draws."
# What `diagnostics` says of an equation that nothing was estimated for.
_DIAGNOSTICS = {"converged": True, "fallback": False, "ess": np.nan, "rhat": np.nan}
_TIED_ROW = _DIAGNOSTICS | {"iterations": 0}


def fit_by_country(
    model: Estimator,
    kind: type[Method],
    panel: Panel,
    seed: int,
    workers: int | None,
    progress: Progress | None,
) -> Posterior:
    """Fit `model` with the method `kind`."""
    start, dense_bytes = perf_counter(), dense_bytes_of(model, panel)
    count = len(panel.labels)
    job = f"{model.name} with {count:,} series, lags={model.lags} and draws={model.draws:,}"
    require_memory(job, dense_bytes, _SMALLER)

    workers = worker_count(workers)
    with single_threaded_blas():
        design = kind.design_of(model, panel)
        notices = data_notices(design)
        countries = design.countries(getattr(model, "important", None))
        if not countries:
            raise InputError("Every series is a linear trend, so there is nothing to estimate.")
        method = kind(model, design, countries, workers)
    require_memory(job, dense_bytes + method.memory(countries, workers), _SMALLER)

    def estimate(team: list[Country]) -> list[Estimate]:
        return method.estimate_team(team, stream(seed, _STREAM, team[0].number))

    prepared = perf_counter()
    estimates: list[Estimate] = []
    done = count - int(design.estimated.sum())
    # Later countries have more regressors. Starting with them leaves the cores evenly loaded.
    teams = method.teams(countries[::-1])
    for result in chain.from_iterable(map_threads(estimate, teams, workers)):
        estimates.append(result)
        done += len(result.block.equations)
        if progress:
            progress(done, count)
    estimated = perf_counter()
    timings = {"design": prepared - start} | _stage_seconds(estimates, estimated - prepared)

    parts = _parameters(design, estimates)
    residuals = _gather(estimates, [estimate.residuals for estimate in estimates], 0, count)
    with single_threaded_blas():
        errors = method.error_parts(residuals, stream(seed, _ERRORS_STREAM))
    if errors:
        timings["errors"] = perf_counter() - estimated
    diagnostics = _diagnostics(design, estimates)
    notices += method.notices + convergence_notices(diagnostics, design.labels)
    posterior = posterior_of(
        model,
        design,
        seed,
        diagnostics=diagnostics,
        notices=tuple(notices),
        timings=timings,
        triangular=method.triangular,
        basis=method.layout.basis,
        **parts,
        **errors,
    )
    return announced(method.finish(posterior))


def _stage_seconds(estimates: list[Estimate], elapsed: float) -> dict[str, float]:
    """The elapsed time, divided among the stages as the threads' own time was."""
    spent: Counter[str] = Counter()
    for estimate in estimates:
        spent.update(estimate.seconds)
    if not spent:
        return {"estimation": elapsed}
    return {stage: elapsed * seconds / spent.total() for stage, seconds in spent.items()}


def _gather(
    estimates: list[Estimate], parts: list[np.ndarray], fill: Any, count: int
) -> np.ndarray:
    """One row per series from one array per estimate, with `fill` for the tied series."""
    whole = np.full((count, *parts[0].shape[1:]), fill, parts[0].dtype)
    for estimate, part in zip(estimates, parts, strict=True):
        whole[estimate.block.equations] = part
    return whole


def _parameters(design: Design, estimates: list[Estimate]) -> dict[str, Any]:
    count, identities = design.count, design.identities()
    medians = _gather(estimates, [estimate.medians for estimate in estimates], 0, count)
    medians[np.ix_(identities.equations, identities.columns)] = identities.weights
    parameters = {
        "medians": np.ascontiguousarray(design.layout.by_lag(medians)),
        "blocks": [estimate.block for estimate in estimates],
        "identities": identities,
    }
    if estimates[0].recipe is not None:
        arrays = {}
        for field in fields(ForeignRecipe):
            rows = [getattr(estimate.recipe, field.name) for estimate in estimates]
            if rows[0] is not None:
                arrays[field.name] = _gather(estimates, rows, int(field.name == "noise"), count)
        parameters["recipe"] = ForeignRecipe(**arrays)
    return parameters


def _diagnostics(design: Design, estimates: list[Estimate]) -> pd.DataFrame:
    columns: dict[str, Any] = dict(_DIAGNOSTICS)
    for name in estimates[0].diagnostics:
        parts = [estimate.diagnostics[name] for estimate in estimates]
        columns[name] = _gather(estimates, parts, _TIED_ROW.get(name, np.nan), design.count)
    deviations = [np.sqrt(estimate.block.variance.mean(axis=1)) for estimate in estimates]
    columns["sigma"] = _gather(estimates, deviations, 0, design.count) * design.scale
    columns["tied_to"] = design.tied_to
    return pd.DataFrame(columns, design.panel.frame.columns)
