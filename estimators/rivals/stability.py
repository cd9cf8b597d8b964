"""Dropping the draws of a posterior whose dynamics are explosive."""

from dataclasses import replace
from itertools import islice

import numpy as np

from pvar.common.errors import Notice
from pvar.common.lazy import linalg
from pvar.estimators.numerics.quantiles import quantiles_of
from pvar.estimators.numerics.spectrum import spectral_radii
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.posterior.sampling import structural_draws
from pvar.estimators.result import Posterior

# However many draws are unstable, this share of them stays.
LEAST_KEPT = 0.1
# A companion matrix of more rows than this is projected on a Krylov space of that size first.
MOST_STATES, KRYLOV_SIZE = 100, 60
_AT_ONCE = 16


def largest_roots(fit: Posterior, workers: int, limit: float = np.nan) -> np.ndarray:
    """(draw,): each companion matrix's spectral radius, or only a bound on its side of `limit`."""
    # The roots do not depend on the errors' correlations, which are slow to draw.
    draws = (each[0] for each in structural_draws(replace(fit, factors=None), None, 0, workers))
    batches = iter(lambda: list(islice(draws, _AT_ONCE)), [])
    found = map_threads(lambda some: spectral_radii(_companions(some), limit), batches, workers)
    return np.concatenate(list(found))


def _companions(draws: list[np.ndarray]) -> np.ndarray:
    """(draw, m, m), from each draw's structural coefficients (equation, 1 + lags, series)."""
    count, states = len(draws[0]), draws[0][0, 1:].size
    if states > MOST_STATES:
        return np.array([_projected(draw) for draw in draws])
    stacked = np.array(draws).reshape(len(draws), count, -1)
    companions = np.tile(np.eye(states, k=-count), (len(draws), 1, 1))
    inverses = np.linalg.inv(np.eye(count) - stacked[..., :count])
    companions[:, :count] = inverses @ stacked[..., count:]
    return companions


def _projected(draw: np.ndarray) -> np.ndarray:
    """A small matrix that has the companion's outer eigenvalues, the better if they stand out."""
    from pvar.estimators.kernels.krylov import arnoldi

    count = len(draw)
    factors, swaps, _ = linalg.lapack.sgetrf(np.eye(count, dtype=np.float32) - draw[:, 0])
    order = list(range(count))
    for row, other in enumerate(swaps.tolist()):
        order[row], order[other] = order[other], order[row]
    slopes = np.ascontiguousarray(draw[order, 1:].reshape(count, -1), np.float32)
    basis = np.empty((KRYLOV_SIZE + 1, slopes.shape[1]), np.float32)
    start = np.random.default_rng(0).standard_normal(slopes.shape[1])
    basis[0], hessenberg = start / np.linalg.norm(start), np.zeros((KRYLOV_SIZE + 1, KRYLOV_SIZE))
    arnoldi(np.ascontiguousarray(factors), slopes, basis, hessenberg)
    return hessenberg[:-1]


def stable_draws(fit: Posterior, max_root: float, workers: int) -> Posterior:
    """`fit` with each draw that has a root above `max_root` replaced by one of the others."""
    roots = largest_roots(fit, workers, max_root)
    unstable = int((roots > max_root).sum())
    if np.quantile(roots, LEAST_KEPT, method="lower") > max_root:
        roots = largest_roots(fit, workers)
    limit = max(max_root, np.quantile(roots, LEAST_KEPT, method="lower"))
    kept = np.flatnonzero(roots <= limit)
    diagnostics = fit.diagnostics.assign(dropped=1 - len(kept) / fit.draws)
    if not unstable:
        return replace(fit, diagnostics=diagnostics)

    picks = kept[np.arange(fit.draws) * len(kept) // fit.draws]
    medians = fit.layout.flat(fit.medians)
    for block in fit.blocks:
        slopes = np.zeros((len(block.equations), fit.layout.size))
        stable = np.moveaxis(block.coefficients.take(kept, axis=2), 2, 0)
        block.spread(quantiles_of(stable, [0.5])[0], slopes)
        medians[block.equations] = slopes
        for draws in (block.coefficients, block.variance):
            draws[:] = draws.take(picks, axis=-1)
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
