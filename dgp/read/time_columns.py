"""The columns of a table that say when: its dates, their parts, and the frequency."""

import re

import pandas as pd

from pvar.common.errors import InputError, listing
from pvar.dgp.calendar.dates import which_are_dates
from pvar.dgp.calendar.seasons import seasons, unit_named, whole_year, year_of
from pvar.dgp.formats.grid import NotATable, column_letter
from pvar.dgp.formats.roles import find_column, is_named, key
from pvar.dgp.read.table import Table


def date_columns(table: Table, taken: list[int], across: bool) -> list[int]:
    """The column of dates, or those of their parts. Empty if the dates run `across`."""

    def holds_dates(column: int) -> bool:
        cells = table.distinct(column)
        return 2 * sum(which_are_dates(cells)) > len(cells)

    keys = [key(name) for name in table.header]
    named = find_column(table.header, "date", taken)
    part = named is not None and keys[named] in ("day", "week", "month", "quarter", "period")
    if named is not None and part and "year" in keys and not holds_dates(named):
        month = [keys.index("month")] if keys[named] == "day" and "month" in keys else []
        return [keys.index("year"), *month, named]
    if named is not None and (holds_dates(named) or not across):
        return [named]
    if across:
        return [0] if 0 not in taken and holds_dates(0) and _heads_vintages(table) else []
    for column in range(min(len(keys), 30)):
        # Bare numbers pass for years or Excel dates only in the first column, or so named.
        likely = column == 0 or table.is_text(column) or unit_named(table.header[column]) == "Y"
        if column not in taken and likely and holds_dates(column):
            return [column]
    raise NotATable(
        f"Found no dates in {table.grid.source}, whose columns are: {listing(table.header, 12)}.",
        "no_dates",
        "Write dates like 2001, 2001Q1, 2001-02 or 2001-02-28. If the table has such dates, set "
        "date_column or header_rows to where they are.",
    )


def _heads_vintages(table: Table) -> bool:
    """Of dates on both sides of a table, those of publication begin later."""
    down, across = (
        [int(year[0]) for text in texts if (year := re.search(r"(1[6-9]|20)\d\d", text))]
        for texts in (table.texts(0), table.header)
    )
    spelt = table.is_text(0) or all(map(year_of, table.texts(0)))
    return bool(spelt and down) and min(down) < min(across, default=9999)


def _holds_years(table: Table, column: int) -> bool:
    cells = table.distinct(column)
    return 2 * sum(bool(year_of(str(cell))) for cell in cells) > len(cells)


def years_by_seasons(table: Table, date: list[int]) -> tuple[list[int], list[int]] | None:
    """The column of dates and those of values, if one side has years and the other seasons."""
    found = seasons(table.header)
    unit = whole_year(found)
    if unit and not date:
        date = [i for i in range(found.index(f"{unit}1")) if _holds_years(table, i)][:1]
    if len(date) == 1 and _holds_years(table, date[0]):
        # Q1 to Q5 are quintiles, and 1 to 4 may number anything.
        numbered = unit == "Q" and ("1" in table.header or "Q5" in table.header)
        values = [i for i, name in enumerate(found) if unit and name.startswith(unit)]
        return (date, values) if values and not numbered and "14" not in table.header else None
    years = [i for i, name in enumerate(table.header) if year_of(name)]
    for column in range(years[0]) if years else ():
        header, labels = table.header[column], pd.unique(table.texts(column))[:30].tolist()
        found = seasons(labels, unit_named(header))
        named = table.is_text(column) or unit_named(header) or is_named(header, "date")
        if named and whole_year(found) and 2 * sum(map(bool, found)) > len(labels):
            return [column], years
    return None


def dates_across(table: Table) -> list[int]:
    """The columns that a date heads. Under a date that is repeated, one may hold flags."""
    across = [i for i, dated in enumerate(which_are_dates(table.header)) if dated]
    twins = [i for i in across[1:] if table.header[i] == table.header[i - 1]]
    return [i for i in across if i not in twins or not table.is_text(i)]


def refuse_second_calendar(table: Table, date: list[int]) -> None:
    """Tables that stand side by side, and could not be aligned, must not share the first dates."""
    for column, header in enumerate(table.header if date and table.header[date[0]] else ()):
        if header == table.header[date[0]] and not table.above:
            cells = table.cells[:, column]
            if ((cells != table.cells[:, date[0]]) & (cells != "")).any():
                raise InputError(
                    f"{table.grid.source} has several columns called '{header}', with different "
                    "dates. Put each table on a sheet of its own."
                )


def refuse_unnamed_seasons(table: Table, date: int, keys: list[int], values: list[int]) -> None:
    """Beside years that repeat, a column of the numbers 1 to 12 may be months, or countries."""
    if len(values) < 2 or not _holds_years(table, date):
        return
    for column in values[:2]:
        labels = pd.unique(table.texts(column)).tolist()
        if len(labels) in (4, 12) and whole_year(seasons(labels)):
            rows = pd.DataFrame(table.cells[:, [*keys, date, column]])
            if rows.iloc[:, :-1].duplicated().mean() > 0.5 > rows.duplicated().mean():
                year, part = (
                    table.header[i] or column_letter(table.columns[i]) for i in (date, column)
                )
                raise InputError(
                    f"{table.place(0, column)} begins a column of the numbers 1 to {len(labels)}.",
                    code="doubtful_seasons",
                    remedy=f"If they are parts of the year, set date_column=[{year},{part}]. If "
                    f"they are names, set {'variable' if keys else 'country'}_column={part}.",
                )


def frequency_column(table: Table) -> int | None:
    """The column that states each row's frequency. FR.eq is a series, though spelt like one."""
    named = [i for i, name in enumerate(table.header) if is_named(name, "frequency")]
    stated = (i for i in named if table.header[i].isalpha() or table.is_text(i))
    return next(stated, None)


def restates(table: Table, column: int) -> bool:
    """Whether a column is one more part or spelling of the date, or of the frequency."""
    header = table.header[column]
    if is_named(header, "frequency"):
        return table.is_text(column)
    return is_named(header, "date")
