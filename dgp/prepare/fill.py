"""Filling short gaps in the source's own values, before any transformation.

Growth is then taken from the filled levels, so that it adds up to the change in the level.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvar.common.errors import Notice, counted
from pvar.dgp.calendar.periods import PER_YEAR, frequency_of


def fill_levels(frame: pd.DataFrame, transforms: Sequence[str], max_gap: int) -> pd.DataFrame:
    """`frame` with the first `max_gap` periods of each gap filled from earlier values alone.

    A level stays where it was. Under "yoy" it moves as it did a year before, xₜ = xₜ₋₁ xₜ₋ₛ /
    xₜ₋ₛ₋₁, which repeats the last rate and so takes no seasonal swing for news.
    """
    if not max_gap or not np.isnan(frame.to_numpy()).any():
        return frame
    values = frame.ffill(limit=max_gap, limit_area="inside").to_numpy(copy=True)
    seasonal = frame.isna().to_numpy() & ~np.isnan(values) & np.isin(transforms, ("yoy", "log_yoy"))
    year = PER_YEAR.get(frequency_of(frame.index), len(frame))
    for row, column in np.argwhere(seasonal):
        if row > year and (past := values[row - year - 1 : row - year + 1, column]).min() > 0:
            values[row, column] = values[row - 1, column] * past[1] / past[0]
    return pd.DataFrame(values, frame.index, frame.columns)


def without_holidays(frame: pd.DataFrame, max_gap: int, notices: list[str]) -> pd.DataFrame:
    """`frame` without the days that lie in a gap of up to `max_gap` days in any series."""
    shut = np.zeros(len(frame), bool)
    for seen in frame.notna().to_numpy().T:
        days = np.flatnonzero(seen)
        lengths = np.diff(days) - 1
        for gap in np.flatnonzero((lengths > 0) & (lengths <= max_gap)):
            shut[days[gap] + 1 : days[gap + 1]] = True
    if shut.any():
        notices.append(
            Notice(
                "skipped_days",
                f"Skipped {counted(int(shut.sum()), 'day')} of {len(frame):,} on which some market "
                "was closed. Changes run from one remaining day to the next.",
            )
        )
    return frame[~shut]
