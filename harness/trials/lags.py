"""Choosing the number of lags, by an information criterion or by past forecasts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, unknown
from pvar.dgp.panel import Panel
from pvar.estimators import registry
from pvar.estimators.base import MOST_LAGS, Estimator
from pvar.estimators.design.lag_criteria import information_criteria
from pvar.estimators.numerics.threads import worker_count
from pvar.harness.records.tasks import Task
from pvar.harness.scoring.race import common, compare, overall
from pvar.harness.scoring.verdicts import ALL_CELLS, confidence_sets
from pvar.harness.trials.origins import choose_targets, gather, origin_tasks

WAYS = ("bic", "hq", "aic", "forecasts")
PATHS = 500


def choose_lags(
    panel: Panel,
    candidates: int | Sequence[int] = 4,
    by: str = "bic",
    *,
    estimator: Estimator | str = "irga_robust",
    origins: int = 24,
    horizons: Sequence[int] = (1,),
    targets: Sequence[str] = ("all",),
    seed: int = 0,
    workers: int | None = None,
    run: Callable[[list[Task]], list[Any]] | None = None,
) -> pd.DataFrame:
    """A row for each number of lags. `chosen` marks the best, and `attrs["method"]` says how.

    >>> table = pvar.choose_lags(pvar.example())
    >>> model = pvar.estimator("irga_robust", lags=table["chosen"].idxmax())

    Args:
        candidates: the numbers of lags to try, or the largest of them.
        by: "bic", "hq" or "aic" give all three criteria, from least squares; lower is better.
            "forecasts" refits `estimator` at past dates and compares its forecasts' CRPS.
        origins: how many such dates, spread over the last third of the panel.
        horizons, targets: what is forecast. A target is a variable, a series or "all".
        run: computes a list of fits elsewhere; by default they run here, one after another.
    """
    if not isinstance(panel, Panel):
        raise InputError("choose_lags takes a Panel. Make one with pvar.Panel or pvar.read_panel.")
    if by not in WAYS:
        raise unknown("way to choose lags", by, WAYS)
    if not isinstance(candidates, Iterable):
        require_integer("candidates", candidates, 1, MOST_LAGS)
        candidates = range(1, candidates + 1)
    candidates = _whole_numbers("candidates", candidates, MOST_LAGS)
    if by != "forecasts":
        table, models = information_criteria(panel, candidates)
        method = f"the lowest {by.upper()}, from least squares on {models}"
    else:
        model = registry.estimator(estimator) if isinstance(estimator, str) else estimator
        if not hasattr(model, "lags"):
            raise InputError(f"{model.name} has no setting lags. Choose another estimator.")
        horizons = _whole_numbers("horizons", horizons, len(panel.frame) // 3)
        rows = _origins(len(panel.frame), origins, max(horizons))
        columns = choose_targets(panel, [targets] if isinstance(targets, str) else targets)
        scores = {}
        for lags in candidates:
            trial = replace(model, lags=lags)
            tasks = origin_tasks(panel, trial, rows, columns, max(horizons), PATHS, seed)
            done = run(tasks) if run else [_run_here(task, workers) for task in tasks]
            scores[str(lags)] = gather(panel, rows, columns, done)
        table = _forecast_table(scores, horizons).set_axis(pd.Index(candidates, name="lags"))
        method = f"the lowest CRPS of {model.name}'s forecasts from {len(rows)} past origins"
    table["chosen"] = table.index == table["crps_ratio" if by == "forecasts" else by].idxmin()
    table.attrs["method"] = method
    return table


def _whole_numbers(setting: str, values: Any, most: int) -> list[int]:
    values = list(values) if pd.api.types.is_list_like(values) else [values]
    if not values:
        raise InputError(f"{setting} is empty. Give at least one number.")
    for value in values:
        require_integer(setting, value, 1, most)
    return sorted({int(value) for value in values})


def _origins(periods: int, count: int, horizon: int) -> range:
    """Up to `count` evenly spaced rows of the last third, which have outcomes at `horizon`."""
    require_integer("origins", count, 1)
    first, last = 2 * periods // 3 - 1, periods - 1 - horizon
    stride = max((last - first + 1) // count, 1)
    return range(last, first - 1, -stride)[:count][::-1]


def _run_here(task: Task, workers: int | None) -> Any:
    return task.function(**task.arguments, workers=worker_count(workers))


def _forecast_table(found: dict[str, tuple[Any, ...]], horizons: list[int]) -> pd.DataFrame:
    """From what `gather` gave for each candidate."""
    scores = common({name: each[0] for name, each in found.items()})
    cells = compare(scores, next(iter(found)), horizons)
    table, means = overall(cells), cells.groupby("model", sort=False)[["crps", "log_score"]].mean()
    return table[["crps_ratio", "cover_68", "cover_90", "origins"]].assign(
        crps_ratio=table["crps_ratio"] / table["crps_ratio"].min(),
        crps=means["crps"],
        log_score=means["log_score"],
        confidence_p=confidence_sets(scores, horizons)[ALL_CELLS],
        not_converged=np.array([each[2]["not_converged"].sum() for each in found.values()]),
    )
