"""The Panel type: a balanced table of country time series."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dgp.errors import InputError, unknown


class Panel:
    """Time series by country and variable.

    Attributes:
        frame: (period, series), finite. Rows are a PeriodIndex, or a DatetimeIndex for weekly
            and daily data. Columns are a MultiIndex (country, variable).
        edge: the ragged end: periods after `frame` in which only some series are published,
            with the same columns and NaN elsewhere. It has no rows in a balanced panel.
        notices: what was trimmed, filled or dropped on the way here.
    """

    def __init__(
        self, frame: pd.DataFrame, *, edge: pd.DataFrame | None = None, notices: Sequence[str] = ()
    ) -> None:
        self.frame = frame.astype(float).rename_axis(index="date", columns=["country", "variable"])
        if not np.isfinite(self.frame.to_numpy()).all():
            raise InputError("The panel has missing or infinite values. Fill or drop them.")
        self.edge = self.frame.iloc[:0] if edge is None else edge
        self.notices = tuple(notices)

    @property
    def countries(self) -> list[str]:
        """Country names in order of first appearance."""
        return list(self.frame.columns.unique("country"))

    @property
    def labels(self) -> list[str]:
        """One "country.variable" label per series."""
        return [f"{country}.{variable}" for country, variable in self.frame.columns]

    def locate(self, series: str | tuple[str, str]) -> int:
        """The column of a series, given as a label or as (country, variable)."""
        label = series if isinstance(series, str) else ".".join(series)
        if label not in self.labels:
            raise unknown("series", label, self.labels)
        return self.labels.index(label)

    def window(self, end: object = None, length: int | None = None) -> "Panel":
        """The last `length` periods up to and including `end`, with nothing that came later."""
        frame = self.frame.loc[:end]
        return Panel(frame if length is None else frame.iloc[-length:])

    def future_dates(self, horizon: int) -> pd.Index:
        """The `horizon` dates that follow `frame`."""
        return pd.period_range(self.frame.index[-1] + 1, periods=horizon, name="date")

    def digest(self) -> str:
        """A hash of the names, dates and values."""
        whole = pd.concat([self.frame, self.edge])
        names = repr((list(whole.columns), [str(date) for date in whole.index]))
        return hashlib.sha256(names.encode() + whole.to_numpy().tobytes()).hexdigest()[:16]
