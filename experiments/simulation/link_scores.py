"""Score what a posterior says of the links between countries, against a simulation's truth."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from pvar.common.errors import PvarWarning
from pvar.harness.scoring.forecast import BANDS, covered

if TYPE_CHECKING:
    from pvar.dgp.simulate.process import Simulation
    from pvar.estimators.result import Posterior

SHOCKS = 7
LAST_STEP = 4
INDEX_HORIZON = 12
RESPONSE_DRAWS = 200
INDEX_DRAWS = 50
STEPS = {"impact": slice(0, 1), "later": slice(1, None)}
# True responses below this many standard deviations of a series' error are rounding.
NO_LINK = 1e-8


def score_links(posterior: Posterior, simulation: Simulation, seed: int = 0) -> dict[str, float]:
    """Scores of the generalised responses abroad and of the spillover index; none for one country.

    Responses are to a shock of one standard deviation in each of `SHOCKS` series spread over the
    panel. Each is in standard deviations of the responding series' true error. With `when` as
    `impact`, or `later` for steps 1 to `LAST_STEP`:

        response_size_<when>: the slope of the medians on the truth, if there are true links.
        response_error_<when>: the root mean square error of the medians.
        response_cover_<68 or 90>_<when>: the share of true values inside the band.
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
    panel = simulation.panel
    columns = np.unique(np.linspace(0, len(panel.labels) - 1, SHOCKS).round().astype(int))
    shocks = [panel.labels[column] for column in columns]
    unit = np.sqrt(simulation.process.covariance().diagonal())
    truth = simulation.responses(shocks, LAST_STEP) / unit
    result = posterior.responses(shocks, LAST_STEP, draws=RESPONSE_DRAWS, seed=seed, workers=1)
    ordered = np.sort(np.moveaxis(result.paths.to_numpy() / unit, 0, -1))
    country = panel.frame.columns.get_level_values("country").to_numpy()
    shock, series = np.nonzero(country[columns, None] != country)
    scores = {}
    for when, steps in STEPS.items():
        draws, true = ordered[shock, steps, series], truth[shock, steps, series]
        median = np.median(draws, axis=-1)
        if np.abs(true).max() > NO_LINK:
            scores[f"response_size_{when}"] = (median * true).sum() / (true**2).sum()
        scores[f"response_error_{when}"] = np.sqrt(np.mean((median - true) ** 2))
        for band in BANDS:
            scores[f"response_cover_{band}_{when}"] = covered(draws, true, band).mean()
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
