"""Dropping the draws of a posterior whose dynamics are explosive."""

from dataclasses import replace

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from pvar.common.errors import Notice
from pvar.estimators.numerics.spectrum import KRYLOV_SIZE, spectral_radius
from pvar.estimators.posterior.sampling import map_systems
from pvar.estimators.result import Posterior
from pvar.estimators.system.system import System

# However many draws are unstable, this share of them stays.
LEAST_KEPT = 0.1


def largest_root(system: System) -> float:
    """The largest modulus among the eigenvalues of a draw's companion matrix."""
    count, lags = system.slopes.shape[:2]
    slopes = system.slopes.reshape(count, -1)
    simultaneous = np.eye(count, dtype=slopes.dtype) - system.covariance.dense_links()
    if count * lags <= KRYLOV_SIZE:
        top = np.linalg.solve(simultaneous, slopes)
        companion = np.vstack([top, np.eye(count * (lags - 1), count * lags)])
        return float(np.abs(np.linalg.eigvals(companion)).max())
    factors = lu_factor(simultaneous, check_finite=False)

    def advance(state: np.ndarray) -> np.ndarray:
        newest = lu_solve(factors, slopes @ state.astype(slopes.dtype), check_finite=False)
        return np.concatenate([newest, state[:-count]])

    return spectral_radius(advance, count * lags)


def stable_draws(fit: Posterior, max_root: float, workers: int) -> Posterior:
    """`fit` with each draw that has a root above `max_root` replaced by one of the others."""
    # The roots do not depend on the errors' correlations, which are slow to draw.
    plain = replace(fit, factors=None)
    roots = np.array(list(map_systems(plain, lambda _, one: largest_root(one), workers=workers)))
    unstable = int((roots > max_root).sum())
    limit = max(max_root, np.quantile(roots, LEAST_KEPT, method="lower"))
    kept = np.flatnonzero(roots <= limit)
    diagnostics = fit.diagnostics.assign(dropped=1 - len(kept) / fit.draws)
    if not unstable:
        return replace(fit, diagnostics=diagnostics)

    picks = kept[np.arange(fit.draws) * len(kept) // fit.draws]
    medians = fit.layout.flat(fit.medians)
    for block in fit.blocks:
        slopes = np.zeros((len(block.equations), fit.layout.size))
        block.spread(np.median(block.coefficients[..., kept], axis=2), slopes)
        medians[block.equations] = slopes
        block.coefficients[:], block.variance[:] = (
            block.coefficients[..., picks],
            block.variance[:, picks],
        )
    notice = (
        f"{unstable:,} of {fit.draws:,} draws ({unstable / fit.draws:.1%}) are unstable, with a "
        f"root above max_root={max_root:g}. "
    )
    if limit > max_root:
        notice += (
            f"Only the {len(kept):,} most stable draws were kept, with roots up to {limit:.2f}, so "
            "long forecasts may explode. Use growth rates, fewer lags or a longer sample."
        )
    else:
        notice += "They were dropped, and the others repeated in their place."
    return replace(
        fit,
        medians=np.ascontiguousarray(fit.layout.by_lag(medians)),
        diagnostics=diagnostics,
        notices=(*fit.notices, Notice("unstable_draws", notice)),
    )
