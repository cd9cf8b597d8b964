"""Weights between countries, from trade or from size, matched to a panel by name."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing, warn
from pvar.dgp.calendar.dates import parse_stamps
from pvar.dgp.names.countries import fold, match_country

_TOTALS = ("total", "sum", "world", "wld", "all")
_SWAPPED = {"country": "partner", "partner": "country"}


def link_weights(source: Any, countries: Sequence[str], years: int | None = None) -> pd.DataFrame:
    """(country, partner) weights with a zero diagonal.

    Each row sums to one, or is all zero for a dominant country that follows no other.

    Args:
        source: None or "equal"; or files, a pandas object, a mapping or an array that holds a
            matrix with a row per country, a long table of flows, or one size (GDP) per country.
        countries: the panel's countries, which give the order.
        years: dated figures are averaged over the years up to this one. None takes all.
    """
    if len(countries) < 2:
        raise InputError("Weights between countries need at least two countries in the panel.")
    if _is_equal(source):
        name, flows = "equal weights", np.ones((len(countries), len(countries)))
    else:
        name, records = _records(source, countries, years)
        if "partner" in records:
            flows = _flow_matrix(name, records, countries)
        else:
            flows = np.tile(_sizes(name, records, countries), (len(countries), 1))
    np.fill_diagonal(flows, 0)
    totals = flows.sum(axis=1)
    if not totals.any():
        raise InputError(f"In {name} all is zero among the panel's countries. Give some weights.")
    if idle := [country for country, total in zip(countries, totals, strict=True) if total == 0]:
        warn(
            Notice(
                "dominant_country",
                f"In {name} the row of {listing(idle)} is all zero among the panel's countries: "
                "taken as dominant, with no foreign averages of its own.",
            )
        )
    return pd.DataFrame(
        flows / np.where(totals > 0, totals, 1)[:, None],
        pd.Index(countries, name="country"),
        pd.Index(countries, name="partner"),
    )


def read_country_values(
    source: Any, countries: Sequence[str], years: int | None = None
) -> pd.Series:
    """One size per country, such as GDP, not normalised. None or "equal" gives ones."""
    sizes = np.ones(len(countries))
    if not _is_equal(source):
        name, records = _records(source, countries, years)
        if "partner" in records:
            raise InputError(f"{name} holds flows between countries. Give one number per country.")
        sizes = _sizes(name, records, countries)
        if not sizes.any():
            raise InputError(f"{name} is zero for every country of the panel. Give positive sizes.")
    return pd.Series(sizes, pd.Index(countries, name="country"))


def matched_names(countries: Sequence[str], names: Iterable[str], source: str) -> list[str]:
    """Each country's spelling among `names`. An InputError names those that are absent."""
    options = list(dict.fromkeys(names))
    exact = set(options)
    found = [name if name in exact else match_country(name, options) for name in countries]
    if absent := [country for country, name in zip(countries, found, strict=True) if not name]:
        raise InputError(
            f"In {source} there is no entry for {listing(absent, 12)}, only {listing(options, 4)}. "
            f"Add what is missing, or {_leave_out(absent)}."
        )
    return [name for name in found if name]


def _leave_out(countries: Sequence[str]) -> str:
    names = [name if name.isalnum() else f"'{name}'" for name in countries[:12]]
    setting = names[0] if len(countries) == 1 and countries[0].isalnum() else None
    argument = f"data.exclude={setting}" if setting else f'"data.exclude=[{",".join(names)}]"'
    return f"leave it out of the panel with {argument} (in Python, read_panel's exclude)"


def _is_equal(source: Any) -> bool:
    return source is None or (isinstance(source, str) and source.casefold() == "equal")


def _records(
    source: Any, countries: Sequence[str], last_year: int | None
) -> tuple[str, pd.DataFrame]:
    """The source's name and its rows up to `last_year`. An undated table has one blank date."""
    from pvar.dgp.side.weight_tables import read_records

    name, records = read_records(source, countries)
    if "date" not in records:
        return name, records.assign(date="")
    codes, dates = pd.factorize(records["date"])
    year = np.array([stamp.day.year for stamp in parse_stamps(dates)])[codes]
    if last_year is not None and year.min() > last_year:
        raise InputError(
            f"{name} begins in {year.min()}, but only years up to {last_year} may be used here. "
            "Add earlier years, start later, or give a table without years."
        )
    return name, records if last_year is None else records[year <= last_year]


def _sizes(name: str, records: pd.DataFrame, countries: Sequence[str]) -> np.ndarray:
    records = records.dropna(subset="value")
    spellings = matched_names(countries, records["country"], name)
    records = _shared_dates(name, records, spellings)
    return records.groupby("country")["value"].mean()[spellings].to_numpy(copy=True)


def _shared_dates(name: str, records: pd.DataFrame, countries: Sequence[str]) -> pd.DataFrame:
    """The rows of dates that have every country. Growth would bias means over different years."""
    given = records.dropna(subset="value")
    present = pd.concat(
        given[["date", role]].set_axis(["date", "country"], axis=1)
        for role in _SWAPPED
        if role in given
    )
    present = present[present["country"].isin(countries)]
    has = present.groupby(["date", "country"]).size().unstack().notna()
    shared, patchy = has.index[has.all(axis=1)], listing(list(has.columns[~has.all()]))
    if not len(shared):
        warn(
            Notice(
                "uneven_years",
                f"In {name} no year has every country: {patchy} lack some. Figures of different "
                "years are compared as they stand.",
            )
        )
        return records
    if len(shared) < len(has):
        warn(
            Notice(
                "uneven_years",
                f"In {name} some years lack {patchy}, so the weights rest on the {len(shared)} of "
                f"{len(has)} dates that have every country.",
            )
        )
    return records[records["date"].isin(shared)]


def _flow_matrix(name: str, records: pd.DataFrame, countries: Sequence[str]) -> np.ndarray:
    """Mean flows. A row that is left out is a zero, but a blank beside other years is unknown."""
    rows = list(records["country"].unique())
    as_row = {name: match_country(name, rows) or name for name in records["partner"].unique()}
    records = records.assign(partner=records["partner"].map(as_row))
    # A dominant country's row may be left out, but not where a stray row could be its misspelling.
    partners = list(as_row.values())
    strays = [row for row in rows if row not in partners and not match_country(row, countries)]
    spellings = matched_names(countries, rows if strays else rows + partners, name)
    records = _by_rows(name, _shared_dates(name, records, spellings))
    pairs = records.groupby(["country", "partner"])["value"].agg(["sum", "count", "size"])
    total, given, written = (
        pairs[column].unstack().reindex(index=spellings, columns=spellings).fillna(0).to_numpy()
        for column in pairs
    )
    dates = records.groupby("country")["date"].nunique().reindex(spellings, fill_value=1)
    left_out = np.maximum(dates.to_numpy()[:, None] - written, 0)
    zeros = ((left_out > 0) | (given == 0)) & ~np.eye(len(countries), dtype=bool)
    if zeros.any():
        named = [f"{countries[row]} to {countries[column]}" for row, column in np.argwhere(zeros)]
        when = " in some or all years" if dates.max() > 1 else ""
        warn(
            Notice(
                "absent_flows",
                f"In {name} there is no flow from {listing(named, 4)}{when}: taken as zero.",
            )
        )
    return total / np.maximum(given + left_out, 1)


def _by_rows(name: str, records: pd.DataFrame) -> pd.DataFrame:
    """The flows with each country's weights in its row: turned, if the columns hold shares."""
    totals = [n for role in _SWAPPED for n in records[role].unique() if fold(n) in _TOTALS]
    parts = records[~records[list(_SWAPPED)].isin(totals).any(axis=1)]
    rows, columns = (
        parts.groupby(["date", role])["value"].sum().loc[lambda sums: sums > 0] for role in _SWAPPED
    )
    # Published shares are rounded, and the errors add up along a row.
    slack = 0.01 * np.sqrt(parts["partner"].nunique())
    for whole, spelt in ((1, "one"), (100, "100")):
        row_miss, column_miss = ((sums / whole - 1).abs().max() for sums in (rows, columns))
        if column_miss <= slack and row_miss > max(2 * column_miss, 0.001):
            warn(
                Notice(
                    "transposed_weights",
                    f"The columns of {name} sum to {spelt}, so each was read as a country's "
                    "weights.",
                )
            )
            return records.rename(columns=_SWAPPED)
        if row_miss <= slack and column_miss > max(2 * row_miss, 0.001):
            break
        if columns.between(whole / 2, whole * (1 + slack)).all() and not _is_symmetric(parts):
            warn(
                Notice(
                    "doubtful_direction",
                    f"In {name} either the rows or the columns may hold each country's weights, to "
                    "judge by their sums. The rows were taken. Transpose the table if that is "
                    "wrong.",
                )
            )
            break
    return records


def _is_symmetric(records: pd.DataFrame) -> bool:
    matrix = records.groupby(["country", "partner"])["value"].sum().unstack(fill_value=0)
    return np.allclose(matrix.sub(matrix.T, fill_value=0).fillna(0), 0, atol=1e-3)
