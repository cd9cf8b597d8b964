"""Results as tables to select from, and in a few words."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pvar.common.errors import counted
from pvar.common.lazy import xr


def indexed(summary: pd.DataFrame, *names: str) -> pd.DataFrame:
    """`summary` with the columns `names` as its index, and its rows in their order."""
    codes, levels = zip(*(pd.factorize(summary[name]) for name in names), strict=True)
    # Levels in order of appearance count as sorted, so pandas selects without a warning.
    index = pd.MultiIndex(list(levels), list(codes), names=names)
    return summary.drop(columns=list(names)).set_axis(index)


def by_label(summary: pd.DataFrame, paths: xr.DataArray, *names: str) -> pd.DataFrame:
    """`indexed`, where the name "series" stands for the label of each row's series.

    A summary has no such column, since programs take all but its keys for numbers.
    """
    labels = np.repeat(paths["series"].values, paths.sizes["horizon"])
    return indexed(summary.assign(series=np.resize(labels, len(summary))), *names)


def extent(paths: xr.DataArray) -> str:
    """The size of a forecast's (draw, horizon, series) paths, in words."""
    dates = np.atleast_1d(paths["date"].values)
    span = " to ".join(dict.fromkeys([dates[0], dates[-1]]))
    return (
        f"{counted(paths['series'].size, 'series')}, {counted(len(dates), 'period')} ({span}), "
        f"{counted(paths.sizes['draw'], 'path')}"
    )


def median_corner(paths: xr.DataArray, steps: str) -> pd.DataFrame:
    """The medians of the first few series and steps of (draw, horizon, series) `paths`."""
    corner = paths[:, :5, :6]
    with np.errstate(invalid="ignore"):
        medians = np.median(corner.values, axis=0)
    columns = pd.Index(corner["series"].values, name="median")
    return pd.DataFrame(medians, pd.Index(corner[steps].values, name=steps), columns)
