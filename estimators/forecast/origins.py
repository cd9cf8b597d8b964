"""Where the paths of one parameter draw start from, with any part of the past that is unknown."""

from dataclasses import dataclass

import numpy as np

from pvar.estimators.forecast.past import Past
from pvar.estimators.forecast.paths import Origin, simulate
from pvar.estimators.forecast.targets import Targets
from pvar.estimators.incomplete.past import Given
from pvar.estimators.system.system import System


@dataclass(frozen=True)
class Start:
    """An origin, and each path's own past.

    Attributes:
        shocks: (z, path), the N(0, 1) shocks behind the unknown past; none for a complete panel.
        given: what they do, under this draw.
        past: has the unknown cells, with the panel's standardised guesses as its one draw.
    """

    origin: Origin
    shocks: np.ndarray
    given: Given | None = None
    past: Past | None = None

    def run(self, system: System, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The paths (step, series, path) and the unknown past (cell, path), given the errors."""
        origin = self.origin
        if self.given is None or self.past is None:
            return simulate(system, origin, errors), np.empty((0, errors.shape[2]))
        inputs, carried, cells = self.given.moves(self.shocks, len(errors))
        if origin.floor:
            surprises = cells - self.past.imputed.values.T
            origin = origin._replace(floor=origin.floor.after(self.past, surprises))
        return simulate(system, origin, errors + inputs, carried), cells

    def loads(self, targets: Targets, blocks: list[np.ndarray]) -> np.ndarray:
        """(ordered row, z): the effects of `shocks`, where `blocks` are those of the errors."""
        rows = len(targets.chosen)
        if self.given is None:
            return np.empty((rows, 0))
        on_inputs, on_paths = np.zeros((2, rows, len(blocks), blocks[0].shape[1]))
        for step, block in enumerate(blocks):
            on_inputs[rows - len(block) :, step] = block
        on_paths[..., targets.series[0]] = targets.ahead[0].toarray().reshape(rows, len(blocks), -1)
        return self.given.loads(on_inputs, on_paths, targets.on_past)
