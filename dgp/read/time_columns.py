"""The columns of a table that say when: its dates, their parts, and the frequency."""

from pvar.common.errors import InputError, listing
from pvar.dgp.calendar.dates import which_are_dates
from pvar.dgp.formats.grid import NotATable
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
        return []
    for column in range(min(len(keys), 30)):
        # Bare numbers pass for years or Excel dates only in the first column.
        if column not in taken and (column == 0 or table.is_text(column)) and holds_dates(column):
            return [column]
    raise NotATable(
        f"Found no dates in {table.grid.source}, whose columns are: {listing(table.header, 12)}. "
        "Set date_column, and write dates like 2001, 2001Q1, 2001-02 or 2001-02-28."
    )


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
