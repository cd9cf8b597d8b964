"""The draws of the coefficients on each series' long memory."""

from dataclasses import dataclass

import numpy as np

from pvar.estimators.system.memory import Memory, MemoryTerms


@dataclass(frozen=True)
class MemoryDraws:
    """The fields of `MemoryTerms`, and `coefficients` (draw, term, series)."""

    period: np.ndarray
    decay: np.ndarray
    delay: np.ndarray
    base: np.ndarray
    coefficients: np.ndarray

    @property
    def terms(self) -> MemoryTerms:
        return MemoryTerms(self.period, self.decay, self.delay, self.base)

    def draw(self, pick: int) -> Memory:
        return Memory(self.terms, self.coefficients[pick])
