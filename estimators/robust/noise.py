"""Standard normal and uniform numbers in bulk, as the kernels take them."""

import math

import numpy as np

from pvar.estimators.kernels import random


class Noise:
    """Arrays of the given shapes in single precision, which are all filled anew at once."""

    def __init__(self, *shapes: tuple[int, ...]) -> None:
        ends = np.cumsum([math.prod(shape) for shape in shapes], dtype=int)
        self._numbers = random.buffer(ends.max(initial=0))
        self._state: np.ndarray | None = None
        parts = np.split(self._numbers, ends)
        self.arrays = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=False)]

    def normal(self, rng: np.random.Generator) -> list[np.ndarray]:
        random.normals(self.streams(rng), self._numbers)
        return self.arrays

    def uniform(self, rng: np.random.Generator) -> list[np.ndarray]:
        random.uniforms(self.streams(rng), self._numbers)
        return self.arrays

    def streams(self, rng: np.random.Generator) -> np.ndarray:
        """The state of its generators, which the first `rng` seeds."""
        if self._state is None:
            self._state = random.streams(rng)
        return self._state
