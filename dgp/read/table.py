"""Finding the table in a grid: its header, without titles, notes and row counters."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dgp.dates import is_date
from dgp.errors import InputError, counted, listing
from dgp.read.files import Grid
from dgp.read.numbers import is_missing, is_number, parse_numbers
from dgp.read.roles import is_named, key

_HEAD_ROWS, _SAMPLED_ROWS, _SAMPLED_COLUMNS = 100, 40, 30
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"))
# How spreadsheets are told that a cell is text.
_AS_TEXT = re.compile(r"""="(.*)"|'([-+=@\d].*)""")
_COMMENT = re.compile(r"#(?!N/A|$)|//|©|(sources?|notes?|quelle) ?:|[^\d]{2,40}:$", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*|.*(%|percent|per cent|index|=|usd|eur\b|illion).*", re.IGNORECASE)
_TOTALS = ("total", "grandtotal", "sum", "average", "mean")


class NotATable(InputError):
    """A sheet or file that holds something else, such as notes."""


@dataclass
class Table:
    """Cleaned cells under their header.

    Attributes:
        above: the upper row of a two-row header, else None.
        cells: (row, column), as in Grid.
        rows: each row's number in the file.
    """

    grid: Grid
    header: list[str]
    above: list[str] | None
    cells: np.ndarray
    rows: np.ndarray

    def place(self, row: int, column: int) -> str:
        """Where a cell stands, for a message."""
        name = " ".join(filter(None, [self.above and self.above[column], self.header[column]]))
        return f"{self.grid.source}, row {self.rows[row]}, column '{name or column + 1}'"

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


def find_table(grid: Grid) -> Table:
    """Locate the header and the rows of data. What else is skipped goes to `grid.notices`."""
    codes, distinct = pd.factorize(grid.cells.ravel())
    cleaned = np.array([_clean(cell) for cell in distinct], dtype=object)
    cells = cleaned[codes].reshape(grid.cells.shape)
    filled = (cleaned != "")[codes].reshape(cells.shape)
    rows = np.flatnonzero(filled.any(axis=1))
    codes, leads = pd.factorize(cells[rows, filled[rows].argmax(axis=1)])
    comment = np.array([bool(_COMMENT.match(str(lead))) for lead in leads], bool)[codes]
    comments, rows = rows[comment], rows[~comment]
    wide = rows[filled[rows].sum(axis=1) > 1]
    if not len(wide):
        raise NotATable(
            f"{grid.source} has no table of two or more columns. Separate the columns by commas, "
            "semicolons or tabs."
        )
    kinds = _RowKinds(cells, filled, wide)
    start = kinds.first_data_row(wide[:_HEAD_ROWS])
    header, above, header_row = _header(grid, cells, rows[rows < start], comments, start)
    body = wide[wide >= start]
    if ((comments > start) & (comments < body.max(initial=0))).any():
        inner = comments[(comments > start) & (comments < body.max())] + 1
        grid.notices.append(
            f"Skipped comments among the data of {grid.source}: row {listing(inner)}."
        )
    end = len(body)
    while end and kinds.is_footnote(body[end - 1]):
        end -= 1
    body = body[:end]
    body = body[(cells[body, :2] != cells[header_row, :2]).any(axis=1) | (header_row >= start)]
    if not len(body):
        raise NotATable(f"{grid.source} has a header but no rows of data.")
    used = filled[body].any(axis=0) | np.array([bool(name) for name in header])
    table = Table(grid, header, above, cells[body], body + 1)
    _keep_columns(table, used)
    _drop_counter(table)
    _drop_totals(table)
    _check_width(table)
    return table


class _RowKinds:
    """Tells rows of data from rows of words, by the columns that hold numbers or dates."""

    def __init__(self, cells: np.ndarray, filled: np.ndarray, rows: np.ndarray) -> None:
        self.cells, self.filled = cells, filled
        sample = rows[:: 1 + len(rows) // _SAMPLED_ROWS]
        self.typed = []
        for column in np.flatnonzero(filled[sample].any(axis=0))[:_SAMPLED_COLUMNS]:
            given = [cell for cell in cells[sample, column] if not is_missing(cell)]
            if given and 3 * sum(map(_is_typed, given)) >= len(given):
                self.typed.append(column)

    def _typed_cells(self, row: int) -> list[bool]:
        return [_is_typed(cell) for cell in self.cells[row, self.typed] if not is_missing(cell)]

    def is_footnote(self, row: int) -> bool:
        return bool(self.typed) and not any(self._typed_cells(row))

    def _is_data(self, row: int) -> bool:
        typed = self._typed_cells(row)
        return any(typed) and 2 * sum(typed) >= len(typed) and not self._names_roles(row)

    def _names_roles(self, row: int) -> bool:
        lead = self.cells[row, self.filled[row].argmax()]
        return is_named(lead, "date", "country", "variable")

    def first_data_row(self, rows: np.ndarray) -> int:
        widths = self.filled[rows].sum(axis=1)
        # A title is narrower than the table; a header may lack its corner.
        broad = rows[widths >= np.median(widths) - 1]
        named = [row for row in broad[:30] if self._names_roles(row)]
        if not self.typed:
            return int(named[0] if named else rows[widths.argmax()]) + 1
        words = next((row for row in broad[:30] if not self._is_data(row)), -1)
        heading = named[0] if named else words
        # With no row of words before the data, the header is itself numbers, or absent.
        if heading > broad[0] and not named and sum(map(self._is_data, rows[rows < heading])) > 1:
            heading = -1
        return int(
            next((row for row in rows if row > heading and self._is_data(row)), rows[-1] + 1)
        )


def _is_typed(cell: str | float) -> bool:
    return is_number(cell) or is_date(str(cell))


def _header(
    grid: Grid, cells: np.ndarray, before: np.ndarray, comments: np.ndarray, start: int
) -> tuple[list[str], list[str] | None, int]:
    """The header, the row above it if that names countries, and the header's row."""
    texts = {int(row): [str(cell) for cell in cells[row]] for row in before}
    left = int((cells[start : start + _HEAD_ROWS] != "").any(axis=0).argmax()) if texts else 0
    block = [row for row, text in texts.items() if any(text[left + 1 :])]
    if not block:
        row = int(comments[comments < start].max(initial=-1))
        if row < 0 or not any(cells[row, 1:]):
            raise NotATable(
                f"{grid.source} has no header above its data, which begin in row {start + 1}. "
                "Add a row that names the columns, such as: date,country,variable,value."
            )
        return [str(cell).lstrip("#/ ") for cell in cells[row]], None, row
    if len(block) > 1 and _is_units(texts[block[-1]][left:], texts[block[-2]][left:]):
        grid.notices.append(f"Skipped row {block.pop() + 1} of {grid.source} as a row of units.")
    header = texts[block[-1]]
    above = texts[block[-2]] if len(block) > 1 else None
    if above is None or any(is_named(name, "date", "country") for name in header[left + 1 :]):
        return header, None, block[-1]
    corner = above[left]
    spans = not corner and (sum(map(bool, above)) > 1 or not header[left])
    if not (spans or is_named(corner, "date", "country", "variable")):
        return header, None, block[-1]
    if is_named(corner, "variable") or is_named(header[left], "country"):
        header, above = _spread(above, left), header
    header[left] = "date"
    return header, _spread(above, left), block[-1]


def _spread(names: list[str], left: int) -> list[str]:
    """Repeat each name over the blanks to its right, as a merged cell does."""
    spread = [""] * (left + 1)
    for name in names[left + 1 :]:
        spread.append(name or spread[-1])
    return spread


def _is_units(lower: list[str], upper: list[str]) -> bool:
    names = [name for name in upper[1:] if name]
    units = [cell for cell in lower[1:] if cell]
    if len(set(names)) < len(names) or len(names) < len(units):
        return False
    is_long = any(is_named(name, "date", "country", "value") for name in names)
    if is_long and not any(is_named(cell, "date", "country", "value") for cell in lower):
        return True
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in units) > len(units)


def _keep_columns(table: Table, keep: np.ndarray) -> None:
    columns = np.flatnonzero(keep)
    table.header = [table.header[i] for i in columns]
    table.above = table.above and [table.above[i] for i in columns]
    table.cells = table.cells[:, columns]


def _drop_counter(table: Table) -> None:
    """Drop leading columns that only number the rows."""
    while len(table.header) > 2:
        # R's write.table leaves the counter's name out, which shifts the header left.
        shifted = not table.header[-1] and (table.cells[:, -1] != "").all()
        first = table.cells[:, 0]
        if not (shifted or is_named(table.header[0], "counter")):
            return
        if not all(isinstance(cell, str) and cell.isdecimal() for cell in first):
            return
        if all(map(is_date, first)) or len(set(first)) < len(first):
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
            f"Skipped {counted(count, 'row')} of totals at the end of {table.grid.source}."
        )
        table.cells, table.rows = table.cells[:-count], table.rows[:-count]


def _check_width(table: Table) -> None:
    """Numbers beyond the header mean that a row was cut in the wrong places."""
    named = max(i for i, name in enumerate(table.header) if name) + 1
    for row, column in np.argwhere(table.cells[:, named:] != ""):
        if is_number(table.cells[row, named + column]):
            raise InputError(
                f"Row {table.rows[row]} of {table.grid.source} has more cells than the header has "
                "names. Name every column, and put quotes around cells that hold a comma."
            )
    _keep_columns(table, np.arange(len(table.header)) < named)
