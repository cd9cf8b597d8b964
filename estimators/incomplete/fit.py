"""Fitting a panel with holes, by way of an estimator that knows only complete ones."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from pvar.common.errors import InputError, listing
from pvar.dgp.panel import Panel
from pvar.estimators.incomplete.first_fill import first_fill
from pvar.estimators.incomplete.moved import Fit, moved
from pvar.estimators.incomplete.slow_equations import FEWEST_VALUES, Reach, slow_equations
from pvar.estimators.numerics.threads import single_threaded_blas, stream
from pvar.estimators.system.terms import Terms, dummied_rows

_FILL_STREAM, _SLOWER_STREAM = 13, 14


def fit_incomplete(
    model: Any, fit: Callable[[Panel], Fit], panel: Panel, seed: int, workers: int | None
) -> Fit:
    """`fit` the faster series, completed by one draw, and add the slower series' equations."""
    start, panel = perf_counter(), panel.copy()
    terms = Terms(model.seasonal, model.trend, dummied_rows(panel, model.dummies or ())[0])
    _require_usable(model, panel, terms)
    faster = filled = panel.select(np.arange(len(panel.labels) - len(panel.slower)))
    if faster.is_incomplete:
        with single_threaded_blas():
            filled = first_fill(faster, terms, stream(seed, _FILL_STREAM))
    begun = perf_counter()
    source = fit(filled)
    ended, slower = perf_counter(), None
    if panel.slower:
        smoothed = moved(source, None, faster, workers)
        with single_threaded_blas():
            reach: Reach = getattr(model, "reach", "world")
            slower = slow_equations(smoothed, panel, reach, stream(seed, _SLOWER_STREAM))
    whole = moved(source, slower, panel, workers)
    seconds = perf_counter() - ended + begun - start
    return replace(whole, timings=source.timings | {"incomplete": seconds})


def _require_usable(model: Any, panel: Panel, terms: Terms) -> None:
    labels, count = np.array(panel.labels), len(panel.labels) - len(panel.slower)
    if not count or sorted(panel.slower) != list(range(count, len(labels))):
        raise InputError(
            f"A panel needs {panel.frequency} series, with the slower ones after them. Select the "
            "series in that order, or read the slower ones by themselves."
        )
    named = [panel.names.lookup(name, "country", "series") for name in model.exogenous or ()]
    if slower := [labels[at] for columns in named for at in columns if at >= count]:
        raise InputError(
            f"A slower series cannot be exogenous: {listing(slower)}. It follows the faster "
            "series, and drives none. Name only faster series in `exogenous`."
        )
    values = panel.frame.to_numpy()[terms.kept(len(panel.frame))]
    counts = (~np.isnan(values)).sum(axis=0)
    least = np.where(np.arange(len(labels)) < count, 2 * model.lags, 0) + FEWEST_VALUES
    if (few := np.flatnonzero(counts < least)).size:
        found = [f"{labels[at]} has {counts[at]} and needs {least[at]}" for at in few]
        raise InputError(
            f"Too few values to fit: {listing(found)}. Exclude these series, or add data.",
            code="too_few_values",
        )
    if (constant := np.nanmax(values, axis=0) == np.nanmin(values, axis=0)).any():
        raise InputError(
            f"A constant series cannot be modelled: {listing(labels[constant].tolist())}. Leave it "
            "out, or use a sample in which it moves."
        )
