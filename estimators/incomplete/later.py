"""Checking that a later panel holds the series of a fit, in the same units."""

from typing import cast

import numpy as np

from pvar.common.errors import InputError, listing
from pvar.dgp.calendar.periods import date_text
from pvar.dgp.panel import Panel, series_pairs
from pvar.estimators.incomplete.moved import Fit, moved

# A revision is no such thing if it changes a series' spread by this factor, or if its typical
# value moves by this many of the series' typical changes.
_OTHER_SPREAD, _OTHER_LEVEL = 2.5, 5.0


def updated(fit: Fit, later: Panel, workers: int | None) -> Fit:
    """See `Posterior.update`."""
    source = cast(Fit, fit.source or fit)
    return moved(source, fit.slower, aligned(fit, later), workers)


def aligned(fit: Fit, later: Panel) -> Panel:
    """A copy of `later` with the fit's order of series, and nothing from before its sample."""
    if not isinstance(later, Panel):
        raise InputError(
            f"The later data must be a Panel, not a {type(later).__name__}. Read them with "
            "read_panel, and the settings of the fitted panel."
        )
    old, later = fit.panel.published, later.published
    later = later.select(_columns(old, later)).copy()
    _require_same_meaning(old, later)
    dates = (fit.source or fit).panel.frame.index
    start = later.frame.index.searchsorted(dates[0])
    shared = later.frame.index[start:][: (dates >= later.frame.index[0]).sum()]
    needed = max(fit.lags, 2) + 1
    if len(shared) < needed or not shared.equals(dates[dates >= shared[0]][: len(shared)]):
        raise InputError(
            f"The later panel must continue the fitted one, {date_text(dates[0])} to "
            f"{date_text(dates[-1])}, and have at least {needed} of its dates in a row. Give the "
            "whole history, and not only the new values.",
            code="other_dates",
        )
    later = later.window(length=len(later.frame) - int(start))
    if (empty := later.frame.isna().all().to_numpy()).any():
        names = listing(np.array(later.labels)[empty].tolist())
        raise InputError(
            f"The later panel has no values of {names}. Add them.", code="other_series"
        )
    _require_same_units(old, later)
    return later


def _columns(old: Panel, later: Panel) -> np.ndarray:
    places = {pair: at for at, pair in enumerate(series_pairs(later.frame))}
    columns = np.array([places.get(pair, -1) for pair in series_pairs(old.frame)])
    differences = {
        "lacks": np.array(old.labels)[columns < 0].tolist(),
        "has in addition": np.delete(later.labels, columns[columns >= 0]).tolist(),
    }
    if found := [f"{what} {listing(names)}" for what, names in differences.items() if names]:
        raise InputError(
            f"The later panel has other series than the fit: it {' and '.join(found)}. Read the "
            "same series, with incomplete=keep if some were dropped, or fit again.",
            code="other_series",
        )
    return columns


def _require_same_meaning(old: Panel, later: Panel) -> None:
    def meaning(panel: Panel, column: int) -> str:
        slower = panel.slower.get(column)
        kind = f"{slower.frequency} {slower.rule}" if slower else panel.frequency
        known = old.transforms and panel.transforms
        return f"{kind}, {known[column]}" if known else kind

    changed = [
        f"{label} is {meaning(later, at)} and was {meaning(old, at)}"
        for at, label in enumerate(old.labels)
        if meaning(later, at) != meaning(old, at)
    ]
    if changed:
        raise InputError(
            f"The later panel has other units than the fit: {listing(changed, 3)}. Read it with "
            "the same frequency, transform and aggregate, or fit again.",
            code="other_units",
        )


def _require_same_units(old: Panel, later: Panel) -> None:
    before, after = (table.to_numpy() for table in old.table().align(later.table(), "inner", 0))
    suspects = []
    for column in np.flatnonzero((np.abs(after - before) > 0).any(axis=0)):
        both = np.column_stack([before[:, column], after[:, column]])
        both = both[~np.isnan(both).any(axis=1)]
        if len(both) < 8:
            continue
        # Medians, because a few large revisions are no change of units.
        spreads = np.median(np.abs(both - np.median(both, axis=0)), axis=0)
        shift, step = np.median(np.abs(np.diff(both))), np.abs(np.diff(both[:, 0])).mean()
        if spreads.max() > _OTHER_SPREAD * spreads.min() > 0 or shift > _OTHER_LEVEL * step:
            suspects.append(f"{old.labels[column]} ({both[-1, 1]:.4g} for {both[-1, 0]:.4g})")
    if suspects:
        raise InputError(
            "The later panel seems to have other units than the fit, or another base year: the "
            f"whole history differs in {listing(suspects)}. Convert them, or fit again.",
            code="other_units",
        )
