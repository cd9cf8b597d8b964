"""What went wrong at a race's origins: forecasts that are missing, and the fits' notices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import UNCODED, InputError, Notice, code_of, counted
from pvar.dgp.calendar.periods import date_text
from pvar.harness.jobs.job import Job
from pvar.harness.records.tasks import Task
from pvar.harness.scoring.forecast import EXPLOSION

MOST_NOTICES = 6


def refuse_absent(tasks: list[Task], done: list[dict[str, Any]], horizons: Sequence[int]) -> None:
    """Raise an InputError unless every outcome at the tables' horizons has a forecast."""
    lacking = np.array([each["absent"] for each in done])
    lacking &= np.isfinite([task.arguments["outcomes"] for task in tasks])
    lacking &= np.isin(1 + np.arange(lacking.shape[1]), horizons)[:, None]
    if lacking.any():
        origin, step, target = np.argwhere(lacking)[0]
        model, sample, columns = (
            tasks[origin].arguments[k] for k in ("model", "sample", "columns")
        )
        source = f"{model.name} ({model.path})" if hasattr(model, "path") else model.name
        raise InputError(
            f"{source} has no forecast of {sample.labels[columns[target]]} from the origin "
            f"{date_text(sample.frame.index[-1])} at horizon {step + 1}. In all, it lacks "
            f"{counted(int(lacking.sum()), 'forecast')}. Add what is missing, or set targets, "
            "horizons and the origins to what it has.",
            code="missing_forecast",
        )


def pass_on_trouble(job: Job, exploded: pd.Series, notices: list[list[str]]) -> None:
    """One notice for each kind of trouble, however many origins had it.

    Args:
        exploded, notices: by origin, the largest share of exploded paths, and the fit's notices.
    """
    total = len(notices)
    if exploded.any():
        text = (
            f"At {(exploded > 0).sum()} of {total} origins, paths of a target passed {EXPLOSION:g} "
            f"standard deviations (at worst {exploded.max():.1%} of them). They are scored as if "
            "they stood at that limit."
        )
        job.notice(Notice("paths_exploded", text))
    kinds: dict[str, dict[int, list[str]]] = {}
    for origin, given in enumerate(notices):
        for notice in given:
            # Without a code, as from a user's own model, only the same text is the same kind.
            kind = notice if code_of(notice) == UNCODED else code_of(notice)
            kinds.setdefault(kind, {}).setdefault(origin, []).append(notice)
    # A dummy after an early origin is as it should be. One that no sample reaches may be a slip.
    if len(kinds.get("dummies_outside", ())) < total:
        kinds.pop("dummies_outside", None)
    for origins in sorted(kinds.values(), key=len, reverse=True)[:MOST_NOTICES]:
        latest = origins[max(origins)]
        text = f"At {len(origins)} of {total} origins, most recently: {' '.join(latest)}"
        job.notice(Notice(code_of(latest[0]), text))
    if len(kinds) > MOST_NOTICES:
        text = f"{len(kinds) - MOST_NOTICES} rarer notices are in forecast_origins.csv."
        job.notice(Notice("more_notices", text))
