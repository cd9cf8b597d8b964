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
    ordinary: float
    recent: float
    coefficients: np.ndarray

    @property
    def terms(self) -> MemoryTerms:
        return MemoryTerms(
            self.period, self.decay, self.delay, self.base, self.ordinary, self.recent
        )

    def draw(self, pick: int) -> Memory:
        return Memory(self.terms, self.coefficients[pick])

    def described(self, ties: np.ndarray) -> dict[str, np.ndarray]:
        """Columns of `Posterior.diagnostics`, from the median coefficients.

        `base_effect` is the share of a shock that drops out a year later. `drifting` names what
        follows its running mean by more than half.
        """
        medians = np.median(self.coefficients, axis=0)[:, ties] * (self.delay == 0)[:, None]
        mean, season = (
            medians[~self.base & kind].sum(axis=0) for kind in (self.period == 1, self.period > 1)
        )
        return {
            "base_effect": 0.0 - (self.terms.gain * self.base) @ medians,
            "drifting": np.select([season > 0.5, mean > 0.5], ["season", "mean"], ""),
        }
