"""Compare the marginal posteriors of structural coefficients with a reference's, and the truth."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.result import Posterior

# Distributions are compared on at most this many domestic, and as many foreign, coefficients.
MOST_TRACKED = 20_000
MOST_DRAWS = 2000
SLICES = 20
LEVELS = (68, 90)
_ROWS_AT_ONCE = 32

Marginals = dict[str, Any]


@dataclass(frozen=True)
class CoefficientMap:
    """Where the triangular model's coefficients stand in an (equation, lag, series) array.

    Attributes:
        country: (series,), a number for each series' country.
        order: (series,), the columns in the order of estimation.
    """

    country: np.ndarray
    order: np.ndarray
    lags: int

    @classmethod
    def of(cls, panel: Panel, order: np.ndarray, lags: int) -> CoefficientMap:
        return cls(panel.frame.columns.get_level_values("country").factorize()[0], order, lags)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.country), self.lags + 1, len(self.country)

    @cached_property
    def positions(self) -> np.ndarray:
        """(coefficient,): flat positions of all lags, and of earlier series' current values."""
        rank = np.argsort(self.order)
        present = np.ones(self.shape, dtype=bool)
        present[:, 0] = rank[:, None] > rank
        return np.flatnonzero(present)

    @cached_property
    def domestic(self) -> np.ndarray:
        """(coefficient,): true for the lags of the equation's own country."""
        return ~self.abroad & (np.unravel_index(self.positions, self.shape)[1] > 0)

    @cached_property
    def abroad(self) -> np.ndarray:
        """(coefficient,): true for another country's series, current or lagged."""
        equation, _, series = np.unravel_index(self.positions, self.shape)
        return self.country[equation] != self.country[series]

    @cached_property
    def tracked(self) -> np.ndarray:
        """The coefficients whose draws are kept: all, or a fixed random sample of a big system."""
        rng = np.random.default_rng(0)
        blocks = np.flatnonzero(self.domestic), np.flatnonzero(~self.domestic)
        return np.sort(np.concatenate([rng.permutation(block)[:MOST_TRACKED] for block in blocks]))

    def pick(self, coefficients: np.ndarray) -> np.ndarray:
        """(coefficient,) from (equation, lag, series). Lags that it lacks are zero."""
        padded = np.zeros(self.shape)
        padded[:, : coefficients.shape[1]] = coefficients[:, : self.lags + 1]
        return padded.ravel()[self.positions]


def sorted_draws(
    posterior: Posterior, layout: CoefficientMap, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws (tracked coefficient, draw), ascending along each row, and each equation's mean σ."""
    from pvar.estimators.posterior.by_coefficient import coefficient_draws

    draws, variance = coefficient_draws(
        posterior, layout.positions[layout.tracked], MOST_DRAWS, seed
    )
    draws.sort(axis=1)
    return draws, np.sqrt(variance).mean(axis=1)


def summarise(draws: np.ndarray) -> Marginals:
    """Means and deviations (coefficient,), and the means of 20 equally likely slices of each.

    `draws` is (coefficient, draw), sorted. A draw that straddles two slices is shared by them.
    """
    count = draws.shape[1]
    edges = np.linspace(0, count, SLICES + 1)
    below = np.clip(edges - np.arange(count)[:, None], 0, 1)
    weights = (np.diff(below, axis=1) * SLICES / count).astype(draws.dtype)
    # A median is within a deviation of the mean, so squared gaps from it do not cancel.
    middle = draws[:, count // 2]
    # In tiny or huge units, their squares would be out of range.
    size = np.where(draws[:, -1] > draws[:, 0], draws[:, -1] - draws[:, 0], 1)
    slices, squares = np.empty((len(draws), SLICES)), np.empty(len(draws))
    for first in range(0, len(draws), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        gaps = draws[some] - middle[some, None]
        gaps /= size[some, None]
        slices[some], squares[some] = gaps @ weights, np.einsum("cd,cd->c", gaps, gaps) / count
    mean = slices.mean(axis=1)
    return {
        "mean": middle + size * mean,
        "deviation": size * np.sqrt(np.maximum(squares - mean**2, 0)),
        "slices": (middle[:, None] + size[:, None] * slices).astype(draws.dtype),
    }


def distances(marginals: Marginals, reference: Marginals) -> dict[str, np.ndarray]:
    """Per coefficient, in reference deviations; NaN where the reference holds it fixed.

    The Wasserstein distance ∫|F⁻¹(u) - G⁻¹(u)| du is summed over the slices. That is exact unless
    the quantile functions cross within a slice.
    """
    unit = np.where(reference["deviation"] > 0, reference["deviation"], np.nan)
    return {
        "mean_distance": np.abs(marginals["mean"] - reference["mean"]) / unit,
        "deviation_ratio": marginals["deviation"] / unit,
        "wasserstein": np.abs(marginals["slices"] - reference["slices"]).mean(axis=1) / unit,
    }


def agreement(fit: Marginals, reference: Marginals, layout: CoefficientMap) -> dict[str, float]:
    """The mean `distances` by block, and the ratio of σ, which is all that a point estimate has."""
    estimated = (reference["sigma"] > 0) & (fit["sigma"] > 0)
    ratios = fit["sigma"][estimated] / reference["sigma"][estimated]
    gaps = distances(fit, reference) if fit["draws"] > 1 else {}
    means = by_block(gaps, layout.domestic[layout.tracked])
    return means | {"sigma_ratio": average("ratio", ratios)}


def covered(draws: np.ndarray, truth: np.ndarray) -> dict[str, np.ndarray]:
    """Per coefficient, whether each central interval of the sorted draws holds the truth."""
    count = draws.shape[1]
    inside = {}
    for level in LEVELS:
        cut = max(round((count + 1) * (100 - level) / 200) - 1, 0)
        inside[f"coverage_{level}"] = (draws[:, cut] <= truth) & (truth <= draws[:, -1 - cut])
    return inside


def by_block(values: dict[str, np.ndarray], domestic: np.ndarray) -> dict[str, float]:
    """Means over the domestic and over the foreign coefficients; geometric ones for ratios."""
    means = {}
    for name, value in values.items():
        for block, members in (("domestic", domestic), ("foreign", ~domestic)):
            known = value[members & ~np.isnan(value)]
            if len(known):
                means[f"{name}_{block}"] = average(name, known)
    return means


def average(name: str, values: np.ndarray) -> float:
    """The mean, which is geometric if `name` says that the values are ratios."""
    if not name.endswith("ratio"):
        return float(np.mean(values))
    return float(np.exp(np.mean(np.log(values)))) if np.all(values > 0) else 0.0


def absolute_errors(
    median: np.ndarray, truth: np.ndarray, domestic: np.ndarray
) -> dict[str, float]:
    """The mean absolute error of the posterior medians."""
    error = np.abs(median - truth)
    return {"mae_domestic": float(error[domestic].mean()), "mae_all": float(error.mean())}


def rhat_between(first: Marginals, second: Marginals) -> np.ndarray:
    """Gelman and Rubin's √(1 + between / within) for two long chains, per coefficient."""
    within = (first["deviation"] ** 2 + second["deviation"] ** 2) / 2
    between = (first["mean"] - second["mean"]) ** 2 / 2
    return np.sqrt(1 + between / np.where(within > 0, within, np.nan))
