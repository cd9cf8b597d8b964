"""Checks on each series before a model is spent on it."""

import numpy as np
import pandas as pd

from pvar.common.errors import Notice, listing
from pvar.dgp.calendar.periods import date_text, frequency_of
from pvar.dgp.panel import Panel, series_labels

OUTLIER_DEVIATIONS = 6.0
FLAT_PERIODS = {"annual": 4, "quarterly": 6, "monthly": 12, "weekly": 26, "daily": 20}
_FEWEST_FOR_TREND = 12
LEVELS_ADVICE = (
    "Any that are logs can stay as they are. Plain indices and amounts swing more as they grow, "
    "which distorts the bands: set data.transform (in Python, read_panel's transform) to log, or "
    "to a growth rate such as yoy. Forecasts can still be had in levels."
)


def check_series(frame: pd.DataFrame) -> pd.DataFrame:
    """A row of coverage, statistics and findings for each column of a frame that may have NaN.

    `flat`, `outliers` and `untransformed` are the findings; `same_as` names an identical series.
    """
    dates = np.array([date_text(date) for date in frame.index], dtype=object)
    labels = series_labels(frame)
    first_with: dict[bytes, str] = {}
    rows = []
    for label, values in zip(labels, frame.to_numpy().T, strict=True):
        row = _check(values, dates)
        original = first_with.setdefault(np.nan_to_num(values, nan=np.inf).tobytes(), label)
        rows.append(row | {"same_as": original if original != label and row["values"] else ""})
    table = pd.DataFrame(rows, pd.Index(labels, name="series"))
    long_enough = np.minimum(FLAT_PERIODS[frequency_of(frame.index)], table["values"].clip(lower=2))
    return table.assign(flat=table["flat_run"] >= long_enough)


def _check(values: np.ndarray, dates: np.ndarray) -> dict[str, object]:
    seen = np.flatnonzero(np.isfinite(values))
    if not len(seen):
        texts = dict.fromkeys(("first", "last", "flat_from", "extreme_date"), "")
        counts = dict.fromkeys(("values", "gaps", "longest_gap", "flat_run", "outliers"), 0)
        return {**texts, **counts, "untransformed": False}
    given = values[seen]
    gaps = np.diff(seen) - 1
    breaks = np.flatnonzero(np.r_[True, (np.diff(given) != 0) | (gaps > 0), True])
    runs = np.diff(breaks)
    deviations = np.abs(robust_scores(given))
    return {
        "first": dates[seen[0]],
        "last": dates[seen[-1]],
        "values": len(seen),
        "gaps": int(gaps.sum()),
        "longest_gap": int(gaps.max(initial=0)),
        "mean": given.mean(),
        "deviation": given.std(),
        "minimum": given.min(),
        "maximum": given.max(),
        "flat_run": int(runs.max()),
        "flat_from": dates[seen[breaks[runs.argmax()]]],
        "outliers": int((deviations > OUTLIER_DEVIATIONS).sum()),
        "extreme_score": deviations.max(),
        "extreme_date": dates[seen[deviations.argmax()]],
        "untransformed": looks_untransformed(given),
    }


def robust_scores(values: np.ndarray) -> np.ndarray:
    """Distances from the median, in deviations that the outliers themselves cannot inflate.

    The deviation is the span from the 10th to the 90th percentile over 2.563, as for a normal.
    """
    low, median, high = np.quantile(values, [0.1, 0.5, 0.9], method="nearest")
    scale = (high - low) / 2.563 or values.std() or 1.0
    return (values - median) / scale


def untransformed_notices(panel: Panel) -> list[str]:
    """A notice if series that were given no transformation look like indices or amounts."""
    transforms = panel.transforms or ["level"] * len(panel.labels)
    series = zip(panel.labels, transforms, panel.frame.to_numpy().T, strict=True)
    found = [
        label for label, how, x in series if how == "level" and looks_untransformed(x[~np.isnan(x)])
    ]
    notice = Notice(
        "untransformed",
        f"{len(found)} series look untransformed: {listing(found, 4)}. {LEVELS_ADVICE}",
    )
    return [notice] if found else []


def looks_untransformed(values: np.ndarray) -> bool:
    """Whether a positive series looks like a level: an index, an amount, or the log of one.

    Either it climbs steadily, or it is large, persistent and ranges widely. Interest and
    unemployment rates are too small for the second test, and survey indices too narrow.
    """
    changes = np.diff(values)
    if len(values) < _FEWEST_FOR_TREND or values.min() <= 0 or not changes.any():
        return False
    follows_time = np.corrcoef(values, np.arange(len(values)))[0, 1] > 0.9
    drifts = changes.mean() * np.sqrt(len(changes)) > 2.5 * changes.std()
    persists = changes.var() < 0.5 * values.var()
    wanders = persists and np.median(values) > 30 and values.max() > 1.3 * values.min()
    return bool((follows_time and drifts) or wanders)
