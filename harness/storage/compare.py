"""Where two stored values differ in their numbers."""

import re
from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

# A share of an entry's size, which leaves room for rounding in single precision.
TOLERANCE = 1e-6
# Time and memory are never the same twice.
_MEASURED = re.compile(r"seconds|per_second|_mb$")


def differences(old: Any, new: Any, where: str = "") -> Iterator[str]:
    """A phrase for each part whose numbers or shape differ. Text, time and memory do not count."""
    before, after = _parts(old), _parts(new)
    if before is not None and after is not None:
        for key in before | after:
            place = f"{where}/{key}".lstrip("/")
            if _MEASURED.search(str(key)):
                continue
            if key not in after:
                yield f"{place} is missing"
            elif key in before:
                yield from differences(before[key], after[key], place)
            elif isinstance(old, list | tuple):
                yield f"{place} is new"
    elif before is not None or after is not None:
        yield f"{where or 'the value'} is of another kind"
    elif gap := _gap(old, new):
        yield f"{where or 'the value'} {gap}"


def _parts(value: Any) -> dict[Any, Any] | None:
    """The named parts of a container; None for an array or a single value."""
    if isinstance(value, dict):
        return value
    if isinstance(value, list | tuple):
        return {place: item for place, item in enumerate(value) if not isinstance(item, str)}
    if isinstance(value, pd.DataFrame):
        return dict(value.items())
    if isinstance(value, pd.Series) and value.index.inferred_type == "string":
        return {name: part.to_numpy() for name, part in value.groupby(level=0, sort=False)}
    if hasattr(value, "data_vars"):
        return dict(value.data_vars)
    if isinstance(value, np.ndarray | pd.Series) and value.dtype.kind == "O":
        return _parts(list(np.ravel(value)))
    return None


def _gap(old: Any, new: Any) -> str:
    before, after = _numbers(old), _numbers(new)
    if before is None or after is None:
        return "" if before is after else "is of another kind"
    if before.shape != after.shape:
        return f"has the shape {after.shape}, not {before.shape}"
    finite = np.isfinite(before)
    same_gaps = np.array_equal(before[~finite], after[~finite], equal_nan=True)
    if not (same_gaps and np.isfinite(after[finite]).all()):
        return "has other missing values"
    gaps, sizes = np.abs(after[finite] - before[finite]), np.abs(before[finite])
    # An entry near zero is judged by the usual size of the others.
    if gaps.size and (gaps > TOLERANCE * np.maximum(sizes, np.median(sizes)) + 1e-12).any():
        return f"differs by up to {gaps.max():.3g}"
    return ""


def _numbers(value: Any) -> np.ndarray | None:
    is_numeric = getattr(getattr(value, "dtype", None), "kind", "O") in "biuf"
    return np.asarray(value, dtype=float) if is_numeric or isinstance(value, Real) else None
