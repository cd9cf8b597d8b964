"""Working out a table's shape: which columns hold dates, countries, variables and values."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from pvar.common.errors import InputError, Notice, listing, unknown
from pvar.dgp.calendar.dates import which_are_dates
from pvar.dgp.formats.grid import NotATable
from pvar.dgp.formats.roles import find_column, is_named, key
from pvar.dgp.names.countries import are_countries
from pvar.dgp.read.content import name_by_content, numbers_countries
from pvar.dgp.read.table import Table
from pvar.dgp.read.time_columns import (
    date_columns,
    dates_across,
    frequency_column,
    refuse_second_calendar,
    restates,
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
    """

    date: list[int]
    country: int | None
    variable: list[int]
    values: list[int]
    others: list[int]
    keys: list[int]

    def lost_columns(self, table: Table) -> list[int]:
        """The unused columns that the user may have meant as series."""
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

        parts = [f"dates in {names(self.date) if self.date else 'the header'}"]
        if self.country is not None:
            parts.append(f"countries in {names([self.country])}")
        if self.variable:
            parts.append(f"variables in {names(self.variable)}")
        parts.append(f"values in {names(self.values)}")
        if self.others:
            parts.append(f"not used: {names(self.others)}")
        return f"{table.grid.source}: {len(table.rows):,} rows; {'; '.join(parts)}."


def find_layout(table: Table, by_hand: Mapping[str, tuple[str, ...]]) -> ColumnRoles:
    """Detect the roles that `by_hand`, a mapping from role to headers, leaves open."""
    given = {role: [_position(table, name) for name in names] for role, names in by_hand.items()}
    taken = [column for columns in given.values() for column in columns]
    across = dates_across(table)
    date = given["date"] or date_columns(table, taken, across=len(across) > 1)
    taken += date
    refuse_second_calendar(table, date)

    def named(role: str) -> list[int]:
        found = (
            _value_column(table, taken)
            if role == "value"
            else find_column(table.header, role, taken)
        )
        if table.above and found is not None and not _names_rows(table, found, role):
            found = None
        # In a wide table, a series may happen to be called "area" or "measure".
        if found is not None and role != "value" and not _holds_names(table, found):
            found = None
        columns = given[role] or ([] if found is None else [found])
        taken.extend(columns)
        return columns

    country, variable = named("country"), named("variable")
    values = named("value") if date else across
    rest = [i for i in range(len(table.header)) if i not in taken and i not in values]
    frequency = frequency_column(table)
    free = [i for i in rest if i != frequency and not restates(table, i)]
    words = [i for i in free if table.is_text(i)]
    keys = _key_columns(table, date, values)
    if not table.above and (
        not date or len(table.rows) > len(set(map(tuple, table.cells[:, date].tolist())))
    ):
        # Among the dates across, columns of words hold flags.
        names = [i for i in words if date or not values[0] < i < values[-1]]
        names = [i for i in names if _holds_names(table, i) and (i in keys or not keys)]
        name_by_content(table, names, country, variable, keyed=bool(keys))
    is_sdmx = [key(table.header[i]) for i in values] == ["obsvalue"]  # Other numbers describe it.
    if date and not given["value"] and not (values and variable) and not is_sdmx:
        # Without a column of variables, each column of numbers is one.
        values = sorted(
            values + [i for i in free if not (i in words or _is_label(table, i, country))]
        )
    headers = [table.header[i] for i in values]
    countries_across = not country and are_countries(headers)
    if (
        date
        and variable
        and len(values) > 1
        and not (given["value"] or countries_across or table.above)
    ):
        raise InputError(
            f"In {table.grid.source} the values may be in any of: {listing(headers)}. "
            "Set value_column."
        )
    if not values:
        raise NotATable(
            f"{table.grid.source} has no column of numbers among: {listing(table.header, 12)}. "
            "Set value_column."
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
    )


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
