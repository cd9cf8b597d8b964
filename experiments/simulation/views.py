"""A posterior's draws of responses beside a simulation's true ones, in several views."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pvar.common.errors import counted

if TYPE_CHECKING:
    from pvar.dgp.simulate.process import Simulation
    from pvar.estimators.result import Posterior
    from pvar.estimators.system.system import System

HORIZONS = (1, 4, 12)
SHOCKS = 7
MOST_SOURCES = 60
RESPONSE_DRAWS = 200
# A response below this many standard deviations of a series' error is rounding.
NO_LINK = 1e-7
VIEWS = {
    "response": "responses abroad",
    "leader": "responses to the leader",
    "lagged": "lagged links",
    "home": "links at home",
    "own": "own responses",
}
DEFINITIONS = (
    f"Responses abroad are those of other countries to generalised shocks in up to {SHOCKS} "
    "series, and responses to the leader those to its shocks. Lagged links are the responses "
    "abroad to an error in one series alone, so they leave out what spreads on impact. Links at "
    "home are the responses of a country's other variables to such an error."
)


class View(NamedTuple):
    """Responses in standard deviations of the responding series' true error.

    Attributes:
        draws: (horizon, cell, draw), ascending along the last axis.
        truth: (horizon, cell).
    """

    draws: np.ndarray
    truth: np.ndarray


def views(
    posterior: Posterior, simulation: Simulation, horizons: Sequence[int], seed: int
) -> dict[str, View]:
    """Those of `VIEWS` that the panel has. All shocks are of one standard deviation.

    `own` is a series' response to its own generalised shock.
    """
    panel, steps, last = simulation.panel, list(horizons), max(horizons)
    country = panel.frame.columns.get_level_values("country").to_numpy()
    everyone, unit = np.arange(len(country)), np.sqrt(simulation.process.covariance().diagonal())
    leading = np.flatnonzero(np.isin(country, simulation.important))[:SHOCKS]
    spread = _spread(len(country), SHOCKS)
    found = {}

    def add(name: str, draws: np.ndarray, truth: np.ndarray, cells: np.ndarray) -> None:
        """From (draw, shock, horizon, series), its truth, and a (shock, series) mask."""
        shock, series = np.nonzero(cells)
        if len(shock):
            picked = draws.transpose(2, 1, 3, 0)[:, shock, series] / unit[series, None]
            found[name] = View(np.sort(picked), (truth / unit)[shock, :, series].T)

    shocked = np.union1d(spread, leading)
    labels = [panel.labels[column] for column in shocked]
    result = posterior.responses(labels, last, draws=RESPONSE_DRAWS, seed=seed, workers=1)
    both = result.paths.to_numpy()[:, :, steps], simulation.responses(labels, last)[:, steps]
    abroad = country[shocked, None] != country
    add("response", *both, abroad & np.isin(shocked, spread)[:, None])
    add("leader", *both, abroad & np.isin(shocked, leading)[:, None])
    add("own", *both, shocked[:, None] == everyone)

    sources = np.union1d(_spread(len(country), MOST_SOURCES), leading)
    errors = np.diag(unit)[:, sources]
    truth = np.array(list(simulation.process.propagate(errors, last)))[steps].transpose(2, 0, 1)
    both = _propagated(posterior, errors, steps, seed), truth
    abroad = country[sources, None] != country
    add("lagged", *both, abroad)
    add("home", *both, ~abroad & (sources[:, None] != everyone))
    return {name: found[name] for name in VIEWS if name in found}


def is_trivial(view: str, horizon: int) -> bool:
    """An error in one series alone moves no other on impact, whatever the model."""
    return horizon == 0 and view in ("lagged", "home")


def after(horizon: int) -> str:
    return f"after {counted(horizon, 'period')}" if horizon else "on impact"


def _spread(size: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, size - 1, most).round().astype(int))


def _propagated(
    posterior: Posterior, errors: np.ndarray, steps: list[int], seed: int
) -> np.ndarray:
    """(draw, shock, step, series): the responses that start from `errors` (series, shock)."""
    from pvar.estimators.forecast.paths import respond
    from pvar.estimators.posterior.sampling import map_systems

    impact = errors / posterior.scale[:, None]

    def draw(_: int, system: System) -> np.ndarray:
        paths = respond(system, impact.astype(system.slopes.dtype), max(steps))
        return paths[steps].transpose(2, 0, 1)

    return np.array(list(map_systems(posterior, draw, RESPONSE_DRAWS, seed, 1))) * posterior.scale
