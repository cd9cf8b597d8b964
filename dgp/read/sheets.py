"""The tables among a file's sheets, without those of contents and notes."""

from dataclasses import dataclass

from pvar.common.errors import InputError, Notice
from pvar.dgp.calendar.dates import is_date, parse_stamps, which_are_dates
from pvar.dgp.formats.grid import Grid, NotATable
from pvar.dgp.formats.roles import is_named, key
from pvar.dgp.read.layout import ColumnRoles, find_layout
from pvar.dgp.read.packed import unpacked
from pvar.dgp.read.stated import Stated
from pvar.dgp.read.table import Table, find_table
from pvar.dgp.read.time_columns import dates_across

_MOST_ENTRIES = 5000


@dataclass
class Sheet:
    """A grid, as far as it was understood, and the `refusal` that stopped the rest."""

    grid: Grid
    table: Table | None = None
    layout: ColumnRoles | None = None
    refusal: InputError | None = None


def understand(grids: list[Grid], stated: Stated, all_wanted: bool) -> list[Sheet]:
    """Find each grid's table and layout. Unless `all_wanted`, contents are told from data."""
    sheets = [Sheet(grid) for grid in grids]
    for sheet in sheets:
        try:
            sheet.table = unpacked(find_table(sheet.grid, stated))
            sheet.layout = find_layout(sheet.table, stated)
        except InputError as refusal:
            sheet.refusal = refusal
    if len(sheets) > 1 and not all_wanted:
        headers = [sheet.table.header for sheet in sheets if sheet.table]
        marks = [_lists_contents(sheet, headers) for sheet in sheets]
        if any(sheet.table and not mark for sheet, mark in zip(sheets, marks, strict=True)):
            for sheet in (sheet for sheet, mark in zip(sheets, marks, strict=True) if mark):
                sheet.layout, sheet.refusal = None, NotATable("It describes the data.", "contents")
    return sheets


def tables_of(
    sheets: list[Sheet], all_wanted: bool, notices: list[str]
) -> list[tuple[Table, ColumnRoles]]:
    """The sheets that hold data. The others get a notice, and a faulty one stops the reading."""
    tables = [(sheet.table, sheet.layout) for sheet in sheets if sheet.table and sheet.layout]
    refused = [(sheet.grid, sheet.refusal) for sheet in sheets if sheet.refusal]
    # The fault in the largest sheet is likely to be the one in the data.
    for _, refusal in sorted(refused, key=lambda pair: -pair[0].cells.size * (not tables)):
        if not (tables and isinstance(refusal, NotATable)) or (
            all_wanted and refusal.code != "contents"
        ):
            raise refusal
    for grid, refusal in refused:
        notices += grid.notices * (refusal.code != "contents")
        notices.append(Notice("skipped_table", f"Skipped {grid.source}. {refusal.problem}"))
    return tables


def _lists_contents(sheet: Sheet, headers: list[list[str]]) -> bool:
    """Whether each row names something else, so that its dates cannot be those of a series."""
    table, layout = sheet.table, sheet.layout
    if isinstance(sheet.refusal, NotATable) or len(sheet.grid.cells) > _MOST_ENTRIES:
        return False
    if table is None:
        return is_named(sheet.grid.name, "contents")
    # Files of one date each look the same, but come with their likes or a column of values.
    if headers.count(table.header) > 1 or {"value", "obsvalue"} & set(map(key, table.header)):
        return False
    if len(dates_across(table)) > 1 or (layout and layout.crossed):
        return False
    if layout and len(table.rows) > 3 and layout.date and _is_calendar(table, layout.date[0]):
        return False
    return any(
        table.is_text(column)
        and _is_distinct(table, column)
        and not any(which_are_dates(table.distinct(column)))
        and not is_date(table.header[column])
        for column in range(len(table.header))
    )


def _is_calendar(table: Table, column: int) -> bool:
    try:
        days = [stamp.day for stamp in parse_stamps(table.texts(column))]
    except InputError:
        return column == 0 and _is_distinct(table, column)
    return _is_distinct(table, column) and sorted(days) in (days, days[::-1])


def _is_distinct(table: Table, column: int) -> bool:
    return len(set(table.cells[:, column]) - {""}) >= 0.9 * len(table.rows)
