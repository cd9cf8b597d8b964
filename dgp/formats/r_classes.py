"""From R's classes to pandas objects, each given its value and its attributes (`marks`)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError

_PERIOD_LETTERS = {1: "", 4: "Q", 12: "M"}


@dataclass
class Unread:
    """Stands for an object that is of no use as data, so that those beside it can be read."""

    reason: str = ""


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asanyarray(values).astype(float), np.nan)


def _flattened(name: str, values: Any) -> dict[str, Any]:
    """A column by its name. One that is itself a matrix, series or data frame may give several."""
    if getattr(values, "ndim", 0) == 2:
        inner = pd.DataFrame(values.to_pandas() if hasattr(values, "coords") else values)
        lone = inner.shape[1] == 1
        return {name if lone else f"{name}_{part}": inner[part].to_numpy() for part in inner}
    if isinstance(values, np.ma.MaskedArray):
        return {name: _floats(values)}
    if isinstance(values, list):
        return {name: [np.ravel(each)[0] for each in values]} if _are_single(values) else {}
    if isinstance(values, Unread | Mapping):
        return {}
    return {name: values if isinstance(values, pd.Index | pd.Categorical) else np.asarray(values)}


def _are_single(values: list[Any]) -> bool:
    return all(isinstance(each, np.ndarray) and each.size == 1 for each in values)


def frame_of(columns: Mapping[str, Any]) -> pd.DataFrame:
    """The columns as a frame, with the names of those that hold no data in attrs["skipped"]."""
    parts = {name: _flattened(str(name), values) for name, values in columns.items()}
    frame = pd.DataFrame({name: each for part in parts.values() for name, each in part.items()})
    frame.attrs["skipped"] = [str(name) for name, part in parts.items() if not part]
    return frame


def _data_frame(columns: Mapping[str, Any], marks: Mapping[str, Any]) -> pd.DataFrame:
    if len(columns) < len(marks.get("names", ())):
        raise InputError("Two columns of a data frame have one name. Rename one.")
    frame = frame_of(columns)
    # R stores the default row names as a missing value and a count.
    if not np.ma.is_masked(rows := marks["row.names"]):
        frame.index = pd.Index(list(rows))
    return frame


def _factor(codes: Any, marks: Mapping[str, Any]) -> np.ndarray:
    return np.array([None, *marks["levels"]], object)[np.ma.filled(codes, 0)]


def _labelled(values: Any, marks: Mapping[str, Any]) -> Any:
    """A column that came from Stata or SPSS: its labels, if every value has one."""
    labels: Any = marks.get("labels")
    if not hasattr(labels, "to_series"):
        return values
    names = pd.Series(values).map({code: name for name, code in labels.to_series().items()})
    return names.to_numpy() if names.count() == pd.Series(values).count() else values


def local_times(seconds: Any, marks: Mapping[str, Any]) -> pd.DatetimeIndex:
    """Seconds since 1970, on the clock of their own time zone."""
    moments = pd.to_datetime(_floats(seconds), unit="s", utc=True)
    zone = str(marks.get("tzone", [""])[0])
    if offset := re.fullmatch(r"[A-Z]{3,4}([+-]\d\d?)", zone):  # POSIX counts hours westwards.
        return moments.tz_localize(None) - pd.Timedelta(hours=int(offset[1]))
    if zone:
        return moments.tz_convert(zone).tz_localize(None)
    # Without its zone, midnight in Frankfurt is 23:00 of the day before.
    return moments.tz_localize(None).round("D")


def _calendar_times(parts: Mapping[str, Any], _: Mapping[str, Any]) -> pd.DatetimeIndex:
    year, month, day = (_floats(parts[name]) for name in ("year", "mon", "mday"))
    fields = pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day})
    return pd.DatetimeIndex(pd.to_datetime(fields))


def _periods(years: np.ndarray, per_year: float) -> pd.Index:
    """Times such as 2001.25 as "2001Q2"."""
    if per_year not in _PERIOD_LETTERS:
        raise InputError(
            f"A time series has {per_year:g} periods a year. Save it as a data frame with dates."
        )
    letter = _PERIOD_LETTERS[int(per_year)]
    year, part = np.divmod(np.rint(years * per_year), per_year)
    spelt = (f"{y:.0f}{letter and f'{letter}{p + 1:.0f}'}" for y, p in zip(year, part, strict=True))
    return pd.Index(spelt)


def _dated(values: Any, dates: Any, marks: Mapping[str, Any]) -> pd.DataFrame:
    names = (marks.get("dimnames") or [None])[-1]
    numbers = _floats(values).reshape(len(dates), -1)
    if names is None and numbers.shape[1] > 1:
        raise InputError("The columns of a time series have no names. Set them with colnames.")
    columns = ["value"] if names is None else list(map(str, names))
    return pd.DataFrame(numbers, pd.Index(dates, name="date"), columns)


def _regular_series(values: Any, marks: Mapping[str, Any]) -> pd.DataFrame:
    first, _, per_year = marks["tsp"]
    return _dated(values, _periods(first + np.arange(len(values)) / per_year, per_year), marks)


def _indexed_series(values: Any, marks: Mapping[str, Any]) -> pd.DataFrame:
    index = marks["index"]
    if "xts" in marks["class"] and not isinstance(index, pd.Index):
        index = local_times(index, marks)
    if "frequency" in marks and not isinstance(index, pd.Index):
        index = _periods(_floats(index), marks["frequency"][0])
    return _dated(values, index, marks)


CONSTRUCTORS = {
    "data.frame": _data_frame,
    "factor": _factor,
    "ordered": _factor,
    "haven_labelled": _labelled,
    "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D", errors="coerce"),
    "POSIXct": local_times,
    "POSIXlt": _calendar_times,
    "yearqtr": lambda years, _: _periods(_floats(years), 4),
    "yearmon": lambda years, _: _periods(_floats(years), 12),
    "ts": _regular_series,
    "zoo": _indexed_series,
}
