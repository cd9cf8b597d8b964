"""Forecast error variance decompositions of one parameter draw, as plain arrays."""

from collections.abc import Iterator, Sequence

import numpy as np


def moving_average(lags: np.ndarray, impact: np.ndarray, steps: int) -> Iterator[np.ndarray]:
    """Yield R_0 = impact, then R_h = Σ_l A_l R_{h-l}, for h below `steps`.

    Args:
        lags: (p, n, n), the reduced-form A_1 to A_p.
        impact: (n, shocks).
    """
    recent = [impact]
    yield impact
    for _ in range(1, steps):
        response = lags[0] @ recent[0]
        for lag, earlier in zip(lags[1:], recent[1:], strict=False):
            response += lag @ earlier
        recent = [response, *recent[: len(lags) - 1]]
        yield response


def generalized_impact(impact: np.ndarray) -> np.ndarray:
    """Σ diag(Σ)^(-1/2) for Σ = impact impact': Pesaran and Shin's one-deviation shocks."""
    covariance = impact @ impact.T
    deviation = np.sqrt(np.diagonal(covariance))
    return covariance / np.where(deviation > 0, deviation, 1)


def contributions(
    lags: np.ndarray, impact: np.ndarray, horizons: Sequence[int]
) -> list[np.ndarray]:
    """Σ_{h<H} R_h², (series, shock), for each H of the ascending `horizons`, in one pass.

    Single precision overflows at a root of about 7 over 24 steps. Such a draw is done again in
    double precision; if that overflows too, its result is not finite.
    """
    total = np.zeros_like(impact, order="C")
    square = np.empty_like(total)
    sums = []
    with np.errstate(over="ignore", invalid="ignore"):
        for step, response in enumerate(moving_average(lags, impact, horizons[-1]), start=1):
            total += np.square(response, out=square)
            if step in horizons:
                sums.append(total.astype(np.float64))
    if total.dtype != np.float64 and not np.isfinite(total).all():
        return contributions(lags.astype(np.float64), impact.astype(np.float64), horizons)
    return sums


def count_shared_once(
    contribution: np.ndarray, tied: Sequence[np.ndarray], country: np.ndarray, repeated: bool
) -> None:
    """Count the one shock behind each set of identical series once, in place.

    A country that holds one of the series gets the shock as its own. For any other country the
    series share it equally. Otherwise eleven copies of the euro rate would weigh eleven times,
    and each would seem to be driven from abroad by the other ten.

    Args:
        contribution: (series, shock).
        tied: the columns of each set of identical series.
        country: (series,), each series' country number.
        repeated: whether every column of a set holds the whole shock (generalised), or one does
            and the rest are zero (Cholesky).
    """
    for members in tied:
        block = contribution[:, members]
        shock = block.mean(axis=1) if repeated else block.sum(axis=1)
        credited = country[:, None] == country[members]
        credited[~credited.any(axis=1)] = True
        contribution[:, members] = credited * (shock / credited.sum(axis=1))[:, None]
