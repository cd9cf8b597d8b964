"""R's .rds and .RData files. They are parsed as data: R is not started, and nothing is run."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.formats.grid import Grid, damaged, frame_grid
from pvar.dgp.formats.limits import check_cells

_PERIOD_LETTERS = {1: "", 4: "Q", 12: "M"}


def r_grids(data: bytes, name: str, source: str) -> list[Grid]:
    """One grid per data frame, matrix or time series (ts, zoo, xts), also within named lists."""
    import rdata

    constructors = dict(rdata.conversion.DEFAULT_CLASS_MAP) | {
        "data.frame": _data_frame,
        "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
        "POSIXct": lambda seconds, marks: _local_times(seconds, marks.get("tzone")),
        "yearqtr": lambda years, _: _periods(_floats(years), 4),
        "yearmon": lambda years, _: _periods(_floats(years), 12),
        "ts": _regular_series,
        "zoo": _indexed_series,
    }
    try:
        with warnings.catch_warnings(action="ignore"):  # about classes that it leaves as they are
            suffix = ".rda" if data.startswith(b"RD") else ".rds"
            parsed = rdata.parser.parse_data(data, extension=suffix)
            _blank_functions(parsed.object)
            content = rdata.conversion.convert(parsed, constructors, default_encoding="utf-8")
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except NotImplementedError as error:
        raise InputError(
            f"{source} holds an R object that is not read ({error}). Save the data frame alone, "
            "with saveRDS."
        ) from None
    except Exception as error:  # The parser has no error class of its own.
        raise damaged(source, error) from None
    skipped: list[str] = []
    found = list(_frames(content, name, skipped))
    if not found:
        raise InputError(f"{source} holds no data frame, time series or matrix with names.")
    grids = []
    for part, frame in found:
        check_cells(len(frame), frame.shape[1], source)
        grids.append(frame_grid(frame, part, f"{source}, '{part}'" if len(found) > 1 else source))
    if skipped:
        grids[0].notices.append(
            Notice(
                "skipped_objects", f"Skipped what is not a table in {source}: {listing(skipped)}."
            )
        )
    return grids


def _blank_functions(entry: Any) -> None:
    """Take the functions and environments out of a saved workspace, which is a linked list."""
    kinds = type(entry.info.type)
    while entry is not None:
        stored, entry = entry.value if entry.info.type == kinds.LIST else (entry, None)
        if stored.info.type in (kinds.CLO, kinds.ENV):
            stored.info.type, stored.attributes = kinds.NILVALUE, None


def _frames(content: Any, name: str, skipped: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(content, pd.DataFrame):
        yield name, content
    elif len(getattr(content, "coords", ())) == getattr(content, "ndim", 0) == 2:
        yield name, content.to_pandas().rename_axis(index=None, columns=None)
    elif not isinstance(content, Mapping):
        skipped.append(name)
    elif _are_columns(list(content.values())):
        yield name, pd.DataFrame({str(part): _column(each) for part, each in content.items()})
    else:
        for part, each in content.items():
            yield from _frames(each, str(part), skipped)


def _are_columns(parts: list[Any]) -> bool:
    shapes = {getattr(part, "shape", ()) for part in parts}
    return len(parts) > 1 and len(shapes) == 1 and len(shapes.pop()) == 1


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asanyarray(values).astype(float), np.nan)


def _column(values: Any) -> Any:
    if isinstance(values, pd.DataFrame):  # a ts object that serves as a column
        return values.to_numpy().squeeze(axis=1)
    if isinstance(values, np.ma.MaskedArray):
        return _floats(values)
    return values if isinstance(values, pd.Index | pd.Categorical) else np.asarray(values)


def _data_frame(columns: Mapping[str, Any], marks: Mapping[str, Any]) -> pd.DataFrame:
    if len(columns) < len(marks.get("names", ())):
        raise InputError("Two columns of a data frame have one name. Rename one.")
    frame = pd.DataFrame({str(name): _column(values) for name, values in columns.items()})
    # R stores the default row names as a missing value and a count.
    rows = marks["row.names"]
    return frame if np.ma.is_masked(rows) else frame.set_axis(list(rows))


def _local_times(seconds: Any, zone: Any) -> pd.DatetimeIndex:
    moments = pd.to_datetime(_floats(seconds), unit="s", utc=True)
    if zone is not None and zone[0]:
        return moments.tz_convert(str(zone[0])).tz_localize(None)
    # Without its zone, midnight in Frankfurt is 23:00 of the day before.
    return moments.tz_localize(None).round("D")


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
        index = _local_times(index, None)
    return _dated(values, index, marks)
