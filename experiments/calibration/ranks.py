"""The ranks of true values among draws, their histograms, and the bands that chance allows."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from pvar.common.errors import InputError, PvarWarning
from pvar.experiments.simulation.known_truth import inform
from pvar.experiments.simulation.views import NO_LINK, View, is_trivial, views
from pvar.harness.scoring.forecast import BANDS

if TYPE_CHECKING:
    from pvar.dgp.simulate.process import Simulator
    from pvar.estimators.base import Estimator

BINS = [f"bin_{number + 1}" for number in range(10)]
COVERAGE = [f"cover_{band}" for band in BANDS]
PATHS = 400
LEAST_FITTED = 10
# A calibrated estimator leaves the bands of all its histograms with about this chance.
FALSE_ALARMS = 0.05
LEAST_REPLICATIONS = 5


def rank_replication(
    source: Simulator,
    data_seed: int,
    model: Estimator,
    seed: int,
    horizons: Sequence[int],
    informed: bool,
) -> dict[str, Any]:
    """A row of `shares` for each view and horizon of one panel, and the fit's notices."""
    simulation = source.simulate(data_seed)
    model, notices = inform(model, simulation) if informed else (model, [])
    frame, held = simulation.panel.frame, max(horizons)
    if len(frame) - held < LEAST_FITTED:
        raise InputError(
            f"The panel has {len(frame)} periods, and the last {held} are kept as outcomes. "
            "Use shorter horizons, or more periods.",
            code="too_few_periods",
        )
    past = simulation.panel.window(frame.index[-held - 1])
    with warnings.catch_warnings(action="ignore", category=PvarWarning):
        posterior = model.fit(past, seed, workers=1)
        # A point estimate's responses have no bands, but its forecasts do.
        found = views(posterior, simulation, horizons, seed) if posterior.draws > 1 else {}
        cells = {
            (name, horizon): View(view.draws[at], view.truth[at])
            for name, view in found.items()
            for at, horizon in enumerate(horizons)
            if not is_trivial(name, horizon)
        }
        if held:
            paths = posterior.forecast(held, paths=PATHS, seed=seed, workers=1).paths.to_numpy()
            unit, outcomes = frame.std().to_numpy(), frame.to_numpy()[-held:]
            for step in (horizon - 1 for horizon in horizons if horizon):
                cells["forecast", step + 1] = View((paths[:, step] / unit).T, outcomes[step] / unit)
    if not cells:
        raise InputError(f"{model.name} has no bands for responses. Add a horizon above 0.")
    rng = np.random.default_rng(seed)
    rows = [
        {"view": name, "horizon": horizon, **shares(ranks(*cell, rng))}
        for (name, horizon), cell in cells.items()
    ]
    return {"rows": rows, "notices": [*notices, *posterior.notices]}


def ranks(draws: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(cell,): where each true value stands among its draws (cell, draw), from 0 to 1.

    Ties are broken at random, and so is the place between two draws. The rank is then exactly
    uniform if the truth is one more draw, however few they are.
    """
    gaps = draws - truth[:, None]
    below, tied = (gaps < -NO_LINK).sum(axis=1), (np.abs(gaps) <= NO_LINK).sum(axis=1)
    # A draw that has overflowed has lost its sign.
    below = below + np.isnan(gaps).sum(axis=1) / 2
    return (below + rng.random(len(truth)) * (tied + 1)) / (draws.shape[1] + 1)


def shares(places: np.ndarray) -> dict[str, float]:
    """The shares of some ranks in each bin and in each central band, and their number."""
    counts = np.histogram(places, len(BINS), (0, 1))[0]
    inside = [np.mean(np.abs(places - 0.5) < band / 200) for band in BANDS]
    values = [*counts / len(places), *inside, len(places)]
    return dict(zip([*BINS, *COVERAGE, "cells"], map(float, values), strict=True))


def histograms(rows: pd.DataFrame) -> pd.DataFrame:
    """By view, horizon and bin: the mean `share`, its `margin`, and whether it is `outside` that.

    Ranks within a panel move together, so standard errors come from the differences between
    panels. A bin's is no less than its histogram's average, nor than that of independent ranks.
    Bonferroni's rule makes the margins hold for all bins at once. They are NaN with few panels.
    """
    groups = rows.groupby(["view", "horizon"], sort=False)
    share, error = groups[BINS].mean(), groups[BINS].sem()
    even, panels = 1 / len(BINS), groups.size()
    independent = np.sqrt(even * (1 - even) / groups["cells"].sum())
    error = error.clip(np.maximum(np.sqrt((error**2).mean(axis=1)), independent), axis=0)
    critical = stats.t.isf(FALSE_ALARMS / 2 / share.size, panels - 1)
    margin = error.mul(np.where(panels >= LEAST_REPLICATIONS, critical, np.nan), axis=0)
    index = pd.MultiIndex.from_tuples(
        [(*key, number + 1) for key in share.index for number in range(len(BINS))],
        names=["view", "horizon", "bin"],
    )
    table = pd.DataFrame({"share": np.ravel(share), "margin": np.ravel(margin)}, index)
    return table.assign(outside=(table["share"] - even).abs() > table["margin"])


def coverage(rows: pd.DataFrame) -> pd.DataFrame:
    """By view and horizon: each band's mean coverage, and its standard error as `<name>_se`."""
    groups = rows.groupby(["view", "horizon"], sort=False)[COVERAGE]
    return groups.mean().join(groups.sem().add_suffix("_se"))


def outside(rows: pd.DataFrame) -> pd.Series:
    """By view and horizon, whether the histogram leaves its band; empty with too few panels."""
    table = histograms(rows).dropna()
    return table.groupby(["view", "horizon"], sort=False)["outside"].any()


def metrics(rows: pd.DataFrame) -> dict[str, float]:
    figures: dict[str, float] = {}
    for row in coverage(rows).reset_index().to_dict("records"):
        for band in COVERAGE:
            name = f"{row['view']}_{band}_h{row['horizon']}"
            figures |= {name: row[band], f"{name}_se": row[f"{band}_se"]}
    if len(left := outside(rows)):
        figures["histograms_outside"] = left.sum()
    return {name: value for name, value in figures.items() if not np.isnan(value)}
