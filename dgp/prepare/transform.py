"""Transformations of single series. Each uses a series' own present and past only."""

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, unknown
from pvar.dgp.calendar.periods import PER_YEAR
from pvar.dgp.panel import name_cells

TRANSFORMS = (
    "level",
    "log",
    "diff",
    "log_diff",
    "yoy",
    "pop",
    "diff2",
    "log_diff2",
    "pop_diff",
    "log_yoy",
)
# These compare with the same period a year before.
ON_THE_YEAR = ("yoy", "log_yoy")
# These take the change in the result of another transformation.
CHANGE_OF = {"diff2": "diff", "log_diff2": "log_diff", "pop_diff": "pop"}
_ALIASES = {
    "none": "level",
    "difference": "diff",
    "dlog": "log_diff",
    "ln": "log",
    "yoy_log": "log_yoy",
}
# Period-on-period growth under a name that promises a frequency.
_GROWTH_AT = {"mom": "monthly", "qoq": "quarterly"}


def transform_named(name: object, frequency: str | None = None) -> str:
    """The entry of TRANSFORMS that `name` stands for, checked against the data's frequency."""
    text = str(name).casefold().removesuffix("_pct")
    if text in _GROWTH_AT and frequency not in (None, _GROWTH_AT[text]):
        raise InputError(
            f"The transformation '{name}' needs {_GROWTH_AT[text]} data, but these are "
            f"{frequency}. Use 'pop' for growth on the previous period."
        )
    text = "pop" if text in _GROWTH_AT else _ALIASES.get(text, text)
    if text not in TRANSFORMS:
        raise unknown("transformation", name, TRANSFORMS)
    if text in ON_THE_YEAR and frequency == "daily":
        raise InputError(
            f"Daily data have no fixed number of periods a year for '{text}'. Use 'pop'."
        )
    return text


def periods_lost(transform: str, frequency: str) -> int:
    """How many first periods have no transformed value."""
    if transform in CHANGE_OF:
        return 2
    return (
        PER_YEAR[frequency] if transform in ON_THE_YEAR else int(transform not in ("level", "log"))
    )


def apply_transform(frame: pd.DataFrame, transform: str, frequency: str) -> pd.DataFrame:
    """Transform every column. Growth is 100·(xₜ/xₜ₋ₛ − 1), or in logs 100·log(xₜ/xₜ₋ₛ)."""
    if transform == "level":
        return frame
    if transform == "pop_diff" and (frame < 0).to_numpy().any() and (frame != 0).to_numpy().all():
        # FRED-MD gives this code to non-borrowed reserves because they were negative in 2008.
        return (100 * frame / frame.shift()).diff()
    if transform in CHANGE_OF:
        return apply_transform(frame, CHANGE_OF[transform], frequency).diff()
    if transform == "diff":
        return frame.diff()
    base = frame.shift(periods_lost(transform, frequency))
    takes_logs = transform in ("log", "log_diff", "log_yoy")
    undefined = (frame <= 0) if takes_logs else (frame < 0) | (base == 0) & frame.notna()
    if undefined.to_numpy().any():
        raise InputError(
            f"'{transform}' needs positive values, and is undefined for "
            f"{name_cells(frame, undefined.to_numpy())}. Give these series the transformation "
            "'level' or 'diff', or exclude them."
        )
    if takes_logs:
        return frame.apply(np.log) if transform == "log" else 100 * (frame / base).apply(np.log)
    return 100 * (frame / base - 1)
