"""Fit a model on one core, and keep what a comparison with another fit needs."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from pvar.common.errors import Notice, PvarWarning
from pvar.harness.trials import marginals
from pvar.harness.trials.marginals import CoefficientMap
from pvar.harness.trials.timing import rehearse

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.base import Estimator
    from pvar.estimators.result import Posterior


@dataclass(frozen=True)
class Examined:
    """A fit, its sorted draws (tracked coefficient, draw), and a summary that can be stored."""

    posterior: Posterior
    layout: CoefficientMap
    draws: np.ndarray
    summary: dict[str, Any]
    effort: dict[str, float]
    notices: list[str]


def examine(model: Estimator, panel: Panel, seed: int, order: np.ndarray | None = None) -> Examined:
    """Fit, and summarise the coefficients of the triangular form in `order` (the fit's if None)."""
    rehearse(model)
    with warnings.catch_warnings():
        # The caller gets them as notices: a study of many replications reports them in sum.
        warnings.simplefilter("ignore", PvarWarning)
        start = perf_counter()
        posterior = model.fit(panel, seed, workers=1)
        seconds = perf_counter() - start

    layout = CoefficientMap.of(panel, posterior.order if order is None else order, posterior.lags)
    medians = posterior.coefficients().to_numpy()
    draws, sigma = marginals.sorted_draws(posterior, layout, seed)
    summary = marginals.summarise(draws) | {
        "median": layout.pick(medians).astype(np.float32),
        "sigma": sigma,
        "order": layout.order,
        "draws": draws.shape[1],
    }
    notices = list(posterior.notices)
    if np.delete(medians, layout.positions).any():
        notices.append(
            Notice(
                "other_form",
                f"{model.name} is not triangular in the reference's order, so its structural "
                "coefficients mean something else. Compare it by its forecasts instead.",
            )
        )
    return Examined(posterior, layout, draws, summary, effort(posterior, seconds), notices)


def effort(posterior: Posterior, seconds: float) -> dict[str, float]:
    """Time by stage, convergence, and the median equation's effective draws."""
    diagnostics = posterior.diagnostics
    figures = {
        "fit_seconds": seconds,
        **{f"seconds_{stage}": spent for stage, spent in posterior.timings.items()},
        "converged_share": float(diagnostics["converged"].mean()),
        "fallback_share": float(diagnostics["fallback"].mean()),
    }
    if "ess" in diagnostics and diagnostics["ess"].notna().any():
        figures["ess"] = float(diagnostics["ess"].median())
        figures["ess_per_second"] = figures["ess"] / seconds
    return figures
