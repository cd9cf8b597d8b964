"""The briefing as a formatted Excel workbook, in which no name can become a formula or a date."""

import io
import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from pvar.experiments.common.briefing.report import layout
from pvar.harness.records.results import Result

_BOLD, _SOFT, _HEAD = Font(bold=True), Font(color="666666"), Font(bold=True, color="FFFFFF")
_DARK, _LIGHT = (PatternFill("solid", fgColor=colour) for colour in ("1F3864", "E8EDF5"))
_RULE = Border(top=Side("thin", color="999999"))
_WIDEST = 60


def written(result: Result, wide: pd.DataFrame, caption: str) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    _briefing(book.create_sheet("Briefing"), wide, result["briefing"])
    if "events" in result:
        _plain(book.create_sheet("Events"), result["events"], '0"%"')
    if "conditions" in result:
        _plain(book.create_sheet("Conditions"), result["conditions"], "0.00")
    _plain(book.create_sheet("Data"), result["briefing"], "0.000")
    notes = [f"Forecast of {result.estimator}.", caption, result["briefing_note"], *result.notices]
    _plain(book.create_sheet("Notes"), pd.DataFrame({"notes": notes}), "General")
    book.save(content := io.BytesIO())
    return content.getvalue()


def _briefing(sheet: Any, wide: pd.DataFrame, rows: pd.DataFrame) -> None:
    dates, parts = ([*wide.columns.get_level_values(level)] for level in (0, 1))
    _header(sheet, 1, ["", "", *dates])
    _header(sheet, 2, ["variable", "country", *map(layout.PARTS.get, parts)])
    start = 3
    for _, own in groupby(dates):
        end = start + len(list(own))
        if end > start + 1:
            sheet.merge_cells(start_row=1, end_row=1, start_column=start, end_column=end - 1)
        start = end
    groups = set(rows["country"][rows["aggregate"]]) - set(rows["country"][~rows["aggregate"]])
    previous = None
    lines = zip(wide.index, wide.to_numpy().tolist(), layout.digits(wide), strict=True)
    for row, ((variable, country), values, digits) in enumerate(lines, 3):
        plain = f"{0:.{digits}f}"
        for column, (part, value) in enumerate(
            [("", variable), ("", country), *zip(parts, values, strict=True)], 1
        ):
            signed = part in ("effect", "change")
            cell = _put(
                sheet, row, column, value, f"+{plain};-{plain};{plain}" if signed else plain
            )
            if part in ("q05", "q16", "q84", "q95"):
                cell.font = _SOFT
            elif part == "q50" or country in groups:
                cell.font = _BOLD
            if country in groups:
                cell.fill = _LIGHT
            if variable != previous:
                cell.border = _RULE
        previous = variable
    _finish(sheet, "C3")


def _plain(sheet: Any, table: pd.DataFrame, style: str) -> None:
    _header(sheet, 1, table.columns)
    for row, values in enumerate(table.itertuples(index=False, name=None), 2):
        for column, value in enumerate(values, 1):
            cell = _put(sheet, row, column, value, style)
            if isinstance(value, str) and len(value) > _WIDEST:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
    _finish(sheet, "A2")


def _header(sheet: Any, row: int, names: Iterable[Any]) -> None:
    for column, name in enumerate(names, 1):
        cell = _put(sheet, row, column, str(name), "")
        cell.font, cell.fill, cell.alignment = _HEAD, _DARK, Alignment(horizontal="center")


def _put(sheet: Any, row: int, column: int, value: Any, style: str) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
        cell.data_type, cell.number_format, cell.quotePrefix = "s", "@", True
    elif isinstance(value, float):
        cell.value, cell.number_format = value if math.isfinite(value) else None, style
    else:
        cell.value = value
    return cell


def _finish(sheet: Any, corner: str) -> None:
    for column, cells in enumerate(sheet.iter_cols(values_only=True), 1):
        longest = max(len(text) if isinstance(text, str) else 0 for text in cells)
        sheet.column_dimensions[get_column_letter(column)].width = min(max(longest, 8), _WIDEST) + 2
    sheet.freeze_panes, sheet.sheet_view.showGridLines = corner, False
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
