"""An external instrument, from a file or an object, on the dates of a panel."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, listing, unknown
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.calendar.periods import date_text, parse_dates
from pvar.dgp.panel import Panel
from pvar.dgp.read.small_tables import open_table
from pvar.dgp.side.messages import own_remedies, reworded

FEWEST_PERIODS = 10
_HEADER = "date,value"


def read_instrument(source: Any, column: str | None, panel: Panel) -> tuple[np.ndarray, list[str]]:
    """(period,): the instrument in each row of the panel, NaN where it has none; and notices."""
    try:
        with own_remedies(_HEADER):
            given, notices = _series(source, column)
            dates = parse_dates(given.index, panel.frequency)
    except InputError as error:
        raise InputError(f"In the instrument: {error}") from None
    if given.index.has_duplicates:
        twice = listing([date_text(date) for date in given.index[given.index.duplicated()]])
        raise InputError(f"The instrument has several values for {twice}. Keep one for each date.")
    known = panel.frame.index
    if panel.frequency == "weekly":
        known, dates = (pd.DatetimeIndex(index).to_period("W") for index in (known, dates))
    if dates.has_duplicates:
        notices.append(
            f"The instrument has several dates in some periods of the {panel.frequency} panel. "
            "Their values are summed, and periods without a date are left out."
        )
    values = given.groupby(dates).sum().reindex(known).to_numpy(float)
    require_variation(values, panel)
    return values, notices


def require_variation(values: np.ndarray, panel: Panel) -> None:
    """Refuse an instrument that has too few of the sample's periods, or is constant in them."""
    known, dates = values[~np.isnan(values)], panel.frame.index
    if len(known) < FEWEST_PERIODS:
        raise InputError(
            f"The instrument has {len(known)} usable values in the sample, {date_text(dates[0])} "
            f"to {date_text(dates[-1])}, and needs at least {FEWEST_PERIODS}. Check its dates."
        )
    if known.min() == known.max():
        raise InputError(
            f"The instrument is {known[0]:g} throughout the sample, so it tells nothing. Check it."
        )


def _series(source: Any, column: str | None) -> tuple[pd.Series, list[str]]:
    notices = list[str]()
    if isinstance(source, str | PathLike):
        source, notices = _file(Path(source).expanduser(), column)
    elif isinstance(source, pd.DataFrame):
        dated = [name for name in source if str(name).casefold() == "date"]
        frame = source.set_index(dated) if dated else source
        source = frame.iloc[:, _place([str(name) for name in frame], column)]
    elif isinstance(source, Mapping):
        source = pd.Series(source)
    if not isinstance(source, pd.Series) or isinstance(source.index, pd.RangeIndex | pd.MultiIndex):
        raise InputError("It has no dates. Give a Series with dates as its index, or a file.")
    values = pd.to_numeric(source.dropna(), errors="coerce").astype(float)
    if len(bad := values.index[~np.isfinite(values)]):
        raise InputError(f"The value for {bad[0]} is no finite number. Correct or remove it.")
    if values.empty:
        raise InputError("It has no values. Check the column.")
    return values, notices


def _file(path: Path, column: str | None) -> tuple[pd.Series, list[str]]:
    table = open_table(path)
    places = range(len(table.header))
    when = next((p for p in places if all(map(is_date, filter(None, table.texts(p))))), None)
    if when is None:
        raise InputError(f"{path.name} has no column of dates. Give it the columns {_HEADER}.")
    others = [place for place in places if place != when]
    place = others[_place([table.header[place] for place in others], column)]
    values = pd.Series(table.numbers([place])[:, 0], list(table.texts(when)))
    return values, [reworded(notice, _HEADER) for notice in table.grid.notices]


def _place(names: list[str], column: str | None) -> int:
    if column is None and len(names) != 1:
        raise InputError(f"It has the columns {listing(names) or 'none'}. Set column to name one.")
    if column is not None and column not in names:
        raise unknown("column", column, names)
    return 0 if column is None else names.index(column)
