"""A fit at a glance, its coefficients as a table, and its draws in the form that ArviZ reads."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module, metadata
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.lazy import xr
from pvar.common.limits import require_memory
from pvar.dgp.names.wanted import Wanted, match
from pvar.dgp.panel import series_pairs
from pvar.estimators.posterior import summaries
from pvar.estimators.posterior.common import QUANTILES, draw_count, quantile_columns
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.summaries import sample
from pvar.estimators.posterior.tables import indexed


def equations(fit: FittedModel) -> pd.DataFrame:
    """A row per series: how well its one-step forecasts fit the sample, and its diagnostics."""
    errors = summaries.residuals(fit)
    data = fit.panel.frame.loc[errors.index]
    measures = {
        "r_squared": 1 - (errors**2).mean() / data.var(ddof=0),
        "residual_sd": errors.std(ddof=0),
        "residual_autocorrelation": errors.corrwith(errors.shift()),
    }
    table = pd.DataFrame(measures).reset_index()
    diagnostics = fit.diagnostics.reset_index(drop=True).dropna(axis="columns", how="all")
    table = table.join(diagnostics.drop(columns=table.columns, errors="ignore"))
    return table.set_axis(pd.Index(fit.panel.labels, name="series"))


def coefficients(fit: FittedModel, series: Wanted | None, draws: int | None) -> pd.DataFrame:
    """A row per (equation, series, lag) and constant term, but for those that are always zero."""
    drawn = _draws(fit, series, draws, seed=0)
    table = pd.concat([_describe(each) for each in _terms(drawn)], ignore_index=True)
    table = indexed(table, "equation", "series", "lag")
    table = table.iloc[np.lexsort(table.index.codes[::-1])]  # type: ignore[attr-defined]
    return table[(table["sd"] > 0) | (table["mean"] != 0)]


def inference_data(fit: FittedModel, series: Wanted | None, draws: int | None, seed: int) -> Any:
    """The groups `posterior`, with one chain, and `observed_data`, as the installed ArviZ takes.

    That is a DataTree, but an InferenceData before ArviZ 1.0, which needs Python 3.12.
    """
    frame = fit.panel.frame
    dates = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    labels = {"date": dates.to_numpy(), "series": fit.panel.labels}
    observed = xr.Dataset({"values": (("date", "series"), frame.to_numpy())}, labels)
    posterior = _draws(fit, series, draws, seed).expand_dims(chain=[0])
    posterior.attrs |= {"inference_library": "pvar", "estimator": fit.estimator}
    groups = {"posterior": posterior, "observed_data": observed}
    if _has_early_arviz():
        return import_module("arviz").InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def _has_early_arviz() -> bool:
    try:
        return metadata.version("arviz").startswith("0.")
    except metadata.PackageNotFoundError:
        return False


def _draws(fit: FittedModel, series: Wanted | None, draws: int | None, seed: int) -> xr.Dataset:
    count, pairs = draw_count(fit, draws), series_pairs(fit.panel.frame)
    chosen = list(range(len(pairs))) if series is None else match(pairs, series)
    needed = 2 * 8.0 * count * len(chosen) * (fit.lags + 1) * len(fit.panel.labels)
    job = f"Holding {count:,} draws of {len(chosen):,} equations"
    require_memory(job, needed, "Choose fewer series, or fewer draws.")
    return xr.concat([part.isel(equation=chosen) for part in sample(fit, count, seed)], "draw")


def _terms(drawn: xr.Dataset) -> Iterator[xr.DataArray]:
    """Each kind of coefficient as (draw, equation, series, lag). Constant terms have lag 0."""
    yield drawn["intercept"].expand_dims(series=["intercept"], lag=[0])
    if "terms" in drawn:
        yield drawn["terms"].rename(term="series").expand_dims(lag=[0])
    yield drawn["coefficients"]


def _describe(values: xr.DataArray) -> pd.DataFrame:
    values = values.transpose("draw", "equation", "series", "lag")
    flat = values.to_numpy().reshape(len(values), -1).astype(np.float64)
    labels = pd.MultiIndex.from_product([values.indexes[name] for name in values.dims[1:]])
    columns = {"mean": flat.mean(axis=0), "sd": flat.std(axis=0)}
    return pd.DataFrame(columns | quantile_columns(flat, QUANTILES), labels).reset_index()
