"""All that the estimators need of a user's prior, worked out in NumPy from the density of ψ."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pvar.common.errors import InputError
from pvar.estimators.kernels.modes import fill_variance
from pvar.estimators.kernels.scales import Scales

# The grid of x = log ψ². Beyond it, a prior variance is zero or infinite to any data.
STEP, REACH = 0.02, 60.0
GRID = np.arange(-REACH, REACH + STEP / 2, STEP)
# The deviations of the Metropolis proposals for x, one after another.
PROPOSALS = (0.5, 2.0, 6.0)
# A proper density has less than this share of its mass in the last unit at either end of the grid.
MOST_AT_THE_ENDS = 0.005


class Density:
    """The law of x = log ψ², from a function that gives the log density of ψ up to a constant."""

    def __init__(self, name: str, log_density: Callable[[np.ndarray], np.ndarray]) -> None:
        self._name, self._of_scale = name, log_density

    def log(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.asarray(self._of_scale(np.exp(x / 2)), dtype=float)
        if values.shape != x.shape:
            raise self._refusal(f"has the shape {values.shape} for scales of the shape {x.shape}")
        if not (values < np.inf).all():
            scale = np.exp(x[~(values < np.inf)][0] / 2)
            raise self._refusal(f"is NaN or +inf at the scale {scale:.3g}")
        return np.where(np.abs(x) <= REACH, values + x / 2, -np.inf)

    @cached_property
    def mass(self) -> np.ndarray:
        """The probability of each cell of the grid."""
        values = self.log(GRID)
        if values.max() == -np.inf:
            raise self._refusal("is -inf at every scale")
        mass, end = np.exp(values - values.max()), round(1 / STEP)
        if max(mass[:end].sum(), mass[-end:].sum()) > MOST_AT_THE_ENDS * mass.sum():
            raise self._refusal("does not integrate: its mass piles up near zero or infinity")
        return mass / mass.sum()

    def draw(self, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """ψ² from the prior."""
        return np.exp(rng.choice(GRID, size, p=self.mass) + STEP * (rng.random(size) - 0.5))

    def redraw(
        self, local: np.ndarray, squares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Metropolis steps from ψ² = `local`, given `squares` = β²/(wλ²)."""

        def posterior(x: np.ndarray) -> np.ndarray:
            return self.log(x) - (x + squares * np.exp(-x)) / 2

        x = np.log(local)
        current = posterior(x)
        for deviation in PROPOSALS:
            proposal = x + deviation * rng.standard_normal(x.shape)
            proposed = posterior(proposal)
            taken = proposed > current - rng.standard_exponential(x.shape)
            x, current = np.where(taken, proposal, x), np.where(taken, proposed, current)
        return np.exp(x)

    def chances(self, log_local: np.ndarray) -> np.ndarray:
        """Probabilities on a coarser grid. Its ends also hold all that lies beyond them."""
        cells = np.searchsorted((log_local[1:] + log_local[:-1]) / 2, GRID + STEP / 4)
        return np.bincount(cells, self.mass, len(log_local))

    def move_to_modes(
        self, scales: Scales, precision: np.ndarray, shift: np.ndarray, variance: np.ndarray
    ) -> float:
        """Set each ψ² to the mode of x given E[β²] under its cavity, and `variance` with it.

        Returns how far the effective coefficients moved. This is `update_scales`' step for ψ.
        """
        kept = 1 / (1 + variance * precision)
        moments = ((shift * variance * kept) ** 2 + variance * kept) / scales.overall[0]
        scales.local[:] = np.exp(np.interp(np.log(moments), *self._modes))
        fill_variance(scales, variance)
        return float(np.abs(1 / (1 + variance * precision) - kept).sum())

    @cached_property
    def _modes(self) -> tuple[np.ndarray, np.ndarray]:
        """Values of log m, and the x that maximises log p(x) - x/2 - m u/2 there, for u = 1/ψ².

        The maximisers lie on the concave hull over u, whose slopes are the m/2 at which they tie.
        """
        heights = self.log(GRID) - GRID / 2
        x, heights = GRID[heights > -np.inf], heights[heights > -np.inf]
        while True:
            slopes = np.diff(heights) / np.diff(np.exp(-x))
            on_hull = np.concatenate([[True], np.diff(slopes) > 0, [True]])
            if on_hull.all():
                break
            x, heights = x[on_hull], heights[on_hull]
        rising = slopes > 0
        if not rising.any():
            return np.zeros(1), x[-1:]
        return np.log(2 * slopes[rising]), ((x[1:] + x[:-1]) / 2)[rising]

    def _refusal(self, fault: str) -> InputError:
        return InputError(
            f"The log_density of the prior '{self._name}' {fault}. It must give the log of a "
            "proper density for each positive scale in an array, and -inf where that is zero.",
            code="bad_prior",
        )
