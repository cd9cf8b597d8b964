"""Telling apart series that share a country and a variable, by the table's other keys."""

import numpy as np
import pandas as pd

from pvar.common.errors import Notice, listing
from pvar.dgp.formats.roles import is_named
from pvar.dgp.names.countries import fold
from pvar.dgp.names.labels import LONE_VARIABLE
from pvar.dgp.read.layout import ColumnRoles
from pvar.dgp.read.observations import OTHER
from pvar.dgp.read.table import Table


def separate(rows: pd.DataFrame, table: Table, layout: ColumnRoles) -> None:
    """Add to a variable's name the entries that set its series apart, such as unit or sector.

    Columns that are not needed go from the right: offices put codes before labels and remarks.
    """
    given = rows[rows["value"].notna()]
    given = given.assign(country=given["country"].map(fold))  # Spellings are merged later.
    cells = _groups(given, ["country", "variable", "frequency", "day"])
    crowded = np.bincount(cells)[cells] > 1
    if not crowded.any():
        return
    given = given[crowded].assign(cell=cells[crowded])
    headers = [table.header[column] for column in layout.keys]
    chosen = [
        OTHER + header
        for header in dict.fromkeys(headers)
        if OTHER + header in given
        and not (is_named(header, "flag") or _shows_country(given, header))
    ]
    finest = _groups(given, ["cell", *chosen]).max()
    for column in chosen[::-1]:
        fewer = [other for other in chosen if other != column]
        if _groups(given, ["cell", *fewer]).max() == finest:
            chosen = fewer
    if not chosen:
        return
    groups = _groups(rows, ["variable", *chosen])
    shared = set(given["variable"].unique())
    firsts = rows.iloc[np.unique(groups, return_index=True)[1]]
    names = [
        "_".join(filter(None, ["" if variable == LONE_VARIABLE else variable, *entries]))
        if variable in shared
        else variable
        for variable, *entries in firsts[["variable", *chosen]].to_numpy()
    ]
    rows["variable"] = pd.Categorical([name or LONE_VARIABLE for name in names])[groups]
    table.grid.notices.append(
        Notice(
            "longer_names",
            f"{table.grid.source} has several series for one country and variable, so their names "
            f"take in {listing([repr(name.removeprefix(OTHER)) for name in chosen])}. The setting "
            "measure keeps one of them.",
        )
    )


def _groups(rows: pd.DataFrame, columns: list[str]) -> np.ndarray:
    return rows.groupby(columns, sort=False, observed=True).ngroup().to_numpy()


def _shows_country(rows: pd.DataFrame, header: str) -> bool:
    """Whether each entry belongs to one country, as a whole key or a title does."""
    pairs = rows[["country", OTHER + header]].drop_duplicates()
    return pairs["country"].nunique() > 1 and pairs[OTHER + header].is_unique
