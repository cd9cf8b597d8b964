"""Spillover indices over time: which samples are fitted, and the work done on one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice
from pvar.dgp.calendar.periods import date_text
from pvar.dgp.panel import Panel
from pvar.dgp.simulate.process import Simulation
from pvar.estimators.design.sample_checks import is_constant
from pvar.estimators.posterior.common import LARGE_SYSTEM
from pvar.estimators.result import Posterior
from pvar.harness.text.notices import collecting
from pvar.harness.trials.origins import default_start, row_of, without_constants

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job

TROUBLES = {
    "constant": "constant series, which were left out",
    "not_converged": "equations that did not converge",
    "fallbacks": "equations that fell back",
    "explosive": "draws that explode within the horizon",
}


def sample_ends(
    panel: Panel, first: str | None, last: str | None, stride: int | None, steps: tuple[int, int]
) -> range:
    """The rows at which samples end, counted back from the last so that it is always among them.

    Without a `stride`, it is the smallest that takes at most `steps`: the first number for a
    small panel and the second for a large one.
    """
    calendar = panel.frame.index
    span = f"The panel runs from {date_text(calendar[0])} to {date_text(calendar[-1])}."
    stop = len(calendar) - 1 if last is None else row_of(calendar, "last_origin", last)
    start = min(default_start(panel, 0), stop)
    if first is not None:
        start = row_of(calendar, "first_origin", first)
    if min(start, stop) < 0:
        setting = f"last_origin={last}" if stop < 0 else f"first_origin={first}"
        raise InputError(f"{setting} has no sample before it. {span} Choose a later date.")
    if stop < start:
        raise InputError(f"last_origin={last} is before first_origin={first}. Swap them.")
    if stride is None:
        stride = max(1, -(-(stop - start) // steps[panel.frame.shape[1] > LARGE_SYSTEM]))
    return range(stop - (stop - start) // stride * stride, stop + 1, stride)


def measure_sample(
    sample: Panel, model: Any, seed: int, options: dict[str, Any], tables: bool, workers: int
) -> dict[str, Any]:
    """Fit `sample`, and `measure` it."""
    moves = ~is_constant(sample.frame.to_numpy())
    notices: list[str] = []
    dates = " to ".join(date_text(date) for date in sample.frame.index[[0, -1]])
    try:
        if moves.any() and not moves.all():
            sample, model = without_constants(sample, model, moves, notices)
        with collecting(notices.append):
            posterior = model.fit(sample, seed, workers=workers)
        found = measure(posterior, seed, options, tables, workers)
    except InputError as error:
        raise InputError(f"In the sample from {dates}: {error}", code=error.code) from None
    found["record"]["constant"] = int((~moves).sum())
    found["notices"] = notices + found["notices"]
    return found


def measure(
    posterior: Posterior, seed: int, options: dict[str, Any], tables: bool, workers: int
) -> dict[str, Any]:
    """A fit's "indices", a "record" of its troubles, its "notices" and perhaps its tables.

    `options` go to `Posterior.spillovers`, and hold a list of horizons.
    """
    notices: list[str] = []
    with collecting(notices.append):
        results: Any = posterior.spillovers(**options, seed=seed, workers=workers)
    diagnostics = posterior.diagnostics
    indices = pd.concat({h: result.indices for h, result in results.items()}, names=["horizon"])
    found = {
        "indices": indices.reset_index(),
        "notices": notices,
        "record": {
            "periods": len(posterior.panel.frame),
            "draws": len(results[max(results)].totals),
            "constant": 0,
            "not_converged": int((~diagnostics["converged"]).sum()),
            "fallbacks": int(diagnostics["fallback"].sum()),
            "explosive": results[max(results)].explosive,
        },
    }
    if tables:
        labels = posterior.panel.labels
        found["tables"] = [
            {
                "horizon": horizon,
                "countries": result.country_table,
                "pairwise": result.net_pairwise_bands,
                "series": pd.DataFrame(
                    result.table.to_numpy(np.float32), pd.Index(labels, name="to"), labels
                ),
            }
            for horizon, result in results.items()
        ]
    return found


def true_totals(simulation: Simulation, options: dict[str, Any], workers: int) -> pd.Series:
    """The total index of the process behind a simulated panel, by horizon."""
    variance = simulation.variance[None]
    truth = Posterior.from_draws(
        simulation.panel, simulation.coefficients[None], np.zeros_like(variance), variance
    )
    results: Any = truth.spillovers(**options, workers=workers)
    return pd.Series({horizon: result.total for horizon, result in results.items()})


def gather(
    keys: Sequence[dict[str, Any]], done: Sequence[dict[str, Any]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The indices and the records of all samples, each led by the columns of its key."""
    pairs = list(zip(keys, done, strict=True))
    indices = pd.concat([found["indices"].assign(**key) for key, found in pairs], ignore_index=True)
    records = pd.DataFrame([key | found["record"] for key, found in pairs])
    return indices[[*keys[0], *done[0]["indices"]]], records


def report_troubles(job: "Job", records: pd.DataFrame, latest: dict[str, Any]) -> None:
    """The latest sample's notices in full, and a count of the samples that had each trouble."""
    for text in latest["notices"]:
        job.notice(text)
    for column, trouble in TROUBLES.items():
        if len(records) > 1 and records[column].any():
            text = (
                f"{(records[column] > 0).sum()} of {len(records)} fits had {trouble}: "
                f"{records[column].max()} at most. The CSV file of the fits lists them."
            )
            job.notice(Notice(f"fits_{column}", text))
