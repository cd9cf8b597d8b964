"""Compare some equations of a fit with exact chains that have mixed."""

from __future__ import annotations

import warnings
from time import process_time
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvar.common.errors import Notice, PvarWarning
from pvar.estimators.irga.audit import (
    REFERENCE_RHAT,
    EquationDraws,
    exact_equation,
    fitted_equations,
)
from pvar.harness.trials import marginals

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.base import Estimator

FIT_DRAWS = 500

Portrait = dict[str, Any]


def portray(draws: EquationDraws) -> Portrait:
    """An equation's marginals, with its coefficients (lag, series) in one row."""
    ordered = np.sort(draws.slopes.reshape(len(draws.slopes), -1).T)
    return marginals.summarise(ordered) | {"sigma": draws.sigma, "fitted": draws.fitted}


def reference(panel: Panel, model: Any, equation: int, most_sweeps: int, seed: int) -> Portrait:
    """Two exact chains' portraits, and how they mixed."""
    start = process_time()
    exact = exact_equation(panel, model, equation, most_sweeps, seed)
    effort = {"rhat": exact.rhat, "ess": exact.ess, "sweeps": exact.sweeps}
    chains = [portray(chain) for chain in exact.chains]
    return {"chains": chains, "effort": effort | {"cpu_seconds": process_time() - start}}


def estimate(panel: Panel, model: Estimator, equations: list[int], seed: int) -> Portrait:
    """Fit the whole panel, and portray some of its equations."""
    with warnings.catch_warnings(action="ignore", category=PvarWarning):
        posterior = model.fit(panel, seed, workers=1)
    notices = list(posterior.notices)
    if not posterior.triangular:
        text = (
            f"{model.name} is not triangular, so its coefficients mean something else than the "
            "reference's. Compare it by its forecasts instead."
        )
        notices.append(Notice("not_triangular", text))
    draws = fitted_equations(posterior, equations, FIT_DRAWS, seed)
    return {"equations": [portray(each) for each in draws], "notices": notices}


def compare(fit: Portrait, exact: Portrait, panel: Panel, equation: int) -> dict[str, float]:
    """How far one equation is from the reference: `marginals.distances` by block, σ and the fit."""
    country = panel.frame.columns.get_level_values("country")
    lag, series = np.divmod(np.arange(len(exact["mean"])), len(country))
    domestic = (country[series] == country[equation]) & (lag > 0)
    gaps = marginals.distances(fit, exact)
    if not fit["deviation"].any():  # A point estimate has no spread to compare.
        gaps = {"mean_distance": gaps["mean_distance"]}
    # A coefficient that the estimator does not have is zero, with no ratio.
    if "deviation_ratio" in gaps:
        gaps["deviation_ratio"][fit["deviation"] == 0] = np.nan
    figures = marginals.by_block(gaps, domestic) | {"sigma_ratio": fit["sigma"] / exact["sigma"]}
    if len(fit["fitted"]) == len(exact["fitted"]):
        gap = np.sqrt(np.mean((fit["fitted"] - exact["fitted"]) ** 2))
        figures["fit_distance"] = float(gap / exact["sigma"])
    return figures


def tables(
    fits: list[Portrait], references: list[Portrait], panel: Panel, equations: list[int]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """By equation: the reference's mixing, the fit's gaps, and those of the second chain.

    Gaps are given only where the reference has mixed.
    """
    chains, scores, floor = {}, {}, {}
    for fit, exact, equation in zip(fits, references, equations, strict=True):
        label, (first, second) = panel.labels[equation], exact["chains"]
        chains[label] = exact["effort"] | {"mixed": exact["effort"]["rhat"] < REFERENCE_RHAT}
        if chains[label]["mixed"]:
            scores[label] = compare(fit, first, panel, equation)
            floor[label] = compare(second, first, panel, equation)

    def table(rows: dict[str, dict[str, Any]]) -> pd.DataFrame:
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="equation"))

    return table(chains), table(scores), table(floor)


def typical(gaps: pd.DataFrame) -> dict[str, float]:
    """The median equation's figures. One equation with a lost link can dominate a mean."""
    return {str(name): float(value) for name, value in gaps.median().items()}
