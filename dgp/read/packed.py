"""Columns that pack several things into a cell, and rows that hold flags rather than values."""

import re

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.dgp.formats.roles import find_column, is_named, key
from pvar.dgp.names.labels import LONE_VARIABLE
from pvar.dgp.read.table import Table

_CODE_AND_LABEL = re.compile(r"([\w.@-]+): ?(.*[^\W\d_].*|\d+)")
_VALUE_ROWS = ("value", "obsvalue")


def unpacked(table: Table) -> Table:
    """The table with a column for each key, and an entry for it in every row."""
    if table.above is None:
        _split_joined_keys(table)
        _drop_labels(table)
        _drop_flag_rows(table)
        _name_aggregates(table)
    return table


def _split_joined_keys(table: Table) -> None:
    r"""Eurostat's "freq,unit,geo\TIME_PERIOD". After the backslash stands what runs across."""
    for column, header in enumerate(table.header):
        down, backslash, across = header.partition("\\")
        names = [name.strip() for name in down.split(",")]
        roles = ("date", "country")
        if not (
            is_named(across, *roles)
            if backslash
            else len(names) > 1 and any(is_named(name, *roles) for name in names)
        ):
            continue
        codes, distinct = pd.factorize(table.texts(column))
        parts = [
            [part.strip() for part in cell.split(",")] if len(names) > 1 else [cell]
            for cell in distinct
        ]
        if wrong := [i for i, found in enumerate(parts) if len(found) != len(names)]:
            if not backslash:
                continue
            raise InputError(
                f"'{distinct[wrong[0]]}' ({table.place(int(np.argmax(codes == wrong[0])), column)})"
                f" should have {len(names)} parts between commas. Correct it."
            )
        table.header[column : column + 1] = names
        table.columns = np.insert(table.columns, column, [table.columns[column]] * (len(names) - 1))
        split = np.array(parts, dtype=object)[codes]
        table.cells = np.hstack([table.cells[:, :column], split, table.cells[:, column + 1 :]])
        return


def _drop_labels(table: Table) -> None:
    """Under a header such as "REF_AREA:Reference area", keep the code of "US: United States"."""
    found = {
        i: m[1] for i, name in enumerate(table.header) if (m := _CODE_AND_LABEL.fullmatch(name))
    }
    if not any(key(code) in ("timeperiod", "refarea") for code in found.values()):
        return
    for column, name in found.items():
        table.header[column] = name
        if key(name) != "obsvalue":
            codes, distinct = pd.factorize(table.texts(column))
            bare = [m[1] if (m := _CODE_AND_LABEL.fullmatch(cell)) else cell for cell in distinct]
            table.cells[:, column] = np.array(bare, dtype=object)[codes]


def _drop_flag_rows(table: Table) -> None:
    """The IMF writes a series' status on a row of its own, under the row of its values."""
    for column, header in enumerate(table.header):
        if key(header) in ("attribute", "obsmeasure"):
            cells = table.texts(column)
            kinds = pd.unique(cells)
            other = [kind for kind in kinds if kind and key(kind) not in _VALUE_ROWS]
            if other and any(key(kind) in _VALUE_ROWS for kind in kinds):
                keep = ~np.isin(cells, other)
                table.grid.notices.append(
                    Notice(
                        "skipped_rows",
                        f"Skipped {counted(int((~keep).sum()), 'row')} of {table.grid.source} with "
                        f"{listing(other)} in the column '{header}'.",
                    )
                )
                table.cells, table.rows = table.cells[keep], table.rows[keep]


def _name_aggregates(table: Table) -> None:
    """A row such as World may have a name and no codes. Its name then serves as its code."""
    code = find_column(table.header, "country")
    label = find_column(table.header, "country", [code])
    if code is None or label is None or not (blank := table.cells[:, code] == "").any():
        return
    names = table.texts(label)
    if not table.is_text(label) or blank.all():
        return
    uncoded = blank & ~pd.Index(names).isin(["", *names[~blank]])
    table.cells[uncoded, code] = names[uncoded]
    for column, header in enumerate(table.header):
        if is_named(header, "variable") and table.is_text(column):
            entries = set(table.cells[:, column]) - {""}
            lacking = uncoded & (table.cells[:, column] == "")
            table.cells[lacking, column] = entries.pop() if len(entries) == 1 else LONE_VARIABLE
