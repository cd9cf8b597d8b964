"""Weights in any form, as rows of country, value and perhaps partner and date."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, listing, warn
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.datasets.gvar import Gvar2019, trade_flows
from pvar.dgp.formats.files import find_files, open_grids
from pvar.dgp.formats.roles import find_column, key
from pvar.dgp.names.countries import country_share, fold, match_country
from pvar.dgp.read.small_tables import open_table
from pvar.dgp.read.table import Table, find_table
from pvar.dgp.side.messages import own_remedies, reworded

_HEADER = "country,partner,value"
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_OWN = ("country", "reporter", "exporter", "origin", "from", "isoo", "iso3o", "source")
_PARTNER = ("partner", "importer", "destination", "counterpart", "to", "isod", "iso3d", "target")


@own_remedies(_HEADER)
def read_records(source: Any, countries: Sequence[str]) -> tuple[str, pd.DataFrame]:
    """The source's name, and its checked rows. An array is in the order of `countries`."""
    if isinstance(source, str) and source == Gvar2019.name:
        name, records = f"the trade flows of {source}", _object_records(trade_flows(), countries)
    elif _names_files(source):
        name, records = _file_records([source] if isinstance(source, str | os.PathLike) else source)
    else:
        name, records = "the weights", _object_records(source, countries)
    names = [column for column in ("country", "partner", "date") if column in records]
    if len(names) > 1:
        for role in set(names) - {"date"}:
            records[role] = _one_spelling(records, role, names)
    given = records[records["value"].notna()]
    for wrong, problem in (
        ((given["value"] < 0) | np.isinf(given["value"]), "a negative or infinite value"),
        (given.duplicated(names), "more than one value"),
    ):
        if wrong.any():
            places = [" ".join(row) for row in given.loc[wrong, names].to_numpy()[:50]]
            raise InputError(f"In {name} there is {problem} for {listing(places, 4)}. Correct it.")
    return name, records


def _names_files(source: Any) -> bool:
    paths = source if isinstance(source, Sequence) and len(source) else [source]
    return all(isinstance(path, str | os.PathLike) for path in paths)


def _object_records(source: Any, countries: Sequence[str]) -> pd.DataFrame:
    if hasattr(source, "to_pandas"):
        source = source.to_pandas()
    if isinstance(source, Mapping):
        nested = any(isinstance(row, Mapping | pd.Series) for row in source.values())
        source = pd.DataFrame(dict(source)).T if nested else pd.Series(dict(source))
    labelled = isinstance(source, pd.Series | pd.DataFrame)
    if not labelled or all(axis.equals(pd.RangeIndex(len(countries))) for axis in source.axes):
        source = _labelled(_numbers(source), countries)
    if isinstance(source, pd.Series) and source.index.nlevels == 1:
        return _melt(_numbers(source)[:, None], {"country": source.index}, None, [])
    if isinstance(source, pd.DataFrame) and set(source.index) == set(source.columns):
        return _melt(_numbers(source), {"country": source.index}, "partner", source.columns)
    table = open_table(source.to_frame("value") if isinstance(source, pd.Series) else source)
    return _table_records(table)


def _numbers(source: Any) -> np.ndarray:
    try:
        if isinstance(source, pd.Series | pd.DataFrame):
            return source.to_numpy(float, na_value=np.nan)
        return np.array(source, float)
    except (TypeError, ValueError):
        raise InputError(
            "The weights hold something other than numbers. Give a file, a table or an array."
        ) from None


def _labelled(values: np.ndarray, countries: Sequence[str]) -> pd.Series | pd.DataFrame:
    count, names = len(countries), list(countries)
    if values.shape not in ((count,), (count, count)):
        raise InputError(
            f"The weights have the shape {values.shape}. Give {count} sizes or a {count} × {count} "
            f"matrix, in the order {listing(names)}, or a table that names its countries."
        )
    return pd.Series(values, names) if values.ndim == 1 else pd.DataFrame(values, names, names)


def _file_records(paths: Sequence[Any]) -> tuple[str, pd.DataFrame]:
    """Several tables are joined. One without dates takes the year in its file's or sheet's name."""
    tables = list(_tables(paths))
    parts = [_table_records(table) for table in tables]
    years = [_YEAR.findall(table.grid.name) for table in tables]
    name = listing([table.grid.source for table in tables], 3)
    if len(tables) > 1 and all(len(found) == 1 for found in years):
        for part, (year,) in zip(parts, years, strict=True):
            part["date"] = part.get("date", year)
    if len({frozenset(part.columns) for part in parts}) > 1:
        raise InputError(
            f"The weights in {name} are of different kinds: some have partners or years, and "
            "some have not. Name only those that belong together."
        )
    return name, pd.concat(parts, ignore_index=True)


def _tables(paths: Sequence[Any]) -> Iterator[Table]:
    """The table of each file, or its sheets if they are named for years."""
    for file in dict.fromkeys(find_files(paths)):
        yearly = [grid for grid in open_grids(file) if _YEAR.search(grid.name)]
        yield from map(find_table, yearly) if len(yearly) > 1 else [open_table(file)]


def _one_spelling(records: pd.DataFrame, role: str, keys: list[str]) -> pd.Series:
    """Read "us" and "US" as one name, unless both have a value for the same thing."""
    first: dict[str, str] = {}
    spellings = {name: first.setdefault(fold(name), name) for name in records[role].unique()}
    merged = records[role].map(spellings)
    return records[role] if records.assign(**{role: merged}).duplicated(keys).any() else merged


def _melt(
    values: np.ndarray, by_row: Mapping[str, Iterable], role: str | None, headers: Iterable
) -> pd.DataFrame:
    """One record per cell. `role` is what the headers are, if they are anything."""
    rows, width = values.shape
    columns = {name: np.repeat(list(map(str, cells)), width) for name, cells in by_row.items()}
    if role:
        columns[role] = np.tile(list(map(str, headers)), rows)
    return pd.DataFrame(columns | {"value": values.ravel()})


def _table_records(table: Table) -> pd.DataFrame:
    for notice in table.grid.notices:
        warn(reworded(notice, _HEADER))
    roles = _roles(table)
    by_row = {role: table.texts(column) for role, column in roles.items()}
    for kind, cells in by_row.items():
        if (cells == "").any():
            place = table.place(int((cells == "").argmax()), roles[kind])
            raise InputError(f"A {kind} is missing ({place}). Fill it in.")
    rest = [i for i in range(len(table.header)) if i not in roles.values()]
    numbers = [i for i in rest if not table.is_text(i)] or rest[-1:]
    if not numbers:
        raise InputError(f"{table.grid.source} has no column of numbers. Add one.")
    headers = [table.header[i] for i in numbers]
    role: str | None = None
    if not roles and len(table.rows) == len(headers) > 1:  # A matrix that names only its columns.
        by_row, role = {"country": np.array(headers)}, "partner"
    elif "country" not in roles:
        role = "country"
    elif "date" not in roles and len(headers) > 1 and all(map(is_date, headers)):
        role = "date"
    elif "partner" not in roles and len(headers) > 1:
        names = set(by_row["country"])
        alike = sum(match_country(header, names) is not None for header in headers)
        role = "partner" if alike > 1 else None
    if role is None:
        numbers = [_value_column(table, numbers)]
    return _melt(table.numbers(numbers), by_row, role, headers)


def _roles(table: Table) -> dict[str, int]:
    """The columns of the country, the partner and the date, where the table has them."""
    keys = [key(name).removesuffix("code").removesuffix("iso3") for name in table.header]
    date = find_column(table.header, "date")
    if date is None and all(is_date(str(cell)) for cell in table.distinct(0)):
        date = 0 if key(table.header[0]) == "" else None
    words = [i for i in range(len(keys)) if i != date and table.is_text(i)]
    partner = next((keys.index(name) for name in _PARTNER if name in keys), None)
    if partner not in words:  # A matrix has numbers under each header: TO is Tonga.
        partner = None if partner is None or len(keys) > 6 else partner
    country = next((keys.index(name) for name in _OWN if name in keys), None)
    if country is None:
        country = find_column(table.header, "country", [partner])
    words = [i for i in words if i not in (country, partner)]
    if country is None and words:
        country = max(words, key=lambda i: country_share(map(str, table.distinct(i))))
        words.remove(country)
    if country is None:
        country, partner = partner, None
    if partner is None and country is not None:
        names = set(table.texts(country))
        partner = next((i for i in words if len(names & set(table.texts(i))) > 1), None)
        if partner is not None and (table.texts(partner) == table.texts(country)).mean() > 0.5:
            partner = None
    found = {"country": country, "partner": partner, "date": date}
    return {role: column for role, column in found.items() if column is not None}


def _value_column(table: Table, numbers: list[int]) -> int:
    """The column of values. Several are fine if they give the same weights."""
    named = find_column(table.header, "value")
    if named is not None and named in numbers:
        return named
    values = np.nan_to_num(table.numbers(numbers))
    if len(numbers) > 1:
        shares = values / np.maximum(values.sum(axis=0), np.finfo(float).tiny)
        if not np.allclose(shares, shares[:, :1], atol=5e-3):
            raise InputError(
                f"{table.grid.source} has several columns of numbers: "
                f"{listing([table.header[i] for i in numbers])}. Name the right one 'value'."
            )
    return numbers[0]
