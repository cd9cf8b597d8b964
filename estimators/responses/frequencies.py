"""Baruník and Křehlík's split of a variance decomposition among cycles of different lengths.

By Parseval's theorem, Σₕ Rₕ² over H steps is the sum of the squared Fourier coefficients of R,
whose cycles last H/k periods. A band takes the coefficients of some of these lengths.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from pvar.common.checks import require_above
from pvar.common.errors import InputError
from pvar.estimators.responses.decomposition import moving_average
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.memory import Memory

SHORTEST_CYCLE = 2


def fourier_bands(cuts: float | Sequence[float] | None, horizon: int) -> dict[str, np.ndarray]:
    """Each band's orthonormal waves (wave, step). A cycle as long as a cut counts as longer."""
    if cuts is None:
        return {}
    lengths: list[Any] = list(cuts) if is_list_like(cuts) else [cuts]  # type: ignore[arg-type]
    for length in lengths:
        require_above("bands", length, SHORTEST_CYCLE)
    if not lengths:
        raise InputError("bands is empty. Give the lengths of cycles at which to cut, such as 8.")
    bands, turns = {}, np.arange(horizon // 2 + 1)
    for short, long in pairwise([SHORTEST_CYCLE, *sorted(set(lengths)), np.inf]):
        name = f"{short:g} to {long:g} periods" if long < np.inf else f"{short:g} periods or more"
        own = turns[(turns * short <= horizon) & ((turns > horizon / long) | (long == np.inf))]
        if not len(own) or short > horizon:
            raise InputError(
                f"A horizon of {horizon} is too short to tell cycles of {name} from the others. "
                "Use a longer horizon, such as 100, or wider bands."
            )
        angles = 2 * np.pi * np.outer(own, np.arange(horizon)) / horizon
        waves = np.vstack([np.cos(angles), np.sin(angles[(own > 0) & (2 * own < horizon)])])
        bands[name] = waves / np.linalg.norm(waves, axis=1, keepdims=True)
    return bands


def band_contributions(
    lags: np.ndarray,
    impact: np.ndarray,
    bands: Sequence[np.ndarray],
    through: SeriesFilter | None,
    memory: Memory | None = None,
) -> np.ndarray:
    """(band, series, shock): parts that sum to `contributions` at the bands' horizon."""
    paths = np.empty((bands[0].shape[1], *impact.shape), impact.dtype)
    responses, parts = moving_average(lags, impact, len(paths), memory), []
    with np.errstate(over="ignore", invalid="ignore"):
        for step, response in enumerate(through.run(responses) if through else responses):
            paths[step] = response
        for waves in bands:
            sizes = np.tensordot(waves.astype(paths.dtype), paths, 1)
            parts.append(np.einsum("wij,wij->ij", sizes, sizes))
    if paths.dtype != np.float64 and not np.isfinite(parts).all():
        return band_contributions(
            lags.astype(np.float64), impact.astype(np.float64), bands, through, memory
        )
    return np.array(parts, np.float64)
