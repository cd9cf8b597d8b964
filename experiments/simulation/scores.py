"""Score one replication of a simulation, and average over replications."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvar.experiments.simulation.known_truth import inform
from pvar.experiments.simulation.link_scores import score_links
from pvar.harness.trials import marginals
from pvar.harness.trials.fits import Examined, examine

if TYPE_CHECKING:
    from pvar.dgp.simulate.process import Simulation, Simulator
    from pvar.estimators.base import Estimator

SHOWN_COEFFICIENTS = 24  # three countries in the paper's design


def score_reference(
    source: Simulator,
    data_seed: int,
    model: Estimator,
    seeds: tuple[int, int],
    show: bool,
    links: bool,
    informed: bool,
) -> dict[str, Any]:
    """The exact posterior of one replication, and how far a second chain lands from it."""
    simulation = source.simulate(data_seed)
    if informed:
        model, _ = inform(model, simulation)
    first, second = (examine(model, simulation.panel, seed) for seed in seeds)
    truth = true_coefficients(simulation, first.layout)
    scores = _accuracy(first, truth) | first.effort
    if links:
        scores |= score_links(first.posterior, simulation, seeds[0])
    reference = {"summary": first.summary, "scores": scores}
    return reference | {
        "floor": _scores(second, truth, reference),
        "notices": first.notices,
        "shown": _shown(first, truth) if show else None,
    }


def score_estimator(
    source: Simulator,
    data_seed: int,
    model: Estimator,
    seed: int,
    reference: dict[str, Any] | None,
    links: bool,
    informed: bool,
) -> dict[str, Any]:
    """One replication's scores, beside those of its reference if it has one."""
    simulation = source.simulate(data_seed)
    model, untold = inform(model, simulation) if informed else (model, [])
    order = reference["summary"]["order"] if reference else None
    fit = examine(model, simulation.panel, seed, order)
    truth = true_coefficients(simulation, fit.layout)
    scores = _scores(fit, truth, reference) if reference else _accuracy(fit, truth) | fit.effort
    if links:
        scores |= score_links(fit.posterior, simulation, seed)
    exact = reference or {"floor": {}, "scores": {}, "notices": [], "shown": None}
    return {
        "scores": scores,
        "floor": exact["floor"],
        "reference": exact["scores"],
        "notes": dict(simulation.notes),
        "notices": {"fit": [*untold, *fit.notices], "reference": exact["notices"]},
        "shown": exact["shown"] and {"reference": exact["shown"], "fit": _shown(fit, truth)},
    }


def true_coefficients(simulation: Simulation, layout: marginals.CoefficientMap) -> np.ndarray:
    """(coefficient,): the truth of the triangular form in the layout's order."""
    back = np.argsort(layout.order)
    if (np.diff(back) == 1).all():
        return layout.pick(simulation.coefficients)
    return layout.pick(simulation.process.reordered(layout.order).structural()[back][:, :, back])


def with_errors(scores: pd.DataFrame, prefix: str = "") -> dict[str, float]:
    """Each column's mean over replications, and its Monte Carlo standard error as `<name>_se`."""
    both = pd.concat([scores.mean(), scores.sem().add_suffix("_se")]).dropna()
    return {f"{prefix}{name}": float(value) for name, value in both.items()}


def describe_draws(notes: pd.DataFrame) -> dict[str, float]:
    """The means of the simulator's notes, and the share of its candidates that were stable."""
    figures = with_errors(notes)
    if "candidates" in figures:
        figures["acceptance_rate"] = rate = 1 / figures["candidates"]
        if "candidates_se" in figures:
            figures["acceptance_rate_se"] = rate**2 * figures["candidates_se"]
    return figures


def _scores(fit: Examined, truth: np.ndarray, reference: dict[str, Any]) -> dict[str, float]:
    accuracy = _accuracy(fit, truth)
    ratios = {
        f"mae_ratio_{block}": accuracy[f"mae_{block}"] / reference["scores"][f"mae_{block}"]
        for block in ("domestic", "all")
    }
    agreement = marginals.agreement(fit.summary, reference["summary"], fit.layout)
    return ratios | accuracy | agreement | fit.effort


def _accuracy(fit: Examined, truth: np.ndarray) -> dict[str, float]:
    domestic, tracked = fit.layout.domestic, fit.layout.tracked
    errors = marginals.absolute_errors(fit.summary["median"], truth, domestic)
    if fit.posterior.draws == 1:
        return errors
    inside = marginals.covered(fit.draws, truth[tracked])
    return errors | marginals.by_block(inside, domestic[tracked])


def _shown(fit: Examined, truth: np.ndarray) -> dict[str, Any]:
    """The draws of the first domestic coefficients, for the figure of densities."""
    layout, labels = fit.layout, fit.posterior.panel.labels
    rows = np.flatnonzero(layout.domestic[layout.tracked])[:SHOWN_COEFFICIENTS]
    chosen = layout.tracked[rows]
    places = np.transpose(np.unravel_index(layout.positions[chosen], layout.shape))
    names = [f"{labels[equation]} on {labels[series]}(-{lag})" for equation, lag, series in places]
    return {"names": names, "draws": fit.draws[rows], "truth": truth[chosen]}
