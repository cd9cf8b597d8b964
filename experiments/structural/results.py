"""What the structural study keeps of a model, for its report and its metrics."""

import numpy as np
import pandas as pd
import xarray as xr

from pvar.dgp.calendar.periods import date_text
from pvar.dgp.names import choice
from pvar.dgp.names.labels import Pair
from pvar.dgp.panel import series_pairs
from pvar.estimators.posterior.common import LARGE_SYSTEM, QUANTILES, quantile_columns
from pvar.estimators.responses.responses import Responses
from pvar.estimators.structural.model import StructuralModel
from pvar.harness.jobs.job import Job

CHARTS, MOST_CHARTS = 12, 40
RECENT_PERIODS = 36


def record(
    job: Job,
    model: StructuralModel,
    responses: Responses,
    charted: list[Pair] | None,
    start: str | None,
) -> None:
    """Save the tables. In a large system, only the drawn series are decomposed."""
    panel, names = job.panel, responses.paths["shock"].values.tolist()
    pairs, defining = series_pairs(panel.frame), model.summary().loc[names]
    named = [panel.locate(label) for label in defining.index.unique("series")]
    medians = responses.paths.median("draw").to_numpy()
    peaks = np.nan_to_num(np.abs(medians).max(axis=(0, 1)) / model.fit.scale)
    focus = charted or [pairs[at] for at in choice.most_moved(pairs, list(peaks), named, CHARTS)]
    focus = focus[:MOST_CHARTS]
    decomposed = focus if len(pairs) > LARGE_SYSTEM else None
    horizon = responses.paths.sizes["horizon"] - 1
    job.save(
        method=model.method,
        assumptions=model.assumptions,
        restrictions=defining,
        defining={
            name: [pairs[panel.locate(label)] for label in defining.loc[name].index.unique()]
            for name in names
        },
        responses=responses.summary(),
        variance_shares=_summary(model.variance_shares(horizon, series=decomposed)),
        shock_series=_summary(model.shocks(names).transpose("draw", "shock", "date")),
        decomposition=_flat(model.history(decomposed, start=start)),
        dates=panel.frame.index,
        deviations=panel.frame.std(),
        focus=focus,
        charted=charted,
    )
    if start is None and len(panel.frame) > 2 * RECENT_PERIODS:
        start = date_text(panel.frame.index[-RECENT_PERIODS])
        job.save(recent=_flat(model.history(focus, start=start)))
    if model.draws > 1:
        banded = model.history(focus, shocks=names, group="shock", start=start, by_draw=True)
        job.save(contributions=_summary(banded))
    _tell(job, model, defining)


def _flat(history: xr.DataArray) -> pd.DataFrame:
    """A row per component and date, and a column per series."""
    index = pd.MultiIndex.from_product([history.indexes[name] for name in history.dims[:2]])
    return pd.DataFrame(
        history.to_numpy().reshape(len(index), -1), index, history.indexes["series"]
    )


def _summary(draws: xr.DataArray) -> pd.DataFrame:
    """A row per cell of the dimensions after the draw, with its mean and quantiles."""
    index = pd.MultiIndex.from_product([draws.indexes[name] for name in draws.dims[1:]])
    values = draws.to_numpy().reshape(len(draws), -1)
    columns = {"mean": values.mean(axis=0), **quantile_columns(values, QUANTILES)}
    return pd.DataFrame(columns, index).reset_index()


def _tell(job: Job, model: StructuralModel, defining: pd.DataFrame) -> None:
    job.metrics({"draws": model.draws, "effective_draws": model.effective_draws})
    if model.acceptance_rate is not None:
        job.metrics({"acceptance_rate": model.acceptance_rate})
        job.say(
            f"{model.draws:,} draws, {model.effective_draws:,.0f} effective; "
            f"{100 * model.acceptance_rate:.3g}% of rotations obey"
        )
    if stage := model.first_stage:
        job.metrics({"first_stage_f": stage.f, "robust_f": stage.robust_f})
        job.metrics({"instrument_periods": stage.periods})
    for shock, stage in model.first_stages.items():
        strength = f"{stage.f:.1f} (robust {stage.robust_f:.1f}), {stage.periods} periods"
        several = len(model.first_stages) > 1
        job.say(f"First-stage F {strength}" + f", for {shock}" * several)
        if several:
            job.metrics({f"first_stage_f/{shock}": stage.f})
    for row in defining.reset_index().drop_duplicates("shock").to_dict("records"):
        job.metrics({f"variance_share/{row['shock']}": row["variance_share"]})
        job.say(
            f"The shock {row['shock']} moves {row['series']} by {row['impact']:.3g} on impact, and "
            f"explains {row['variance_share']:.1f}% of its one-step variance"
        )
