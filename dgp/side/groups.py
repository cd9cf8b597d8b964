"""Groups of countries, for ordering them and for arranging results."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from pvar.common.errors import InputError, Notice, listing, warn
from pvar.dgp.formats.roles import find_column, is_named, key
from pvar.dgp.names.countries import GROUP_OF, GROUPS, fold, iso_code, match_country
from pvar.dgp.side.messages import own_remedies, reworded

if TYPE_CHECKING:
    from pvar.dgp.read.table import Table

UNGROUPED = "Other"
_HEADER = "country,group"


def country_groups(source: Any, countries: Sequence[str]) -> dict[str, list[str]]:
    """The members of each group that has any, in the panel's order.

    `source` is a path or DataFrame with columns country and group, a mapping from country to group
    or from group to countries, or None. None gives the paper's four groups where most countries
    are known by code or name, and otherwise up to four runs of consecutive countries.
    Countries without a group go to "Other".
    """
    if source is None:
        return _default_groups(countries)
    name, pairs = _memberships(source)
    group_of: dict[str, str] = {}
    spelling: dict[str, str] = {}
    for country, written in pairs:
        group = spelling.setdefault(fold(written), written)
        if group and group_of.setdefault(country, group) != group:
            raise InputError(
                f"{name} puts {country} in both '{group_of[country]}' and '{group}'. Keep one."
            )
    found = {country: match_country(country, group_of) for country in countries}
    absent = [country for country in countries if found[country] is None]
    if len(absent) == len(countries):
        raise InputError(
            f"{name} names none of the panel's countries ({listing(countries, 4)}); it has "
            f"{listing(list(group_of), 4)}. Spell them as the panel does."
        )
    if absent:
        warn(
            Notice(
                "ungrouped", f"{name} gives no group for {listing(absent)}: put in '{UNGROUPED}'."
            )
        )
    return _collect({c: group_of.get(found[c] or "") for c in countries}, list(group_of.values()))


def _collect(group_of: Mapping[str, str | None], order: Sequence[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {group: [] for group in (*order, UNGROUPED)}
    for country, group in group_of.items():
        groups[group or UNGROUPED].append(country)
    return {group: members for group, members in groups.items() if members}


def _default_groups(countries: Sequence[str]) -> dict[str, list[str]]:
    known = {country: GROUP_OF.get(iso_code(country) or "") for country in countries}
    if 2 * sum(map(bool, known.values())) > len(countries):
        return _collect(known, GROUPS)
    count = min(len(GROUPS), len(countries))
    runs = {c: f"Group {1 + i * count // len(countries)}" for i, c in enumerate(countries)}
    return _collect(runs, list(runs.values()))


@own_remedies(_HEADER)
def _memberships(source: Any) -> tuple[str, list[tuple[str, str]]]:
    """The source's name and its (country, group) pairs."""
    if isinstance(source, Mapping | pd.Series):
        pairs = []
        for name, value in source.items():
            if pd.api.types.is_list_like(value):
                pairs += [(str(member), str(name)) for member in value]
            else:
                pairs.append((str(name), str(value)))
        return "The setting groups", pairs
    from pvar.dgp.formats.files import find_files
    from pvar.dgp.read.small_tables import open_table

    sources = find_files([source]) if isinstance(source, str | os.PathLike) else [source]
    tables = [open_table(one) for one in sources]
    name = listing([table.grid.source for table in tables], 3)
    return name, [pair for table in tables for pair in _table_memberships(table)]


def _table_memberships(table: "Table") -> list[tuple[str, str]]:
    for notice in table.grid.notices:
        warn(reworded(notice, _HEADER))
    columns = range(len(table.header))
    group = next((i for i in columns if key(table.header[i]).startswith(("group", "block"))), None)
    country = find_column(table.header, "country", [group])
    rest = [i for i in columns if i not in (country, group)]
    if len(rest) > (country is None) + (group is None):
        rest = [i for i in rest if not is_named(table.header[i], "country")] or rest
        regions = [i for i in columns if key(table.header[i]) == "region" and i != country]
        rest = regions if country is not None and regions else rest
        if (country is None or group is None) and len(rest) != 1:
            raise InputError(
                f"{table.grid.source} needs the columns country and group. It has: "
                f"{listing(table.header, 12)}."
            )
    country = rest.pop(0) if country is None else country
    group = rest.pop(0) if group is None else group
    pairs = list(zip(table.texts(country), table.texts(group), strict=True))
    if table.header[group] in table.texts(group) or iso_code(table.header[country]):
        pairs.insert(0, (table.header[country], table.header[group]))  # The file has no header.
    return pairs
