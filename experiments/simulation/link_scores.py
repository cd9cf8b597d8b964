"""Score what a posterior says of the links between countries, against a simulation's truth."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from pvar.common.errors import PvarWarning
from pvar.experiments.simulation.views import HORIZONS, NO_LINK, is_trivial, views
from pvar.harness.scoring.forecast import BANDS, covered

if TYPE_CHECKING:
    from pvar.dgp.simulate.process import Simulation
    from pvar.estimators.result import Posterior

LAST_STEP = 4
INDEX_HORIZON = 12
INDEX_DRAWS = 50
WHEN = {0: "impact", **{horizon: f"h{horizon}" for horizon in HORIZONS}}


def score_links(posterior: Posterior, simulation: Simulation, seed: int = 0) -> dict[str, float]:
    """Scores of the responses in each of `views`, and of the spillover index; none for one country.

    `when` is `impact`, `h1`, `h4` or `h12`. The view `response` also has `later`, which pools the
    steps 1 to `LAST_STEP`.

        <view>_size_<when>: the slope of the medians on the truth, if there are true links.
        <view>_error_<when>: the root mean square error of the medians.
        <view>_cover_<68 or 90>_<when>: the share of true values inside the band.
        index, index_true, index_error, index_absolute_error: in points.
        index_cover_68: 1 if the band holds the true index.

    A posterior of one draw has no bands, and so no coverage.
    """
    if len(simulation.panel.countries) == 1:
        return {}
    with warnings.catch_warnings():
        # Explosive draws are part of what is scored.
        warnings.simplefilter("ignore", PvarWarning)
        scores = _responses(posterior, simulation, seed) | _index(posterior, simulation, seed)
    return {
        name: float(v) for name, v in scores.items() if posterior.draws > 1 or "cover" not in name
    }


def _responses(posterior: Posterior, simulation: Simulation, seed: int) -> dict[str, float]:
    horizons = sorted({*WHEN, *range(LAST_STEP + 1)})
    scores = {}
    for name, view in views(posterior, simulation, horizons, seed).items():
        spans = {when: [step] for step, when in WHEN.items() if not is_trivial(name, step)}
        if name == "response":
            spans["later"] = list(range(1, LAST_STEP + 1))
        for when, steps in spans.items():
            draws, true = (each[np.isin(horizons, steps)] for each in view)
            median = np.median(draws, axis=-1)
            if np.abs(true).max() > NO_LINK:
                scores[f"{name}_size_{when}"] = (median * true).sum() / (true**2).sum()
            scores[f"{name}_error_{when}"] = np.sqrt(np.mean((median - true) ** 2))
            for band in BANDS:
                inside = covered(draws, true, band) | (np.abs(median - true) < NO_LINK)
                scores[f"{name}_cover_{band}_{when}"] = inside.mean()
    return scores


def _index(posterior: Posterior, simulation: Simulation, seed: int) -> dict[str, float]:
    true = simulation.spillover_index(INDEX_HORIZON)
    result = posterior.spillovers(INDEX_HORIZON, draws=INDEX_DRAWS, seed=seed, workers=1)
    low, high = result.band
    return {
        "index": result.total,
        "index_true": true,
        "index_error": result.total - true,
        "index_absolute_error": abs(result.total - true),
        "index_cover_68": low - NO_LINK <= true <= high + NO_LINK,
    }
