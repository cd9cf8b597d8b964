"""Honest bands for the foreign block: a wider Gaussian prior with the same posterior mean."""

import numpy as np

from pvar.estimators.irga.problem import ForeignFit, Problem, typical
from pvar.estimators.irga.variational import dense
from pvar.estimators.priors.bands import matched_variance
from pvar.estimators.priors.density import Density

# Where regressors outnumber periods, prior variances up to this multiple of the typical one are
# set to their mean.
_EVEN_BELOW = 4.0


def widened(
    problem: Problem, fit: ForeignFit, variance: np.ndarray, budget: float, density: Density | None
) -> tuple[np.ndarray, np.ndarray]:
    """The prior's mean μ and variance D, each (coefficient,), in place of N(0, `variance`).

    With the gradient g = m/variance at the posterior mean m, μ = m − Dg has the same m. At most
    `budget` effective coefficients are added.
    """
    wider = matched_variance(fit.scales, variance, fit.precision, fit.shift, budget, density)
    if wider is variance:
        return np.zeros(len(variance)), variance
    if len(variance) < problem.periods:
        # Wider priors on its collinear neighbours leave the data less to say of a coefficient.
        rows = problem.candidates.rows[problem.kept]
        cavities = dense(rows, problem.target, wider, fit.noise).cavities(wider)
        wider = matched_variance(fit.scales, variance, *cavities, budget, density)
    else:
        # Equal variances let a country's equations share ZZ′.
        small = wider <= _EVEN_BELOW * typical(wider)
        wider[small] = wider[small].mean()
    return (variance - wider) * fit.shift / (1 + variance * fit.precision), wider
