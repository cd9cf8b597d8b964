"""Forecast error variance decompositions of one parameter draw, as plain arrays."""

from collections.abc import Iterator, Sequence

import numpy as np

from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.memory import Memory


def moving_average(
    lags: np.ndarray, impact: np.ndarray, steps: int, memory: Memory | None = None
) -> Iterator[np.ndarray]:
    """Yield R₀ = impact, then Rₕ = Σₗ Γₗ Rₕ₋ₗ, for h below `steps`.

    Each step is one matrix product. Every result is the same buffer, which the caller may change.

    Args:
        lags: (p, n, n), the reduced-form Γ₁ to Γₚ.
        impact: (n, shocks).
        memory: of the reduced form. It adds each series' own longer lags.
    """
    order, count = len(lags), len(impact)
    # Rₕ lies in slot h mod p, and a window that slides over Γₚ … Γ₁ Γₚ … Γ₁ lines up with them.
    twice = np.hstack([*lags[::-1], *lags[::-1]])
    slots = np.empty((order, *impact.shape), impact.dtype)
    response = np.array(impact, order="C")
    weights = memory.weights(steps) if memory else np.empty(0)
    past = np.empty((len(weights), *impact.shape), impact.dtype)
    for step in range(steps):
        if step:
            start, used = (-step % order) * count, min(step, order)
            window = twice[:, start : start + used * count]
            np.matmul(window, slots[:used].reshape(used * count, -1), out=response)
        if memory:
            response += memory.feedback(weights, past[steps - step :])
            past[steps - step - 1] = response
        slots[step % order] = response
        yield response


def contributions(
    lags: np.ndarray,
    impact: np.ndarray,
    horizons: Sequence[int],
    through: SeriesFilter | None = None,
    memory: Memory | None = None,
) -> list[np.ndarray]:
    """(series, shock): Σₕ Rₕ² below each of the ascending `horizons`, `through` a filter.

    Single precision overflows at a root of about 7 over 24 steps. Such a draw is done again in
    double precision; if that overflows too, its result is not finite.
    """
    total = np.zeros_like(impact, order="C")
    sums, responses = [], moving_average(lags, impact, horizons[-1], memory)
    with np.errstate(over="ignore", invalid="ignore"):
        for step, response in enumerate(through.run(responses) if through else responses, start=1):
            total += np.square(response, out=response)
            if step in horizons:
                sums.append(total.astype(np.float64))
    if total.dtype != np.float64 and not np.isfinite(total).all():
        lags, impact = lags.astype(np.float64), impact.astype(np.float64)
        return contributions(lags, impact, horizons, through, memory)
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
