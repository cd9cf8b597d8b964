"""External instruments, from a file or an object, on the dates of a panel."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, code_of, counted, listing, unknown
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.calendar.periods import date_text
from pvar.dgp.names.wanted import as_list
from pvar.dgp.panel import Panel, series_pairs
from pvar.dgp.read.small_tables import open_table
from pvar.dgp.side.messages import own_remedies, reworded
from pvar.estimators.structural.instrument_dates import on_panel

FEWEST_PERIODS = 10
_HEADER = "date,value"


class Instrument(NamedTuple):
    """A shock, the series that it raises, and its instruments (period, column), NaN if missing."""

    shock: str
    series: int
    values: np.ndarray


def read_instruments(
    panel: Panel, source: Any, series: Any, column: Any
) -> tuple[list[Instrument], list[str]]:
    """A shock for each of `series`, which has one column of `source`, or if alone all `column`."""
    raised = _raised(panel, series)
    columns = list(column) if isinstance(column, list | tuple) else [column]
    try:
        with own_remedies(_HEADER):
            given, notices = _columns(source, [] if column is None else columns, raised)
            placed = [on_panel(each, panel) for each in given]
    except InputError as error:
        raise InputError(f"In the instrument: {error}", code=error.code) from None
    notices = list(dict.fromkeys([*notices, *(n for _, some in placed for n in some)]))
    instruments = []
    for (shock, at), own in zip(
        raised.items(), np.split(np.array([v for v, _ in placed]), len(raised)), strict=True
    ):
        # A value that was filled in has too calm an error to say anything of the shock.
        values = np.where(panel.observed[:, [at]], own.T, np.nan)
        if at in panel.published.slower:
            raise InputError(
                f"{panel.labels[at]} is not observed in every period, so an instrument cannot find "
                f"its shock. Set series to a {panel.frequency} one."
            )
        require_variation(values, panel)
        instruments.append(Instrument(shock, at, values))
    return instruments, notices


def require_variation(values: np.ndarray, panel: Panel) -> None:
    """Refuse instruments that have too few of the sample's periods, or are constant in them."""
    known, dates = values[~np.isnan(values).any(axis=1)], panel.frame.index
    if len(known) < FEWEST_PERIODS:
        raise InputError(
            f"The instrument has {len(known)} usable values in the sample, {date_text(dates[0])} "
            f"to {date_text(dates[-1])}, and needs at least {FEWEST_PERIODS}. Check its dates."
        )
    for constant in known[0, np.ptp(known, axis=0) == 0]:
        raise InputError(
            f"The instrument is {constant:g} throughout the sample, so it tells nothing. Check it."
        )


def _raised(panel: Panel, series: Any) -> dict[str, int]:
    """Each shock's name, and the column of its series."""
    if isinstance(series, Mapping):
        raised = {str(name): panel.locate(own, "series") for name, own in series.items()}
    else:
        wanted = [] if series is None else as_list(series_pairs(panel.frame), series)
        pair = isinstance(series, tuple) and panel.names.lookup(
            ".".join(map(str, series)), "series"
        )
        columns = pair or [panel.locate(name, "series") for name in wanted]
        raised = {panel.labels[column]: column for column in columns}
        if len(raised) < len(columns):
            raise InputError(
                "series names one series twice. Give its shocks names of their own, as in "
                f"{{'first': '{wanted[0]}', 'second': '{wanted[0]}'}}."
            )
    if not raised:
        raise InputError(
            f"Set series to the one that the instrument's shock raises, such as {panel.labels[0]}."
        )
    return raised


def _columns(
    source: Any, columns: list[Any], shocks: Mapping[str, int]
) -> tuple[list[pd.Series], list[str]]:
    notices = list[str]()
    if isinstance(source, str | PathLike):
        found, notices = _file(Path(source).expanduser(), columns, shocks)
        return [_checked(each) for each in found], notices
    if isinstance(source, pd.DataFrame):
        dated = [name for name in source if str(name).casefold() == "date"]
        named = list((source.set_index(dated) if dated else source).items())
    elif isinstance(source, Mapping) and any(isinstance(v, pd.Series) for v in source.values()):
        named = list(source.items())
    elif isinstance(source, list | tuple) and any(isinstance(v, pd.Series) for v in source):
        named = [(getattr(each, "name", None), each) for each in source]
    else:
        named, columns = (
            [("value", pd.Series(source) if isinstance(source, Mapping) else source)],
            [],
        )
    places = _places([str(name) for name, _ in named], columns, shocks)
    return [_checked(named[place][1]) for place in places], notices


def _checked(source: Any) -> pd.Series:
    """Numbers, with NaN for empty values, whose dates still show the instrument's frequency."""
    if not isinstance(source, pd.Series) or isinstance(source.index, pd.RangeIndex | pd.MultiIndex):
        raise InputError("It has no dates. Give a Series with dates as its index, or a file.")
    source = source[
        source.notna().to_numpy() | (source.index.notna() & (source.index.astype(str) != ""))
    ]
    values = pd.to_numeric(source, errors="coerce").astype(float)
    if len(bad := values.index[source.notna() & ~np.isfinite(values)]):
        raise InputError(f"The value for {bad[0]} is no finite number. Correct or remove it.")
    if (dates := values.dropna().index).empty:
        raise InputError("It has no values. Check the column.")
    if dates.has_duplicates:
        twice = listing([date_text(date) for date in dates[dates.duplicated()]])
        raise InputError(f"It has several values for {twice}. Keep one for each date.")
    return values


def _file(
    path: Path, columns: list[Any], shocks: Mapping[str, int]
) -> tuple[list[pd.Series], list[str]]:
    table = open_table(path)
    places = range(len(table.header))
    when = next((p for p in places if all(map(is_date, filter(None, table.texts(p))))), None)
    if when is None:
        raise InputError(f"{path.name} has no column of dates. Give it the columns {_HEADER}.")
    others = [place for place in places if place != when]
    chosen = [others[at] for at in _places([table.header[p] for p in others], columns, shocks)]
    found = [pd.Series(table.numbers([place])[:, 0], list(table.texts(when))) for place in chosen]
    return found, [Notice(code_of(text), reworded(text, _HEADER)) for text in table.grid.notices]


def _places(names: list[str], columns: list[Any], shocks: Mapping[str, int]) -> list[int]:
    """Without `columns`, those that are named after the shocks, or else all in their order."""
    if not columns and set(shocks) <= set(names):
        columns = list(shocks)
    if not columns and len(names) == len(shocks):
        return list(range(len(names)))
    if not columns or len(shocks) not in (1, len(columns)):
        raise InputError(
            f"It has the columns {listing(names) or 'none'}, and series asks for "
            f"{counted(len(shocks), 'shock')}. Set column to name one for each."
        )
    for column in columns:
        if str(column) not in names:
            raise unknown("column", column, names)
    return [names.index(str(column)) for column in columns]
