"""Finding the country or variable that a table's rows leave open."""

from enum import Enum
from functools import partial

import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.dgp.names.countries import country_share, iso_code
from pvar.dgp.names.labels import LONE_VARIABLE, Pair, country_first, names_countries, split_headers
from pvar.dgp.names.not_countries import is_measure, is_spelt_date
from pvar.dgp.names.series_keys import without_country
from pvar.dgp.read.labelled_rows import is_code
from pvar.dgp.read.layout import ColumnRoles
from pvar.dgp.read.stated import Stated
from pvar.dgp.read.table import Table


class Among(Enum):
    """What the other tables that are read with it make of a table's name."""

    ALONE = "nothing"
    COUNTRIES = "a country, unless the headers are countries"
    MEASURES = "a variable"


def among(tables: list[Table]) -> Among:
    """Sheets called Nominal and Real, Data1 and Data2, or 2019 and 2020 are no countries."""
    names = [table.grid.name for table in tables]
    if len(names) == 1:
        return Among.ALONE
    measures = 2 * sum(map(is_measure, names)) >= len(names) and not any(map(iso_code, names))
    return Among.MEASURES if measures else Among.COUNTRIES


def tell_sheets_apart(tables: list[Table], parts: list[pd.DataFrame], notices: list[str]) -> None:
    """Where sheets of measures repeat a series' name and dates, add the sheet's to its variable."""
    names = [table.grid.name for table in tables]
    one_book = all(table.grid.file for table in tables) and not any(map(iso_code, names))
    if (one_book or among(tables) == Among.MEASURES) and len(set(names)) == len(names):
        keys = ["country", "variable", "frequency", "day"]
        cells = pd.concat(rows.dropna(subset="value").drop_duplicates(keys) for rows in parts)
        # A copy or an update of a sheet is no other measure.
        if cells.drop_duplicates([*keys, "value"]).duplicated(keys, keep=False).mean() > 0.5:
            for name, rows in zip(names, parts, strict=True):
                rows["variable"] = rows["variable"].map(partial(_with_sheet, sheet=name))
    homes = [
        n for n, rows in zip(names, parts, strict=True) if set(rows["country"].unique()) == {n}
    ]
    if (
        len(homes) > 1
        and not any(map(iso_code, homes))
        and any(rows["variable"].nunique() > 1 for rows in parts)
    ):
        notices.append(
            Notice(
                "sheets_as_countries",
                f"Took {listing(homes)}, which name sheets or files, for countries.",
                "If their columns are the countries, set countries_in=header.",
            )
        )


def _with_sheet(variable: str, sheet: str) -> str:
    return sheet if variable == LONE_VARIABLE else f"{variable}_{sheet}"


def complete(
    table: Table, layout: ColumnRoles, named: list[Pair], company: Among, stated: Stated
) -> list[Pair]:
    """Find the country or variable that the rows leave open, in the headers or the table's name."""
    name, one_of_many, split = table.grid.name, company != Among.ALONE, stated.split_names
    uppers = [table.above[column] for column in layout.values] if table.above else [""]
    both = list(zip(uppers * (len(named) // len(uppers)), named, strict=True))
    if stated.country_name or stated.countries_in == "sheet":
        sheet = name if one_of_many and stated.country_name else ""
        home = str(stated.country_name or name)
        return [(home, _joined(sheet, country, upper, rest)) for upper, (country, rest) in both]
    if table.above:
        if layout.country is not None:  # The rows name the country, so both headers are variables.
            return [(country, _joined(upper, variable)) for upper, (country, variable) in both]
        if "" in uppers:
            place = table.place(0, layout.values[uppers.index("")])
            raise InputError(f"The upper header row names no country for {place}. Fill it in.")
        pairs = [(upper, _joined(variable)) for upper, (_, variable) in both]
        return pairs if stated.countries_in else _from_two_rows(pairs, name if one_of_many else "")
    if layout.country is not None:
        lone = name if one_of_many and not iso_code(name) else LONE_VARIABLE
        return [(country, variable or lone) for country, variable in named]
    names = [variable or LONE_VARIABLE for _, variable in named]
    if stated.countries_in is None and all(is_spelt_date(each) for each in names):  # vintages
        return [(name, variable) for variable in names]
    found = None if split is False else split_headers(names, always=bool(split))
    is_country = country_share([name]) == 1 or (one_of_many and iso_code(name) is not None)
    if found and (
        split
        or not (one_of_many or is_country)
        or country_share(country for country, _ in found) > 0.5
    ):
        if split is None:
            _note_doubtful_split(table, names, found)
        return found
    measure = company == Among.MEASURES and name != "global"
    if is_country or (one_of_many and not measure and country_share(names) <= 0.5):
        return [(name, variable) for variable in names]
    if split is None and not one_of_many:
        _note_plain_names(table, names)
    if measure and set(names) == {LONE_VARIABLE}:  # one unnamed series on each sheet
        return [(table.grid.file or name, name if table.grid.file else LONE_VARIABLE)] * len(names)
    lone = name if one_of_many else LONE_VARIABLE
    return [(name if country == LONE_VARIABLE else country, lone) for country in names]


def _joined(*parts: str) -> str:
    return "_".join(dict.fromkeys(filter(None, parts))) or LONE_VARIABLE


def _from_two_rows(pairs: list[Pair], sheet: str) -> list[Pair]:
    """The countries may be in either row. Under each, a code such as NBAU names no variable."""
    if all(is_measure(upper) and not is_measure(lower) for upper, lower in pairs):
        return [(lower, upper) for upper, lower in pairs]
    pairs = country_first(pairs)
    own = [
        is_code(code)
        and iso_code(country) in map(iso_code, (code[:2], code[-2:], code[:3], code[-3:]))
        for country, code in pairs
        if iso_code(country)
    ]
    if sheet and 2 * sum(own) > len(own) and len(dict(pairs)) == len(pairs) > 1:
        return [(country, sheet) for country, _ in pairs]
    return pairs


def _note_plain_names(table: Table, names: list[str]) -> None:
    pairs = split_headers(names, always=True) or []
    if len({country for country, _ in pairs}) < len(set(pairs)):
        table.grid.notices.append(
            Notice(
                "plain_names",
                f"Read each of {listing(names, 3)} in {table.grid.source} as a country of its own. "
                "With split_names=true, such a name is a country and a variable.",
            )
        )


def _note_doubtful_split(table: Table, names: list[str], pairs: list[Pair]) -> None:
    countries = list(dict.fromkeys(country for country, _ in pairs))
    labels = all(name in (c, f"{c}.{v}") for name, (c, v) in zip(names, pairs, strict=True))
    grouped = len(countries) < len(set(pairs))
    if grouped and not names_countries(pairs) and (len(countries) == 1 or not labels):
        table.grid.notices.append(
            Notice(
                "split_names",
                f"Read names such as {names[0]} in {table.grid.source} as variables of "
                f"{counted(len(countries), 'country')}: {listing(countries)}. With "
                "split_names=false, each series is a country of its own.",
            )
        )


def unpack_keys(pairs: list[Pair]) -> list[Pair]:
    """Take the country out of variables such as DEU.PPPEX.A."""
    countries, keys = zip(*pairs, strict=True)
    variables = without_country(keys, countries)
    return pairs if variables is None else list(zip(countries, variables, strict=True))
