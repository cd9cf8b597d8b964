"""Reading tables as people save them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pvar.common.errors import unknown
from pvar.dgp.formats.files import PathLike
from pvar.dgp.panel import Panel
from pvar.dgp.read.source import File, Frame

__all__ = ["File", "read_panel"]


def read_panel(path: PathLike | Sequence[PathLike] | pd.DataFrame, **settings: Any) -> Panel:
    """Read a panel from files, a folder or zip archive of them, or a DataFrame.

    Files may be CSV, TSV, Excel, OpenDocument, Parquet, Stata, R or MATLAB files.

    The shape and the columns' roles are detected. Whatever is trimmed, filled or dropped is
    listed in `panel.notices` and given as a PvarWarning.

    Args:
        path: what to read.
        **settings: those of `data=file`. To select: countries, variables, series, exclude, start,
            end, frequency, measure, vintage, sheets, keep_world. To transform: transform,
            aggregate. For gaps: incomplete, late_starts, max_gap, max_delay, holidays, strict,
            missing, duplicates. Where detection fails: header_rows, data_rows, direction,
            date_column, country_column, variable_column, value_column, countries_in, country_name,
            split_names, encoding, decimal, day_first.

    Example:
        read_panel("levels.xlsx", transform={"cpi": "yoy", "eq": "pop"}, start="2001-02")
    """
    known = [field.name for field in dataclasses.fields(File)]
    for name in settings:
        if name not in known:
            raise unknown("setting", name, known)
    if isinstance(path, pd.DataFrame):
        return Frame(path, **settings).load()
    return File(**{"path": path, **settings}).load()
