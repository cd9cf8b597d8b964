"""Scores that a race adds on request: the interface, and the quantile and interval scores."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pvar.common.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Metric:
    """A score of forecasts, where lower is better. A subclass sets `name` and implements `score`.

    Its fields are its settings.
    """

    # The heading of its column. Without one, it is called after its class.
    name: ClassVar[str] = ""
    # Whether each series is divided by its standard deviation first, as it is for the CRPS.
    scaled: ClassVar[bool] = False

    def __post_init__(self) -> None:
        """Subclasses check their own settings here."""

    def score(self, paths: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """The loss (...) of each forecast, from its `paths` (path, ...) and `outcome` (...).

        Both are finite, and in the panel's units unless the class is `scaled`.

        >>> Mine().score(paths, outcome).mean()
        """
        raise NotImplementedError(f"{type(self).__name__} must implement score().")


@dataclass(frozen=True, kw_only=True)
class QuantileScore(Metric):
    """The pinball loss (1{y < q} − τ)(q − y) of the τ-quantile q, as a mean over the `levels` τ."""

    name = "quantile"
    scaled = True
    levels: tuple[float, ...] = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)

    def __post_init__(self) -> None:
        _require_probabilities("levels", self.levels)

    def score(self, paths: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        levels = np.atleast_1d(self.levels)
        gaps = np.moveaxis(_quantiles(paths, levels) - outcome, 0, -1)
        return (((gaps > 0) - levels) * gaps).mean(axis=-1)


@dataclass(frozen=True, kw_only=True)
class IntervalScore(Metric):
    """The width of the central band, plus 2 / (1 − `coverage`) times the outcome's miss of it."""

    name = "interval"
    scaled = True
    coverage: float = 0.9

    def __post_init__(self) -> None:
        _require_probabilities("coverage", self.coverage)

    def score(self, paths: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        tail = (1 - self.coverage) / 2
        low, high = _quantiles(paths, np.array([tail, 1 - tail]))
        return high - low + np.abs(outcome - np.clip(outcome, low, high)) / tail


def _quantiles(paths: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The k-th of n kept paths stands for the middle of its slice, (k − ½) / n."""
    return np.quantile(paths, levels, axis=0, method="hazen")


def _require_probabilities(setting: str, given: float | tuple[float, ...]) -> None:
    values = np.atleast_1d(given)
    if not (len(values) and ((values > 0) & (values < 1)).all()):
        raise InputError(f"{setting}={given} is not allowed. Give shares between 0 and 1, as 0.9.")
