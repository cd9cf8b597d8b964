"""Running the hierarchical model's chain, and gathering a posterior."""

from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, code_of, listing
from pvar.common.limits import require_memory
from pvar.dgp.panel import Panel
from pvar.estimators.base import Progress
from pvar.estimators.design.data_notices import data_notices
from pvar.estimators.design.design import Design
from pvar.estimators.fitting.convergence import convergence_notices, verdict
from pvar.estimators.fitting.steps import announced, dense_bytes_of, posterior_of
from pvar.estimators.kernels.mixing import ess_and_rhat
from pvar.estimators.models import Bayesian
from pvar.estimators.numerics.team import Team
from pvar.estimators.numerics.threads import single_threaded_blas, stream, worker_count
from pvar.estimators.posterior.common import LARGE_SYSTEM
from pvar.estimators.result import Posterior
from pvar.estimators.robust import constants
from pvar.estimators.robust.draws import Draws
from pvar.estimators.robust.model import Model
from pvar.estimators.robust.screening import Screened

_STREAM = 7


def fit_hierarchy(
    estimator: Bayesian, panel: Panel, seed: int, workers: int | None, progress: Progress | None
) -> Posterior:
    """Fit the hierarchical model with the parts that `estimator` asks for."""
    start, dense_bytes = perf_counter(), dense_bytes_of(estimator, panel)
    parts, workers, count = estimator.parts(), worker_count(workers), len(panel.labels)
    burn, kept = chain_length(estimator.burn, estimator.draws, count)
    job = f"{estimator.name} with {count:,} series, lags={estimator.lags} and draws={kept:,}"
    regressors = 2 * estimator.lags * len(panel.variables)
    needed = (
        4.0 * count * min(regressors, estimator.lags * count) * (3 * kept + 3 * len(panel.frame))
    )
    require_memory(job, dense_bytes + needed, "Use fewer series, lags or draws.")
    rng = stream(seed, _STREAM)
    # A small panel's sweep is over before another thread would have woken.
    workers = workers if count > LARGE_SYSTEM else 1
    with single_threaded_blas(), Team(workers) as team:
        linked = parts.averages or parts.link_share > 0 or parts.common_shocks
        design = Design(panel, estimator, True, linked, parts.from_levels)
        if not design.estimated.any():
            raise InputError("Every series is a linear trend, so there is nothing to estimate.")
        model = Model(parts, design, constants.PRIORS, team)
        timings = {"design": perf_counter() - start}
        draws, watched, screened = _run(model, burn, kept, rng, progress, timings)
        sampled = perf_counter()
        fields = draws.posterior_parts()
    diagnostics = _diagnostics(model, watched, screened, fields)
    notices = data_notices(design) + model.notices + estimator.nearest_notices()
    notices += _mixing_notices(diagnostics, watched, design.labels)
    notices += _screening_notices(diagnostics["fallback"].to_numpy(), design.labels)
    timings["summaries"] = perf_counter() - sampled
    return announced(
        posterior_of(
            estimator,
            design,
            seed,
            diagnostics=diagnostics,
            notices=tuple(notices),
            timings=timings,
            triangular=True,
            filter=design.filter,
            percent=design.percent,
            **fields,
        )
    )


def chain_length(burn: int, draws: int, series: int) -> tuple[int, int]:
    """The sweeps that are thrown away and kept. A large panel's paths share their draws anyway."""
    if series <= LARGE_SYSTEM:
        return burn, draws
    return (
        max(min(burn, constants.LARGE_BURN), burn // constants.LARGE_THINNING),
        max(min(draws, constants.LARGE_DRAWS), draws // constants.LARGE_THINNING),
    )


def _run(
    model: Model,
    burn: int,
    kept: int,
    rng: np.random.Generator,
    progress: Progress | None,
    timings: dict[str, float],
) -> tuple[Draws, np.ndarray, Screened | None]:
    """The draws, the figures (equation, figure, draw) that judge the chain, and VAMP's outcome."""
    start, chain, draws = perf_counter(), model.chain, Draws(model, kept)
    screened = None
    large = model.design.count > LARGE_SYSTEM
    every = constants.LARGE_DEAR_EVERY if large else constants.DEAR_EVERY
    model.start(rng)
    if model.parts.exact:
        chain.links.consider_all()
    # The paper's rotation and integration are no stages of their own here.
    timings |= dict.fromkeys(("rotation", "approximation", "integration", "errors"), 0.0)
    for sweep in range(-burn, kept):
        if dear := (sweep + burn) % every == every - 1:
            began = perf_counter()
            chain.draw_sizes(rng)
            timings["errors"] += perf_counter() - began
        chain.sweep(rng, jointly=dear or not large, leaders=dear)
        if sweep == -(2 * burn // 3) and not model.parts.exact:
            began = perf_counter()
            screened = model.shortlist_links()
            timings["approximation"] = perf_counter() - began
        if sweep >= 0:
            draws.keep()
        if progress:
            progress((burn + sweep + 1) * model.design.count // (burn + kept), model.design.count)
    timings["sampling"] = perf_counter() - start - timings["approximation"] - timings["errors"]
    return draws, draws.watched(), screened


def _diagnostics(
    model: Model, watched: np.ndarray, screened: Screened | None, fields: dict[str, Any]
) -> pd.DataFrame:
    design, rows = model.design, model.equations
    columns = pd.DataFrame([verdict(figures, {}) for figures in watched], rows)
    columns["iterations"] = screened.steps if screened else 0
    columns["fallback"] = ~screened.settled if screened else False
    slots = np.dsplit(fields["abroad"].values, 2)[0]
    slots = np.delete(
        slots, len(model.chain.links.slots.links), axis=2
    )  # That entry is no foreign one.
    columns["effective_foreign"] = np.count_nonzero(slots[:, rows], axis=2).mean(axis=0)
    for block in fields["blocks"]:
        columns.loc[block.equations, "sigma"] = (
            np.sqrt(block.variance.mean(axis=1)) * design.scale[block.equations]
        )
    tied = {
        "converged": True,
        "fallback": False,
        "ess": np.nan,
        "rhat": np.nan,
        "iterations": 0,
        "effective_foreign": np.nan,
        "sigma": 0.0,
    }
    table = pd.DataFrame(
        {
            name: columns[name].reindex(range(design.count), fill_value=fill)
            for name, fill in tied.items()
        }
    )
    table["tied_to"] = design.tied_to
    if fields["memory"]:
        table = table.assign(**fields["memory"].described(design.ties))
    return table.set_axis(design.panel.frame.columns)


def _mixing_notices(diagnostics: pd.DataFrame, watched: np.ndarray, labels: list[str]) -> list[str]:
    """The usual notice, with what the slow mixing costs a forecast."""
    notices = convergence_notices(diagnostics.assign(fallback=False), labels)
    errors = watched[:, 1].std(axis=1) / np.sqrt(ess_and_rhat(watched[:, 1])[0])
    if not (notices and np.isfinite(errors).any()):
        return notices
    usual, most = np.nanquantile(errors, [0.5, 1])
    cost = (
        f"The Monte Carlo error of a one-step mean is typically {usual:.0%} of a shock, and at "
        f"most {most:.0%}."
    )
    return [Notice(code_of(notice), f"{notice} {cost}") for notice in notices]


def _screening_notices(unsettled: np.ndarray, labels: list[str]) -> list[str]:
    named = listing([labels[i] for i in np.flatnonzero(unsettled)])
    notice = Notice(
        "vamp_unsettled",
        f"VAMP did not settle in {unsettled.sum()} of {len(labels)} equations: {named}. Their "
        "sparse links were sampled among the regressors that were likeliest at any of its steps. "
        "Set exact=true to search all of them.",
    )
    return [notice] if unsettled.any() else []
