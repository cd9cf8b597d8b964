"""Finding the country or variable that a table's rows leave open."""

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.dgp.names.countries import country_share, iso_code
from pvar.dgp.names.labels import LONE_VARIABLE, Pair, country_first, names_countries, split_headers
from pvar.dgp.names.series_keys import without_country
from pvar.dgp.read.layout import ColumnRoles
from pvar.dgp.read.table import Table


def complete(
    table: Table, layout: ColumnRoles, named: list[Pair], one_of_many: bool, split: bool | None
) -> list[Pair]:
    """Find the country or variable that the rows leave open, in the headers or the table's name."""
    name = table.grid.name
    if table.above:
        countries = [table.above[column] for column in layout.values]
        if "" in countries:
            place = table.place(0, layout.values[countries.index("")])
            raise InputError(f"The upper header row names no country for {place}. Fill it in.")
        both = list(zip(countries * (len(named) // len(countries)), named, strict=True))
        if layout.country is not None:  # The rows name the country, so both headers are variables.
            return [(country, f"{upper}_{variable}") for upper, (country, variable) in both]
        return country_first([(upper, variable) for upper, (_, variable) in both])
    if layout.country is not None:
        lone = name if one_of_many and not iso_code(name) else LONE_VARIABLE
        return [(country, variable or lone) for country, variable in named]
    names = [variable or LONE_VARIABLE for _, variable in named]
    pairs = None if split is False else split_headers(names, always=bool(split))
    is_country = country_share([name]) == 1 or (one_of_many and iso_code(name) is not None)
    if pairs and (
        split
        or not (one_of_many or is_country)
        or country_share(country for country, _ in pairs) > 0.5
    ):
        if split is None:
            _note_doubtful_split(table, names, pairs)
        return pairs
    if is_country or (one_of_many and country_share(names) <= 0.5):
        return [(name, variable) for variable in names]
    if split is None and not one_of_many:
        _note_plain_names(table, names)
    lone = name if one_of_many else LONE_VARIABLE
    return [(name if country == LONE_VARIABLE else country, lone) for country in names]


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
