"""Errors with heavy tails and changing volatility, as in `ShockLaw`, for many series at once.

The log volatility h lives on a grid, which makes its filter exact under Student-t errors.
"""

from dataclasses import astuple, dataclass
from functools import cache
from math import lgamma

import numpy as np

from pvar.common.lazy import linalg
from pvar.estimators.kernels.volatility import FLOOR, REACH, STATES, smooth_states
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.system.shocks import ShockLaw

# The candidates for the degrees of freedom, and for h's persistence and standard deviation.
DEGREES = (np.inf, 8.0, 4.0)
CHAINS = ((0.95, 0.5), (0.95, 1.0), (0.95, 1.5), (0.99, 1.0), (0.99, 2.0), (0.85, 1.0))
# In log likelihood: what heavy tails, and changing volatility, must each gain to be believed.
PRICE = 1.5
STEP = 0.5
GRID = STEP * np.arange(STATES) - 7
_BINS = np.arange(-16, 20, 1 / 32)
SERIES_AT_ONCE = 128
_CONSTANT = -1


def grid_chain(persistence: float, deviation: float) -> tuple[np.ndarray, np.ndarray]:
    """The transition matrix (from, to) and the stationary distribution of an AR(1) on the grid.

    It steps between neighbours in continuous time, so it keeps small innovations too.
    """
    log_start = np.maximum(-0.5 * (GRID / deviation) ** 2, -40)
    speed, tilt = -np.log(persistence) * (deviation / STEP) ** 2, np.exp(np.diff(log_start) / 2)
    rates = speed * (np.diag(tilt, 1) + np.diag(1 / tilt, -1))
    transition = linalg.expm(rates - np.diag(rates.sum(axis=1)))
    transition = np.triu(np.tril(transition, REACH), -REACH)
    start = np.exp(log_start) / np.exp(log_start).sum()
    return transition / transition.sum(axis=1, keepdims=True), start + FLOOR


@cache
def banded_chain(persistence: float, deviation: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`grid_chain` as `smooth_states` takes it."""
    transition, start = grid_chain(persistence, deviation)
    own = np.arange(STATES)
    other = own + np.arange(2 * REACH + 1)[:, None]
    arriving, leaving = (
        np.pad(matrix, ((0, 0), (REACH, REACH)))[own, other].astype("f4")
        for matrix in (transition.T, transition)
    )
    return arriving, leaving, start.astype("f4")


def log_density(squares: np.ndarray, degrees: float) -> np.ndarray:
    """Of a Student-t or Gaussian of unit variance, at values with these squares."""
    if np.isinf(degrees):
        return -squares / 2 - float(np.log(2 * np.pi) / 2)
    constant = lgamma((degrees + 1) / 2) - lgamma(degrees / 2) - np.log(np.pi * (degrees - 2)) / 2
    return float(constant) - (degrees + 1) / 2 * np.log1p(squares / (degrees - 2))


@cache
def _tables(degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """(bin, state): a residual's density, and its expected precision, by the log of its square."""
    scaled = np.exp(_BINS[:, None] - GRID)
    density = np.exp(np.maximum(log_density(scaled, degrees) - GRID / 2, -35))
    return density.astype("f4"), (_trust(scaled, degrees) * np.exp(-GRID)).astype("f4")


def _binned(squares: np.ndarray) -> np.ndarray:
    places = np.rint((np.log(squares) - _BINS[0]) / (_BINS[1] - _BINS[0]))
    return np.clip(places, 0, len(_BINS) - 1).astype(np.int16)


@dataclass(frozen=True)
class Volatility:
    """What residuals say about their errors.

    Attributes:
        weights: (series, T), each period's expected precision.
        law: that of future errors, relative to the residuals' mean square.
    """

    weights: np.ndarray
    law: ShockLaw


class ErrorLaws:
    """Each series' degrees of freedom and volatility chain, chosen by likelihood."""

    def __init__(self, residuals: np.ndarray, heavy_tails: bool, changing: bool) -> None:
        """`residuals` is (series, T)."""
        squares, scores = _relative_squares(residuals)[0], {}
        bins = _binned(squares)
        for degrees in DEGREES if heavy_tails else DEGREES[:1]:
            price = PRICE * np.isfinite(degrees)
            scores[degrees, _CONSTANT] = _constant_scale(squares, degrees)[1] - price
            density, precision = _tables(degrees)
            for number, chain in enumerate(CHAINS if changing else ()):
                found = smooth_states(bins, density, *banded_chain(*chain), precision[:0])[0]
                scores[degrees, number] = found - price - PRICE
        self.kinds = list(scores)
        self.choice = np.argmax(list(scores.values()), axis=0)

    def fit(self, residuals: np.ndarray) -> Volatility:
        """Smooth the volatility of these residuals, or of better ones, under the chosen laws."""
        squares, unit = _relative_squares(residuals)
        weights, law = np.empty(squares.shape), np.zeros((6, len(squares)))
        for choice in np.unique(self.choice):
            (degrees, number), some = self.kinds[choice], self.choice == choice
            law[0, some] = degrees
            if number == _CONSTANT:
                scale = _constant_scale(squares[some], degrees)[0]
                weights[some] = _trust(squares[some] / scale[:, None], degrees) / scale[:, None]
                law[5, some] = np.log(scale)
            else:
                weights[some], law[1:, some] = _changing(squares[some], degrees, CHAINS[number])
        variance = np.mean(residuals**2, axis=1) + 1e-20
        law[5] += np.log(unit / variance)
        return Volatility(weights / unit[:, None], ShockLaw(*law))


def shock_law(residuals: np.ndarray, heavy_tails: bool, changing: bool, workers: int) -> ShockLaw:
    """The law of future errors, relative to the mean square of residuals (series, T)."""

    def of(some: np.ndarray) -> tuple[np.ndarray, ...]:
        return astuple(ErrorLaws(some, heavy_tails, changing).fit(some).law)

    parts = np.array_split(residuals, -(-len(residuals) // SERIES_AT_ONCE))
    return ShockLaw(*np.hstack(list(map_threads(of, parts, workers))))


def _relative_squares(residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Squares (series, T) in units (series,) that centre the grid on a series' usual variance."""
    squares = residuals**2 + 1e-20
    middle, high = np.quantile(squares, [0.5, 0.95], axis=1, keepdims=True)
    # Runs of exact zeros, as in a policy rate, would otherwise take all the weight.
    squares += 0.02 * middle + 1e-4 * np.minimum(squares, high).mean(axis=1, keepdims=True)
    unit = 2.8 * np.exp(np.log(squares).mean(axis=1))
    return (squares / unit[:, None]).astype(np.float32), unit


def _trust(squares: np.ndarray, degrees: float) -> np.ndarray:
    """The expected precision of a Student-t value of unit variance, given its square."""
    return np.ones_like(squares) if np.isinf(degrees) else (degrees + 1) / (degrees - 2 + squares)


def _constant_scale(squares: np.ndarray, degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """The most likely constant variance (series,), and its log likelihood."""
    scale = np.ones((len(squares), 1))
    for _ in range(1 if np.isinf(degrees) else 8):
        trust = _trust(squares / scale, degrees)
        # Dividing by the mean weight, which is known at the optimum, speeds EM up.
        usual = 1 if np.isinf(degrees) else degrees / (degrees - 2)
        scale = usual * np.average(squares, axis=1, weights=trust, keepdims=True)
    return scale[:, 0], (log_density(squares / scale, degrees) - np.log(scale) / 2).sum(axis=1)


def _changing(
    squares: np.ndarray, degrees: float, chain: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Weights (series, T), and the `ShockLaw` (attribute, series) without its degrees."""
    density, precision = _tables(degrees)
    found = smooth_states(_binned(squares), density, *banded_chain(*chain), precision)
    (weights, visited, last), persistence = found[1:], chain[0]
    # In the long run h gets the mean and the E exp(h) that it had in the sample.
    mean, level = visited @ GRID, last @ GRID
    spread = 2 * np.maximum(np.log(visited @ np.exp(GRID)) - mean, 0)
    level_variance = np.maximum(last @ GRID**2 - level**2, 0)
    innovation = np.sqrt(spread * (1 - persistence**2))
    law = [level - mean, level_variance, np.full_like(mean, persistence), innovation, mean]
    return weights, np.array(law)
