"""A prior in the form that the kernels take."""

import numpy as np

from pvar.common.errors import InputError
from pvar.estimators import priors
from pvar.estimators.kernels import scales as laws
from pvar.estimators.kernels.scales import Scales

# Fixed prior variances, on standardised data.
INTERCEPT_VARIANCE = 100.0
COVARIANCE_VARIANCE = 10.0
# The law of a user's prior. The kernels that take it move λ and leave ψ to the prior's own code.
OWN_LAW = -1
# A local variance that underflows is held here, where its reciprocal is finite.
LEAST_LOCAL = 1e-100


def noise_unit(innovation: float) -> float:
    """The unit of σ²'s prior, from the series' AR(p) residual variance.

    A trending series' shocks are tiny beside its spread, and a fixed unit would swamp them.
    """
    return min(1.0, 20 * float(innovation))


def law_of(prior: priors.Prior) -> tuple[int, float]:
    """The law of the local scales, and its parameter."""
    match prior:
        case priors.Horseshoe():
            return laws.HALF_CAUCHY, 0.0
        case priors.Lasso():
            return laws.GAMMA, 1.0
        case priors.NormalGamma(shape=shape):
            return laws.GAMMA, float(shape)
        case priors.DirichletLaplace(concentration=concentration):
            return laws.DIRICHLET, float(concentration)
        case priors.Ssvs(slab=slab):
            return laws.SPIKE_SLAB, float(slab) ** 2
        case priors.Minnesota():
            return laws.NO_LOCAL_SCALE, 0.0
        case priors.Gaussian():
            return laws.NO_SCALES, 0.0
    return OWN_LAW, 0.0


def redrawn(
    prior: priors.Prior, local: np.ndarray, standardised: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """`prior.redraw`, checked, since a user may have written it."""
    new = np.asarray(prior.redraw(local, standardised, rng))
    if new.shape != local.shape or not ((new >= 0) & (new < np.inf)).all():
        raise InputError(
            f"The redraw of the prior '{prior.name}' must give finite local variances, none "
            f"negative, in an array of the shape {local.shape}.",
            code="bad_prior",
        )
    return np.maximum(new, LEAST_LOCAL)


def relative_weights(prior: priors.Prior, lag: np.ndarray, innovation: np.ndarray) -> np.ndarray:
    """(regressor,): the part of each fixed weight w that all equations share.

    Args:
        lag: of each regressor; current values count as a first lag.
        innovation: the AR(p) residual variance of each regressor's series.
    """
    if isinstance(prior, priors.Minnesota):
        return 1 / (np.maximum(lag, 1) ** 2 * innovation)
    return np.full(len(lag), prior.variance if isinstance(prior, priors.Gaussian) else 1.0)


def equation_weight(prior: priors.Prior, innovation: float) -> float:
    """The part of w that belongs to an equation, given its series' AR(p) residual variance."""
    return innovation if isinstance(prior, priors.Minnesota) else 1.0


def start_scales(
    prior: priors.Prior,
    weight: np.ndarray,
    overall: float,
    cap: float = np.inf,
    bound: float = np.inf,
) -> Scales:
    """The scales of one group of coefficients, with ψ = 1 and λ² = `overall` if that is free.

    `cap` limits the prior variances. `bound` limits a free λ², and the variance of a spike.
    """
    (law, shape), inclusion, share = law_of(prior), np.nan, 1 / (2 + len(weight) / 25)
    if isinstance(prior, priors.Ssvs):
        overall = prior.spike**2
        if prior.inclusion is not None:
            inclusion = share = float(prior.inclusion)
    start = np.array([1.0 if law == laws.NO_SCALES else min(overall, bound), share])
    return Scales(law, shape, inclusion, cap, bound, np.array(weight), np.ones(len(weight)), start)
