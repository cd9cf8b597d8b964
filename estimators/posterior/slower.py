"""The equations of the slower series, which are appended to each draw of the faster ones."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.system import System

# A change in a regressor, and the error's own lag, reach back two periods.
SLOWER_LAGS = 2


@dataclass(frozen=True)
class SlowEquations:
    """(1 − ρL)(uₜ − δuₜ₋₁ − β′zₜ − γ′dₜ) = σ eₜ for each slower series' standardised latent u.

    Each z is a weighted sum of the faster series as the VAR models them, or the change in one.

    Attributes:
        center, scale: (slower,), as a fit's.
        integrated: (slower,), δ.
        equation, regressor, series, weight, change: (entry,), the terms of all those sums.
        slopes: (draw, slower, regressor), β.
        constants: (draw, slower, 1 + term), (1 − ρL)γ′dₜ as weights on dₜ.
        persistence, deviation: (draw, slower), ρ and σ.
    """

    center: np.ndarray
    scale: np.ndarray
    integrated: np.ndarray
    equation: np.ndarray
    regressor: np.ndarray
    series: np.ndarray
    weight: np.ndarray
    change: np.ndarray
    slopes: np.ndarray
    constants: np.ndarray
    persistence: np.ndarray
    deviation: np.ndarray

    def coefficients(self, slopes: np.ndarray, persistence: np.ndarray, count: int) -> np.ndarray:
        """(slower, lag, series) from lag 0, for one β and ρ, where `count` series are faster."""
        slower = np.arange(len(self.scale))
        width = count + len(slower)
        terms, places = slopes[self.equation, self.regressor] * self.weight, self.equation * width
        now, before = (
            np.bincount(places + self.series, each, len(slower) * width).reshape(-1, width)
            for each in (terms, -terms * self.change)
        )
        rho = persistence[:, None]
        table = np.stack([now, before - rho * now, -rho * before], axis=1)
        table[slower, 1, count + slower] = persistence + self.integrated
        table[slower, 2, count + slower] = -persistence * self.integrated
        return table

    def appended_to(self, system: System, share: float) -> System:
        """`system` with these equations, at the draw `share` of the way along the chain."""
        row, old = int(share * len(self.slopes)), system.covariance
        count, extra, dtype = len(system.slopes), len(self.scale), system.slopes.dtype
        table = self.coefficients(self.slopes[row], self.persistence[row], count)
        slopes = widened(system.slopes, extra, SLOWER_LAGS)
        slopes[count:, :SLOWER_LAGS] = table[:, 1:]
        links = np.zeros((count + extra,) * 2, dtype)
        links[:count, old.current], links[count:] = old.links, table[:, 0]
        covariance = Covariance(
            links,
            np.arange(count + extra),
            np.append(old.deviation, self.deviation[row]).astype(dtype),
            padded(old.loadings, extra, 0),
            np.append(old.order, count + np.arange(extra)),
            old.triangular,
        )
        constants = np.vstack([system.constants, self.constants[row]]).astype(dtype)
        memory, factors = system.memory, system.factor_equations
        if memory:
            memory = replace(memory, coefficients=padded(memory.coefficients, extra, 1))
        if factors:
            more = slopes.shape[1] - system.slopes.shape[1]
            sizes = {"member": (extra, 1), "components": (extra, 2), "inverse": (extra, 1)}
            sizes |= {"on_factors": (more, 3), "on_series": (more, 3)}
            grown = {name: padded(getattr(factors, name), *size) for name, size in sizes.items()}
            factors = replace(factors, **grown)
        return replace(
            system,
            slopes=slopes,
            constants=constants,
            covariance=covariance,
            memory=memory,
            factor_equations=factors,
        )


def padded(values: np.ndarray, extra: int, axis: int = -1, fill: Any = 0) -> np.ndarray:
    """`values` with so many more places at the end of an axis."""
    shape = list(values.shape)
    shape[axis] = extra
    return np.concatenate([values, np.full(shape, fill, values.dtype)], axis)


def widened(table: np.ndarray, extra: int, lags: int) -> np.ndarray:
    """Coefficients (equation, lag, series) with zeros for more series, and at least `lags` lags."""
    count, own = table.shape[:2]
    whole = np.zeros((count + extra, max(own, lags), count + extra), table.dtype)
    whole[:count, :own, :count] = table
    return whole
