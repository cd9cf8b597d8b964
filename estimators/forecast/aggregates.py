"""Weighted means of series, from a mapping or from files of groups and of countries' sizes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pvar.common.errors import InputError, Notice, listing, nearest, unknown
from pvar.dgp.names.labels import LONE_VARIABLE, Pair
from pvar.dgp.panel import Panel, series_pairs
from pvar.dgp.side.groups import country_groups
from pvar.dgp.side.weights import read_country_values
from pvar.estimators.forecast.entry_keys import label_text
from pvar.estimators.forecast.quantities import Members

Aggregates = Mapping[str, Members]
WORLD = "World"
_EXAMPLE = "{EA.cpi: {DEU.cpi: 3, ITA.cpi: 2}}"


def read_aggregates(
    source: Any, panel: Panel, known: Aggregates | None = None
) -> tuple[dict[str, Members], list[Notice]]:
    """`known` and the aggregates of `source`, with notices.

    `source` maps names to members, which may be earlier aggregates. Its keys "groups" and
    "weights" instead give each group of countries an aggregate of each variable.
    """
    aggregates, notices = dict(known or {}), list[Notice]()
    if source is None:
        return aggregates, notices
    if not isinstance(source, Mapping):
        raise InputError(f"Aggregates must be a mapping such as {_EXAMPLE}.")
    named = dict(source)
    groups, weights = named.pop("groups", None), named.pop("weights", None)

    def add(name: str, members: Members) -> None:
        if name in panel.labels or aggregates.setdefault(name, members) != members:
            raise InputError(f"The name {name} is taken. Give the aggregate another.")

    if groups is not None or weights is not None:
        grouped, notices = _by_group(panel, groups, weights)
        for name, members in grouped.items():
            add(name, members)
    for name, members in named.items():
        add(label_text(name), _members(label_text(name), members, panel, aggregates))
    return aggregates, notices


def locate(series: Any, panel: Panel, aggregates: Aggregates) -> tuple[str, Members]:
    """The label and the members of a series or an aggregate."""
    text = label_text(series)
    for name, members in aggregates.items():
        if name.casefold() == text.casefold() and text not in panel.labels:
            return name, members
    try:
        column = panel.locate(series)
    except InputError:
        if meant := nearest(text, aggregates):
            raise unknown("series", text, [*aggregates, *panel.labels], meant) from None
        raise
    return panel.labels[column], {column: 1.0}


def pair_of(name: str) -> Pair:
    """An aggregate's name as (country, variable)."""
    group, dot, variable = name.partition(".")
    return group, variable if dot else LONE_VARIABLE


def combined(values: np.ndarray, aggregates: Aggregates) -> np.ndarray:
    """Values (..., series), with a further column for each aggregate."""
    with np.errstate(over="ignore", invalid="ignore"):
        means = [values[..., list(one)] @ list(one.values()) for one in aggregates.values()]
    return np.concatenate([values, np.stack(means, axis=-1)], axis=-1) if means else values


def _members(name: str, given: Any, panel: Panel, aggregates: Aggregates) -> Members:
    if not is_list_like(given) or not len(given):
        raise InputError(f"The aggregate {name} needs members. Write it like {_EXAMPLE}.")
    weighted = given.items() if isinstance(given, Mapping | pd.Series) else ((s, 1) for s in given)
    weights: dict[int, float] = {}
    for series, text in weighted:
        weight = float(pd.to_numeric(str(text), errors="coerce"))
        if not 0 <= weight < np.inf:
            raise InputError(
                f"In the aggregate {name}, the weight of {label_text(series)} is '{text}'. Give a "
                "number of zero or more."
            )
        # Within EA.cpi, the member DEU stands for DEU.cpi.
        variable = pair_of(name)[1]
        if panel.names.lookup(str(series), "country") and panel.names.lookup(variable, "variable"):
            series = f"{series}.{variable}"
        members = locate(series, panel, aggregates)[1]
        for column, share in members.items():
            weights[column] = weights.get(column, 0) + weight * share
    return _normalised(name, weights)


def _normalised(name: str, weights: Members) -> Members:
    if not (total := sum(weights.values())):
        raise InputError(f"The weights of the aggregate {name} are all zero. Give some weight.")
    return {column: weight / total for column, weight in weights.items() if weight}


def _by_group(panel: Panel, groups: Any, weights: Any) -> tuple[dict[str, Members], list[Notice]]:
    countries = [country for country in panel.countries if country.casefold() != "global"]
    if groups is None:
        groups = {WORLD: countries}
    elif isinstance(groups, Mapping) and all(map(is_list_like, groups.values())):
        # Unlike those that arrange a report, these groups may overlap and leave countries out.
        groups = {
            str(group): list(dict.fromkeys(panel.names.country(one, "groups") for one in members))
            for group, members in groups.items()
        }
    else:
        groups = country_groups(groups, countries)
    grouped = {country for members in groups.values() for country in members}
    sizes = read_country_values(weights, [one for one in panel.countries if one in grouped])
    columns = {pair: column for column, pair in enumerate(series_pairs(panel.frame))}
    aggregates, partial = {}, []
    for group, members in groups.items():
        for variable in panel.variables:
            name = f"{group.replace('.', '')}.{variable}"
            have = [country for country in members if (country, variable) in columns]
            if not sizes[have].any():
                continue
            own = {columns[country, variable]: float(sizes[country]) for country in have}
            aggregates[name] = _normalised(name, own)
            if (share := sizes[have].sum() / sizes[members].sum()) < 0.9:
                partial.append((share, f"{name} ({share:.0%})"))
    text = (
        "Not all members have each variable, so these aggregates cover only part of their group's "
        f"weight: {listing([text for _, text in sorted(partial)])}."
    )
    return aggregates, [Notice("partial_aggregate", text)] if partial else []
