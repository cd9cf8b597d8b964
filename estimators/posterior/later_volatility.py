"""Moving a fit's volatility on through periods that came after its sample."""

from dataclasses import replace

import numpy as np

from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.volatility import Volatility

# The log variance is integrated over these points, in deviations of its forecast.
_NODES = np.linspace(-6, 6, 49)[:, None]
_ROUNDS = 8


def later_volatility(
    law: Volatility, covariance: Covariance, errors: np.ndarray, edge: int
) -> Volatility:
    """The draws' law (draw, shock), filtered through later one-step `errors` (period, series).

    The filter keeps a mean and a variance of each log variance, under the draws' mean parameters.

    Args:
        errors: NaN where unknown. The last `edge` periods are a ragged end.
    """
    if not len(errors):
        return replace(law, edge=law.edge[:, :0])
    mean, doubt = law.latest.mean(axis=0), law.latest.var(axis=0)
    spread = (law.latest - mean) / np.sqrt(np.maximum(doubt, 1e-12))
    centre, root, noise = (
        each.mean(axis=0) for each in (law.mean, law.persistence, law.innovation)
    )
    degrees, scales = 1 / np.maximum((1 / law.degrees).mean(axis=0), 1e-6), []
    for error in errors:
        mean, doubt = centre + root * (mean - centre), root**2 * doubt + noise**2
        logs = mean + np.sqrt(doubt) * _NODES
        variance = np.exp(mean)
        for _ in range(_ROUNDS):
            squares, seen = _expected_squares(covariance, error, variance)
            width = (degrees - 2) * np.exp(logs)
            density = -(_NODES**2 + seen * (logs + (degrees + 1) * np.log1p(squares / width))) / 2
            density = np.exp(density - density.max(axis=0))
            density /= density.sum(axis=0)
            variance = 1 / (density * (degrees + seen) / (width + seen * squares)).sum(axis=0)
        mean = (density * logs).sum(axis=0)
        doubt = (density * (logs - mean) ** 2).sum(axis=0)
        scales.append(np.sqrt(variance))
    known = np.array(scales, np.float32)[len(scales) - edge :]
    latest = (mean + np.sqrt(doubt) * spread).astype(np.float32)
    return replace(law, latest=latest, edge=np.tile(known, (len(latest), 1, 1)))


def _expected_squares(
    covariance: Covariance, error: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(shock,): each shock's mean square given one period's errors, and whether they tell of it."""
    count, known = len(error), np.nan_to_num(error)
    seen = ~np.isnan(error) & (covariance.deviation > 1e-6)
    known = known - covariance.links @ known[covariance.current]
    deviation, loadings = (
        np.where(seen, covariance.deviation, 1),
        covariance.loadings * seen[:, None],
    )
    weighted = loadings.T / (variance[:count] * deviation**2)
    doubt = np.linalg.inv(weighted @ loadings + np.diag(1 / variance[count:]))
    factors = doubt @ weighted @ known
    own = (
        (known - loadings @ factors) ** 2 + (loadings @ doubt * loadings).sum(axis=1)
    ) / deviation**2
    return np.append(own, factors**2 + np.diag(doubt)), np.append(seen, loadings.any(axis=0))
