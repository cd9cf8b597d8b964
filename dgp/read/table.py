"""Finding the table in a grid: its header, without titles, notes and row counters."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.formats.grid import Grid, NotATable, column_letter
from pvar.dgp.formats.numbers import is_missing, is_number, parse_numbers
from pvar.dgp.formats.roles import find_column, is_named, key
from pvar.dgp.names.countries import country_share
from pvar.dgp.read.date_pairs import align_dates
from pvar.dgp.read.date_parts import join_date_parts
from pvar.dgp.read.header import find_header, stated_header
from pvar.dgp.read.rows import RowKinds
from pvar.dgp.read.stated import NOTHING_STATED, Stated

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
# How spreadsheets are told that a cell is text.
_AS_TEXT = re.compile(r"""="(.*)"|'([-+=@\d].*)""")
_COMMENT = re.compile(r"#(?!N/A|$)|//|©|(sources?|notes?|quelle) ?:|[^\d]{2,40}:$", re.IGNORECASE)
_LONGEST_NOTES = 50
_TOTALS = ("total", "grandtotal", "sum", "average", "mean")


@dataclass
class Table:
    """Cleaned cells under their header.

    Attributes:
        above: the upper row of a two-row header, else None.
        cells: (row, column), as in Grid.
        rows: each row's number in the file.
        columns, heading: the position in the grid of each column, and of the header's rows.
        parts: the grid's two "columns" or "rows" from which the dates were joined, if any.
        codes: each column's code for a transformation, if a row gives them as FRED-MD does.
    """

    grid: Grid
    header: list[str]
    above: list[str] | None
    cells: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    heading: list[int]
    parts: dict[str, tuple[int, int]]
    codes: list[str] | None = None

    def place(self, row: int, column: int) -> str:
        """Where a cell stands, for a message."""
        name = f"{self.above[column] if self.above else ''} {self.header[column]}".strip()
        label = f"'{name}'" if name else column_letter(self.columns[column])
        return f"{self.grid.source}, row {self.rows[row]}, column {label}"

    def texts(self, column: int) -> np.ndarray:
        """A column as text."""
        codes, distinct = pd.factorize(self.cells[:, column])
        return np.array([str(cell) for cell in distinct], dtype=object)[codes]

    def distinct(self, column: int) -> list[str | float]:
        """The different cells of a column that are not missing, up to a sample's worth."""
        found = pd.unique(self.cells[:, column])
        return [cell for cell in found[:: 1 + len(found) // 20] if not is_missing(cell)] or [
            cell for cell in found[:20] if not is_missing(cell)
        ]

    def is_text(self, column: int) -> bool:
        """Whether a column holds mostly words."""
        cells = self.distinct(column)
        return 2 * sum(map(is_number, cells)) < len(cells)

    def numbers(
        self, columns: list[int], decimal: str | None = None, missing: tuple[str, ...] = ()
    ) -> np.ndarray:
        """Columns as (row, column) floats."""

        def place(cell: int) -> str:
            return self.place(cell // len(columns), columns[cell % len(columns)])

        flat = self.cells[:, columns].ravel()
        values = parse_numbers(flat, place, self.grid.delimiter, decimal, missing)
        return values.reshape(len(self.rows), len(columns))


def _clean(cell: str | float) -> str | float:
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    cell = " ".join(cell.split())
    if cell[:1] in "='" and (marked := _AS_TEXT.fullmatch(cell)):
        return marked[1] or marked[2] or ""
    return cell


def find_table(grid: Grid, stated: Stated = NOTHING_STATED) -> Table:
    """Locate the header and the rows of data. What else is skipped goes to `grid.notices`."""
    codes, distinct = pd.factorize(grid.cells.ravel())
    cells = np.array([_clean(cell) for cell in distinct], dtype=object)[codes]
    cells = _stated_rows(grid, cells.reshape(grid.cells.shape), stated)
    parts = join_date_parts(grid, cells, stated)
    filled, positions = cells != "", np.arange(len(cells))
    if aligned := align_dates(cells, filled):
        cells, positions = aligned
        filled = cells != ""
        text = "has several columns of dates. Each was read as dating the series to its right."
        grid.notices.append(Notice("date_pairs", f"{grid.source} {text}"))
    rows = np.flatnonzero(filled.any(axis=1))
    codes, leads = pd.factorize(cells[rows, filled[rows].argmax(axis=1)])
    comment = np.array([bool(_COMMENT.match(str(lead))) for lead in leads], bool)[codes]
    if stated.data_rows:
        comment &= positions[rows] + 1 < stated.data_rows[0]
    comments, rows = rows[comment], rows[~comment]
    wide = rows[filled[rows].sum(axis=1) > 1]
    if not len(wide):
        raise NotATable(
            f"{grid.source} has no table of two or more columns.",
            remedy="Separate the columns by commas, semicolons or tabs." * bool(grid.delimiter),
        )
    kinds = RowKinds(cells, filled, wide)
    if stated.header_rows:
        at = [int(np.argmax(positions == row - 1)) for row in stated.header_rows if row]
        header = stated_header(kinds, at)
    else:
        header = find_header(grid, kinds, comments)
    if stated.data_rows:
        body = wide[positions[wide] + 1 >= stated.data_rows[0]]
    else:
        body = wide[wide >= header.start]
    if len(stated.data_rows) < 2:
        body = _without_notes(grid, kinds, body, positions)
    # Files that were pasted together repeat their header.
    named = np.flatnonzero([bool(name) for name in header.names])[:2]
    repeats = cells[np.ix_(body, named)] == np.array(header.names, object)[named]
    body = body[~repeats.all(axis=1)]
    if not len(body):
        raise NotATable(f"{grid.source} has a header but no rows of data.")
    if inner := [
        positions[row] + 1 for row in comments if filled[row].sum() > 2 and kinds.is_data(row)
    ]:
        text = f"Skipped rows of {grid.source} that begin like comments: {listing(inner)}."
        grid.notices.append(Notice("skipped_rows", text))
    used = filled[body].any(axis=0) | np.array([bool(name) for name in header.names])
    table = Table(
        grid,
        header.names,
        header.above,
        cells[body],
        positions[body] + 1,
        np.arange(cells.shape[1]),
        positions[list(header.rows)].tolist(),
        parts,
        header.codes,
    )
    _keep_columns(table, used)
    if not stated.header_rows:
        _drop_counter(table)
    if len(stated.data_rows) < 2:
        _drop_totals(table)
    _check_width(table)
    return table


def _stated_rows(grid: Grid, cells: np.ndarray, stated: Stated) -> np.ndarray:
    """The cells without the rows that the user's settings rule out."""
    if (last := max((*stated.header_rows, *stated.data_rows[:1], 0))) > len(cells):
        raise NotATable(f"{grid.source} has {counted(len(cells), 'row')}, and no row {last}.")
    if stated.header_rows:
        above = np.arange(1, max(last, *stated.header_rows) + (not stated.data_rows))
        cells[np.setdiff1d(above, stated.header_rows) - 1] = ""
    return cells[: stated.data_rows[1]] if len(stated.data_rows) > 1 else cells


def _without_notes(
    grid: Grid, kinds: RowKinds, body: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """The rows of data, without the footnotes and tables of text below them."""
    end, remarks = len(body), []
    gaps = body[1:][np.diff(body) > 1]
    while end:
        if not kinds.is_footnote(row := body[end - 1]):
            # A gap among the last few rows sets them apart.
            apart = bool(((gaps <= row) & (gaps > row - _LONGEST_NOTES)).any())
            if end == 1 or not kinds.is_remark(row, apart):
                break
            remarks.append(positions[row] + 1)
        end -= 1
    if (appendix := kinds.appendix(body)) < end:
        end = appendix
        text = f"Skipped the table of text from row {positions[body[end]] + 1} of {grid.source}."
        grid.notices.append(Notice("skipped_rows", text))
    elif remarks:
        text = f"Skipped rows below the table in {grid.source} as notes: {listing(remarks[::-1])}."
        grid.notices.append(Notice("skipped_rows", text))
    return body[:end]


def _keep_columns(table: Table, keep: np.ndarray) -> None:
    columns = np.flatnonzero(keep)
    table.header = [table.header[i] for i in columns]
    table.above = table.above and [table.above[i] for i in columns]
    table.codes = table.codes and [table.codes[i] for i in columns]
    table.cells, table.columns = table.cells[:, columns], table.columns[columns]


def _drop_counter(table: Table) -> None:
    """Drop leading columns that only number the rows."""
    while len(table.header) > 2:
        # R's write.table leaves the counter's name out, which shifts the header left.
        shifted = not table.header[-1] and (table.cells[:, -1] != "").all()
        first = table.cells[:, 0]
        if key(table.header[0]) and not (shifted or is_named(table.header[0], "counter")):
            return
        if not all(isinstance(cell, str) and cell.isdecimal() for cell in first):
            return
        if country_share(table.header[:2]) == 1:  # ID and NO are also countries.
            return
        dated = any(is_named(name, "date") for name in table.header)
        if (not dated and all(map(is_date, first))) or len(set(first)) < len(first):
            return
        if shifted and table.header[0]:
            table.header = ["", *table.header[:-1]]
        _keep_columns(table, np.arange(len(table.header)) > 0)


def _drop_totals(table: Table) -> None:
    count = 0
    while count + 1 < len(table.rows) and key(table.cells[-1 - count, 0]) in _TOTALS:
        count += 1
    if count and key(table.cells[0, 0]) not in _TOTALS and count <= len(_TOTALS):
        table.grid.notices.append(
            Notice(
                "skipped_rows",
                f"Skipped {counted(count, 'row')} of totals at the end of {table.grid.source}.",
            )
        )
        table.cells, table.rows = table.cells[:-count], table.rows[:-count]


def _check_width(table: Table) -> None:
    """Numbers beyond the header mean that a row was cut in the wrong places."""
    named = max(i for i, name in enumerate(table.header) if name) + 1
    for row, column in np.argwhere(table.cells[:, named:] != ""):
        if is_number(table.cells[row, named + column]):
            raise InputError(
                f"Row {table.rows[row]} of {table.grid.source} has more cells than the header has "
                f"names: column {column_letter(table.columns[named + column])} has none.",
                code="unnamed_column",
                remedy="Name every column, "
                + (
                    "and put quotes around cells that hold a comma."
                    if table.grid.delimiter == ","
                    else "or set header_rows to the rows that do."
                ),
            )
    keep = np.arange(len(table.header)) < named
    dated = [is_date(str(cell)) and not is_number(cell) for cell in table.cells[0]]
    # Dates need no header, wherever they stand.
    keep[-1] |= dated[-1] and sum(dated) == 1 and find_column(table.header, "date") is None
    _keep_columns(table, keep)
