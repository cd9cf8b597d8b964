"""The equations of a FAVAR's factors, which carry them beyond the end of the sample."""

from dataclasses import dataclass, replace

import numpy as np

from pvar.estimators.system.covariance import Covariance


@dataclass(frozen=True)
class FactorEquations:
    """fₜ = Σₗ Φₗ fₜ₋ₗ + Σₗ Ψₗ yₜ₋ₗ + C dₜ for each country, whose own series are y.

    In the sample, f is `components` times the panel. Countries with fewer factors or series than
    others are padded with zeros.

    Attributes:
        member: (country, series), one for the equations that hold the country's factors.
        home: (country, own series), their columns in the panel.
        components: (country, factor, series).
        inverse: (country, series, factor), the pseudo-inverse of `components`.
        on_factors: (draw, country, factor, lag, factor), Φ.
        on_series: (draw, country, factor, lag, own series), Ψ.
        constants: (draw, country, factor, 1 + term), C.
    """

    member: np.ndarray
    home: np.ndarray
    components: np.ndarray
    inverse: np.ndarray
    on_factors: np.ndarray
    on_series: np.ndarray
    constants: np.ndarray

    @classmethod
    def of(
        cls,
        equations: list[np.ndarray],
        homes: list[np.ndarray],
        components: list[np.ndarray],
        draws: list[np.ndarray],
        lags: int,
    ) -> "FactorEquations":
        """From each country's draws (factor, slot, draw) of Φ, Ψ, the terms and the constant."""
        parts = []
        for own, home, weights, slots in zip(equations, homes, components, draws, strict=True):
            ends = lags * np.cumsum([len(weights), len(home)])
            *lagged, known = np.split(slots.transpose(2, 0, 1), ends, axis=2)
            by_lag = [part.reshape(*part.shape[:2], lags, -1) for part in lagged]
            member = np.isin(np.arange(weights.shape[1]), own).astype(np.int8)
            fixed = (member, home, weights, np.linalg.pinv(weights))
            parts.append((*fixed, *by_lag, np.roll(known, 1, axis=2)))
        columns = list(zip(*parts, strict=True))
        return cls(*(_stacked(arrays, axis=int(at >= 4)) for at, arrays in enumerate(columns)))

    def draw(self, pick: int) -> "FactorEquations":
        """The same, with only this draw."""
        drawn = ("on_factors", "on_series", "constants")
        return replace(self, **{name: getattr(self, name)[pick : pick + 1] for name in drawn})

    def expected(
        self,
        slopes: np.ndarray,
        constants: np.ndarray,
        covariance: Covariance,
        history: np.ndarray,
        terms: np.ndarray,
    ) -> np.ndarray:
        """(step, series): the path without shocks, by the first draw.

        `slopes` holds β × components on the foreign series. Each country's equations
        get β times the gap between its factors' own forecasts and the components of the path.

        Args:
            slopes, constants, covariance: those of the `System`.
            history: (period, series), up to the origin.
            terms: (step, 1 + term).
        """
        count, lags = slopes.shape[:2]
        slopes = slopes.astype(np.float64)
        on_gaps = np.zeros((count, lags, self.components.shape[1]))
        for member, inverse in zip(self.member.astype(bool), self.inverse, strict=True):
            on_gaps[member] = slopes[member] @ inverse
        country, recent = self.member.argmax(axis=0), history[: -lags - 1 : -1]
        implied = factors = (self.components @ recent.T).transpose(2, 0, 1)
        path = np.empty((len(terms), count))
        for step, known in enumerate(terms):
            inputs = slopes.reshape(count, -1) @ recent.ravel() + constants @ known
            inputs += np.einsum("elf,lef->e", on_gaps, (factors - implied)[:, country])
            path[step] = covariance.solve(inputs)
            ahead = np.einsum("cflg,lcg->cf", self.on_factors[0], factors)
            ahead += np.einsum("cfls,lcs->cf", self.on_series[0], recent[:, self.home])
            factors = _pushed(ahead + self.constants[0] @ known, factors)
            implied = _pushed(self.components @ path[step], implied)
            recent = _pushed(path[step], recent)
        return path


def _pushed(newest: np.ndarray, recent: np.ndarray) -> np.ndarray:
    """The lags (lag, ...) a period later."""
    return np.concatenate([newest[None], recent[:-1]])


def _stacked(arrays: tuple[np.ndarray, ...], axis: int) -> np.ndarray:
    """The arrays along a new axis, each padded with zeros to the largest shape."""
    shape = np.max([array.shape for array in arrays], axis=0)
    padded = [np.pad(array, [(0, gap) for gap in shape - array.shape]) for array in arrays]
    return np.stack(padded, axis)
