"""How shocks move the rows of a scenario: R in R u = r, and the shortest u for a given r."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pvar.estimators.numerics.triangular import factorised, solve_cholesky
from pvar.estimators.system.covariance import Covariance

# In a series' sample deviations: values closer than this are the same value.
TOLERANCE = 1e-6
# Below this share of its variance left by the others, a condition is too much for R D R′.
_SMALLEST_PIVOT = 1e-10


class Drivers(NamedTuple):
    """A few shocks in the place of a `Covariance`'s. `errors` is their ε, (equation, shock)."""

    errors: np.ndarray

    def on_shocks(self, weights: np.ndarray) -> np.ndarray:
        loads = weights @ self.errors
        # A zero restriction leaves rounding error, through which a huge shock could act.
        return loads * (np.abs(loads) > TOLERANCE * (np.abs(weights) @ np.abs(self.errors)))

    def mix(self, shocks: np.ndarray) -> np.ndarray:
        return self.errors @ shocks


class Move(NamedTuple):
    """Of the errors (step, equation, path), and of the shocks z (z, path) of an unknown past."""

    errors: np.ndarray
    past: np.ndarray


Solver = Callable[[np.ndarray], Move]


class Restriction:
    """The effects of the shocks on rows that stand in the order of their last steps.

    Args:
        blocks: for each step, (row, equation): the effects of its errors. They cannot move rows
            that end earlier, so a block holds only the last rows.
        past: (row, z), the effects of the shocks behind an unknown past.
        scales: (step, equation or shock, path), if each path has its own.
    """

    def __init__(
        self,
        blocks: list[np.ndarray],
        past: np.ndarray,
        shocks: Covariance | Drivers,
        scales: np.ndarray | None,
    ) -> None:
        self.blocks, self.past, self.shocks, self.scales = blocks, past, shocks, scales
        self._by_equation = scales is not None and scales.shape[1] == blocks[0].shape[1]
        self._loads = [] if self._by_equation else [shocks.on_shocks(block) for block in blocks]

    def effect(self, move: Move) -> np.ndarray:
        """(row, path): what a move does to the rows."""
        effect = self.past @ move.past
        for block, errors in zip(self.blocks, move.errors, strict=False):
            effect[len(effect) - len(block) :] += block @ errors
        return effect

    @cached_property
    def gram(self) -> np.ndarray:
        """(path, row, row): R R′, with a single path where all have the same scales."""
        gram = (self.past @ self.past.T)[None]
        for step, block in enumerate(self.blocks):
            # Within the ragged end, where most rows lie, the scales may be known.
            same = self.scales is None or (self.scales[step] == self.scales[step, :, :1]).all()
            root, first = self._root(step, slice(1 if same else None)), len(self.past) - len(block)
            if len(root) > len(gram):
                gram = gram.repeat(len(root), axis=0)
            gram[:, first:, first:] += root @ root.swapaxes(1, 2)
        return gram

    def solver(self, active: np.ndarray) -> Solver:
        """gap (row, path) → the move of the shocks R′(RR′)⁻¹ gap, of the `active` rows alone.

        If no shocks close the gap, it is the move that comes nearest.
        """
        grams = self.gram if active.all() else self.gram[:, active][:, :, active]
        roots = [_factor(gram) for gram in grams]
        inverses = {
            path: self._pseudo_inverse(path, active, np.diagonal(grams[path]))
            for path, root in enumerate(roots)
            if root is None and np.isfinite(grams[path]).all()
        }

        def solve(gap: np.ndarray) -> Move:
            gap = np.where(np.isfinite(gap[active]).all(axis=0), gap[active], 0)
            weights = np.zeros((len(active), gap.shape[1]))
            own = [slice(None)] if len(roots) == 1 else [slice(p, p + 1) for p in range(len(roots))]
            for root, paths in zip(roots, own, strict=True):
                if root is not None:
                    weights[active, paths] = solve_cholesky(root, gap[:, paths])
            shocks, past = self._shocks(weights), self.past.T @ weights
            for path, inverse in inverses.items():
                past[:, own[path]], rest = np.vsplit(inverse @ gap[:, own[path]], [len(past)])
                shocks[..., own[path]] = rest.reshape(*shocks.shape[:2], -1)
            return Move(self._errors(shocks), past)

        return solve

    def _root(self, step: int, paths: slice) -> np.ndarray:
        """(path, row, shock): one step's block of R."""
        if self.scales is None:
            return self._loads[step][None]
        scales = self.scales[step].T[paths, None]
        if not self._by_equation:
            return self._loads[step] * scales
        scaled = self.blocks[step] * scales
        loads = self.shocks.on_shocks(scaled.reshape(-1, scaled.shape[2]))
        return loads.reshape(*scaled.shape[:2], loads.shape[1])

    def _shocks(self, weights: np.ndarray) -> np.ndarray:
        """(step, shock, path): R′ weights."""
        matrices = self.blocks if self._by_equation else self._loads
        sums = np.stack([one.T @ weights[len(weights) - len(one) :] for one in matrices])
        if self.scales is not None:
            sums *= self.scales[: len(sums)]
        return np.stack([self.shocks.on_shocks(s.T).T for s in sums]) if self._by_equation else sums

    def _errors(self, shocks: np.ndarray) -> np.ndarray:
        scales = 1 if self.scales is None else self.scales[: len(shocks)]
        if self._by_equation:
            return self.shocks.mix(shocks) * scales
        return self.shocks.mix(shocks * scales)

    def _pseudo_inverse(self, path: int, active: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """Where some rows nearly imply others, the SVD of R itself keeps twice the digits."""
        roots = (self._root(step, slice(path, path + 1))[0] for step in range(len(self.blocks)))
        padded = (np.pad(root, ((len(active) - len(root), 0), (0, 0))) for root in roots)
        size = np.sqrt(np.where(variance > 0, variance, 1))
        return np.linalg.pinv(np.hstack([self.past, *padded])[active] / size[:, None], 1e-13) / size


def _factor(gram: np.ndarray) -> np.ndarray | None:
    try:
        root = factorised(np.array(gram, float, order="C"))
    except np.linalg.LinAlgError:
        return None
    return root if (np.diagonal(root) ** 2 > _SMALLEST_PIVOT * np.diagonal(gram)).all() else None
