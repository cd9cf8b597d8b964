"""What the Gibbs kernels know of the equations in their lanes."""

from typing import NamedTuple

import numpy as np


class LaneState(NamedTuple):
    """The regressions, priors and present draws of LANES equations. Every last axis is the lane.

    The k coefficients stand in three groups: domestic, foreign, and those with a fixed prior. The
    first two together, and the third, are of even length. Where a lane has too few, it is filled
    up with coefficients on which the data say nothing, which changes no other's posterior.

    Attributes:
        law, shape, inclusion: as in `Scales`.
        used: how many lanes hold an equation.
        edges: (3,), where the groups start.
        moments: (k + 1, k + 1, lane), [X, y]′[X, y].
        bound, overall: (2, lane), the first two groups' largest and present λ².
        share: (2, lane), their present chance of the slab, under that law.
        weight, local, beta: (k, lane), w, ψ² and β. The weight of a fixed prior is its variance.
        least: (k, lane), 1/cap, which adds to the prior precision.
        noise: (2, lane), σ² and the unit of its prior.
    """

    law: int
    shape: float
    inclusion: float
    used: int
    edges: np.ndarray
    moments: np.ndarray
    bound: np.ndarray
    overall: np.ndarray
    share: np.ndarray
    weight: np.ndarray
    local: np.ndarray
    least: np.ndarray
    beta: np.ndarray
    noise: np.ndarray
