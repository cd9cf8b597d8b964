"""Time the `bvar` package from PyPI. It runs in that package's environment, without pvar.

Usage: python bvar_peer.py values.npy DRAWS
Prints JSON: the fixed and the per-draw seconds of its sampler and of each of its forecasters.
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter

import bvar
import numpy as np
import pandas as pd

LAGS, HORIZON = 2, 12


def seconds(work: Callable[..., object], draws: int) -> float:
    start = perf_counter()
    work(N_draws=draws, progressbar=False)
    return perf_counter() - start


def costs(work: Callable[..., object], draws: int) -> dict[str, float]:
    """The line through the times of one draw and of `draws`, so that set-up is not scaled up."""
    one, many = seconds(work, 1), seconds(work, draws)
    each = max(many - one, 0) / (draws - 1)
    return {"fixed": max(one - each, 0), "each": each}


def time_package(values: np.ndarray, draws: int) -> dict[str, dict[str, float]]:
    """Its conjugate Minnesota BVAR, without the search for hyperparameters."""
    dates = pd.period_range("2001-02", periods=len(values), freq="M")
    frame = pd.DataFrame(values, dates).add_prefix("series_")
    prior = bvar.NaturalConjugate(soc=False, sur=False)
    model = bvar.BVAR(LAGS, prior, stationary=True, optimisation_method="none", random_state=0)
    return {
        "sample": costs(partial(model.sample, frame), 5 * draws),
        "recursive_forecast": costs(partial(model.recursive_forecast, HORIZON), 5 * draws),
        "forecast": costs(partial(model.forecast, HORIZON), draws),
    }


if __name__ == "__main__":
    data = np.load(sys.argv[1])
    time_package(data[:, :3], 2)  # compiles its kernels
    print(json.dumps({"version": bvar.__version__} | time_package(data, int(sys.argv[2]))))
