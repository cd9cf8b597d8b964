"""The state that the parts of the sampler share."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Errors:
    """Each part changes its own parameters, and keeps these in step.

    Attributes:
        own: (equation, T), the own shocks u: what neither the regressors nor the factors explain.
        weights: (equation, T), their precisions; zero where an outcome is not seen.
    """

    own: np.ndarray
    weights: np.ndarray
