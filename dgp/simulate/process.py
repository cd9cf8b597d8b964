"""A VAR with known parameters, and a panel drawn from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pvar.common.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from pvar.dgp.panel import Panel

Matrix = Any  # (series, series): a NumPy array, or a SciPy sparse array in a big system
FIRST_MONTH = "2001-02"


@dataclass(frozen=True)
class Process:
    """y[t] - μ = δ + Σₗ Γₗ (y[t-l] - μ) + ε[t], where (I - W) ε[t] has independent entries.

    Attributes:
        transition: Γ₁ to Γₚ, the reduced-form lag matrices.
        contemporaneous: W, strictly lower triangular in the order of the series.
        variance: (series,), the variances of the entries of (I - W) ε.
        mean: μ, (series,) or one number for all.
        drift: δ, likewise, for a process with unit roots.
    """

    transition: Sequence[Matrix]
    contemporaneous: Matrix
    variance: np.ndarray
    mean: np.ndarray | float = 0.0
    drift: np.ndarray | float = 0.0

    def __repr__(self) -> str:
        return f"<Process: {len(self.variance):,} series, lag order {len(self.transition)}>"

    def __post_init__(self) -> None:
        size = len(self.variance)
        shapes = [getattr(each, "shape", None) for each in (*self.transition, self.contemporaneous)]
        if len(shapes) < 2 or set(shapes) != {(size, size)}:
            raise InputError(
                f"A Process with {size} variances needs a list of {size} × {size} arrays as "
                f"transition, and one as contemporaneous. The shapes are {shapes}."
            )
        rows, columns = self.contemporaneous.nonzero()
        if (columns >= rows).any():
            raise InputError("A Process's contemporaneous array must be strictly lower triangular.")

    def structural(self) -> np.ndarray:
        """(equation, lag, series): W at lag 0 and (I - W) Γₗ at lag l."""
        lagged = [gamma - self.contemporaneous @ gamma for gamma in self.transition]
        return np.stack([_dense(matrix) for matrix in [self.contemporaneous, *lagged]], axis=1)

    def reduced(self) -> np.ndarray:
        """(lag, equation, series): Γ₁ to Γₚ."""
        return np.stack([_dense(gamma) for gamma in self.transition])

    def covariance(self) -> np.ndarray:
        """Σ, the covariance of ε."""
        impact = self._spread(np.diag(np.sqrt(self.variance)))
        return impact @ impact.T

    def responses(self, shocks: np.ndarray, horizon: int) -> Iterator[np.ndarray]:
        """(series, shock) at each step from 0 to `horizon`, for the columns in `shocks`.

        These are generalised responses to one standard deviation: Φₕ Σ eⱼ / √Σⱼⱼ.
        """
        covariance = self.covariance()
        impact = covariance[:, shocks] / np.sqrt(covariance.diagonal()[shocks])
        return self.propagate(impact, horizon)

    def propagate(self, impact: np.ndarray, horizon: int) -> Iterator[np.ndarray]:
        """Φₕ `impact`, (series, shock), at each step h from 0 to `horizon`."""
        recent: list[Any] = [impact]
        yield recent[0]
        for _ in range(horizon):
            step = sum(gamma @ past for gamma, past in zip(self.transition, recent, strict=False))
            recent = [step, *recent[: len(self.transition) - 1]]
            yield recent[0]

    def reordered(self, order: np.ndarray) -> "Process":
        """The same process with its series, and so its triangular form, taken in `order`."""
        both = np.ix_(order, order)
        mean, drift = (np.broadcast_to(each, len(order))[order] for each in (self.mean, self.drift))
        transition = [gamma[both] for gamma in self.reduced()]
        return Process(transition, *triangular_form(self.covariance()[both]), mean, drift)

    def run(self, noise: np.ndarray, start: np.ndarray | float = 0.0) -> np.ndarray:
        """The (period, series) path driven by `noise`, of that shape and unit variance.

        `start` is y - μ in the periods before the first.
        """
        lags = len(self.transition)
        shocks = self._spread((noise * np.sqrt(self.variance)).T).T
        path = np.empty((lags + len(noise), len(self.variance)))
        path[:lags], path[lags:] = start, shocks + self.drift
        for period in range(lags, len(path)):
            for lag, gamma in enumerate(self.transition, start=1):
                path[period] += gamma @ path[period - lag]
        return path[lags:] + self.mean

    def _spread(self, shocks: np.ndarray) -> np.ndarray:
        """(I - W)⁻¹ shocks."""
        size = len(self.variance)
        if isinstance(self.contemporaneous, np.ndarray):
            return np.linalg.solve(np.eye(size) - self.contemporaneous, shocks)
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import spsolve_triangular

        return spsolve_triangular((eye_array(size) - self.contemporaneous).tocsr(), shocks)


@dataclass(frozen=True)
class Simulation:
    """A panel and the process that made it, in the panel's units and order.

    Attributes:
        notes: numbers that describe the draw, such as how many candidates it took.
        planted: for each kind of planted link, a (link, 2) array of receiving and source columns.
        weights: the true trade weights, (country, partner), if the design has any.
        important: the countries that lead.
    """

    panel: "Panel"
    process: Process
    notes: Mapping[str, float] = field(default_factory=dict)
    planted: Mapping[str, np.ndarray] = field(default_factory=dict)
    weights: "pd.DataFrame | None" = None
    important: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Simulation of {self.panel!r}, with its true process>"

    @cached_property
    def coefficients(self) -> np.ndarray:
        """The structural truth, (equation, lag 0..p, series). Lag 0 is W."""
        return self.process.structural()

    @property
    def variance(self) -> np.ndarray:
        """Each structural equation's error variance."""
        return self.process.variance

    def responses(self, shocks: Sequence[str], horizon: int = 24) -> np.ndarray:
        """The true generalised responses (shock, step 0..horizon, series) to the named series."""
        columns = np.array([self.panel.locate(name) for name in shocks])
        return np.array(list(self.process.responses(columns, horizon))).transpose(2, 0, 1)

    def spillover_index(self, horizon: int = 12) -> float:
        """The true generalised index over steps 0 to `horizon` - 1: the percent from abroad."""
        country = self.panel.frame.columns.get_level_values("country").to_numpy()
        steps = self.process.responses(np.arange(len(country)), horizon - 1)
        squares = np.asarray(sum(step**2 for step in steps))
        abroad = (squares * (country[:, None] != country)).sum(axis=1)
        return float(100 * np.mean(abroad / squares.sum(axis=1)))


class Simulator(ABC):
    """A data source that knows its truth. A subclass is a frozen dataclass of its settings."""

    @abstractmethod
    def simulate(self, seed: int = 0) -> Simulation:
        """Draw parameters and a panel. One seed always gives the same draw."""

    def load(self, seed: int = 0) -> "Panel":
        """The panel alone."""
        return self.simulate(seed).panel

    def _require(self, setting: str, low: float, high: float = np.inf, whole: bool = False) -> None:
        """Refuse a setting that is not a number from `low` to `high`."""
        value = getattr(self, setting)
        kinds = (int, np.integer) if whole else (int, float, np.integer, np.floating)
        if isinstance(value, kinds) and np.isfinite(value) and low <= value <= high:
            return
        kind = "a whole number" if whole else "a number"
        span = f"of {low:g} or more" if high == np.inf else f"from {low:g} to {high:g}"
        raise InputError(f"The data setting {setting} is {value!r}. Set it to {kind} {span}.")


def triangular_form(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The strictly lower triangular W and the h for which (I - W) Σ (I - W)′ = diag(h)."""
    root = np.linalg.cholesky(covariance)
    deviation = root.diagonal()
    return -np.tril(np.linalg.inv(root / deviation), -1), deviation**2


def monthly_panel(values: np.ndarray, names: Sequence[tuple[str, str]]) -> "Panel":
    """A monthly panel of (period, series) `values`, with a (country, variable) per series."""
    import pandas as pd

    from pvar.dgp.panel import Panel

    dates = pd.period_range(FIRST_MONTH, periods=len(values), freq="M")
    return Panel(pd.DataFrame(values, index=dates, columns=pd.MultiIndex.from_tuples(names)))


def _dense(matrix: Matrix) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
