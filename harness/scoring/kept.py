"""A forecast in few bytes, from which a later metric or a pool can be computed.

Each cell keeps the means of `KEPT_PATHS` equally likely slices of its draws, so that the mean is
exact and the quantiles nearly so. They are ordered as that many of the paths are ranked, which
keeps the dependence between series and horizons, and are stored in half precision about the
median. Fewer paths than that are kept as they are.
"""

from typing import Any

import numpy as np

KEPT_PATHS = 200
# Below the largest half-precision number, 65,504.
REACH = 30_000

Kept = dict[str, Any]


def keep(paths: np.ndarray) -> Kept:
    """From (path, horizon, series), in which each cell is finite, or else NaN throughout."""
    count = len(paths)
    ordered = np.sort(np.moveaxis(paths, 0, -1), axis=-1)
    center = ordered[..., count // 2].copy()
    offsets = paths - center
    if count > KEPT_PATHS:
        ordered -= center[..., None]
        edges = np.linspace(0, count, KEPT_PATHS + 1)
        last = np.minimum(edges.astype(int), count - 1)
        sums = ordered.cumsum(axis=-1)[..., last] - (last + 1 - edges) * ordered[..., last]
        slices = np.moveaxis(np.diff(sums, axis=-1), -1, 0) * KEPT_PATHS / count
        ranking = paths[last[:-1]].argsort(axis=0, kind="stable")
        offsets = np.empty(slices.shape)
        np.put_along_axis(offsets, ranking, slices, axis=0)
    largest = np.abs(offsets).max(axis=0)
    unit = np.where(largest > 0, largest / REACH, 1.0)
    return {"offsets": (offsets / unit).astype(np.float16), "center": center, "unit": unit}


def restored(kept: Kept) -> np.ndarray:
    """(path, horizon, series), in the units that were kept."""
    return kept["center"] + kept["unit"] * kept["offsets"]


def at_horizons(kept: Kept, horizons: list[int]) -> Kept:
    return {name: values[..., np.array(horizons) - 1, :] for name, values in kept.items()}
