"""The `panel` group of a posterior's NetCDF file."""

import json
from dataclasses import asdict
from typing import Any

import pandas as pd
import xarray as xr

from pvar.common.errors import UNCODED, Notice, code_of
from pvar.dgp.panel import Panel
from pvar.dgp.slower import Slower


def panel_dataset(panel: Panel) -> xr.Dataset:
    """The group that holds a fit's panel as it was read, and the values that complete it."""
    completed, panel = panel, panel.published
    whole = pd.concat([panel.frame, panel.edge]) if len(panel.edge) else panel.frame
    description = {
        "series": list(whole.columns),
        "index_type": str(whole.index.dtype),
        "dates": _stored_dates(whole.index),
        "balanced_periods": len(panel.frame),
        "notices": panel.notices,
        "notice_codes": [code_of(notice) for notice in panel.notices],
        "transforms": panel.transforms,
        "slower": {str(column): asdict(slower) for column, slower in panel.slower.items()},
    }
    values = {"values": (("date", "series"), whole.to_numpy())}
    values["filled"] = (("balanced_date", "series"), panel.filled.to_numpy())
    if panel.is_transformed:
        description["level_dates"] = _stored_dates(panel.levels.index)
        values["levels"] = (("level_date", "series"), panel.levels.to_numpy())
        if len(panel.edge):
            values["edge_levels"] = (("edge_date", "series"), panel.edge_levels.to_numpy())
    if completed is not panel:
        values["completed"] = (("date", "series"), completed.frame.to_numpy())
        values["completed_levels"] = (("level_date", "series"), completed.levels.to_numpy())
    return xr.Dataset(values, attrs={"description": json.dumps(description)})


def stored_panel(group: Any) -> Panel:
    """The panel in a group that `panel_dataset` made. Format 1 has no transformations or levels."""
    description = json.loads(group.attrs["description"])
    names = map(tuple, description["series"])
    columns = pd.MultiIndex.from_tuples(names, names=["country", "variable"])

    def table(name: str, dates: str) -> pd.DataFrame:
        index = _index(description[dates], description["index_type"])
        return pd.DataFrame(group[name].to_numpy(), index.rename("date"), columns)

    whole, end = table("values", "dates"), description["balanced_periods"]
    codes = description.get("notice_codes", [UNCODED] * len(description["notices"]))
    edge, edge_levels = whole.iloc[end:], None
    if "edge_levels" in group:
        edge_levels = pd.DataFrame(group["edge_levels"].to_numpy(), edge.index, columns)
    panel = Panel(
        whole.iloc[:end],
        edge=edge,
        edge_levels=edge_levels,
        incomplete="keep" if "completed" in group else "balance",
        slower={int(at): Slower(**own) for at, own in description.get("slower", {}).items()},
        filled=group["filled"].to_numpy(),
        notices=tuple(map(Notice, codes, description["notices"])),
        transforms=description.get("transforms"),
        levels=table("levels", "level_dates") if "level_dates" in description else None,
    )
    if "completed" not in group:
        return panel
    return panel.completed(group["completed"].to_numpy(), group["completed_levels"].to_numpy())


def _stored_dates(index: pd.Index) -> list[Any]:
    if isinstance(index, pd.PeriodIndex):
        return [period.ordinal for period in index]
    return list(map(str, index))


def _index(dates: list[Any], index_type: str) -> pd.Index:
    kind = pd.api.types.pandas_dtype(index_type)
    if isinstance(kind, pd.PeriodDtype):
        return pd.PeriodIndex.from_ordinals(dates, freq=kind.freq)  # type: ignore[attr-defined]
    return pd.Index(dates, dtype=kind)
