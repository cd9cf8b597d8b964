"""Store nested results without pickle: an .npz of arrays plus a JSON tree that points to them."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import Notice
from pvar.harness.storage.files import DamagedFile, check_format

FORMAT = 2


def dumps(value: Any) -> bytes:
    arrays: dict[str, Any] = {}
    manifest = json.dumps({"format": FORMAT, "value": encode(value, arrays)})
    buffer = io.BytesIO()
    np.savez(buffer, manifest=np.frombuffer(manifest.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def loads(source: bytes | Path) -> Any:
    name = source if isinstance(source, Path) else "A result"
    try:
        content = source.read_bytes() if isinstance(source, Path) else source
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            arrays = dict(archive)
        manifest = json.loads(arrays["manifest"].tobytes())
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise DamagedFile(f"{name} is missing or damaged. Run its command again.") from error
    check_format(manifest["format"], FORMAT, name)
    return _decode(manifest["value"], arrays)


def encode(value: Any, arrays: dict[str, Any]) -> Any:
    """A JSON scalar, or [kind, parts...]. Numeric arrays are moved into `arrays`."""

    def node(kind: str, *parts: Any) -> list[Any]:
        return [kind, *(encode(part, arrays) for part in parts)]

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if isinstance(value, Notice):
        return ["notice", value.code, str(value)]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, list | tuple):
        return node("list" if isinstance(value, list) else "tuple", *value)
    if isinstance(value, dict):
        return node("dict", *value.items())
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "OT":
            return node("objects", value.shape, list(value.ravel()))
        arrays[key := f"array{len(arrays)}"] = value
        return ["array", key]
    if isinstance(value, pd.Period):
        return node("period", value.ordinal, value.freqstr)
    if isinstance(value, pd.Timestamp):
        return node("timestamp", value.isoformat())
    if isinstance(value, pd.Index):
        return node(*_index_parts(value))
    if isinstance(value, pd.Series):
        return node("series", pd.Index(value, tupleize_cols=False), value.index, value.name)
    if isinstance(value, pd.DataFrame):
        if {str(dtype) for dtype in value.dtypes} == {"float64"}:
            return node("matrix", value.to_numpy(), value.index, value.columns)
        columns = [pd.Index(column, tupleize_cols=False) for _, column in value.items()]
        return node("frame", columns, value.index, value.columns)
    if type(value).__module__.startswith("xarray"):
        return node("labelled", type(value).__name__, _labelled_parts(value))
    raise TypeError(f"Cannot store a {type(value).__name__}: use arrays, tables and plain values.")


def _index_parts(index: pd.Index) -> tuple[Any, ...]:
    if isinstance(index, pd.MultiIndex):
        return "levels", *(index.get_level_values(level) for level in range(index.nlevels))
    if isinstance(index, pd.RangeIndex):
        return "range", index.start, index.stop, index.step, index.name
    if isinstance(index, pd.PeriodIndex):
        return "periods", index.asi8, index.freqstr, index.name  # type: ignore[attr-defined]
    if isinstance(index, pd.CategoricalIndex):
        labels = pd.Categorical(index)
        return "categories", labels.codes, labels.categories, labels.ordered, index.name
    return "index", index.to_numpy(), str(index.dtype), index.name


def _labelled_parts(value: Any) -> dict[str, Any]:
    """The layout of xarray's `from_dict`. Its `to_dict` fails on period coordinates."""

    def parts(array: Any) -> dict[str, Any]:
        return {"dims": array.dims, "data": array.to_numpy(), "attrs": array.attrs}

    coords = {name: parts(array) for name, array in value.coords.items()}
    if hasattr(value, "data_vars"):
        arrays = {name: parts(array) for name, array in value.data_vars.items()}
        return {"coords": coords, "data_vars": arrays, "attrs": value.attrs}
    return {"coords": coords, "name": value.name, **parts(value)}


def _objects(shape: tuple[int, ...], items: list[Any]) -> np.ndarray:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


def _series(values: pd.Index, index: pd.Index, name: Any) -> pd.Series:
    return pd.Series(values, dtype=values.dtype).set_axis(index).rename(name)


def _frame(values: list[pd.Index], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    rows = pd.RangeIndex(len(index))
    frame = pd.DataFrame({i: _series(column, rows, i) for i, column in enumerate(values)}, rows)
    return frame.set_axis(index).set_axis(columns, axis="columns")


def _labelled(kind: str, content: dict[str, Any]) -> Any:
    import xarray

    return (xarray.Dataset if kind == "Dataset" else xarray.DataArray).from_dict(content)


_BUILDERS: dict[str, Any] = {
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
    "dict": lambda *pairs: dict(pairs),
    "notice": Notice,
    "objects": _objects,
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "timestamp": pd.Timestamp,
    "levels": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "periods": lambda ordinals, freq, name: pd.PeriodIndex.from_ordinals(  # type: ignore[attr-defined]
        ordinals, freq=freq, name=name
    ),
    "categories": lambda codes, categories, ordered, name: pd.CategoricalIndex(
        pd.Categorical.from_codes(codes, categories, ordered), name=name
    ),
    "index": lambda values, dtype, name: pd.Index(
        values, dtype=dtype, name=name, tupleize_cols=False
    ),
    "series": _series,
    "matrix": pd.DataFrame,
    "frame": _frame,
    "labelled": _labelled,
}


def _decode(node: Any, arrays: dict[str, np.ndarray]) -> Any:
    if not isinstance(node, list):
        return node
    kind, *parts = node
    if kind == "array":
        return arrays[parts[0]]
    return _BUILDERS[kind](*(_decode(part, arrays) for part in parts))
