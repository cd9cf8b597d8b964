"""How a series of a lower frequency relates to a panel's periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvar.dgp.calendar.periods import PER_YEAR

PERIOD_CODES = {"annual": "Y", "quarterly": "Q", "monthly": "M"}
PERCENT = ("pop", "yoy")
_ON_THE_PERIOD = ("diff", "log_diff", "pop")
_ON_THE_YEAR = ("yoy", "log_yoy")
SLOWER_TRANSFORMS = ("level", "log", *_ON_THE_PERIOD, *_ON_THE_YEAR)


@dataclass(frozen=True)
class Slower:
    """A published quarter or year as a weighted sum of an unobserved series of faster periods.

    The growth of a mean is that of the geometric mean, which is linear in the faster growth rates
    (Mariano and Murasawa, 2003). Under logs a sum is a mean, of months at a quarterly rate.

    Attributes:
        frequency: "quarterly" or "annual".
        periods: the panel's periods in one of its own.
        rule: "mean", "sum" or "last"; or "growth", if it came as the growth of their mean.
        transform: what pvar applied to it, at its own frequency.
    """

    frequency: str
    periods: int
    rule: str
    transform: str = "level"

    @property
    def span(self) -> int:
        """k where the faster series is xₜ − xₜ₋ₖ of levels or log levels x, and else zero."""
        if self.transform in _ON_THE_YEAR:
            return self.periods * PER_YEAR[self.frequency]
        return int(self.transform in _ON_THE_PERIOD)

    @property
    def level_weights(self) -> np.ndarray:
        """The weights, oldest first, that give the series before `transform`, or its log."""
        ones = np.ones(self.periods)
        if self.rule == "last":
            return np.eye(self.periods)[-1]
        if self.rule == "growth":
            return np.convolve(ones, ones) / self.periods
        summed = self.rule == "sum" and self.transform in ("level", "diff")
        return ones if summed else ones / self.periods

    @property
    def weights(self) -> np.ndarray:
        """The weights that give the series in the panel's units; the last is on its last period."""
        if self.span != 1:
            return self.level_weights
        return np.trim_zeros(np.convolve(self.level_weights, np.ones(self.periods)), "f")

    def published(self, values: np.ndarray) -> np.ndarray:
        """(...): a period's value from the faster values (..., len(weights)) that end with it."""
        if self.transform not in PERCENT:
            return values @ self.weights
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            return 100 * np.expm1(np.log1p(values / 100) @ self.weights)

    def standardised(self, value: float | np.ndarray, center: float, scale: float) -> np.ndarray:
        """A published value as the weighted sum of the standardised faster values."""
        linear = 100 * np.log1p(np.divide(value, 100)) if self.transform in PERCENT else value
        return np.asarray((linear - center * self.weights.sum()) / scale)

    def closes(self, dates: pd.Index) -> np.ndarray:
        """(date,): whether one of its periods ends with each of the panel's `dates`."""
        return (pd.PeriodIndex(dates).asi8 + 1) % self.periods == 0  # type: ignore[attr-defined]

    def name(self, date: pd.Period) -> str:
        """The quarter or year that holds `date`."""
        return str(date.asfreq(PERIOD_CODES[self.frequency]))
