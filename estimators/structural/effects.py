"""Responses, variance shares and the shocks' own series, as arrays in standardised units."""

from typing import NamedTuple

import numpy as np

from pvar.common.errors import InputError, listing
from pvar.common.limits import require_memory
from pvar.estimators.forecast.conditioning import effects_on
from pvar.estimators.forecast.paths import respond
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.structural.scheme import Scheme, errors_of, in_equations
from pvar.estimators.system.system import System

FEWER = "Choose fewer with shocks= or series=, or identify with fewer draws."


class ShockGroups(NamedTuple):
    """Chosen shocks, and the named group that each one counts towards.

    Attributes:
        shocks: (chosen,), their numbers in the scheme.
        member: (chosen, group), ones and zeros.
    """

    shocks: np.ndarray
    member: np.ndarray
    names: list[str]


def effects(system: System, series: np.ndarray, horizon: int) -> np.ndarray:
    """(1 + horizon, series, equation): `effects_on`, in double precision if single overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        found = effects_on(system, series, np.full(len(series), horizon))
    if found.dtype != np.float64 and not np.abs(found).max() < 1e15:
        return effects(system.in_double(), series, horizon)
    return found


def trace(system: System, impact: np.ndarray, series: np.ndarray, horizon: int) -> np.ndarray:
    """(1 + horizon, series, column): responses, at the cost of the fewer of series and columns."""
    if impact.shape[1] <= 2 * len(series):
        return respond(system, impact, horizon)[:, series]
    with np.errstate(over="ignore", invalid="ignore"):
        paths = effects(system, series, horizon) @ in_equations(system, impact)
    paths[0] = impact[series]
    return paths


def response_draws(
    fit: FittedModel,
    scheme: Scheme,
    shocks: np.ndarray,
    measured: np.ndarray,
    series: np.ndarray,
    horizon: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The responses to one deviation, (draw, shock, horizon, series).

    Also (draw, shock): each shock's impact on its series in `measured`, and that series' one-step
    standard deviation.
    """
    values = _room("responses", scheme.draws, len(shocks), horizon + 1, len(series))
    own, deviation = np.empty((2, scheme.draws, len(shocks)))

    def draw(index: int, system: System, places: slice) -> None:
        impact = scheme.impact(index, system, shocks)
        paths = trace(system, impact.reshape(len(impact), -1), series, horizon)
        values[places] = paths.reshape(*paths.shape[:2], -1, len(shocks)).transpose(2, 3, 0, 1)
        own[places] = impact[measured, :, range(len(shocks))].T
        deviation[places] = np.linalg.norm(system.covariance.root(measured), axis=1)

    list(scheme.map(draw))
    return values, own, deviation


def own_impacts(fit: FittedModel, scheme: Scheme) -> np.ndarray:
    """(2, shock): the median impact on each shock's anchor, and share of its one-step variance."""
    anchors, shocks = scheme.anchors, np.arange(len(scheme.anchors))

    def draw(index: int, system: System, _: slice) -> np.ndarray:
        own = scheme.impact(index, system, shocks)[anchors, :, shocks].T
        shares = scheme.variance * own**2 / np.square(system.covariance.root(anchors)).sum(axis=1)
        return np.stack([own * fit.scale[anchors], 100 * np.minimum(shares, 1)], axis=1)

    return np.median(np.concatenate(list(scheme.map(draw))), axis=0)


def share_draws(
    fit: FittedModel, scheme: Scheme, groups: ShockGroups, series: np.ndarray, horizon: int
) -> np.ndarray:
    """(draw, group, horizon, series): Σₕ response² in percent of the errors' variance."""
    values = _room("variance shares", scheme.draws, len(groups.names), horizon, len(series))

    def draw(index: int, system: System, places: slice) -> None:
        impact = scheme.impact(index, system, groups.shocks)
        errors = in_equations(system, impact.reshape(len(impact), -1))
        total, parts = np.zeros(len(series)), np.zeros_like(values[places, :, 0])
        with np.errstate(over="ignore", invalid="ignore"):
            for step, rows in enumerate(effects(system, series, horizon - 1)):
                total += np.square(system.covariance.on_shocks(rows)).sum(axis=1)
                if not total.all():
                    names = listing([fit.panel.labels[column] for column in series[total == 0]])
                    raise InputError(f"{names} has no forecast error. Leave it out with series=.")
                squares = np.square(rows @ errors).reshape(-1, len(groups.shocks)) @ groups.member
                parts += squares.reshape(len(series), len(parts), -1).transpose(1, 2, 0)
                # An instrument's impacts are estimated apart from Σ, and may overshoot it.
                values[places, :, step] = np.minimum(100 * scheme.variance * parts / total, 100)

    list(scheme.map(draw))
    return values


def shock_draws(fit: FittedModel, scheme: Scheme, shocks: np.ndarray) -> np.ndarray:
    """(draw, period, shock), from the first period that has its lags."""
    rows = fit.rows
    values = _room("shocks", scheme.draws, rows.shape[1], len(shocks))

    def draw(index: int, system: System, places: slice) -> None:
        found = scheme.recover(index, system, errors_of(system, rows))
        values[places] = found[:, shocks].transpose(0, 2, 1)

    list(scheme.map(draw))
    return values


def _room(what: str, *shape: int) -> np.ndarray:
    job = f"Holding {' × '.join(f'{size:,}' for size in shape)} values of the {what}"
    require_memory(job, 24.0 * np.prod(shape, dtype=float), FEWER)
    return np.empty(shape)
