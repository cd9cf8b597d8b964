"""The change in a briefing since an earlier round."""

from pathlib import Path

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.read.small_tables import open_table
from pvar.dgp.side.messages import own_remedies
from pvar.experiments.common.briefing.table import Briefing
from pvar.harness.text.escape import csv_cell

_KEYS = ["series", "date", "measure"]
_COLUMNS = [*_KEYS, "q50"]


def file_of(path: Path) -> Path:
    """The file itself, or a run's briefing; or its fit, if it ran before there were briefings."""
    path = path.expanduser()
    for file in (path, path / "briefing.csv", path / "posterior.nc"):
        if file.is_file():
            return file
    raise InputError(
        f"earlier={path} is neither a file nor a folder with a briefing.csv. Name the out folder "
        "of an earlier fit or scenario.",
        code="no_earlier_run",
    )


@own_remedies(",".join(_COLUMNS))
def read(path: Path) -> pd.DataFrame:
    """The medians in a briefing.csv."""
    table = open_table(path)
    header = [name.strip().casefold() for name in table.header]
    if lacking := [name for name in _COLUMNS if name not in header]:
        raise InputError(
            f"{path.name} has no column {listing(lacking)}. For earlier, name a briefing.csv that "
            "pvar wrote, or its folder."
        )
    rows = pd.DataFrame({name: table.texts(header.index(name)) for name in _KEYS})
    # A spreadsheet takes a year for a number, and may save it as 2026.0 or 2,026.
    rows["date"] = rows["date"].str.replace(r"^(\d)\D?(\d{3})([.,]0+)?$", r"\1\2", regex=True)
    return rows.assign(q50=table.numbers([header.index("q50")])[:, 0])


def compared(briefing: Briefing, old: pd.DataFrame, name: str) -> Briefing:
    """With the `earlier` median of the same series, period and measure, and the `change`."""
    rows = briefing.rows
    if rows.empty:
        return briefing

    def keys(table: pd.DataFrame) -> list[tuple[object, ...]]:
        # A CSV file guards names that look like formulas.
        return list(table[_KEYS].map(csv_cell).itertuples(index=False, name=None))

    medians = dict(zip(keys(old), old.get("q50", []), strict=True))
    if len(medians) < len(old):
        raise InputError(f"{name} has some series twice for one date. Keep one row for each.")
    before = np.array([medians.get(key, np.nan) for key in keys(rows)])
    lacking = [
        *pd.Series(np.isnan(before))
        .groupby(rows["series"], sort=False)
        .all()
        .loc[lambda none: none]
        .index
    ]
    text = (
        f"{name} has no forecast of {listing(lacking)} for these periods and measures, so no "
        "change is given. Use the same aggregates, by and measures in both rounds."
    )
    notices = (Notice("not_in_earlier_run", text),) if lacking else ()
    return briefing._replace(
        rows=rows.assign(earlier=before, change=rows["q50"] - before), notices=notices
    )
