"""Working out a table's shape: which columns hold dates, countries, variables and values."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from pvar.common.errors import InputError, Notice, listing, unknown
from pvar.dgp.calendar.dates import is_date, which_are_dates
from pvar.dgp.formats.grid import NotATable, column_letter
from pvar.dgp.formats.roles import find_column, is_named, key
from pvar.dgp.names.countries import are_countries
from pvar.dgp.read.content import name_by_content, numbers_countries
from pvar.dgp.read.stated import Stated
from pvar.dgp.read.table import Table
from pvar.dgp.read.time_columns import (
    date_columns,
    dates_across,
    frequency_column,
    refuse_second_calendar,
    refuse_unnamed_seasons,
    restates,
    years_by_seasons,
)

_LABELS = ("id", "countryid", "countrycode", "ccode", "isocode", "ifs", "unitmult", "decimals")


@dataclass
class ColumnRoles:
    """Column positions by role.

    Attributes:
        date: one column, or a year and a month or quarter. Empty where dates are the headers.
        variable: the columns that together name the variable. Empty where headers do.
        values: the columns of numbers.
        others: the rest, which may tell measures apart.
        keys: those of `others` that may be part of a series' name. Only a table with a row per
            series, or one in the statistical offices' SDMX form, shows which they are.
        crossed: whether a date is made of its row's year and its column's month, or the reverse.
    """

    date: list[int]
    country: int | None
    variable: list[int]
    values: list[int]
    others: list[int]
    keys: list[int]
    crossed: bool = False

    def lost_columns(self, table: Table) -> list[int]:
        """The unused columns that the user may have meant as series."""
        if self.crossed:
            return [column for column in self.others if not table.is_text(column)]
        if self.country is None and not self.variable:
            return self.others
        if self.variable or not self.date or is_named(table.header[self.values[0]], "value"):
            return []
        return [
            column
            for column in self.others
            if table.is_text(column)
            and all(str(cell)[0].isdigit() for cell in table.distinct(column))
            and not any(which_are_dates(table.distinct(column)))
        ]

    def describe(self, table: Table) -> str:
        """A line that lets the user check the detection."""

        def names(columns: list[int]) -> str:
            return listing([f"'{table.header[column]}'" for column in columns], 4)

        where = names(self.date) if self.date else "the header"
        if joined := table.parts.get("columns"):
            where = "column " + " and ".join(map(column_letter, sorted(set(joined))))
        parts = [f"dates in {where}{' and the header' * self.crossed}"]
        if self.country is not None:
            parts.append(f"countries in {names([self.country])}")
        if self.variable:
            parts.append(f"variables in {names(self.variable)}")
        parts.append(f"values in {names(self.values)}")
        if self.others:
            parts.append(f"not used: {names(self.others)}")
        return f"{table.grid.source}: {len(table.rows):,} rows; {'; '.join(parts)}."


def find_layout(table: Table, stated: Stated) -> ColumnRoles:
    """Detect the roles that the user has not stated."""
    by_hand = {
        "date": stated.date_column,
        "country": () if stated.country_column is None else (stated.country_column,),
        "variable": stated.variable_column,
        "value": stated.value_column,
    }
    given = {role: [_position(table, name) for name in names] for role, names in by_hand.items()}
    taken = [column for columns in given.values() for column in columns]
    date, across, crossed = _time_axis(table, stated, given["date"], taken)
    taken += date

    def named(role: str) -> list[int]:
        found = (
            _value_column(table, taken)
            if role == "value"
            else find_column(table.header, role, taken)
        )
        if (
            table.above
            and date
            and not crossed
            and found is not None
            and not _names_rows(table, found, role)
        ):
            found = None
        # In a wide table, a series may happen to be called "area" or "measure".
        if found is not None and role != "value" and not _holds_names(table, found):
            found = None
        columns = given[role] or ([] if found is None else [found])
        taken.extend(columns)
        return columns

    country, variable = named("country"), named("variable")
    values = named("value") if date and not crossed else across
    rest = [i for i in range(len(table.header)) if i not in taken and i not in values]
    frequency = frequency_column(table)
    free = [i for i in rest if i != frequency and not restates(table, i)]
    words = [i for i in free if table.is_text(i)]
    keys = _key_columns(table, [] if crossed else date, values)
    if not (table.above and date and not crossed) and (
        not date or len(table.rows) > len(set(map(tuple, table.cells[:, date].tolist())))
    ):
        # Among the dates across, columns of words hold flags.
        names = [i for i in words if date or not values[0] < i < values[-1]]
        names = [i for i in names if _holds_names(table, i) and (i in keys or not keys)]
        name_by_content(table, names, country, variable, keyed=bool(keys))
    is_sdmx = [key(table.header[i]) for i in values] == ["obsvalue"]  # Other numbers describe it.
    if date and not (crossed or given["value"]) and not (values and variable) and not is_sdmx:
        # Without a column of variables, each column of numbers is one.
        values = sorted(
            values + [i for i in free if not (i in words or _is_label(table, i, country))]
        )
    if len(date) == 1 and not crossed:
        refuse_unnamed_seasons(table, date[0], [*country, *variable], values)
    headers = [table.header[i] for i in values]
    countries_across = not country and (stated.countries_in == "header" or are_countries(headers))
    if (
        date
        and variable
        and len(values) > 1
        and not (given["value"] or countries_across or table.above or crossed)
        and not all(map(is_date, headers))
    ):
        raise InputError(
            f"In {table.grid.source} the values may be in any of: {listing(headers)}. "
            "Set value_column."
        )
    if not values:
        raise NotATable(
            f"{table.grid.source} has no column of numbers among: {listing(table.header, 12)}.",
            remedy="Write each value as a bare number.",
        )
    if not any(map(table.distinct, values)):
        raise no_values(table, values)
    used = {*date, *country, *variable, *values}
    others = [i for i in range(len(table.header)) if i not in used]
    return ColumnRoles(
        date,
        country[0] if country else None,
        variable,
        values,
        others,
        [i for i in others if i in keys],
        crossed,
    )


def _time_axis(
    table: Table, stated: Stated, date: list[int], taken: list[int]
) -> tuple[list[int], list[int], bool]:
    """The columns of dates, those that a date or a part of one heads, and whether both count."""
    across = [] if stated.direction == "down" else dates_across(table)
    if stated.direction == "across":
        if not across:
            raise NotATable(
                f"{table.grid.source} has no dates in its header: {listing(table.header)}.",
                remedy="Set header_rows to the row of dates, or leave direction out.",
            )
    elif not date:
        with suppress(NotATable):  # Fiscal years, or a single one, may still head the months.
            date = date_columns(table, taken, across=len(across) > 1)
    crossed = None if stated.countries_in == "header" else years_by_seasons(table, date)
    if crossed and not stated.value_column:
        return *crossed, True
    if not date and stated.direction != "across":
        date = date_columns(table, taken, across=len(across) > 1)
    refuse_second_calendar(table, date)
    return date, across, False


def no_values(table: Table, columns: list[int]) -> NotATable:
    """The error for a table that is only a form to fill in."""
    return NotATable(
        f"{table.grid.source} has no values in: {listing([table.header[i] for i in columns])}. "
        "If the cells are formulas, open and save the file in Excel."
    )


def _key_columns(table: Table, date: list[int], values: list[int]) -> range:
    if not date:
        return range(values[0])
    headers = [key(table.header[column]) for column in (*date, *values)]
    if headers != ["timeperiod", "obsvalue"]:
        return range(0)
    # The keys stand on one side of the date, and the value with its attributes on the other.
    return range(date[0]) if date[0] < values[0] else range(date[0], len(table.header))


def _position(table: Table, name: str) -> int:
    for spell in (str, str.casefold, key):
        spelt = [spell(header) for header in table.header]
        if spell(name) in spelt:
            return spelt.index(spell(name))
    letters = [column_letter(column) for column in table.columns]
    if name in letters:
        return letters.index(name)
    raise unknown(f"column of {table.grid.source}", name, table.header)


def _is_label(table: Table, column: int, country: list[int]) -> bool:
    """Whether a column of numbers describes the rows: a second country code, say."""
    header = table.header[column]
    is_flag = is_named(header, "flag") or key(header).endswith(("flag", "flags", "status"))
    if header.casefold().startswith(".excel") or (is_flag and not table.distinct(column)):
        return True
    if country and key(header) not in _LABELS and numbers_countries(table, column, *country):
        table.grid.notices.append(
            Notice(
                "skipped_columns",
                f"Skipped the column '{header}' of {table.grid.source}, which has one whole number "
                "for each country, like a code. The setting value_column reads it.",
            )
        )
        return True
    return bool(country) and key(header) in _LABELS


def _value_column(table: Table, taken: list[int]) -> int | None:
    """The column that is called "value". The BIS also has a column of words with that name."""
    first = found = find_column(table.header, "value", taken)
    while found is not None and (table.is_text(found) or not table.distinct(found)):
        taken = [*taken, found]
        found = find_column(table.header, "value", taken)
    return first if found is None else found


def _names_rows(table: Table, column: int, role: str) -> bool:
    """Whether a column of words gives a name that two header rows leave open."""
    headers = (table.header, table.above or [])
    has_countries = any(are_countries(filter(None, names)) for names in headers)
    varied = table.is_text(column) and len(table.distinct(column)) > 1
    return varied and (role == "variable" or (role == "country" and not has_countries))


def _holds_names(table: Table, column: int) -> bool:
    """Whether a column holds words, or codes that repeat, and is mostly filled."""
    cells = table.cells[:, column]
    if table.is_text(column):
        return bool(cells[0] != "" or is_named(table.header[column], "country"))
    codes = pd.unique(cells)
    if key(table.header[column]) in ("country", "variable"):
        return True
    whole = all(isinstance(code, str) and (code.isalnum() or not code) for code in codes)
    return whole and any(codes) and (2 * len(codes) <= len(cells) or column == 0)
