"""MATLAB's .mat files up to version 7. They are parsed as data, and nothing in them is run."""

import contextlib
import io
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.formats.grid import Grid, cells_of, damaged, frame_grid
from pvar.dgp.formats.roles import is_named
from pvar.dgp.names.countries import country_share, iso_code

_HEADER_BYTES, _COMPRESSED, _CHUNK = 128, 15, 4096
# datenum counts days from the year 0, and is over half a million for any date of interest.
_DATENUM_1970, _DATENUMS = 719_529, (550_000, 800_000)
_REMEDY = (
    "Save a vector called date or year with a vector per series, or with a matrix and a cell "
    "array of its columns' names. For a table or datetime, use writetable."
)


def inflated_size(data: bytes, enough: int) -> int:
    """The bytes that the compressed variables unpack to, counted until they exceed `enough`."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    size, at = 0, _HEADER_BYTES
    while at + tag.size <= len(data) and size <= enough:
        kind, length = tag.unpack_from(data, at)
        start, at = at + tag.size, min(at + tag.size + length, len(data))
        inflater = zlib.decompressobj()
        while kind == _COMPRESSED and start < at and size <= enough:
            size += len(inflater.decompress(data[start : min(start + _CHUNK, at)]))
            start += _CHUNK
    return size


def matlab_grids(data: bytes, name: str, source: str) -> list[Grid]:
    """One grid for each vector of dates, with the arrays beside it or in structs below it."""
    skipped: list[str] = []
    with warnings.catch_warnings(action="ignore"):
        content = _variables(data, source, skipped)
    variables = {key: value for key, value in content.items() if not key.startswith("__")}
    grids = list(_grids(variables, name, source, skipped))
    if not grids:
        raise InputError(f"Found no dates in {source}, among {listing(skipped)}. {_REMEDY}")
    if skipped:
        grids[0].notices.append(
            Notice(
                "skipped_objects",
                f"Skipped what does not have a name and one entry per date in {source}: "
                f"{listing(skipped)}.",
            )
        )
    return grids


def _variables(data: bytes, source: str, skipped: list[str]) -> dict[str, Any]:
    """Where the library stumbles over a variable, the others are read one by one."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3") or data[124:128] == b"\x00\x02IM":
        raise InputError(f"{source} is in MATLAB's format 7.3. Save it with the option '-v7'.")
    content: dict[str, Any] = {}
    try:
        with contextlib.suppress(TypeError, AttributeError):
            return dict(loadmat(io.BytesIO(data), simplify_cells=True))
        for name, _, _ in whosmat(io.BytesIO(data)):
            try:
                content |= loadmat(io.BytesIO(data), simplify_cells=True, variable_names=[name])
            except (TypeError, AttributeError):
                skipped.append(name)
    except MemoryError:
        raise
    except Exception as error:  # The parser has no one error class.
        raise damaged(source, error) from None
    return content


def _grids(fields: Mapping[str, Any], name: str, source: str, skipped: list[str]) -> Iterator[Grid]:
    dates = [key for key, value in fields.items() if _holds_dates(key, value)]
    if dates:
        yield frame_grid(_frame(fields, dates, source, skipped), name, source)
        return
    for key, value in fields.items():
        if isinstance(value, Mapping):
            yield from _grids(value, key, f"{source}, '{key}'", skipped)
        elif isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 2:
            rows = ([cell if np.ndim(cell) == 0 else None for cell in row] for row in value)
            notices: list[str] = []
            yield Grid(cells_of(rows, source, notices), key, f"{source}, '{key}'", notices=notices)
        else:
            skipped.append(key)


def _holds_dates(key: str, value: Any) -> bool:
    named = is_named(key, "date") or key.casefold() in ("t", "datenum", "datevec", "calendar")
    return named and _is_plain(value) and value.ndim == 1 and len(value) > 1


def _is_plain(value: Any) -> bool:
    """Whether this is an array of real numbers or of texts."""
    if not isinstance(value, np.ndarray):
        return False
    return value.dtype.kind in "fiubU" or all(isinstance(cell, str) for cell in value.flat)


def _leaves(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Fields by their paths, such as US.cpi. A struct that only wraps the rest adds no name."""
    structs = sum(isinstance(value, Mapping) for value in fields.values())
    for key, value in fields.items():
        if not isinstance(value, Mapping):
            yield prefix + key, value
        else:
            named = structs > 1 or iso_code(key) or (country_share(value) > 0.5 and key != "data")
            yield from _leaves(value, f"{prefix}{key}." if named else prefix)


def _frame(
    fields: Mapping[str, Any], dates: list[str], source: str, skipped: list[str]
) -> pd.DataFrame:
    length = len(fields[dates[0]])
    leaves = list(_leaves(fields))
    arrays = [(key, value) for key, value in leaves if _is_plain(value) and value.size]
    lists = {key: value for key, value in arrays if value.ndim == 1 and value.dtype.kind in "UO"}
    matrices = [(key, value) for key, value in arrays if value.ndim == 2 and length in value.shape]
    columns = [(key, value) for key, value in arrays if value.shape == (length,)]
    used = {key for key, _ in columns + matrices}
    for key, matrix in matrices:
        series = matrix.T if len(matrix) == length else matrix
        fitting = [k for k, names in lists.items() if len(names) == len(series) and k not in dates]
        if not fitting and any(k not in dates and k not in lists for k, _ in columns):
            used.remove(key)
            continue
        if len(fitting) != 1:
            cause = f"any of {listing(fitting)}" if fitting else "nothing"
            raise InputError(f"In {source} the columns of '{key}' are named by {cause}. {_REMEDY}")
        used.add(fitting[0])
        suffix = f".{key}" if len(matrices) > 1 else ""
        names = [name.strip() + suffix for name in lists[fitting[0]]]
        columns += zip(names, series, strict=True)
    skipped += [key for key, _ in leaves if key not in used]
    frame = pd.DataFrame(
        {n: _days(value) if key in dates else value for n, (key, value) in enumerate(columns)}
    )
    return frame.set_axis(
        [key if key not in dates or is_named(key, "date") else "date" for key, _ in columns], axis=1
    )


def _days(dates: np.ndarray) -> Any:
    if dates.dtype.kind in "UO" or not _DATENUMS[0] < np.nanmin(dates) < _DATENUMS[1]:
        return dates
    return pd.to_datetime(np.floor(dates.astype(float)) - _DATENUM_1970, unit="D")
