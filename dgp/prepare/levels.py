"""Undoing the transformations, from paths in the panel's units to the source's levels."""

import numpy as np

from pvar.common.errors import InputError, listing
from pvar.dgp.panel import Panel
from pvar.dgp.prepare.transform import CHANGE_OF, periods_lost


def future_levels(panel: Panel, paths: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The levels of (draw, horizon, series) `paths` that follow `panel.frame`, and notices.

    Each path is compounded by itself: the quantiles of a level are not those of its growth rates,
    compounded.
    """
    if panel.transforms is None:
        raise InputError(
            "This posterior was saved without its transformations and levels, by an earlier pvar. "
            "Read the data again with the setting transform, and fit again."
        )
    transforms, labels = np.array(panel.transforms), np.array(panel.labels)
    levels = np.array(paths, float)
    for name in sorted(set(panel.transforms) - {"level"}):
        own, lead = transforms == name, periods_lost(name, panel.frequency)
        past = panel.levels.to_numpy()[len(panel.levels) - lead :, own]
        if (lacking := np.isnan(past).any(axis=0)).any():
            raise InputError(
                f"Undoing '{name}' needs the last {lead} levels of "
                f"{listing(labels[own][lacking].tolist())}, and some are missing. Raise max_gap."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            levels[:, :, own] = undo(name, past, paths[:, :, own])
    compounded = np.isin(transforms, ("pop", "yoy", "pop_diff"))
    faults = {
        "fall by over 100%, which gives a negative level": (levels < 0).any(axis=1) & compounded,
        "overflow in levels": ~np.isfinite(levels).all(axis=1),
    }
    return levels, [
        f"{marked.any(axis=1).sum()} of {len(paths)} paths {fault}, in "
        f"{listing(labels[marked.any(axis=0)].tolist())}. Read the quantiles, not the means."
        for fault, marked in faults.items()
        if marked.any()
    ]


def in_levels(panel: Panel) -> Panel:
    """The panel's periods before their transformation, without the ragged end."""
    if not panel.is_transformed:
        return panel
    levels = panel.levels.iloc[-len(panel.frame) :]
    return Panel(levels, filled=panel.filled, notices=panel.notices)


def undo(transform: str, past: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """The levels behind (draw, horizon, series) `paths`.

    `past` is (period, series): the last levels before the paths, as many as `transform` uses up.
    """
    if transform == "level":
        return paths
    if transform == "log":
        return np.exp(paths)
    if transform in CHANGE_OF:
        before, last = past
        if transform == "diff2":
            growth = last - before
        else:
            growth = 100 * (
                np.log(last / before) if transform == "log_diff2" else last / before - 1
            )
        return undo(CHANGE_OF[transform], past[1:], growth + paths.cumsum(axis=1))
    if transform == "diff":
        return past + paths.cumsum(axis=1)
    if transform == "log_diff":
        return past * np.exp(paths.cumsum(axis=1) / 100)
    # Under "yoy" each season is a chain of its own, and under "pop" there is one season.
    levels, seasons = np.exp(paths / 100) if transform == "log_yoy" else 1 + paths / 100, len(past)
    for season, base in enumerate(past):
        levels[:, season::seasons] = base * levels[:, season::seasons].cumprod(axis=1)
    return levels
