"""The one table in a small file: weights, groups, a scenario, transformations."""

from typing import Any

import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.formats.files import find_files, open_grids
from pvar.dgp.formats.grid import NotATable, frame_grid
from pvar.dgp.read.packed import unpacked
from pvar.dgp.read.table import Table, find_table


def open_table(source: Any) -> Table:
    """The first table in a file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return unpacked(find_table(frame_grid(source)))
    refusals = []
    files = find_files([source])
    if len(files) > 1:
        raise InputError(f"{source} matches {len(files)} files: {listing(files)}. Name one.")
    grids = open_grids(files[0])
    for number, grid in enumerate(grids):
        try:
            table = unpacked(find_table(grid))
        except NotATable as refusal:
            refusals.append(refusal)
            continue
        if later := [other.name for other in grids[number + 1 :]]:
            grid.notices.append(
                Notice("first_sheet_only", f"Read {grid.source} only, and not {listing(later)}.")
            )
        return table
    raise refusals[0]
