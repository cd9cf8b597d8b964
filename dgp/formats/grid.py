"""The form that every file takes first: a grid of cells, as in a sheet."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.calendar.periods import FISCAL_DATES, is_fiscal
from pvar.dgp.formats.limits import check_cells

_FAR = 1000  # rows or columns


class NotATable(InputError):
    """A sheet or file that holds something else, such as notes."""

    def __init__(self, message: str, code: str = "not_a_table", remedy: str = "") -> None:
        super().__init__(message, code=code, remedy=remedy)


@dataclass
class Grid:
    """The cells of one file or sheet.

    Attributes:
        cells: (row, column) objects. A number that the file typed as a fraction stays a float,
            so that it is never mistaken for text with a thousands mark. All else is text.
        name: the sheet's name or the file's stem, which may be a country.
        source: the file and sheet, for messages.
        file: the stem of the workbook's name, if this is one of its sheets.
        from_1904: whether the workbook counts its days from 1904, as old ones from a Mac do.
    """

    cells: np.ndarray
    name: str
    source: str
    delimiter: str = ""
    notices: list[str] = field(default_factory=list)
    from_1904: bool = False
    file: str = ""


def damaged(source: str, error: BaseException) -> InputError:
    """The error for a file that its library cannot open."""
    return InputError(
        f"{source} is damaged or cut short ({error}). Save or download it again.",
        code="damaged_file",
    )


def as_cell(value: object) -> str | float:
    """A typed value as a grid holds it."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA or value != value:
        return ""
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else float(value)
    if isinstance(value, pd.Period) and value.freqstr[0] in "WDB":
        value = value.end_time
    if isinstance(value, pd.Period) and is_fiscal(value):
        value = value.asfreq("M", "start").asfreq(value.freqstr[0])
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    return str(value)


def cells_of(values: Iterable[Sequence[object]], source: str, notices: list[str]) -> np.ndarray:
    """Rows of typed values, of any lengths, as (row, column) cells.

    A few words far from all else are left out, as the empty cells between would fill the memory.
    """
    rows: dict[int, list[str | float]] = {}
    height = width = 0
    strays: list[str] = []
    for number, row in enumerate(values):
        given = [i for i, value in enumerate(row) if value is not None and value != ""]
        far = given and rows and number > height + _FAR and len(given) == 1
        if far or (given and given[-1] > max([width, *given[-2:-1]]) + _FAR):
            strays.append(f"{column_letter(given.pop())}{number + 1}")
        if given:
            rows[number] = [as_cell(value) for value in row[: given[-1] + 1]]
            height, width = number + 1, max(width, given[-1] + 1)
            if len(rows) % _FAR == 0:
                check_cells(height, width, source)
    check_cells(height, width, source)
    if strays:
        text = f"Skipped lone cells far from the table in {source}: {listing(strays)}."
        notices.append(Notice("stray_cells", text))
    cells = np.full((height, width), "", dtype=object)
    for number, cell_row in rows.items():
        cells[number, : len(cell_row)] = cell_row
    return cells


def column_letter(column: int) -> str:
    """What a spreadsheet calls a column: A for 0, AA for 26."""
    return (column_letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def frame_grid(frame: pd.DataFrame, name: str = "frame", source: str = "the frame") -> Grid:
    """A DataFrame as it would stand in a sheet: its column names, then its index and values."""
    counter = isinstance(frame.index, pd.RangeIndex) and frame.index.start < 1000
    levels = [] if counter else range(frame.index.nlevels)
    index = [frame.index.get_level_values(level) for level in levels]
    depth = frame.columns.nlevels
    cells = np.full((depth + len(frame), len(index) + frame.shape[1]), "", dtype=object)
    for level in range(depth):
        cells[level, len(index) :] = [as_cell(n) for n in frame.columns.get_level_values(level)]
    cells[depth - 1, : len(index)] = [as_cell(level.name) for level in index]
    if depth == 2 and index:
        cells[0, 0] = as_cell(frame.columns.names[0]) or "country"
    for column, values in enumerate([*index, *(values for _, values in frame.items())]):
        codes, distinct = pd.factorize(pd.Index(values), use_na_sentinel=False)
        cells[depth:, column] = np.array([as_cell(v) for v in distinct.tolist()], object)[codes]
    axes = [*index, *map(frame.columns.get_level_values, range(depth))]
    kinds = [*(axis.dtype for axis in axes), *frame.dtypes]
    fiscal = any(
        isinstance(k, pd.PeriodDtype) and is_fiscal(pd.PeriodIndex([], dtype=k)) for k in kinds
    )
    return Grid(cells, name, source, notices=[FISCAL_DATES] * fiscal)
