"""Tables that hold a series as it was published on several dates."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, code_of, listing
from pvar.dgp.calendar.dates import is_date, parse_stamps
from pvar.dgp.calendar.periods import rows_between
from pvar.dgp.formats.roles import is_named, key
from pvar.dgp.names.labels import LONE_VARIABLE
from pvar.dgp.read.observations import OTHER

_HAS_YEAR = re.compile(r"(19|20)\d\d|\d\d[QM]\d|[-/ ]\d\d$", re.IGNORECASE)
_CUT = re.compile(r"^|(?<=[ _.:(-])|(?<=[^\W\d])(?=\d)")
# The Philadelphia Fed's 98M1 has no century.
_SHORT_MONTH = re.compile(r"(\d\d)M(\d\d?)", re.IGNORECASE)
_FEWEST_YEARS = 3


def pick_vintage(
    rows: pd.DataFrame, wanted: str | None, by_column: bool, notices: list[str]
) -> pd.DataFrame:
    """Keep each series' last vintage up to `wanted`: a date, a vintage's name, "all" or None.

    Vintages are found at the ends of names, as in RCON19Q4, and `by_column` in one of their own.
    """
    kept: list[str] = []
    for column in rows.columns:
        if column in ("country", "variable") and wanted != "all":
            for stem, days in _families(rows[column]).items():
                if stem or column == "variable":
                    rows = _of_family(rows, column, stem, days, wanted, kept)
        elif by_column and is_named(column.removeprefix(OTHER), "vintage"):
            rows = _of_column(rows, column, wanted, kept)
    if kept:
        notices[:] = [notice for notice in notices if code_of(notice) != "plain_names"]
        notices.append(
            Notice(
                "vintage",
                f"The data hold several vintages. Kept {listing(list(dict.fromkeys(kept)))}.",
                "The setting vintage takes the date of another, or all.",
            )
        )
    elif wanted not in (None, "all"):
        raise InputError(f"Found no vintages for vintage={wanted} to choose from. Leave it out.")
    return rows


def _split(name: str) -> tuple[str, str] | None:
    """The stem of a name, and the date that ends it."""
    for cut in _CUT.finditer(name) if _HAS_YEAR.search(name) else ():
        date = name[cut.start() :].rstrip(")")
        if short := _SHORT_MONTH.fullmatch(date):
            date = f"{parse_stamps([short[1] + 'Q1'])[0].day.year}M{short[2]}"
        if is_date(date) and not re.fullmatch(r"\d{5}|(?!19|20)\d+", date):
            return name[: cut.start()].rstrip(" _.:(-"), date
    return None


def _families(names: pd.Series) -> dict[str, pd.Series]:
    """For each stem that has several dates: the day of each of its names, in order."""
    dates: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names.dropna().unique():
        if parts := _split(name):
            dates[parts[0]][name] = parts[1]
    return {
        stem: pd.Series(
            [s.day for s in parse_stamps(own.values())], list(own), "M8[s]"
        ).sort_values()
        for stem, own in dates.items()
        if len(own) > 1
    }


def _until(days: pd.Series, wanted: str | None) -> pd.Series:
    if wanted is None:
        return days
    if (parts := _split(wanted)) is None:
        raise InputError(f"vintage={wanted} is not a date. Write one like 2019Q4 or 2019-11.")
    if (early := days[rows_between(pd.DatetimeIndex(days), end=parts[1])]).empty:
        raise InputError(f"The first vintage is {days.index[0]}. Set vintage to that or later.")
    return early


def _of_family(
    rows: pd.DataFrame, role: str, stem: str, days: pd.Series, wanted: str | None, kept: list[str]
) -> pd.DataFrame:
    other = "country" if role == "variable" else "variable"
    members = rows[role].isin(days.index).to_numpy()
    given = rows[members & rows["value"].notna()]
    chosen = members
    if given.duplicated([other, "day"]).any():
        doubtful = stem or days.index[0].isdecimal()
        if doubtful and wanted is None and not _are_revisions(given, role, days):
            return rows
        chosen = members & _latest(rows, role, _until(days, wanted), [other], kept)
    elif stem:  # Otherwise each year has a sheet or a file of its own.
        return rows
    names = np.where(members, stem or LONE_VARIABLE, rows[role].to_numpy(object))
    return rows.assign(**{role: pd.Categorical(names)})[~members | chosen]


def _are_revisions(given: pd.DataFrame, role: str, days: pd.Series) -> bool:
    """Whether later names run further, or at least repeat the values of earlier ones closely."""
    table = given.pivot_table("value", "day", role, observed=True)
    table = table[[name for name in days.index if name in table]]
    if (days.dt.day_of_year == 1).all() and len(days) < _FEWEST_YEARS:  # perhaps base years
        return False
    steps = np.diff([table[name].last_valid_index() for name in table])
    revisions = table.diff(axis=1).abs().median().median()
    return bool(np.sum(steps > 0) > 4 * np.sum(steps < 0) or revisions < 0.1 * table.std().median())


def _of_column(
    rows: pd.DataFrame, column: str, wanted: str | None, kept: list[str]
) -> pd.DataFrame:
    keys = ["country", "variable", "frequency"]
    families = list(_families(rows[column]).values())
    if len(families) != 1 or not (wanted or rows.duplicated([*keys, "day"]).any()):
        return rows
    if wanted == "all":
        marks = ("_" + rows[column].astype(object)).fillna("")
        return rows.assign(variable=rows["variable"].astype(object) + marks)
    # ALFRED lists a value only when it changes. Elsewhere a vintage is whole, with its own base.
    keys += ["day"] * key(column).endswith("realtimestart")
    names: list[str] = []
    days = _until(families[0], wanted)
    latest = _latest(rows, column, days, keys, names)
    kept += days.index[days.index.isin(names)][-1:].tolist()
    return rows[latest | rows[column].isna()]


def _latest(
    rows: pd.DataFrame, column: str, days: pd.Series, keys: list[str], kept: list[str]
) -> np.ndarray:
    """Which rows are of the last vintage in `days` that has values for their `keys`."""
    rank = pd.Series(days.index.get_indexer(pd.Index(rows[column].astype(object))), rows.index)
    groups = [rows[name] for name in keys]
    last = rank.where(rows["value"].notna(), -1).groupby(groups, observed=True).transform("max")
    latest = ((rank == last) & (rank >= 0)).to_numpy()
    kept += rows[column][latest].unique().tolist()
    return latest
