"""The filter between a series and what the VAR models of it."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SeriesFilter:
    """yₜ = Σₗ arₗ yₜ₋ₗ + uₜ + Σₗ maₗ uₜ₋ₗ for each standardised series. The VAR is one of u.

    A base effect θ in a monthly year-on-year rate is ma₁₂ = −θ.

    Attributes:
        ar, ma: (lag, series), from lag 1.
        values: (period, series), u over the sample.
        ignored: (period, series), a part of both y and u that the filter does not carry forward:
            what is unusual in dummied periods, which must not move a drifting mean or season.
    """

    ar: np.ndarray
    ma: np.ndarray
    values: np.ndarray
    ignored: np.ndarray | None = None

    def run(
        self, steps: Iterable[np.ndarray], series: np.ndarray | slice = slice(None)
    ) -> Iterator[np.ndarray]:
        """Yield y for each step's u, both (series, ...), from a past of zeros."""
        ar, ma = self.ar[:, series], self.ma[:, series]
        moving = np.flatnonzero(ar.any(axis=0) | ma.any(axis=0))
        inputs: deque[np.ndarray] = deque(maxlen=len(ma))
        outputs: deque[np.ndarray] = deque(maxlen=len(ar))
        terms = [
            (lag, weights[lag, moving], past)
            for weights, past in ((ma, inputs), (ar, outputs))
            for lag in np.flatnonzero(weights.any(axis=1))
        ]
        for step in steps:
            shape, filtered = (-1, *[1] * (step.ndim - 1)), step[moving]
            for lag, weights, past in terms:
                if lag < len(past):
                    filtered += weights.astype(step.dtype).reshape(shape) * past[lag]
            inputs.appendleft(step[moving])
            outputs.appendleft(filtered)
            result = step.copy()
            result[moving] = filtered
            yield result

    def apply(self, paths: np.ndarray, series: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(step, series, ...): `run` on a whole array."""
        return np.stack(list(self.run(paths, series)))

    def carried(self, data: np.ndarray, steps: int, end: int | None = None) -> np.ndarray:
        """(step, series): y after row `end` of data (period, series), if u were zero from there."""
        most = max(len(self.ar), len(self.ma))
        pasts = (
            past - (0 if self.ignored is None else self.ignored) for past in (data, self.values)
        )
        y, u = (np.pad(past[:end], ((most, steps), (0, 0))) for past in pasts)
        for now in range(len(y) - steps, len(y)):
            y[now] = (self.ar * y[now - 1 :: -1][: len(self.ar)]).sum(axis=0)
            y[now] += (self.ma * u[now - 1 :: -1][: len(self.ma)]).sum(axis=0)
        return y[len(y) - steps :]
