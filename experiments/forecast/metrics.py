"""The metrics that a race is asked for, computed from the forecasts that its jobs kept."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pvar.common.errors import InputError, counted
from pvar.harness.config.settings import build
from pvar.harness.records import describe
from pvar.harness.records.results import Result
from pvar.harness.records.targets import is_node, locate
from pvar.harness.scoring.forecast import SCORES
from pvar.harness.scoring.joint import JOINT_SCORES
from pvar.harness.scoring.kept import restored
from pvar.harness.scoring.metrics import Metric

# The names that the tables and MLflow already use.
TAKEN = {
    *SCORES,
    *JOINT_SCORES,
    *("mae", "rmse", "log_score_sum", "log_score_gain", "test_degrees", "best_plain", "crps_plain"),
    *(f"{a}_{b}" for a in ("mae", "rmse", "crps", "log_score") for b in ("ratio", "p", "won")),
    *("model", "origin", "horizon", "target", "series", "country", "variable", "weights", "span"),
    *("origins", "countries", "fit_seconds", "job_seconds", "not_converged", "fallbacks"),
    *("low", "high"),
}


def built_metrics(configs: Any) -> dict[str, Metric]:
    """The metrics by their columns' names, which end in any changed settings: `interval_0.8`."""
    metrics: dict[str, Metric] = {}
    for config in configs if isinstance(configs, list | tuple) else [configs]:
        metric = config if isinstance(config, Metric) else _built(config)
        changed = [each for value in describe.changed(metric).values() for each in _items(value)]
        name = "_".join([metric.name or type(metric).__name__.lower(), *changed])
        if name in TAKEN or metrics.setdefault(name, metric) != metric:
            raise InputError(
                f"The name {name} is taken. Give the metric {type(metric).__name__} another `name`."
            )
    return metrics


def available_metrics(configs: Any) -> tuple[dict[str, Metric], list[str]]:
    """`built_metrics` for a report, and a message for each one whose module is not at hand."""
    found, problems = [], []
    for config in configs or ():
        try:
            if is_node(config):
                locate(config["_target_"])
            found.append(config)
        except InputError as error:
            problems.append(f"A metric is left out. {error}")
    return built_metrics(found), problems


def _built(config: Any) -> Metric:
    kind = locate(config["_target_"]) if is_node(config) else None
    # A stored job may be someone else's, so nothing but a Metric is ever called.
    is_metric = isinstance(kind, type) and issubclass(kind, Metric)
    if not is_metric or any(map(is_node, config.values())):
        raise InputError(
            f"{describe.text(config)} is not a metric. A metric's config names a subclass of "
            "pvar.Metric as its _target_, and gives plain values as its settings."
        )
    return build(config, "metrics.")


def _items(value: Any) -> list[str]:
    return list(map(describe.text, value if isinstance(value, list) else [value]))


def with_metrics(result: Result, metrics: Mapping[str, Metric]) -> xr.Dataset:
    """A job's scores and the metrics, which are NaN where it kept no forecast."""
    scores = result["scores"]
    added = {name: np.full(scores["crps"].shape, np.nan) for name in metrics}
    if added and "kept" in result:
        steps, outcomes = np.array(result["kept_horizons"]), result["outcomes"].to_numpy()
        outcomes = np.pad(outcomes, [(0, steps.max()), (0, 0)], constant_values=np.nan)
        for number, (row, kept) in enumerate(
            zip(scores["origin"].values, result["kept"], strict=True)
        ):
            paths, outcome = restored(kept), outcomes[row + steps]
            scored = np.isfinite(outcome + paths[0])
            # Any cell may be unscored, so a metric sees the rest in one row.
            paths, outcome = paths[:, scored], outcome[scored]
            step, series = np.nonzero(scored)
            for name, metric in metrics.items() if scored.any() else ():
                unit = result["scale"][series] if metric.scaled else 1.0
                losses = _losses(metric, paths / unit, outcome / unit, result.estimator)
                added[name][number, steps[step] - 1, series] = losses
    return scores.assign({name: (scores["crps"].dims, values) for name, values in added.items()})


def _losses(metric: Metric, paths: np.ndarray, outcome: np.ndarray, model: str) -> np.ndarray:
    losses, method = np.asarray(metric.score(paths, outcome)), f"{type(metric).__name__}.score"
    if losses.shape != outcome.shape or losses.dtype.kind not in "biuf":
        raise InputError(
            f"{method} gave {losses.dtype} values of the shape {losses.shape}. It must give a "
            f"number for each outcome, {outcome.shape} here: reduce `paths` along axis 0 only.",
            code="bad_metric",
        )
    if wrong := int((~np.isfinite(losses)).sum()):
        raise InputError(
            f"{method} gave NaN or infinity for {counted(wrong, 'forecast')} of {model}. Bound "
            "the score, so that it has a mean.",
            code="bad_metric",
        )
    return losses
