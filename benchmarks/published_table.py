"""What raises the paper's published error ratios as σε falls: python -m benchmarks.published_table

The paper's appendix updates the error variance to 2b + e′e/(2a + T), with a = b = 0.01, which adds
0.02 in the data's own units. Here the exact sampler runs on unstandardised panels with σ² held at
its true value plus a constant, and its errors are divided by those of the sampler that learns σ².
Nothing is approximated, so the constant is the only cause of a ratio above one.
"""

import argparse
from itertools import product

import numpy as np
import pandas as pd

from pvar.dgp.simulate.paper import SIGMAS, Paper
from pvar.dgp.simulate.process import Simulation
from pvar.estimators.bayes.together import PriorGroups, sample_together
from pvar.estimators.priors import Horseshoe
from pvar.estimators.priors.state import start_scales
from pvar.experiments.simulation.report.tables import PUBLISHED

ADDED = (0.0, 0.002, 0.02)
BURN, DRAWS = 200, 300


def error_ratios(simulation: Simulation, rng: np.random.Generator) -> list[float]:
    """For each added constant, the ratio of the mean absolute errors of the domestic medians."""
    y = simulation.panel.frame.to_numpy()
    count, regressors = y.shape[1], np.hstack([y[2:], y[1:-1], y[:-2]])
    true = np.pad(simulation.coefficients, [(0, 0), (0, 1), (0, 0)]).reshape(count, -1)
    moments, groups, truth = [], [], []
    for equation in range(count):
        home = equation // 2 * 2 + np.arange(2)
        domestic = np.r_[count + home, 2 * count + home]
        foreign = np.setdiff1d(np.r_[:equation, count : 3 * count], domestic)
        data = regressors[:, [*domestic, *foreign, equation]]
        moments.append(data.T @ data)
        scales = [start_scales(Horseshoe(), np.ones(len(b)), 0.01) for b in (domestic, foreign)]
        groups.append(PriorGroups(scales[0], scales[1], np.empty(0), 1.0))
        truth.append(true[equation, domestic])

    def error(moments: list[np.ndarray], periods: int) -> float:
        chains = sample_together(moments, groups, periods, BURN, DRAWS, rng)
        medians = np.array([np.median(beta[: len(domestic)], axis=1) for beta, _ in chains])
        return float(np.abs(medians - truth).mean())

    exact, pairs = (
        error(moments, len(regressors)),
        list(zip(moments, simulation.variance, strict=True)),
    )
    return [error([m / (v + added) for m, v in pairs], 0) / exact for added in ADDED]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=20)
    seeds, rng, rows = range(parser.parse_args().replications), np.random.default_rng(0), {}
    for (row, eps), (column, beta) in product(enumerate(SIGMAS), repeat=2):
        design = Paper(sigma_eps=eps, sigma_beta=beta)
        ratios = pd.DataFrame([error_ratios(design.simulate(seed), rng) for seed in seeds])
        rows[eps, beta] = [PUBLISHED["domestic"][row][column], *ratios.mean(), ratios.sem().max()]
    headings = ["published", *(f"+{added:g}" for added in ADDED), "largest s.e."]
    table = pd.DataFrame(rows, headings).T.rename_axis(["σε", "σβ"])
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
