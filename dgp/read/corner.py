"""The top left of a grid, with what each row and column was taken for."""

import numpy as np
import pandas as pd

from pvar.dgp.formats.grid import column_letter
from pvar.dgp.read.sheets import Sheet

_COLUMNS, _ROWS_ABOVE, _ROWS_OF_DATA, _ROWS_BELOW, _LETTERS = 7, 14, 3, 2, 16


def corner(sheet: Sheet) -> pd.DataFrame:
    """The cells as text, under labels such as "5 header" and "A dates"."""
    cells, table = sheet.grid.cells, sheet.table
    filled = np.flatnonzero((cells[:, : 4 * _COLUMNS] != "").any(axis=1)) + 1
    roles: dict[int, str] = {}
    if table is None:
        rows = filled[:_ROWS_ABOVE].tolist()
    else:
        data = np.unique(table.rows)
        rows = [
            *filled[filled < data[0]][-_ROWS_ABOVE:],
            *np.union1d(data[:_ROWS_OF_DATA], data[-1:]),
            *filled[filled > data[-1]][:_ROWS_BELOW],
        ]
        roles = dict.fromkeys(rows, "skipped") | dict.fromkeys(set(rows).intersection(data), "data")
        roles |= {row + 1: "header" for row in (*table.heading, *table.parts.get("rows", ()))}
    shown = cells[np.array(rows, int) - 1]
    columns = np.flatnonzero((shown != "").any(axis=0))[:_COLUMNS].tolist()
    uses = _column_roles(sheet)
    return pd.DataFrame(
        [[_short(str(cell)) for cell in row] for row in shown[:, columns]],
        pd.Index([f"{row} {roles.get(row, '')}".strip() for row in rows], name="row"),
        [f"{column_letter(c)} {uses.get(c, 'not used' if uses else '')}".strip() for c in columns],
    )


def _column_roles(sheet: Sheet) -> dict[int, str]:
    table, layout = sheet.table, sheet.layout
    if table is None or layout is None:
        return {}
    places = {
        "values": layout.values,
        "variables": layout.variable,
        "countries": [] if layout.country is None else [layout.country],
        "dates": layout.date,
    }
    roles = {int(table.columns[i]): role for role, columns in places.items() for i in columns}
    return roles | dict.fromkeys(table.parts.get("columns", ()), "dates")


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LETTERS else text[: _LETTERS - 1] + "…"
